"""What every decision rule stands on: a sliding window over its features, and its findings."""

from cpython.object cimport PyObject
from libc.string cimport memcpy, memmove

from qrskit._kernels.blocks.storage cimport doubles, floats, new_floats, size_of


cdef class Rule:
    """A state machine that turns ``n_features`` aligned features into beats.

    ``advance`` is called whenever the features have grown, up to ``stop``, and once more with
    ``final`` set. It may read back to ``reach`` samples before the previous call's ``stop``. It
    must decide nothing that more samples could change, so that its beats never depend on where a
    block ends.

    A subclass is made from its features' ``rate`` and an object ``p``, whose attributes are its
    parameters, already checked. Their durations are in seconds, and the rule's own in samples.
    """

    def __init__(self, Py_ssize_t n_features, Py_ssize_t reach):
        self.n_features = n_features
        self.reach = reach
        self.capacity = 3 * reach + 2 * CHUNK
        self.window = new_floats(n_features * self.capacity)
        self.found = bytearray(64 * 2 * sizeof(double))
        self.last_found = -1
        self.log = []

    def push(self, const float[:, ::1] features):
        """Advance over features of shape (n_features, n) that were computed elsewhere."""
        cdef Py_ssize_t k, size, i = 0, n = features.shape[1]
        if features.shape[0] != self.n_features:
            raise ValueError(f"The rule takes {self.n_features} features, got {features.shape[0]}.")
        with nogil:
            while i < n:
                size = min(<Py_ssize_t>CHUNK, n - i)
                for k in range(self.n_features):
                    memcpy(self.room(k), &features[k, i], size * sizeof(float))
                self.commit(size)
                i += size

    def finish(self):
        """End the features."""
        with nogil:
            self.close()

    def take_beats(self):
        """The beats found since the last call, as the bytes of float64 pairs (position, tag)."""
        n_found, self.n_found = self.n_found, 0
        return self.found[: n_found * 2 * sizeof(double)]

    def take_log(self):
        """The thresholds noted since the last call, as (position, high, low)."""
        log, self.log = self.log, []
        return log

    cdef int advance(self) except -1 nogil:
        return 0

    cdef Trace trace(self, Py_ssize_t feature) noexcept nogil:
        cdef Trace f
        f.start = self.readable
        f.stop = self.stop
        f.data = floats(self.window) + feature * self.capacity + (self.readable - self.offset)
        return f

    cdef int emit(self, Py_ssize_t position, double tag) except -1 nogil:
        """Report a beat. One outside the signal, or not after the last, is no new beat."""
        if not self.last_found < position < self.stop:
            return 0
        if (self.n_found + 1) * 2 * <Py_ssize_t>sizeof(double) > size_of(<PyObject*>self.found):
            self.grow()
        doubles(self.found)[2 * self.n_found] = position
        doubles(self.found)[2 * self.n_found + 1] = tag
        self.n_found += 1
        self.last_found = position
        return 0

    cdef void shift_last(self, double by) noexcept nogil:
        """Move the beat that was just reported by a part of a sample."""
        doubles(self.found)[2 * self.n_found - 2] += by

    cdef int note(self, Py_ssize_t position, double high, double low) except -1 nogil:
        """Log the first feature's thresholds from ``position`` on, for plots; NaN for none."""
        return self.write_log(position, high, low) if self.logging else 0

    cdef float* room(self, Py_ssize_t feature) noexcept nogil:
        return floats(self.window) + feature * self.capacity + (self.stop - self.offset)

    cdef int commit(self, Py_ssize_t n) except -1 nogil:
        cdef Py_ssize_t k
        cdef float* row
        self.stop += n
        self.advance()
        self.readable = max(self.stop - self.reach, 0)
        if self.stop - self.offset + CHUNK > self.capacity:
            for k in range(self.n_features):
                row = floats(self.window) + k * self.capacity
                memmove(row, row + (self.readable - self.offset),
                        (self.stop - self.readable) * sizeof(float))
            self.offset = self.readable
        return 0

    cdef int close(self) except -1 nogil:
        self.final = True
        return self.advance()

    cdef int grow(self) except -1 with gil:
        self.found = self.found * 8
        return 0

    cdef int write_log(self, Py_ssize_t position, double high, double low) except -1 with gil:
        self.log.append((position, high, low))
        return 0


cdef class Recorder(Rule):
    """The rule that decides nothing, and keeps its one feature as the bytes of float32 values."""

    cdef readonly bytearray values

    def __init__(self, Py_ssize_t n):
        Rule.__init__(self, 1, 0)
        self.values = new_floats(n)

    cdef int advance(self) except -1 nogil:
        cdef Trace f = part(self.trace(0), 0, size_of(<PyObject*>self.values) // sizeof(float))
        if f.stop > f.start:
            memcpy(floats(self.values) + f.start, f.data, (f.stop - f.start) * sizeof(float))
        return 0
