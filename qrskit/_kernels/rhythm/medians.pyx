"""Running medians, by a window that is kept sorted, and the usual interval that follows."""

from libc.math cimport INFINITY, NAN, isfinite

from qrskit._kernels.blocks.storage cimport doubles


cdef inline void replace(double* window, Py_ssize_t length, double old, double new) noexcept nogil:
    """In a sorted window, after which an infinity stands. Without branches, so it vectorizes."""
    cdef double[LONGEST + 2] rest
    cdef Py_ssize_t k
    rest[0] = -INFINITY
    for k in range(length):
        rest[k + 1] = window[k] if window[k] < old else window[k + 1]
    for k in range(length):
        window[k] = max(rest[k], min(rest[k + 1], new))


cdef inline double mirrored(const double* x, Py_ssize_t n, Py_ssize_t i) noexcept nogil:
    return x[-i if i < 0 else i if i < n else 2 * (n - 1) - i]


cdef void fill_medians(const double* x, Py_ssize_t n, Py_ssize_t length,
                       double* out) noexcept nogil:
    cdef double[LONGEST + 1] window
    cdef Py_ssize_t i, reach = min(length, n, LONGEST) - 1 >> 1
    if n < 1:
        return
    length = 2 * reach + 1
    for i in range(length + 1):
        window[i] = INFINITY
    for i in range(-reach, reach + 1):
        replace(window, length, INFINITY, mirrored(x, n, i))
    out[0] = window[reach]
    for i in range(1, n):
        replace(window, length, mirrored(x, n, i - 1 - reach), mirrored(x, n, i + reach))
        out[i] = window[reach]


cdef void fill_usual(const double* intervals, Py_ssize_t n, Py_ssize_t length, double* scratch,
                     double* out) noexcept nogil:
    cdef Py_ssize_t i, k, later = n, count = 0
    for i in range(n):
        if isfinite(intervals[i]):
            out[count] = intervals[i]
            count += 1

    # In bigeminy a plain median would flip between the short interval and the long one.
    # A mean of two is steady, but with few intervals one pause would then count twice.
    for i in range(count):
        scratch[i] = (out[i] + mirrored(out, count, i - 1)) / 2 if count > 5 else out[i]
    fill_medians(scratch, count, length, out)

    # Each median goes to its interval's place, with a straight line across the unknown ones.
    cdef double value = NAN
    for i in range(n - 1, -1, -1):
        if isfinite(intervals[i]):
            count -= 1
            value = out[i] = out[count]
            for k in range(i + 1, later):
                out[k] = value + (out[later] - value) * (k - i) / (later - i) if later < n else value
            later = i
    for k in range(later):
        out[k] = value


cdef check(Py_ssize_t n, Py_ssize_t n_out, Py_ssize_t length):
    if n != n_out or not 0 < length <= LONGEST:
        raise ValueError(f"out must be as long as the input, and length from 1 to {LONGEST}.")


def running_medians(const double[::1] x, Py_ssize_t length, double[::1] out):
    """Of ``length`` values, or of the largest odd number that there is room for."""
    check(x.shape[0], out.shape[0], length)
    if x.shape[0]:
        with nogil:
            fill_medians(&x[0], x.shape[0], length, &out[0])


def usual_intervals(const double[::1] intervals, Py_ssize_t length, double[::1] out):
    check(intervals.shape[0], out.shape[0], length)
    cdef bytearray scratch = bytearray(intervals.shape[0] * sizeof(double))
    if intervals.shape[0]:
        with nogil:
            fill_usual(&intervals[0], intervals.shape[0], length, doubles(scratch), &out[0])
