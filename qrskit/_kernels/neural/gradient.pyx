"""The network's loss, and its gradient by back-propagation."""

from libc.math cimport exp, log, log1p
from libc.string cimport memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.neural.network cimport BLOCK, CAPACITY, FRAME, PAD, Layer, Network
from qrskit._kernels.simd cimport vector

cdef enum:
    MAX_FRAMES = CAPACITY // FRAME


cdef class Learner(Network):
    """A network that sums the gradient of its loss, over one short signal after another."""

    cdef bytearray slopes, transposed, scratch

    def __init__(self, layers, const float[::1] weights):
        Network.__init__(self, layers, weights)
        self.slopes = bytearray(len(self.values))
        self.scratch = new_floats(CAPACITY * self.layers[1].width)
        self.transposed = bytearray(len(self.weights))
        cdef Layer* layer
        cdef Py_ssize_t index, tap, i, j, inputs, corner
        for index in range(2, self.last + 1):
            layer = &self.layers[index]
            inputs = layer.inputs
            for tap in range(layer.taps):
                corner = layer.weights + tap * inputs * layer.width
                for i in range(inputs):
                    for j in range(layer.width):
                        floats(self.transposed)[corner + j * inputs + i] = (
                            weights[corner + i * layer.width + j])

    def learn(self, const float[::1] signal, const double[::1] beats,
              const unsigned char[::1] known, float[::1] gradient):
        """Add to ``gradient``, and return the loss. ``beats`` are in frames, and ``known`` says
        which frames hold no other.

        The loss is the cross-entropy of a beat somewhere in the three frames around each label,
        and of none elsewhere. Which of the three matters little: labels wander on wide complexes.
        """
        cdef Py_ssize_t i, k, first, n = known.shape[0]
        cdef double logits[MAX_FRAMES]
        cdef double slopes[MAX_FRAMES]
        cdef bint empty[MAX_FRAMES]
        cdef double place, pooled, share, odds, loss = 0
        if not (0 < signal.shape[0] == n * FRAME <= CAPACITY and signal.shape[0] % BLOCK == 0
                and gradient.shape[0] == self.n_weights):
            raise ValueError("The signal, its frames or the gradient have the wrong length.")
        with nogil:
            self.reset()
            self.run(&signal[0], signal.shape[0], True)
            for i in range(n):
                logits[i], slopes[i], empty[i] = self.logit(i), 0, known[i]
                logits[i] = max(min(logits[i], 200), -200)
            for k in range(beats.shape[0]):
                place = min(beats[k], n - 1.51) if beats[k] > 0.51 else 0.51
                first = <Py_ssize_t>(place - 0.5)
                odds = exp(logits[first]) + exp(logits[first + 1]) + exp(logits[first + 2])
                pooled = log(odds)
                loss += log1p(1 / odds)
                for i in range(first, first + 3):
                    share = 0.05 * max(1 - abs(i - place), 0)
                    loss += share * (pooled - logits[i])
                    slopes[i] += exp(logits[i]) / odds * (0.05 - 1 / (1 + odds)) - share
                    empty[i] = False
            for i in range(n):
                # What is certain already would only fill the gradient with denormal numbers.
                if empty[i] and logits[i] > -16:
                    odds = exp(logits[i])
                    loss += log1p(odds)
                    slopes[i] = odds / (1 + odds)
                elif abs(slopes[i]) < 1e-7:
                    slopes[i] = 0
            self.backward(slopes, &gradient[0])
        return loss

    cdef void backward(self, const double* slopes, float* gradient) noexcept nogil:
        cdef Layer* layer = &self.layers[self.last]
        cdef Py_ssize_t index, i, j, n, tap, row, inputs, width, corner, pieces, depth
        cdef float* dz
        cdef float* out
        cdef float one = 1
        for index in range(1, self.last):
            n = (self.layers[index].done + 2 * PAD) * self.layers[index].channels
            memset(self.slope(index, -PAD), 0, n * sizeof(float))
        for i in range(layer.done):
            dz = self.slope(self.last, i)
            for j in range(layer.channels):
                dz[j] = slopes[i] if 2 * j < layer.channels else -slopes[i]
        for index in range(self.last, 0, -1):
            layer = &self.layers[index]
            n, inputs, width = layer.done // layer.rows, layer.inputs, layer.width
            if index == 1:
                dz = floats(self.scratch)
                self.convolve(1, 0, n, dz)
                vector.compress_back(dz, self.row(1, 0), self.slope(1, 0), n * width)
            else:
                dz = self.slope(index, 0)
                vector.rectify_back(dz, self.row(index, 0),
                                    self.row(index - layer.skip, 0) if layer.skip else NULL,
                                    self.slope(index - layer.skip, 0) if layer.skip else NULL,
                                    n * width)
                out = gradient + layer.weights + layer.taps * inputs * width
                vector.product(&one, 0, 0, dz, out, 0, out, 0, 1, n, width)
            pieces = 1 if layer.dilation == 1 else layer.taps
            depth = layer.taps * inputs // pieces
            for tap in range(pieces):
                out = gradient + layer.weights + tap * depth * width
                vector.product(self.row(index - 1, tap * layer.dilation - layer.margin), 1,
                               layer.stride * inputs, dz, out, width, out, width, depth, n, width)
            for tap in range(layer.taps if index > 1 else 0):
                out = self.slope(index - 1, tap * layer.dilation - layer.margin)
                corner, row = layer.weights + tap * inputs * width, layer.stride * inputs
                vector.product(dz, width, 1, floats(self.transposed) + corner, out, row,
                               out, row, n, width, inputs)

    cdef float* slope(self, Py_ssize_t index, Py_ssize_t row) noexcept nogil:
        """The loss's derivative by a row of values."""
        return floats(self.slopes) + (self.row(index, row) - floats(self.values))
