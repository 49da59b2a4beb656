"""The forward pass of a 1-D convolutional network, piece by piece, with each layer's state kept."""

from libc.string cimport memcpy, memmove, memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector

cdef enum:
    LINE = 16  # floats in a cache line


cdef inline Py_ssize_t to_line(bytearray storage) noexcept:
    """How many floats precede the first cache line that starts in ``storage``."""
    return (LINE - <size_t>floats(storage) // sizeof(float) % LINE) % LINE


def geometry(inputs, layers):
    """The input rows to a row of each layer, and by how many input rows the output trails.

    It refuses layers that would read or write outside their buffers.
    """
    if not (0 < len(layers) < MAX_LAYERS and 0 < inputs <= 1024):
        raise ValueError(f"A network has inputs, and 1 to {MAX_LAYERS - 1} layers.")
    widths, periods, delay = [inputs], [1], 0
    for index, layer in enumerate(layers, start=1):
        channels, taps, stride, dilation, upsample, skip, activation = layer
        period = periods[index - 1]
        overhang = dilation * (taps - 1) + 1 - stride
        is_legal = (
            min(channels, taps, stride, dilation, upsample) > 0
            and channels <= 1024 and channels % LINE == 0
            and 0 <= overhang <= 2 * PAD and overhang % 2 == 0
            and stride in (1, 2, 4, 8) and period * stride % upsample == 0
            and 0 <= skip < index
            and (activation == RECTIFIED or (not skip and activation in (LINEAR, MAGNITUDE)))
        )
        if not is_legal:
            raise ValueError(f"Layer {index} cannot have the geometry {tuple(layer)}.")
        widths.append(channels)
        periods.append(period * stride // upsample)
        if (widths[index - skip], periods[index - skip]) != (widths[index], periods[index]):
            raise ValueError(f"Layer {index} cannot add layer {index - skip}: their shapes differ.")
        delay += (overhang // 2 + stride - 1) * period
    return periods, delay


cdef class Convolutions:
    """Centred convolutions, each (channels, taps, stride, dilation, upsample, skip, activation).

    An input has a multiple of ``period`` rows, and one row of output for each ``output_period``.
    ``capacity`` rows are worked on at a time.
    """

    def __init__(self, Py_ssize_t inputs, layers, const float[::1] weights, Py_ssize_t capacity):
        cdef Layer* layer
        cdef Py_ssize_t index, n_weights = 0, n_values = 0
        periods, delay = geometry(inputs, layers)
        self.last = len(layers)
        self.period = max([periods[index] * layers[index][2] for index in range(self.last)])
        self.output_period = periods[self.last]
        if capacity < 1 or capacity % self.period:
            raise ValueError(f"capacity must be a multiple of {self.period}, got {capacity}.")
        self.capacity = capacity

        self.layers[0].channels = inputs
        for index in range(1, self.last + 1):
            layer = &self.layers[index]
            (layer.channels, layer.taps, layer.stride, layer.dilation, layer.upsample, layer.skip,
             layer.activation) = layers[index - 1]
            layer.inputs = self.layers[index - 1].channels
            layer.width = layer.upsample * layer.channels
            layer.margin = (layer.dilation * (layer.taps - 1) + 1 - layer.stride) // 2
            layer.weights = n_weights
            n_weights += (layer.taps * layer.inputs + 1) * layer.width
        if weights.shape[0] != n_weights:
            raise ValueError(f"These layers have {n_weights} weights, got {weights.shape[0]}.")

        # Weights and buffers start on cache lines.
        self.n_weights = n_weights
        self.weights = new_floats(n_weights + LINE)
        self.aligned = to_line(self.weights)
        memcpy(floats(self.weights) + self.aligned, &weights[0], n_weights * sizeof(float))
        for index in range(self.last + 1):
            rows = (capacity + delay + self.period) // periods[index] + 2 * PAD
            self.layers[index].buffer = n_values
            n_values += (rows * self.layers[index].channels // LINE + 1) * LINE
        self.values = new_floats(n_values + LINE)
        for index in range(self.last + 1):
            self.layers[index].buffer += to_line(self.values)

    def run(self, const float[:, ::1] x, float[:, :] out):
        """Write the first columns of the last layer. Beyond its ends, ``x`` counts as zero."""
        cdef Py_ssize_t start = 0, size, n = x.shape[0]
        self.check_fit(x, out)
        with nogil:
            self.reset()
            while start < n:
                size = min(n - start, self.capacity)
                self.advance(&x[start, 0], size, start + size == n)
                self.copy_outputs(out)
                start += size

    cdef check_fit(self, const float[:, ::1] x, const float[:, :] out):
        if (x.shape[0] % self.period or x.shape[1] != self.layers[0].channels
                or out.shape[0] != x.shape[0] // self.output_period
                or out.shape[1] > self.layers[self.last].channels):
            raise ValueError("The input or the output has the wrong shape for these layers.")

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.last + 1):
            self.layers[index].first = -PAD
            self.layers[index].done = 0
            memset(self.row(index, -PAD), 0, PAD * self.layers[index].channels * sizeof(float))

    cdef void advance(self, const float* x, Py_ssize_t n, bint final) noexcept nogil:
        """Take n more rows, and compute all that they allow. The last layer holds its new rows."""
        cdef Py_ssize_t index, start, stop, known, count
        cdef Layer* layer = &self.layers[0]
        cdef float* out
        memcpy(self.row(0, layer.done), x, n * layer.channels * sizeof(float))
        layer.done += n
        self.layers[self.last].first = self.layers[self.last].done

        for index in range(1, self.last + 1):
            layer = &self.layers[index]
            known = self.layers[index - 1].done
            if final:
                memset(self.row(index - 1, known), 0, PAD * layer.inputs * sizeof(float))
            else:
                known -= layer.margin
            start = layer.done // layer.upsample
            stop = max(known // layer.stride, start)

            out = self.row(index, layer.done)
            count = (stop - start) * layer.width
            self.convolve(index, start, stop - start, out)
            if layer.activation == MAGNITUDE:
                vector.compress(out, count)
            elif layer.skip:
                vector.rectify(out, self.row(index - layer.skip, layer.done), count)
            elif layer.activation == RECTIFIED:
                vector.rectify(out, NULL, count)
            layer.done = stop * layer.upsample
        if not final:
            self.discard()

    cdef void discard(self) noexcept nogil:
        """Drop the rows that no layer will read again."""
        cdef Py_ssize_t index, later, needed
        cdef Layer* layer
        cdef Layer* following
        for index in range(self.last):
            layer, following = &self.layers[index], &self.layers[index + 1]
            needed = following.done // following.upsample * following.stride - following.margin
            for later in range(index + 1, self.last + 1):
                if later - self.layers[later].skip == index:
                    needed = min(needed, self.layers[later].done)
            memmove(self.row(index, layer.first), self.row(index, needed),
                    (layer.done - needed) * layer.channels * sizeof(float))
            layer.first = needed

    cdef void convolve(self, Py_ssize_t index, Py_ssize_t start, Py_ssize_t n,
                       float* out) noexcept nogil:
        cdef Layer* layer = &self.layers[index]
        cdef Py_ssize_t piece, inputs = layer.inputs, width = layer.width
        cdef const float* x = self.row(index - 1, start * layer.stride - layer.margin)
        cdef float* weights = floats(self.weights) + self.aligned + layer.weights
        cdef float* biases = weights + layer.taps * inputs * width
        # Undilated taps are one stretch of memory, and so one product.
        cdef Py_ssize_t pieces = 1 if layer.dilation == 1 else layer.taps
        cdef Py_ssize_t depth = layer.taps * inputs // pieces
        for piece in range(pieces):
            vector.product(x + piece * layer.dilation * inputs, layer.stride * inputs, 1,
                           weights + piece * depth * width,
                           out if piece else biases, width if piece else 0,
                           out, width, n, depth, width)

    cdef void copy_outputs(self, float[:, :] out) noexcept nogil:
        cdef Layer* layer = &self.layers[self.last]
        cdef const float* y = self.row(self.last, layer.first)
        cdef Py_ssize_t i, k
        for k in range(out.shape[1]):
            for i in range(layer.done - layer.first):
                out[layer.first + i, k] = y[i * layer.channels + k]

    cdef float* row(self, Py_ssize_t index, Py_ssize_t row) noexcept nogil:
        cdef Layer* layer = &self.layers[index]
        return floats(self.values) + layer.buffer + (row - layer.first) * layer.channels
