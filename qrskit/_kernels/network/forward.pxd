cpdef enum Activation:
    LINEAR, RECTIFIED, MAGNITUDE

cdef enum:
    PAD = 16         # rows of zeros at each end of a layer; no margin is wider
    MAX_LAYERS = 24


# Layer 0 is the input. A layer's values are rows of `channels`, of which its buffer holds those
# from `first` up to `done`; rows before 0 are zeros. Its weights are a row of `width` for each tap
# and input channel, and then a row of biases.
cdef struct Layer:
    Py_ssize_t channels, taps, stride, dilation, upsample, skip, activation
    Py_ssize_t inputs, width, margin
    Py_ssize_t weights, buffer  # where they begin, in floats
    Py_ssize_t first, done


cdef class Convolutions:
    cdef Layer layers[MAX_LAYERS]
    cdef Py_ssize_t last, n_weights, aligned, capacity
    cdef readonly Py_ssize_t period, output_period
    cdef bytearray weights, values

    cdef check_fit(self, const float[:, ::1] x, const float[:, :] out)
    cdef void reset(self) noexcept nogil
    cdef void advance(self, const float* x, Py_ssize_t n, bint final) noexcept nogil
    cdef void discard(self) noexcept nogil
    cdef void convolve(self, Py_ssize_t index, Py_ssize_t start, Py_ssize_t n,
                       float* out) noexcept nogil
    cdef void copy_outputs(self, float[:, :] out) noexcept nogil
    cdef float* row(self, Py_ssize_t index, Py_ssize_t row) noexcept nogil
