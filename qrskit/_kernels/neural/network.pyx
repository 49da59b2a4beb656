"""A convolutional network over a levelled signal: forwards piece by piece, and its gradient."""

from libc.math cimport exp, fabsf, log, log1p
from libc.string cimport memcpy, memmove, memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector

cdef enum:
    PAD = 16          # rows of zeros at each end of a layer; no margin is wider
    LIMIT = 12        # the largest input, in heights of a beat
    RANKS = 4         # (2 * AROUND + 1) // 5 + 1
    MAX_FRAMES = 256  # CAPACITY // FRAME
    LINE = 16         # floats in a cache line


cdef inline Py_ssize_t to_line(bytearray storage) noexcept:
    """How many floats precede the first cache line that starts in ``storage``."""
    return (LINE - <size_t>floats(storage) // sizeof(float) % LINE) % LINE


cdef class Network:
    """Centred convolutions, each (channels, taps, stride, dilation, rows, skip), with a logit for
    each row of the last: the sum of its first half of channels, less that of the second.
    """

    def __init__(self, layers, const float[::1] weights):
        cdef Layer* layer
        cdef Py_ssize_t index, period = 1, n_weights = 0, n_values = CAPACITY + DELAY + 2 * PAD
        if not 0 < len(layers) < MAX_LAYERS:
            raise ValueError(f"A network has 1 to {MAX_LAYERS - 1} layers, got {len(layers)}.")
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
        # Rows start on cache lines. A pickled copy may lose that, and with it only some speed.
        self.n_weights = n_weights
        self.weights, self.values = new_floats(n_weights + LINE), new_floats(n_values + LINE)
        self.aligned = to_line(self.weights)
        memcpy(floats(self.weights) + self.aligned, &weights[0], n_weights * sizeof(float))
        for index in range(self.last + 1):
            self.layers[index].buffer += to_line(self.values)
        self.blocks = new_floats(RING * BLOCK)
        self.reset()

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t index
        self.n_blocks = self.n_levelled = 0
        for index in range(self.last + 1):
            self.layers[index].first, self.layers[index].done = -PAD, 0
            memset(self.row(index, -PAD), 0, PAD * self.layers[index].channels * sizeof(float))

    cdef float* room(self) noexcept nogil:
        return floats(self.blocks) + self.n_blocks % RING * BLOCK

    cdef Py_ssize_t commit(self) noexcept nogil:
        cdef float sizes[BLOCK]
        cdef const float* x = self.room()
        cdef int i
        for i in range(BLOCK):
            sizes[i] = fabsf(x[i])
        self.peaks[self.n_blocks % RING] = vector.largest(sizes, BLOCK)
        self.n_blocks += 1
        if self.n_blocks > AROUND + 1:
            self.level_block()
        return self.layers[0].done - self.layers[1].done * self.layers[1].stride

    cdef void level_block(self) noexcept nogil:
        """Divide the next block by the height of a beat, which moves evenly across it."""
        cdef const float* x = floats(self.blocks) + self.n_levelled % RING * BLOCK
        cdef float* out = self.row(0, self.layers[0].done)
        cdef float before = self.height if self.n_levelled else self.height_at(0)
        cdef float after = self.height_at(self.n_levelled + 1), value, limit = LIMIT
        cdef int i
        for i in range(BLOCK):
            value = x[i] / (before / <float>BLOCK * (BLOCK - i) + after / <float>BLOCK * i)
            out[i] = max(min(value, limit), -limit)
        self.height = after
        self.n_levelled += 1
        self.layers[0].done += BLOCK

    cdef float height_at(self, Py_ssize_t block) noexcept nogil:
        """The peak that a fifth of the blocks around exceed: a beat's, even at 30 a minute."""
        cdef Py_ssize_t i, start = max(block - AROUND, 0)
        cdef Py_ssize_t stop = min(block + AROUND + 1, self.n_blocks)
        cdef float top[RANKS]
        cdef float peak
        cdef int rank
        for rank in range(RANKS):
            top[rank] = 1e-30
        for i in range(start, stop):
            peak = self.peaks[i % RING]
            for rank in range(RANKS):
                top[rank], peak = max(top[rank], peak), min(top[rank], peak)
        return top[(stop - start) // 5]

    cdef void run(self, bint final) noexcept nogil:
        cdef Py_ssize_t index, start, stop, known
        cdef Layer* layer
        cdef float* out
        while final and self.n_levelled < self.n_blocks:
            self.level_block()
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
            for i in range(signal.shape[0] // BLOCK):
                memcpy(self.room(), &signal[i * BLOCK], BLOCK * sizeof(float))
                self.commit()
            self.run(True)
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
