"""Turn samples into float32 first differences, and take the gaps out of them."""

from libc.math cimport NAN, isfinite

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd.vector cimport difference, sample_t

# A difference is clipped here, so that the square of any filter's output stays finite.
cdef float LIMIT = 1e14


cdef class Gate:
    """Differences of a signal whose gaps are bridged, or held level and shortened.

    Up to ``bridge`` missing samples become a straight line. More of them, or ``flat`` equal
    samples, are a gap: it gives zeros, with no step at either end, and all of it after the first
    ``hold`` samples is cut out, in whole multiples of ``factor``.

    The gate withholds what may yet turn out to be a gap: either ``run`` samples that equal
    ``value`` and were entered by ``jump``, or ``missing`` samples that follow ``value``.
    """

    def __init__(self, Py_ssize_t flat, Py_ssize_t bridge, Py_ssize_t hold, Py_ssize_t factor):
        self.flat = flat
        self.bridge = bridge
        self.hold = hold
        self.factor = factor
        self.value = NAN
        self.gap_start = -1
        self.output = new_floats(BLOCK + flat + bridge + hold + factor)
        self.gaps = []

    def push(self, const sample_t[::1] x):
        """Look for gaps in ``x``, and discard the differences."""
        cdef Py_ssize_t i = 0, n = x.shape[0]
        with nogil:
            while i < n:
                admit(self, &x[i], min(<Py_ssize_t>BLOCK, n - i))
                i += BLOCK

    def finish(self):
        """End the signal."""
        self.close()

    def take_gaps(self):
        """The gaps that ended since the last call, as (start, stop, samples cut, bridged)."""
        gaps, self.gaps = self.gaps, []
        return gaps

    def state(self):
        """Where the signal stands, and what is withheld."""
        return {"seen": self.seen, "gap_start": self.gap_start, "run": self.run,
                "missing": self.missing, "value": self.value, "jump": self.jump}

    def restore(self, state):
        """Make a fresh gate go on from ``state``."""
        self.seen, self.gap_start = state["seen"], state["gap_start"]
        self.run, self.missing = state["run"], state["missing"]
        self.value, self.jump = state["value"], state["jump"]
        if not (-1 <= self.gap_start <= self.seen < 2**53 and abs(self.jump) <= LIMIT
                and 0 <= self.missing <= (self.bridge if self.gap_start < 0 else self.seen)
                and 0 <= self.run < (1 if self.missing or self.gap_start >= 0 else self.flat)):
            raise ValueError("the withheld samples do not fit the samples seen")
        self.gap_released = min(self.seen - self.gap_start, self.hold)

    cdef int close(self) except -1 nogil:
        self.n_out = 0
        if self.gap_start < 0 and self.missing:
            self.extend_gap(self.missing)
        if self.gap_start >= 0:
            self.close_gap()
        self.release_run()
        return 0

    cdef int step(self, double sample) except -1 nogil:
        cdef bint finite = isfinite(sample)
        cdef float change = <float>max(-LIMIT, min(sample - self.value, <double>LIMIT))
        if not finite:
            self.seen += 1
            self.release_run()
            self.missing += 1
            if self.gap_start >= 0 or self.missing > self.bridge or not isfinite(self.value):
                self.extend_gap(self.missing)
            return 0
        if self.gap_start >= 0 and not self.missing and change == 0:
            self.seen += 1
            self.extend_gap(0)
            return 0
        if self.run and change == 0:
            self.seen += 1
            self.run += 1
            if self.run >= self.flat:
                self.extend_gap(self.run)
                self.run = 0
            self.value = sample
            return 0
        self.release_run()
        if self.gap_start >= 0:
            self.close_gap()
            change = 0
        elif self.missing:
            change /= self.missing + 1
            self.put(change, self.missing)
            self.record(self.seen - self.missing, 0, True)
        elif self.seen == 0:
            change = 0
        self.seen += 1
        self.value = sample
        self.jump = change
        self.run = 1
        self.missing = 0
        return 0

    cdef void put(self, float value, Py_ssize_t count) noexcept nogil:
        cdef float* out = floats(self.output) + self.n_out
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = value
        self.n_out += count

    cdef void release_run(self) noexcept nogil:
        if self.run:
            self.put(self.jump, 1)
            self.put(0, self.run - 1)
            self.run = 0

    cdef void extend_gap(self, Py_ssize_t withheld) noexcept nogil:
        """Make the gap reach to now. If none is open, it starts ``withheld`` samples ago."""
        if self.gap_start < 0:
            self.gap_start = self.seen - withheld
            self.gap_released = 0
        cdef Py_ssize_t due = min(self.seen - self.gap_start, self.hold)
        self.put(0, due - self.gap_released)
        self.gap_released = due

    cdef int close_gap(self) except -1 nogil:
        cdef Py_ssize_t rest = self.seen - self.gap_start - self.gap_released
        self.put(0, rest % self.factor)
        self.record(self.gap_start, rest - rest % self.factor, False)
        self.gap_start = -1
        self.missing = 0
        return 0

    cdef int record(self, Py_ssize_t start, Py_ssize_t cut, bint bridged) except -1 with gil:
        self.gaps.append((start, self.seen, cut, bridged))
        return 0


cdef int admit(Gate gate, const sample_t* x, Py_ssize_t n) except -1 nogil:
    cdef Py_ssize_t i
    gate.n_out = 0
    gate.step(x[0])
    if not (gate.run and n > 1 and admit_clean(gate, x, n - 1)):
        for i in range(1, n):
            gate.step(x[i])
    return 0


cdef bint admit_clean(Gate gate, const sample_t* x, Py_ssize_t n) noexcept nogil:
    """Do at once what ``step`` would do with x[1] to x[n], unless they may hold a gap."""
    cdef float* out = floats(gate.output) + gate.n_out
    cdef Py_ssize_t i, low, high, last, size = gate.run + n
    out[0] = gate.jump
    for i in range(1, gate.run):
        out[i] = 0
    if difference(x, LIMIT, out + gate.run, n):
        return False
    # Every flat run covers one of these probes.
    i = 1
    while i < size:
        if out[i] == 0:
            low = high = i
            while low > 0 and out[low] == 0:
                low -= 1
            while high < size and out[high] == 0:
                high += 1
            if high - low >= gate.flat:
                return False
        i += gate.flat - 1
    last = size - 1
    while last > 0 and out[last] == 0:
        last -= 1
    gate.jump = out[last]
    gate.run = size - last
    gate.n_out += last
    gate.seen += n
    gate.value = x[n]
    return True
