"""The gradient of a loss by a convolutional network's weights: back-propagation."""

from libc.string cimport memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.network.forward cimport MAGNITUDE, PAD, RECTIFIED, Convolutions, Layer
from qrskit._kernels.simd cimport vector


cdef class Learner(Convolutions):
    """Convolutions that keep every layer of an input of up to ``capacity`` rows."""

    cdef bytearray slopes, transposed, scratch
    cdef Py_ssize_t n_rows

    def __init__(self, Py_ssize_t inputs, layers, const float[::1] weights, Py_ssize_t capacity):
        Convolutions.__init__(self, inputs, layers, weights, capacity)
        self.slopes = bytearray(len(self.values))
        self.scratch = new_floats(capacity * self.layers[1].width)
        self.transposed = bytearray(len(self.weights))
        cdef float* transposed = floats(self.transposed)
        cdef Layer* layer
        cdef Py_ssize_t index, tap, i, j, corner
        for index in range(2, self.last + 1):
            layer = &self.layers[index]
            if layer.activation == MAGNITUDE:
                raise ValueError("Only the first layer can learn magnitudes.")
            for tap in range(layer.taps):
                corner = layer.weights + tap * layer.inputs * layer.width
                for i in range(layer.inputs):
                    for j in range(layer.width):
                        transposed[corner + j * layer.inputs + i] = (
                            weights[corner + i * layer.width + j])

    def forward(self, const float[:, ::1] x, float[:, :] out):
        """As `run`, for an input that `backward` then refers to."""
        self.check_fit(x, out)
        if not 0 < x.shape[0] <= self.capacity:
            raise ValueError(f"The input must have 1 to {self.capacity} rows, got {x.shape[0]}.")
        with nogil:
            self.reset()
            self.advance(&x[0, 0], x.shape[0], True)
            self.copy_outputs(out)
        self.n_rows = out.shape[0]

    def backward(self, const float[:, :] output_slopes, float[::1] gradient):
        """Add to ``gradient``, given the loss's derivative by each output of `forward`."""
        cdef Py_ssize_t index, i, k, count
        if not (0 < output_slopes.shape[0] == self.n_rows == self.layers[self.last].done
                and self.layers[0].first == -PAD
                and output_slopes.shape[1] <= self.layers[self.last].channels
                and gradient.shape[0] == self.n_weights):
            raise ValueError("The slopes or the gradient do not fit the last forward pass.")
        with nogil:
            for index in range(1, self.last):
                count = (self.layers[index].done + 2 * PAD) * self.layers[index].channels
                memset(self.slope(index, -PAD), 0, count * sizeof(float))
            count = self.n_rows * self.layers[self.last].channels
            memset(self.slope(self.last, 0), 0, count * sizeof(float))
            for i in range(self.n_rows):
                for k in range(output_slopes.shape[1]):
                    self.slope(self.last, i)[k] = output_slopes[i, k]
            for index in range(self.last, 0, -1):
                self.propagate(index, self.before_activation(index), &gradient[0])

    cdef float* before_activation(self, Py_ssize_t index) noexcept nogil:
        """The slopes of a layer's sums. Those of the layer that it skips from get their share."""
        cdef Layer* layer = &self.layers[index]
        cdef Py_ssize_t count = layer.done * layer.channels, skipped = index - layer.skip
        cdef float* slopes = self.slope(index, 0)
        if layer.activation == MAGNITUDE:
            # The signs of the sums were not kept, so they are computed again.
            self.convolve(index, 0, layer.done // layer.upsample, floats(self.scratch))
            vector.compress_back(floats(self.scratch), self.row(index, 0), slopes, count)
            return floats(self.scratch)
        if layer.skip:
            vector.rectify_back(slopes, self.row(index, 0), self.row(skipped, 0),
                                self.slope(skipped, 0), count)
        elif layer.activation == RECTIFIED:
            vector.rectify_back(slopes, self.row(index, 0), NULL, NULL, count)
        return slopes

    cdef void propagate(self, Py_ssize_t index, const float* slopes,
                        float* gradient) noexcept nogil:
        """Add to the gradient of a layer's weights, and to the slopes of the layer before it."""
        cdef Layer* layer = &self.layers[index]
        cdef Py_ssize_t inputs = layer.inputs, width = layer.width
        cdef Py_ssize_t n = layer.done // layer.upsample, step = layer.stride * inputs
        cdef Py_ssize_t pieces = 1 if layer.dilation == 1 else layer.taps
        cdef Py_ssize_t tap, depth = layer.taps * inputs // pieces
        cdef const float* transposed = floats(self.transposed) + layer.weights
        cdef float* out
        cdef float one = 1

        # A bias would make a magnitude depend on the input's sign, so there it stays zero.
        if layer.activation != MAGNITUDE:
            out = gradient + layer.weights + layer.taps * inputs * width
            vector.product(&one, 0, 0, slopes, out, 0, out, 0, 1, n, width)
        for tap in range(pieces):
            out = gradient + layer.weights + tap * depth * width
            vector.product(self.row(index - 1, tap * layer.dilation - layer.margin), 1, step,
                           slopes, out, width, out, width, depth, n, width)
        if index == 1:
            return
        for tap in range(layer.taps):
            out = self.slope(index - 1, tap * layer.dilation - layer.margin)
            vector.product(slopes, width, 1, transposed + tap * inputs * width, out, step,
                           out, step, n, width, inputs)

    cdef float* slope(self, Py_ssize_t index, Py_ssize_t row) noexcept nogil:
        """The loss's derivative by a row of values."""
        return floats(self.slopes) + (self.row(index, row) - floats(self.values))
