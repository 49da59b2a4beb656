"""The sifting of the empirical mode decomposition."""

from libc.string cimport memcpy


def sift(double[::1] mode, int n_sifts, double[:, ::1] work, Py_ssize_t[:, ::1] knots):
    """Subtract the mean of its two envelopes from ``mode``, ``n_sifts`` times.

    ``work`` has three rows and ``knots`` two, each at least as long as ``mode``. The result is
    False, and ``mode`` is unchanged, if it has no maximum or no minimum to begin with.
    """
    cdef Py_ssize_t n = mode.shape[0], n_maxima, n_minima
    cdef int done = 0
    if work.shape[0] < 3 or knots.shape[0] < 2 or min(work.shape[1], knots.shape[1]) < n:
        raise ValueError(f"work and knots must have 3 and 2 rows of at least {n} values.")
    with nogil:
        while done < n_sifts and n > 2:
            n_maxima = find_knots(&mode[0], n, 1, &knots[0, 0])
            n_minima = find_knots(&mode[0], n, -1, &knots[1, 0])
            if min(n_maxima, n_minima) == 2:
                break
            memcpy(&work[0, 0], &mode[0], n * sizeof(double))
            subtract_half(&mode[0], &work[0, 0], &knots[0, 0], n_maxima, &work[1, 0], &work[2, 0])
            subtract_half(&mode[0], &work[0, 0], &knots[1, 0], n_minima, &work[1, 0], &work[2, 0])
            done += 1
    return done > 0


cdef Py_ssize_t find_knots(const double* x, Py_ssize_t n, double sign,
                           Py_ssize_t* knots) noexcept nogil:
    """Write where ``sign * x`` has its maxima, between its two ends, and count them all."""
    cdef Py_ssize_t i, count = 1
    knots[0] = 0
    for i in range(1, n - 1):
        knots[count] = i
        count += (sign * x[i] > sign * x[i - 1]) & (sign * x[i] >= sign * x[i + 1])
    knots[count] = n - 1
    return count + 1


cdef void subtract_half(double* mode, const double* x, const Py_ssize_t* knots, Py_ssize_t count,
                        double* bend, double* ratio) noexcept nogil:
    """Take from ``mode`` half of the natural cubic spline through ``x`` at the knots."""
    # `bend` is a sixth of the second derivative at each knot, which solves a tridiagonal system.
    cdef Py_ssize_t i, k
    cdef double before, pivot, earlier, cubic, linear, t
    cdef double width = knots[1], slope = (x[knots[1]] - x[0]) / width
    bend[0] = ratio[0] = bend[count - 1] = 0
    for k in range(1, count - 1):
        before, earlier = width, slope
        width = knots[k + 1] - knots[k]
        slope = (x[knots[k + 1]] - x[knots[k]]) / width
        pivot = 1 / (2 * (before + width) - before * ratio[k - 1])
        ratio[k] = width * pivot
        bend[k] = (slope - earlier - before * bend[k - 1]) * pivot
    mode[knots[count - 1]] -= x[knots[count - 1]] / 2
    for k in range(count - 2, -1, -1):
        bend[k] -= ratio[k] * bend[k + 1]
        width = knots[k + 1] - knots[k]
        cubic = (bend[k + 1] - bend[k]) / width
        linear = (x[knots[k + 1]] - x[knots[k]]) / width - width * (2 * bend[k] + bend[k + 1])
        for i in range(knots[k], knots[k + 1]):
            t = i - knots[k]
            mode[i] -= (x[knots[k]] + t * (linear + t * (3 * bend[k] + t * cubic))) / 2
