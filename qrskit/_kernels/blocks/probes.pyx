"""What a short stretch of a lead shows of pacing spikes."""

from libc.math cimport fabs


cdef inline double prominence_at(const double* x, Py_ssize_t reach) noexcept nogil:
    cdef double before = x[0] - x[-reach], after = x[0] - x[reach]
    return max(min(before, after), -max(before, after))


def prominences(const double[::1] x, Py_ssize_t reach, double[::1] out):
    """How far each sample, but ``reach`` at each end, lies beyond both of those so far away."""
    cdef Py_ssize_t i
    if reach < 1 or out.shape[0] != x.shape[0] - 2 * reach:
        raise ValueError("out must be shorter than x by twice the reach.")
    with nogil:
        for i in range(out.shape[0]):
            out[i] = prominence_at(&x[i + reach], reach)


def measure_probes(const double[:, ::1] probes, Py_ssize_t reach, double[:, ::1] out):
    """Write three rows: each probe's range, and its largest and its mean size of prominence.

    The last is not finite if a sample is not.
    """
    cdef Py_ssize_t row, i, n = probes.shape[1]
    cdef double low, high, top, total, value
    cdef const double* x
    if not (0 < 2 * reach < n and out.shape[0] == 3 and out.shape[1] == probes.shape[0]):
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for row in range(probes.shape[0]):
            x = &probes[row, 0]
            low, high, top, total = x[0], x[0], 0, 0
            for i in range(n):
                low, high = min(low, x[i]), max(high, x[i])
                value = prominence_at(x + i, reach) if reach <= i < n - reach else 0
                top = max(top, value)
                total += fabs(value) + 0 * x[i]
            out[0, row], out[1, row], out[2, row] = high - low, top, total / (n - 2 * reach)
