cpdef enum:
    RATE = 100      # input samples a second
    FRAME = 8       # input samples for each logit
    BLOCK = 64      # input samples that are levelled together; a whole input is made of these
    CAPACITY = 2048  # input samples between two runs, at most
    DELAY = 768     # input samples by which the logits trail the input, at most

cdef enum:
    PAD = 16        # rows of zeros at each end of a layer; no margin is wider
    MAX_LAYERS = 24


# Layer 0 is the input. A layer's values are rows of `channels`, of which its buffer holds those
# from `first` up to `done`; rows before 0 are zeros. Its weights are a row of `width` for each tap
# and input channel, and then a row of biases.
cdef struct Layer:
    Py_ssize_t channels, taps, stride, dilation, rows, skip
    Py_ssize_t inputs, width, margin, weights, buffer, first, done


cdef class Network:
    cdef Layer layers[MAX_LAYERS]
    cdef Py_ssize_t last, n_weights, aligned
    cdef bytearray weights, values

    # Take n more samples, and compute what they allow; `frames` logits are then known, and the
    # last ones readable.
    cdef void run(self, const float* x, Py_ssize_t n, bint final) noexcept nogil
    cdef Py_ssize_t frames(self) noexcept nogil
    cdef float logit(self, Py_ssize_t frame) noexcept nogil

    cdef void reset(self) noexcept nogil
    cdef void discard(self) noexcept nogil
    cdef void convolve(self, Py_ssize_t index, Py_ssize_t start, Py_ssize_t n,
                       float* out) noexcept nogil
    cdef float* row(self, Py_ssize_t index, Py_ssize_t row) noexcept nogil
