"""A signal band-passed, resampled, and divided by the height of its beats."""

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector
from qrskit._kernels.simd.vector cimport sample_t

cpdef enum:
    BLOCK = 64  # samples that are levelled together
    AROUND = 8  # blocks on either side that set a block's gain

cdef enum:
    RANKS = 4  # of the peaks around a block, that `rank_windows` gives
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
    cdef Py_ssize_t block, n = x.shape[0], room = (n // 16 + 1) * 16
    cdef float before, after
    if not (n == peak.shape[0] == height.shape[0] == out.shape[0]
            and x.shape[1] == out.shape[1] == BLOCK):
        raise ValueError(f"The arrays must have as many blocks, of {BLOCK}.")
    cdef bytearray storage = new_floats((RANKS + 1) * room + 2 * AROUND)
    cdef float* ranked = floats(storage)
    cdef float* padded_peaks = ranked + RANKS * room
    with nogil:
        for block in range(n):
            peak[block] = padded_peaks[AROUND + block] = vector.largest_size(&x[block, 0], BLOCK)
        vector.rank_windows(padded_peaks, 2 * AROUND + 1, ranked, room)
        after = height_at(ranked, room, 0, n)
        for block in range(n):
            before, after = after, height_at(ranked, room, block + 1, n)
            vector.divide_evenly(&x[block, 0], before, after, LIMIT, &out[block, 0], BLOCK)
            height[block] = (before + after) / 2


cdef inline float height_at(const float* ranked, Py_ssize_t room, Py_ssize_t block,
                            Py_ssize_t n) noexcept nogil:
    """The peak that a fifth of the blocks around exceed: a beat's, even at 30 a minute."""
    cdef Py_ssize_t count = min(block + AROUND + 1, n) - max(block - AROUND, 0)
    return max(ranked[count // 5 * room + block], <float>1e-30)


def has_level_row(const float[::1] slopes, Py_ssize_t size):
    """Whether, of the consecutive rows of ``size`` slopes, any holds nothing but zeros."""
    cdef Py_ssize_t row, i
    for row in range(slopes.shape[0] // max(size, 1)):
        i = 0
        while i < size and slopes[row * size + i] == 0:
            i += 1
        if i == size:
            return True
    return False
