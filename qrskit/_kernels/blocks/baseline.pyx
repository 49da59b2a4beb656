"""A long, smooth FIR filter at a fixed cost a sample."""

from qrskit._kernels.simd cimport vector


def subtract_smooth(const double[::1] x, const double[:, ::1] terms, double[::1] out):
    """Set ``out`` to ``x`` less its convolution with a sum of cosines; ``x`` is longer by 2 M.

    The filter is the sum of a cos(w m), for m from -M to M. Each row of ``terms`` is (2 cos w,
    a cos(w M), a cos(w (M + 1))), and the rows come in fours. A cosine's output obeys a two-term
    recurrence that only the samples at the window's two ends drive.
    """
    cdef Py_ssize_t n = out.shape[0], span = x.shape[0] - n, n_terms = terms.shape[0]
    if span < 2 or span % 2 or not n_terms or n_terms % 4 or terms.shape[1] != 3:
        raise ValueError("x must exceed out by an even length, and terms must be (4 k, 3).")
    if n:
        with nogil:
            vector.subtract_smooth(&x[0], span, &terms[0, 0], n_terms, &out[0], n)
