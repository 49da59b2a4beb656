"""A signal band-passed, resampled, and divided by the height of its beats."""

from qrskit._kernels.simd cimport vector
from qrskit._kernels.simd.vector cimport sample_t

cpdef enum:
    BLOCK = 64  # samples that are levelled together
    AROUND = 8  # blocks on either side that set a block's gain

cdef enum:
    RANKS = (2 * AROUND + 1) // 5 + 1
    LIMIT = 12  # the largest levelled value, in heights of a beat


def differences(const sample_t[::1] x, float limit, float[::1] out):
    """Write the first differences, and say whether any is NaN or larger in size than ``limit``."""
    cdef bint wild = False
    if out.shape[0] != max(x.shape[0] - 1, 0):
        raise ValueError("out must be one shorter than x.")
    if out.shape[0]:
        with nogil:
            wild = vector.difference(&x[0], limit, &out[0], out.shape[0])
    return wild


def resample(const float[::1] x, const float[:, ::1] table, double first, double step,
             float[::1] out):
    """out[i] is x from ``first + i * step`` on, times the row of ``table`` for that fraction."""
    cdef Py_ssize_t phases = table.shape[0], taps = table.shape[1]
    if not (first >= 0 and step > 0 and first + out.shape[0] * step + taps <= x.shape[0]
            and out.shape[0] and phases and taps % 16 == 0):
        raise ValueError("x is too short, or the table's rows are no multiple of 16.")
    with nogil:
        vector.polyphase(&x[0], &table[0, 0], phases, taps, first, step, &out[0], out.shape[0])


def level(const float[:, ::1] x, float[:, ::1] out, float[::1] peak, float[::1] height):
    """Divide each block by the ``height`` of a beat, which moves evenly across it.

    ``peak`` gets each block's own largest size.
    """
    cdef Py_ssize_t block, n = x.shape[0]
    cdef float before, after, value, limit = LIMIT
    cdef const float* row
    cdef float* levelled
    cdef int i
    if not (n == peak.shape[0] == height.shape[0] == out.shape[0]
            and x.shape[1] == out.shape[1] == BLOCK):
        raise ValueError(f"The arrays must have as many blocks, of {BLOCK}.")
    with nogil:
        for block in range(n):
            vector.pointwise(vector.ABSOLUTE, &x[block, 0], &x[block, 0], &out[block, 0], BLOCK)
            peak[block] = vector.largest(&out[block, 0], BLOCK)
        after = height_at(peak, 0)
        for block in range(n):
            before, after = after, height_at(peak, block + 1)
            row, levelled = &x[block, 0], &out[block, 0]
            for i in range(BLOCK):
                value = row[i] / (before / <float>BLOCK * (BLOCK - i) + after / <float>BLOCK * i)
                levelled[i] = max(min(value, limit), -limit)
            height[block] = (before + after) / 2


cdef inline float height_at(const float[::1] peaks, Py_ssize_t block) noexcept nogil:
    """The peak that a fifth of the blocks around exceed: a beat's, even at 30 a minute."""
    cdef Py_ssize_t i, start = max(block - AROUND, 0), stop = min(block + AROUND + 1, peaks.shape[0])
    cdef float top[RANKS]
    cdef float peak
    cdef int rank
    for rank in range(RANKS):
        top[rank] = 1e-30
    for i in range(start, stop):
        peak = peaks[i]
        for rank in range(RANKS):
            top[rank], peak = max(top[rank], peak), min(top[rank], peak)
    return top[(stop - start) // 5]
