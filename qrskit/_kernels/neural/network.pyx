"""A convolutional network over a levelled signal: run piece by piece."""

from libc.string cimport memcpy, memmove, memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector

cdef enum:
    PIECE = 1024  # input samples at a time, so that the layers stay in the cache
    LINE = 16     # floats in a cache line


cdef inline Py_ssize_t to_line(bytearray storage) noexcept:
    """How many floats precede the first cache line that starts in ``storage``."""
    return (LINE - <size_t>floats(storage) // sizeof(float) % LINE) % LINE


def check_geometry(layers):
    """Refuse layers that would read or write outside their buffers."""
    if not 0 < len(layers) < MAX_LAYERS:
        raise ValueError(f"A network has 1 to {MAX_LAYERS - 1} layers, got {len(layers)}.")
    # Each layer's channels and its input samples a row, and how far the last trails the input.
    shapes, delay = [(1, 1)], 0
    for index, (channels, taps, stride, dilation, rows, skip) in enumerate(layers, start=1):
        period, overhang = shapes[index - 1][1], dilation * (taps - 1) + 1 - stride
        if not (0 < min(channels, taps, stride, dilation, rows) and channels <= 1024
                and channels % LINE == 0 and 0 <= overhang <= 2 * PAD and overhang % 2 == 0
                and BLOCK % (period * stride) == 0 and period * stride % rows == 0
                and 0 <= skip < index and (index > 1 or rows == 1)):
            raise ValueError(f"Layer {index} cannot have the geometry {tuple(layers[index - 1])}.")
        shapes.append((channels, period * stride // rows))
        if shapes[index - skip] != shapes[index]:
            raise ValueError(f"Layer {index} cannot add layer {index - skip}: their shapes differ.")
        delay += (overhang // 2 + stride - 1) * period
    if shapes[len(layers)][1] != FRAME or delay > DELAY:
        raise ValueError(f"A network must give a logit every {FRAME} samples, within {DELAY}.")


cdef class Network:
    """Centred convolutions, each (channels, taps, stride, dilation, rows, skip), with a logit for
    each row of the last: the sum of its first half of channels, less that of the second.
    """

    def __init__(self, layers, const float[::1] weights):
        cdef Layer* layer
        cdef Py_ssize_t index, period = 1, n_weights = 0, n_values = CAPACITY + DELAY + 2 * PAD
        check_geometry(layers)
        self.last = len(layers)
        self.layers[0].channels = 1
        for index in range(1, self.last + 1):
            layer = &self.layers[index]
            (layer.channels, layer.taps, layer.stride, layer.dilation, layer.rows,
             layer.skip) = layers[index - 1]
            layer.inputs = self.layers[index - 1].channels
            layer.width = layer.rows * layer.channels
            layer.margin = (layer.dilation * (layer.taps - 1) + 1 - layer.stride) // 2
            layer.weights, layer.buffer = n_weights, n_values
            period = period * layer.stride // layer.rows
            n_weights += (layer.taps * layer.inputs + 1) * layer.width
            n_values += ((CAPACITY + DELAY) // period + 2 * PAD) * layer.channels
        if weights.shape[0] != n_weights:
            raise ValueError(f"These layers have {n_weights} weights, got {weights.shape[0]}.")
        # Rows start on cache lines.
        self.n_weights = n_weights
        self.weights, self.values = new_floats(n_weights + LINE), new_floats(n_values + LINE)
        self.aligned = to_line(self.weights)
        memcpy(floats(self.weights) + self.aligned, &weights[0], n_weights * sizeof(float))
        for index in range(self.last + 1):
            self.layers[index].buffer += to_line(self.values)

    def logits(self, const float[::1] x, float[::1] out):
        """Write a logit for each frame of the levelled blocks ``x``."""
        cdef Py_ssize_t piece, size, frame = 0, n = x.shape[0]
        if n % BLOCK or out.shape[0] != n // FRAME:
            raise ValueError("The signal or its frames have the wrong length.")
        with nogil:
            self.reset()
            for piece in range((n + PIECE - 1) // PIECE):
                size = min(n - piece * PIECE, <Py_ssize_t>PIECE)
                self.run(&x[piece * PIECE], size, piece * PIECE + size == n)
                while frame < self.frames():
                    out[frame] = self.logit(frame)
                    frame += 1

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.last + 1):
            self.layers[index].first, self.layers[index].done = -PAD, 0
            memset(self.row(index, -PAD), 0, PAD * self.layers[index].channels * sizeof(float))

    cdef void run(self, const float* x, Py_ssize_t n, bint final) noexcept nogil:
        cdef Py_ssize_t index, start, stop, known
        cdef Layer* layer
        cdef float* out
        memcpy(self.row(0, self.layers[0].done), x, n * sizeof(float))
        self.layers[0].done += n
        self.layers[self.last].first = self.frames()
        for index in range(1, self.last + 1):
            layer = &self.layers[index]
            known = self.layers[index - 1].done
            if final:
                memset(self.row(index - 1, known), 0, PAD * layer.inputs * sizeof(float))
            else:
                known -= layer.margin
            start = layer.done // layer.rows
            stop = max(known // layer.stride, start)
            out = self.row(index, layer.done)
            self.convolve(index, start, stop - start, out)
            if index == 1:
                vector.compress(out, (stop - start) * layer.width)
            else:
                vector.rectify(out,
                               self.row(index - layer.skip, layer.done) if layer.skip else NULL,
                               (stop - start) * layer.width)
            layer.done = stop * layer.rows
        if not final:
            self.discard()

    cdef void discard(self) noexcept nogil:
        """Drop the rows that no layer will read again."""
        cdef Py_ssize_t index, later, needed
        cdef Layer* layer
        for index in range(self.last):
            layer = &self.layers[index]
            needed = layer[1].done // layer[1].rows * layer[1].stride - layer[1].margin
            for later in range(index + 1, self.last + 1):
                if later - self.layers[later].skip == index:
                    needed = min(needed, self.layers[later].done)
            memmove(self.row(index, layer.first), self.row(index, needed),
                    (layer.done - needed) * layer.channels * sizeof(float))
            layer.first = needed

    cdef void convolve(self, Py_ssize_t index, Py_ssize_t start, Py_ssize_t n,
                       float* out) noexcept nogil:
        cdef Layer* layer = &self.layers[index]
        cdef Py_ssize_t tap, inputs = layer.inputs, width = layer.width
        cdef const float* x = self.row(index - 1, start * layer.stride - layer.margin)
        cdef float* weights = floats(self.weights) + self.aligned + layer.weights
        # Undilated taps are one stretch of memory, and so one product.
        cdef Py_ssize_t pieces = 1 if layer.dilation == 1 else layer.taps
        cdef Py_ssize_t depth = layer.taps * inputs // pieces
        for tap in range(pieces):
            vector.product(x + tap * layer.dilation * inputs, layer.stride * inputs, 1,
                           weights + tap * depth * width,
                           out if tap else weights + pieces * depth * width, width if tap else 0,
                           out, width, n, depth, width)

    cdef Py_ssize_t frames(self) noexcept nogil:
        return self.layers[self.last].done

    cdef float logit(self, Py_ssize_t frame) noexcept nogil:
        cdef const float* y = self.row(self.last, frame)
        cdef Py_ssize_t i, half = self.layers[self.last].channels // 2
        cdef float total = 0
        for i in range(half):
            total += y[i] - y[half + i]
        return total

    cdef float* row(self, Py_ssize_t index, Py_ssize_t row) noexcept nogil:
        cdef Layer* layer = &self.layers[index]
        return floats(self.values) + layer.buffer + (row - layer.first) * layer.channels
