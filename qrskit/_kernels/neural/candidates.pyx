"""From a network's logits to candidates: its peaks, each at the largest deflection near it."""

from libc.math cimport expf, fabsf, logf

cdef float NOTHING = -80


def find_peaks(const float[::1] logits, float floor, double apart, double[::1] place,
               float[::1] pooled):
    """Write each peak above ``floor``, and return their number. A peak's logit pools three frames,
    and its place is in frames. Of peaks closer than ``apart``, the higher remains.
    """
    cdef Py_ssize_t frame, count = 0, n = logits.shape[0]
    cdef float before, here, after, early, late, odds, logit
    cdef double middle
    if min(place.shape[0], pooled.shape[0]) < (n + 1) // 2:
        raise ValueError("There must be room for a peak in every other frame.")
    with nogil:
        for frame in range(n):
            here = logits[frame]
            if not here > floor:
                continue
            before = logits[frame - 1] if frame else NOTHING
            after = logits[frame + 1] if frame + 1 < n else NOTHING
            if not before < here >= after:
                continue
            early, late = expf(before - here), expf(after - here)
            odds = early + 1 + late
            middle = frame + (late - early) / odds
            logit = here + logf(odds)
            if count and middle - place[count - 1] < apart:
                if logit <= pooled[count - 1]:
                    continue
                count -= 1
            place[count], pooled[count] = middle, logit
            count += 1
    return count


def move_to_deflection(const float[::1] band, double reach, double[::1] place):
    """Move each place to the largest deflection within ``reach``, or to -1 if all is level."""
    cdef Py_ssize_t k, i, peak, n = band.shape[0]
    cdef float top, left, right
    with nogil:
        for k in range(place.shape[0]):
            peak, top = 0, 0
            for i in range(max(<Py_ssize_t>(place[k] - reach + 1), 0),
                           min(<Py_ssize_t>(place[k] + reach + 1), n)):
                peak, top = (i if fabsf(band[i]) > top else peak), max(top, fabsf(band[i]))
            place[k] = peak if top else -1
            if top and 0 < peak < n - 1:
                left, right = band[peak - 1] / band[peak], band[peak + 1] / band[peak]
                if max(left, right) < 1:
                    place[k] += (right - left) / (2 - left - right) / 2
