# The signal around one beat, on a grid of points that is finer or coarser than the samples.

cdef enum:
    # `slide` reads and writes up to this many floats past its ends, so buffers have them to spare.
    SLACK = 64

# Samples `start` to `start + n` of a signal. `width` is 2, 4 or 8: int16, float32 or float64.
cdef struct Stretch:
    const void* data
    Py_ssize_t width, start, n

# Valid while `window` is alive.
cdef Stretch stretch_of(window, Py_ssize_t start) except *


cdef class Sampler:
    cdef readonly Py_ssize_t before, count, margin
    cdef readonly double spacing
    cdef Py_ssize_t phases, taps, up, down, apart, length, room, ahead
    cdef bytes table
    cdef bytearray samples, cells, lines
    # Of the last `take`: what was subtracted, and how many cells were made up.
    cdef double level
    cdef Py_ssize_t missing

    cdef double take(self, const Stretch* x, double position, float* out,
                     Py_ssize_t stride=*) noexcept nogil
    cdef void expect(self, const Stretch* x, double position) noexcept nogil
    cdef void _interpolate(self, const float* table, Py_ssize_t tick, Py_ssize_t stride,
                           float* out) noexcept nogil
    cdef void _fill(self, const Stretch* x, Py_ssize_t first) noexcept nogil
    cdef void _mend(self, const Stretch* x, Py_ssize_t first, Py_ssize_t n) noexcept nogil
