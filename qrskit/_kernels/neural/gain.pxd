# Automatic gain control: divide a band-passed signal by the height of the beats around it.

from libc.math cimport fabsf

from qrskit._kernels.simd cimport vector

cdef enum:
    SIZE = 64    # samples in a block
    REACH = 8    # blocks on either side that set a block's gain
    RANKS = (2 * REACH + 1) // 5 + 1
    LIMIT = 12   # the largest output, in heights of a beat
    RING = 32


cdef struct Gain:
    float blocks[RING * SIZE]
    float peaks[RING]
    float height
    Py_ssize_t n_blocks, n_levelled


cdef inline float* next_block(Gain* gain) noexcept nogil:
    return gain.blocks + gain.n_blocks % RING * SIZE


cdef inline bint add_block(Gain* gain) noexcept nogil:
    """Take in what was written to `next_block`, and say whether a block can now be levelled."""
    cdef float sizes[SIZE]
    cdef const float* x = next_block(gain)
    cdef int i
    for i in range(SIZE):
        sizes[i] = fabsf(x[i])
    gain.peaks[gain.n_blocks % RING] = vector.largest(sizes, SIZE)
    gain.n_blocks += 1
    return gain.n_blocks > REACH + 1


cdef inline void level_block(Gain* gain, float* out) noexcept nogil:
    """Divide the next block by the height of a beat, which moves evenly across it."""
    cdef const float* x = gain.blocks + gain.n_levelled % RING * SIZE
    cdef float before = gain.height if gain.n_levelled else height_at(gain, 0)
    cdef float after = height_at(gain, gain.n_levelled + 1), value, limit = LIMIT
    cdef int i
    for i in range(SIZE):
        value = x[i] / (before / <float>SIZE * (SIZE - i) + after / <float>SIZE * i)
        out[i] = max(min(value, limit), -limit)
    gain.height = after
    gain.n_levelled += 1


cdef inline float height_at(Gain* gain, Py_ssize_t block) noexcept nogil:
    """The peak that a fifth of the blocks around exceed: a beat's, even at 30 a minute."""
    cdef Py_ssize_t i, start = max(block - REACH, 0), stop = min(block + REACH + 1, gain.n_blocks)
    cdef float top[RANKS]
    cdef float peak
    cdef int rank
    for rank in range(RANKS):
        top[rank] = 1e-30
    for i in range(start, stop):
        peak = gain.peaks[i % RING]
        for rank in range(RANKS):
            top[rank], peak = max(top[rank], peak), min(top[rank], peak)
    return top[(stop - start) // 5]
