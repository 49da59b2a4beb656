"""Turn one channel of a file's interleaved 12- or 16-bit codes into numbers, through a table."""

from libc.stdint cimport uint8_t


cdef inline unsigned int code(const uint8_t* data, size_t index, bint packed) noexcept nogil:
    cdef const uint8_t* pair
    if not packed:
        return data[2 * index] | data[2 * index + 1] << 8
    # Two codes share three bytes, of which the middle one holds the high bits of both.
    pair = data + 3 * (index >> 1)
    if index & 1:
        return pair[2] | (pair[1] & 0xF0) << 4
    return pair[0] | (pair[1] & 0x0F) << 8


cdef inline void even(
    const uint8_t* data, size_t first, size_t step, bint packed,
    const double* table, double* out, Py_ssize_t n,
) noexcept nogil:
    """The codes ``first``, ``first + step`` and so on, in loops that test nothing but ``n``."""
    cdef Py_ssize_t i
    cdef const uint8_t* at = data + (3 * (first >> 1) if packed else 2 * first)
    cdef const uint8_t* other = data + 3 * ((first + step) >> 1)
    cdef size_t odd = first & 1, other_odd = (first + step) & 1
    if not packed:
        for i in range(n >> 1):
            out[2 * i] = table[code(at, 0, False)]
            out[2 * i + 1] = table[code(at, step, False)]
            at += 4 * step
    elif odd == other_odd == 0:
        pairs(at, 0, other, 0, 3 * step, table, out, n >> 1)
    elif odd == other_odd:
        pairs(at, 1, other, 1, 3 * step, table, out, n >> 1)
    elif odd:
        pairs(at, 1, other, 0, 3 * step, table, out, n >> 1)
    else:
        pairs(at, 0, other, 1, 3 * step, table, out, n >> 1)
    if n & 1:
        out[n - 1] = table[code(data, first + (n - 1) * step, packed)]


cdef inline void pairs(
    const uint8_t* at, size_t odd, const uint8_t* other, size_t other_odd, size_t stride,
    const double* table, double* out, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[2 * i] = table[code(at + i * stride, odd, True)]
        out[2 * i + 1] = table[code(other + i * stride, other_odd, True)]


def look_up(
    const uint8_t[::1] data,
    Py_ssize_t first,
    Py_ssize_t width,
    Py_ssize_t per_frame,
    Py_ssize_t skip,
    const double[::1] table,
    double[::1] out,
):
    """Fill ``out`` with a channel's entries of ``table``, from its sample number ``skip``.

    The channel has ``per_frame`` codes in a row, from code ``first``, and again after every
    ``width`` codes. A table of 4,096 entries is for WFDB's format 212, and one of 65,536 for
    little-endian words.
    """
    cdef Py_ssize_t n = out.shape[0], done = 0, count, last
    cdef bint packed = table.shape[0] == 4096
    if not packed and table.shape[0] != 65536:
        raise ValueError("table must have 4096 or 65536 entries")
    if not (0 <= skip < per_frame <= width and 0 <= first <= data.shape[0]):
        raise ValueError("the channel must lie within the frame")
    if n == 0:
        return
    count = (skip + n - 1) // per_frame
    last = first + count * width + (skip + n - 1) % per_frame
    if count > data.shape[0] // width or data.shape[0] < (
        (3 * last + 4) // 2 if packed else 2 * last + 2
    ):
        raise ValueError("data ends before the last sample")

    with nogil:
        if per_frame == 1:
            even(&data[0], first, width, packed, &table[0], &out[0], n)
        else:
            while done < n:
                count = min(per_frame - skip, n - done)
                even(&data[0], first + skip, 1, packed, &table[0], &out[done], count)
                first, done, skip = first + width, done + count, 0
