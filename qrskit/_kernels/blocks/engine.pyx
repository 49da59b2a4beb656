"""Run a signal through the gate, a program of filters and a decision rule, block by block."""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from qrskit._kernels.blocks.gate cimport BLOCK, Gate, admit
from qrskit._kernels.decisions.base cimport CHUNK, Rule
from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd.vector cimport (
    CORRELATE, correlate, correlate_fetching, halve, pointwise, sample_t,
)


# One row of a program. Operands are a register and an offset into it; register 0 is the input,
# and a negative target -1 - k is the rule's feature k. A step computes `extra` values more than
# the block holds, for the filters after it.
cdef struct Step:
    int64_t operation, target, extra
    int64_t a, a_offset, b, b_offset
    int64_t taps, n_taps, dilation


cdef class Engine:
    """The gate's differences, decimated by its factor, filtered, and given to the rule.

    A feature value depends on ``before`` earlier and ``after`` later differences alone, so the
    input register holds all the state that the filters have. The signal is level beyond its ends.
    """

    cdef readonly Gate gate
    cdef readonly Rule rule
    cdef const int64_t[:, ::1] steps
    cdef const float[::1] taps
    cdef bytearray registers, decimator
    cdef Py_ssize_t halo, after, width, n_in, n_undecimated
    cdef size_t ahead, itemsize

    def __init__(self, Gate gate, Rule rule, const int64_t[:, ::1] steps, const float[::1] taps,
                 Py_ssize_t n_registers, Py_ssize_t before, Py_ssize_t after):
        if -min([steps[i, 1] for i in range(len(steps))]) != rule.n_features:
            raise ValueError(f"The rule takes {rule.n_features} features.")
        self.gate = gate
        self.rule = rule
        self.steps = steps
        self.taps = taps
        self.halo = before + after
        self.after = after
        self.width = (CHUNK + self.halo + 31) // 16 * 16
        self.registers = new_floats(n_registers * self.width)
        self.n_in = before
        # The difference between the means of two groups of samples weighs the differences
        # within them by a triangle. The decimator holds it, its input and its output.
        cdef Py_ssize_t k, q = gate.factor
        self.decimator = new_floats(2 * BLOCK + 6 * q if q > 1 else 0)
        for k in range(2 * q - 1 if q > 1 else 0):
            floats(self.decimator)[k] = <float>min(k + 1, 2 * q - 1 - k) / q
        self.n_undecimated = q - 1

    def push(self, const sample_t[::1] x):
        """Advance over the next samples."""
        cdef Py_ssize_t i = 0, n = x.shape[0]
        with nogil:
            while i < n:
                self.ahead = <size_t>&x[i] + BLOCK * sizeof(sample_t)
                self.itemsize = sizeof(sample_t) * min(self.gate.factor, 2) if i + BLOCK < n else 0
                admit(self.gate, &x[i], min(<Py_ssize_t>BLOCK, n - i))
                self.decimate(floats(self.gate.output), self.gate.n_out)
                i += BLOCK
            self.ahead = 0
            self.run()

    def finish(self):
        """End the signal."""
        with nogil:
            self.gate.close()
            self.decimate(floats(self.gate.output), self.gate.n_out)
            self.feed(NULL, self.after)
            self.run()
            self.rule.close()

    def state(self):
        """The differences that the filters still need: ``past`` and ``ahead`` of the next feature
        value, and those that are not decimated yet."""
        cdef Py_ssize_t k, before = self.halo - self.after, q = self.gate.factor
        held = np.float32([self.row(0)[k] for k in range(self.n_in)])
        rest = np.frombuffer(self.decimator, np.float32)[2 * q:][:self.n_undecimated]
        return {"past": held[:before], "ahead": held[before:], "undecimated": rest.copy()}

    def restore(self, state):
        """Make a fresh engine go on from ``state``, once its gate and its rule do."""
        cdef const float[::1] past = np.array(state["past"], np.float32)
        cdef const float[::1] ahead = np.array(state["ahead"], np.float32)
        cdef const float[::1] rest = np.array(state["undecimated"], np.float32)
        cdef Py_ssize_t k, q = self.gate.factor
        if not (q - 1 <= len(rest) < 2 * q - 1 and np.isfinite(np.r_[past, ahead, rest]).all()):
            raise ValueError("the differences do not fit the rate")
        for k in range(min(len(past), self.n_in)):
            self.row(0)[self.n_in - 1 - k] = past[len(past) - 1 - k]
        for k in range(len(ahead)):
            self.feed(&ahead[k], 1)
        for k in range(len(rest)):
            floats(self.decimator)[2 * q + k] = rest[k]
        self.n_undecimated = len(rest)

    cdef int decimate(self, const float* x, Py_ssize_t n) except -1 nogil:
        cdef Py_ssize_t k, size, count, q = self.gate.factor
        if q == 1:
            return self.feed(x, n)
        cdef float* held = floats(self.decimator) + 2 * q
        cdef float* out = held + BLOCK + 2 * q
        while n:
            size = min(n, <Py_ssize_t>BLOCK)
            memcpy(held + self.n_undecimated, x, size * sizeof(float))
            self.n_undecimated += size
            x += size
            n -= size
            count = (self.n_undecimated - (q - 1)) // q
            if count:
                if q == 2:
                    halve(held, out, count)
                else:
                    correlate(held, floats(self.decimator), 2 * q - 1, 1, out, (count - 1) * q + 1)
                    for k in range(count):
                        out[k] = out[k * q]
                self.feed(out, count)
                self.n_undecimated -= count * q
                memmove(held, held + count * q, self.n_undecimated * sizeof(float))
        return 0

    cdef int feed(self, const float* x, Py_ssize_t n) except -1 nogil:
        """Add n differences to the input, or zeros if x is NULL, and run whenever it is full."""
        cdef Py_ssize_t size
        while n:
            size = min(n, CHUNK + self.halo - self.n_in)
            if x == NULL:
                memset(self.row(0) + self.n_in, 0, size * sizeof(float))
            else:
                memcpy(self.row(0) + self.n_in, x, size * sizeof(float))
                x += size
            self.n_in += size
            n -= size
            if self.n_in == CHUNK + self.halo:
                self.run()
        return 0

    cdef int run(self) except -1 nogil:
        cdef Py_ssize_t k, n = self.n_in - self.halo
        cdef const Step* step
        cdef float* out
        if n <= 0:
            return 0
        for k in range(self.steps.shape[0]):
            step = <const Step*>&self.steps[k, 0]
            out = self.row(step.target) if step.target > 0 else self.rule.room(-1 - step.target)
            if step.operation == CORRELATE:
                correlate_fetching(self.row(step.a) + step.a_offset, &self.taps[step.taps],
                                   step.n_taps, step.dilation, out, n + step.extra,
                                   self.ahead, self.itemsize)
            else:
                pointwise(<int>step.operation, self.row(step.a) + step.a_offset,
                          self.row(step.b) + step.b_offset, out, n + step.extra)
        memmove(self.row(0), self.row(0) + n, self.halo * sizeof(float))
        self.n_in = self.halo
        return self.rule.commit(n)

    cdef inline float* row(self, Py_ssize_t index) noexcept nogil:
        # A register starts on a cache line.
        cdef size_t start = <size_t>(floats(self.registers) + index * self.width)
        return <float*>((start + 63) // 64 * 64)
