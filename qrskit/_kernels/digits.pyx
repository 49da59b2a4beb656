"""Floats as text, several times as fast as `str`, which is most of the time to write beats."""

from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.math cimport fabs, frexp
from libc.stdint cimport uint64_t

cdef enum:
    POINT = 60  # bits of a fraction, which leaves room to multiply it by 10
    WHOLE = 20  # characters before the point

cdef uint64_t ONE = <uint64_t>1 << POINT


def shortest(const double[::1] values, int bits, otherwise):
    """The fewest decimals that single out each value among the floats with ``bits`` of precision.

    This is Steele and White's method, in fixed point. ``otherwise`` is given the index of a value
    that does not fit that, and returns its text.
    """
    cdef char text[WHOLE + 32]
    cdef Py_ssize_t i, start, stop
    cdef uint64_t whole, rest, margin
    cdef int exponent
    cdef double size
    cdef list cells = []
    for i in range(values.shape[0]):
        size = fabs(values[i])
        frexp(size, &exponent)
        if not (1e-4 <= size < 1e6 * (1e9 if bits > 24 else 1) and 1 - POINT < exponent - bits < 0):
            cells.append(otherwise(i))
            continue
        whole = <uint64_t>size
        # The margin is half of the way to the next float.
        rest, margin = <uint64_t>((size - whole) * ONE), ONE >> (bits - exponent + 1)
        start, stop, text[WHOLE] = WHOLE, WHOLE + 1, c'.'
        while whole or start == WHOLE:
            start -= 1
            text[start], whole = c'0' + whole % 10, whole // 10
        if values[i] < 0:
            start -= 1
            text[start] = c'-'
        while True:
            rest, margin = rest * 10, margin * 10
            text[stop], rest = c'0' + (rest >> POINT), rest % ONE
            stop += 1
            if rest < margin or rest + margin > ONE:
                break
        if 2 * rest > ONE or (2 * rest == ONE and text[stop - 1] % 2):
            text[stop - 1] += 1
        cells.append(PyUnicode_DecodeASCII(text + start, stop - start, NULL))
    return cells
