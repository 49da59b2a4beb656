"""Sort beats by their shape, and align each with the others of that shape."""

from libc.string cimport memset

from qrskit._kernels.neural.matching cimport BEFORE, EDGE, MOST_LEADS, WIDTH
from qrskit._kernels.simd cimport vector

cpdef enum:
    SLOTS = 8

cdef enum:
    POINTS = WIDTH // 2
    LAGS = 24

cdef float ALIKE = 0.06  # so near a mean that no other need be tried


def double_rate(const float[::1] x, const float[::1] taps, float gain, float[::1] out):
    """Interleave ``x`` with its correlation with ``taps``, times ``gain``, between EDGE zeros."""
    cdef Py_ssize_t i, piece, size, m = taps.shape[0], n = x.shape[0]
    cdef float between[1024]
    if out.shape[0] != 2 * n + 2 * EDGE or not m:
        raise ValueError("out has the wrong length.")
    with nogil:
        memset(&out[0], 0, out.shape[0] * sizeof(float))
        for i in range(n):
            out[EDGE + 2 * i] = x[i] * gain
        for piece in range((n - m + 1024) // 1024):
            size = min(n - m + 1 - 1024 * piece, 1024)
            vector.correlate(&x[1024 * piece], &taps[0], m, 1, between, size)
            for i in range(size):
                out[EDGE + 2 * (1024 * piece + i) + m - 1] = between[i] * gain


def cluster(const float[:, ::1] signal, const float[:, ::1] trust, const Py_ssize_t[::1] order,
            const float[::1] weight, const float[::1] limit, Py_ssize_t[::1] place,
            Py_ssize_t[::1] shape):
    """Give each beat, in ``order``, the slot of the nearest running mean, and move it to match.

    ``trust`` weighs each lead at each beat. Slopes are compared, since motion is slow. A beat that
    is farther than its ``limit`` from every mean takes a slot of its own, from the lightest shape if
    need be, whose beats then have -1. One of no ``weight`` takes none.
    """
    cdef Py_ssize_t n_leads = signal.shape[0], n = place.shape[0], i, k, beat, lead, slot, best, lag
    cdef Py_ssize_t best_lag, used = 0
    cdef float means[SLOTS][MOST_LEADS][POINTS]
    cdef float mass[SLOTS]
    cdef float slopes[MOST_LEADS][WIDTH + LAGS]
    cdef float sums[LAGS]
    cdef float part[LAGS]
    cdef float energy, distance, nearest, share
    cdef const float* x
    if not (n_leads == trust.shape[0] <= MOST_LEADS
            and n == trust.shape[1] == weight.shape[0] == limit.shape[0] == shape.shape[0]
            == order.shape[0]):
        raise ValueError("The arrays do not fit together.")
    for i in range(n):
        if not (0 <= order[i] < n and EDGE <= place[i] <= signal.shape[1] - EDGE):
            raise ValueError("A beat is outside the signal.")
    with nogil:
        for k in range(n):
            beat = order[k]
            for lead in range(n_leads):
                x = &signal[lead, place[beat] - BEFORE - LAGS // 2]
                for i in range(WIDTH + LAGS):
                    slopes[lead][i] = x[i + 1] - x[i - 1]
            best, best_lag, nearest = -1, LAGS // 2, limit[beat]
            for slot in range(used):
                memset(sums, 0, sizeof(sums))
                for lead in range(n_leads):
                    vector.correlate(slopes[lead], means[slot][lead], POINTS, 2, part, LAGS)
                    for i in range(LAGS):
                        sums[i] += trust[lead, beat] * part[i]
                lag, energy = vector.argmax(sums, LAGS), 1e-30
                for lead in range(n_leads):
                    energy += trust[lead, beat] * (
                        vector.dot(means[slot][lead], means[slot][lead], POINTS)
                        + vector.dot(slopes[lead] + lag, slopes[lead] + lag, WIDTH) / 2)
                distance = 1 - 2 * sums[lag] / energy
                if distance < nearest:
                    best, best_lag, nearest = slot, lag, distance
                    if distance < ALIKE:
                        break
            if best < 0 and weight[beat] > 0:
                best = used
                if used == SLOTS:
                    best = 0
                    for slot in range(SLOTS):
                        best = slot if mass[slot] < mass[best] else best
                    for i in range(k):
                        shape[order[i]] = -1 if shape[order[i]] == best else shape[order[i]]
                used, mass[best] = max(used, best + 1), 0
                memset(means[best], 0, sizeof(means[0]))
            shape[beat] = best
            place[beat] += best_lag - LAGS // 2
            if weight[beat] > 0:
                mass[best] += weight[beat]
                share = weight[beat] / mass[best]
                for lead in range(n_leads):
                    for i in range(POINTS):
                        means[best][lead][i] += share * (
                            slopes[lead][best_lag + 2 * i] - means[best][lead][i])
