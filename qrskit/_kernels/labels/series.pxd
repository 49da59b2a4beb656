# Small tools for series of one value a beat.

from libc.math cimport INFINITY, copysignf, fabsf
from libc.stdint cimport int32_t
from libc.string cimport memcpy

cdef enum:
    SERIES = 12   # that are averaged side by side
    SEGMENT = 96  # beats, roughly, that share a usual shape and a spread of intervals


cdef inline float quick_log(float x) noexcept nogil:
    """The logarithm to within 0.002, and finite for any x that is not negative."""
    cdef int32_t bits
    cdef float m
    memcpy(&bits, &x, 4)
    m = (bits & 0x7FFFFF) * <float>(1.0 / 0x800000)
    m += m * (1 - m) * (<float>0.4209 - <float>0.1564 * m)
    return <float>0.693147 * (((bits >> 23) & 0xFF) - 127 + m)


cdef inline float squash(float x) noexcept nogil:
    """x where it is small, and about its logarithm where it is large."""
    return copysignf(quick_log(1 + fabsf(x)), x)


cdef inline float clip(float x, float low, float high) noexcept nogil:
    """NaN becomes ``low``."""
    x = x if x > low else low
    return x if x < high else high


cdef inline Py_ssize_t within(Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    return min(max(i, 0), n - 1)


cdef inline Py_ssize_t count_segments(Py_ssize_t n) noexcept nogil:
    """Beat i is in segment ``i * count // n``. None has more than twice SEGMENT beats."""
    return max((n + SEGMENT // 2) // SEGMENT, 1)


cdef inline Py_ssize_t segment_start(Py_ssize_t s, Py_ssize_t n) noexcept nogil:
    return (s * n + count_segments(n) - 1) // count_segments(n)


cdef inline void sort_few(const float* x, float* out, int n) noexcept nogil:
    """Sort by counting, which takes no branches and so suits short series."""
    cdef int i, j, rank
    for i in range(n):
        out[i] = -INFINITY
    for i in range(n):
        rank = 0
        for j in range(n):
            rank += x[j] < x[i]
        out[rank] = x[i]
    for i in range(1, n):  # Equal values took one place between them.
        out[i] = out[i] if out[i] > out[i - 1] else out[i - 1]


cdef inline void _trail(const float* x, const float* reach, float* out, Py_ssize_t n,
                        Py_ssize_t step) noexcept nogil:
    cdef float[SERIES] mean, share, value
    cdef Py_ssize_t i, k, some = min(n, 24)
    for k in range(SERIES):
        mean[k], share[k] = 0, 1 / reach[k]
        for i in range(some):
            mean[k] += x[i * step + k] / some
    for i in range(n):
        memcpy(value, x + i * step, sizeof(value))
        memcpy(out + i * step, mean, sizeof(mean))
        for k in range(SERIES):
            # The small term keeps a mean of zeros from decaying into the slow subnormal numbers.
            mean[k] += share[k] * (value[k] - mean[k] + <float>1e-20)


cdef inline void running_means(float* before, float* after, const float* reach,
                               Py_ssize_t n) noexcept nogil:
    """Given n rows of SERIES values in ``after``, find the means before and after each row.

    The weights fall exponentially, over about ``reach`` rows for each series.
    """
    _trail(after, reach, before, n, SERIES)
    _trail(after + (n - 1) * SERIES, reach, after + (n - 1) * SERIES, n, -SERIES)


cdef inline void both_sides(const float* before, const float* after, Py_ssize_t i,
                            float* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(SERIES):
        out[k] = (before[i * SERIES + k] + after[i * SERIES + k]) * <float>0.5


cdef inline int check_picks(const Py_ssize_t[::1] picks, Py_ssize_t n, float[:, :] out,
                            Py_ssize_t width) except -1:
    cdef Py_ssize_t i
    if out.shape[0] != picks.shape[0] or out.shape[1] != width or out.strides[1] != sizeof(float):
        if picks.shape[0]:
            raise ValueError(f"out must have a contiguous row of {width} for each pick.")
    for i in range(picks.shape[0]):
        if not 0 <= picks[i] < n:
            raise ValueError("picks must be indices of the beats.")
    return 0
