"""From a network's logits to candidates: its peaks, each at the largest deflection near it."""

from libc.math cimport expf, fabsf, logf

cdef struct Peak:
    double frame  # fractional, from the middle of the first
    float logit   # of a beat in its frame or one beside it


cdef inline bint is_peak(const float* logits, Py_ssize_t n, Py_ssize_t frame) noexcept nogil:
    return ((frame == 0 or logits[frame - 1] < logits[frame])
            and (frame == n - 1 or logits[frame] >= logits[frame + 1]))


cdef inline Peak pooled_peak(const float* logits, Py_ssize_t n, Py_ssize_t frame) noexcept nogil:
    cdef float early = expf(logits[frame - 1] - logits[frame]) if frame else 0
    cdef float late = expf(logits[frame + 1] - logits[frame]) if frame + 1 < n else 0
    cdef float odds = early + 1 + late
    return Peak(frame + (late - early) / odds, logits[frame] + logf(odds))


def find_peaks(const float[::1] logits, float floor, double frame_length, double apart,
               double[::1] place, float[::1] pooled):
    """Write each peak above ``floor``, and return their number.

    Places are in samples, of which a frame has ``frame_length``. Of peaks closer than ``apart``,
    the higher remains.
    """
    cdef Py_ssize_t frame, count = 0, n = logits.shape[0]
    cdef Peak peak
    cdef double middle
    if min(place.shape[0], pooled.shape[0]) < (n + 1) // 2:
        raise ValueError("There must be room for a peak in every other frame.")
    with nogil:
        for frame in range(n):
            if not (logits[frame] > floor and is_peak(&logits[0], n, frame)):
                continue
            peak = pooled_peak(&logits[0], n, frame)
            middle = (peak.frame + 0.5) * frame_length - 0.5
            if count and middle - place[count - 1] < apart:
                if peak.logit <= pooled[count - 1]:
                    continue
                count -= 1
            place[count], pooled[count] = middle, peak.logit
            count += 1
    return count


def mark_doubts(const float[:, ::1] logits, float sure, unsigned char[::1] is_doubted):
    """Mark each row that has a peak whose logit is nearer to 0 than ``sure``.

    Return whether any row is marked now.
    """
    cdef Py_ssize_t row, frame, width = logits.shape[1], n = logits.shape[0] * width
    cdef const float* flat
    cdef bint has_any = False
    if not (is_doubted.shape[0] == logits.shape[0] and n):
        raise ValueError("The arrays are empty, or do not fit together.")
    with nogil:
        flat = &logits[0, 0]
        for row in range(logits.shape[0]):
            for frame in range(row * width, (row + 1) * width):
                if fabsf(flat[frame]) < sure and is_peak(flat, n, frame):
                    is_doubted[row] |= pooled_peak(flat, n, frame).logit < sure
            has_any |= is_doubted[row]
    return has_any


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
