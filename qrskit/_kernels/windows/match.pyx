"""Pair detections with reference beats, one to one, as WFDB's bxb does."""

from libc.math cimport INFINITY, fabs


cdef inline double at(const double[::1] times, Py_ssize_t index) noexcept nogil:
    return times[index] if index < times.shape[0] else INFINITY


def pair(
    const double[::1] reference,
    const double[::1] detected,
    double window,
    double start,
    Py_ssize_t[::1] partner,
):
    """Set ``partner[i]`` to the detection that pairs with ``reference[i]``, or to -1.

    Both sides are sorted. Returns the number of pairs, and the first index on each side that
    is scored.
    """
    cdef Py_ssize_t n_ref = reference.shape[0], n_det = detected.shape[0]
    cdef Py_ssize_t i = 0, j = 0, pairs = 0, first_ref, first_det
    cdef double r, d, r2, d2, gap, rival
    if partner.shape[0] != n_ref:
        raise ValueError("partner must be as long as reference")

    with nogil:
        partner[:] = -1
        while at(reference, i) < start:
            i += 1
        while at(detected, j) < start:
            j += 1
        first_ref, first_det = i, j

        # A pair may straddle the start, in either order, unless nothing can precede the start.
        r, d = at(reference, i), at(detected, j)
        gap = r - detected[j - 1] if j else INFINITY
        if gap <= window and gap < fabs(r - d):
            first_det = partner[i] = j - 1
            pairs = 1
            i += 1
        elif start > 0 and d - start <= window and fabs(r - at(detected, j + 1)) < fabs(r - d):
            j += 1
            first_det = j

        while i < n_ref and j < n_det:
            r, r2 = reference[i], at(reference, i + 1)
            d, d2 = detected[j], at(detected, j + 1)
            gap = fabs(r - d)
            rival = fabs(r - d2) if d < r else fabs(d - r2)
            if gap <= window and (gap < rival or fabs(r2 - d2) < rival):
                partner[i] = j
                pairs += 1
                i += 1
                j += 1
            elif d < r:
                j += 1
            else:
                i += 1
    return pairs, first_ref, first_det
