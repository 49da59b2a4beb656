"""Saadi's two adaptive thresholds, with search back."""

from libc.math cimport INFINITY, fabs

from qrskit._kernels.decisions.base cimport (
    Recent, Trace, argmax, at, average, fill, first_above, largest, mean, median, remember,
)
from qrskit._kernels.decisions.guards cimport is_even
from qrskit._kernels.decisions.levels cimport NONE, LevelRule

cdef enum:
    HIGH = 1        # the three detection modes
    SEARCH_BACK = 2
    LOW = 3
    N_LONG = 34
    N_SHORT = 8


cdef class SaadiRule(LevelRule):
    """A beat's tag is its mode. ``count`` is of the beats in the open window, and ``peaks``
    are the last windows' maxima as the thresholds take them.
    """

    cdef double rr_scale, alpha, beta, t_theta, height
    cdef float rr_ordered[N_LONG]
    cdef public Recent peaks, means, rr_long, rr_short, rr_search_back
    cdef public float high, low
    cdef public Py_ssize_t rr_max, last, blank_end, mode, count, previous_count

    FIELDS = (*LevelRule.FIELDS, "peaks", "means", "rr_long", "rr_short", "rr_search_back",
              "high", "low", "rr_max", "last", "blank_end", "mode", "count", "previous_count")

    def __init__(self, double rate, p):
        LevelRule.__init__(self, 1, rate, p.t_ref, 0, p.window)
        self.rr_scale, self.alpha, self.beta = p.rr_scale, p.alpha, p.beta
        self.t_theta = <double>p.t_theta * rate
        self.last = NONE
        self.mode = LOW

    def restore(self, state):
        LevelRule.restore(self, state)
        if self.mode not in (HIGH, LOW):
            raise ValueError("the mode is unknown")
        if self.window_end:
            self.rr_ordered = sorted(state["rr_long"])

    cdef int advance(self) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t limit, deadline, crossing
        # Locating a beat looks one refractory period ahead.
        cdef Py_ssize_t end = self.stop if self.final else self.stop - self.t_ref
        if not self.has_started():
            return 0
        while self.cursor < end:
            if self.cursor >= self.window_end:
                self.end_window()
                continue
            limit = min(end, self.window_end)
            if self.mode == HIGH:
                deadline = self.last + self.rr_max + 1
                if self.cursor >= deadline:
                    self.search_back(f, self.cursor + 1)
                    continue
                limit = min(limit, deadline)
            crossing = first_above(
                f, self.cursor, limit, self.high if self.mode == HIGH else self.low
            )
            self.cursor = crossing
            if crossing < limit:
                self.accept(f, crossing, self.mode)
        if self.final and self.mode == HIGH:
            self.search_back(f, self.stop)
        return 0

    cdef int search_back(self, Trace f, Py_ssize_t now) except -1 nogil:
        cdef Py_ssize_t peak = argmax(f, self.blank_end, now)
        if self.blank_end < now and at(f, peak) > self.low:
            return self.accept(f, peak, SEARCH_BACK)
        self.mode = LOW
        return 0

    cdef int accept(self, Trace f, Py_ssize_t start, Py_ssize_t mode) except -1 nogil:
        cdef Py_ssize_t beat = argmax(f, start, start + self.t_ref)
        self.emit(beat, mode)
        if self.last >= 0:
            self.add_interval(beat - self.last)
            if mode == SEARCH_BACK:
                remember(&self.rr_search_back, beat - self.last)
        self.last = beat
        self.blank_end = beat + self.t_ref
        self.cursor = max(self.cursor, self.blank_end)
        self.count += 1
        self.mode = HIGH
        return 0

    cdef void add_interval(self, double rr) noexcept nogil:
        # Take the oldest out of `rr_ordered` and put the new one in, by loops that vectorize.
        cdef float rest[N_LONG + 1]
        cdef float* ordered = self.rr_ordered
        cdef float here, above, oldest = <float>self.rr_long.values[self.rr_long.next]
        cdef int i
        rest[0] = 0
        rest[N_LONG] = INFINITY
        for i in range(N_LONG - 1):
            here, above = ordered[i], ordered[i + 1]
            rest[i + 1] = here if here < oldest else above
        for i in range(N_LONG):
            ordered[i] = max(rest[i], min(rest[i + 1], <float>rr))
        remember(&self.rr_long, rr)
        remember(&self.rr_short, rr)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef int i
        fill(&self.peaks, 8, level)
        self.height = level
        fill(&self.rr_long, N_LONG, self.rate)
        fill(&self.rr_short, N_SHORT, self.rate)
        fill(&self.rr_search_back, N_SHORT, self.rate)
        for i in range(N_LONG):
            self.rr_ordered[i] = self.rate
        if not self.window_end:
            fill(&self.means, 2, average(self.trace(0), start, stop))
            self.count = self.previous_count = 4
            self.set_thresholds(0, False)
        return 0

    cdef int end_window(self) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t end = self.window_end
        cdef double top = largest(f, end - self.width, end)
        remember(&self.peaks, top)
        remember(&self.means, average(f, end - self.width, end))
        self.height = median(&self.peaks)
        return self.set_thresholds(end, self.check_level(top, self.height))

    cdef bint is_noisy(self, Py_ssize_t start) noexcept nogil:
        """This feature has little of the T waves, so the test that the exported C makes will do."""
        return is_even(self.trace(0), start, start + self.width, False, False)

    cdef int set_thresholds(self, Py_ssize_t start, bint silent) except -1 nogil:
        """Equations 4 to 9, for the window that opens at ``start``."""
        cdef double rr = (self.rr_ordered[N_LONG // 2 - 1] + self.rr_ordered[N_LONG // 2]) / 2
        cdef bint irregular = self.variability(rr) > self.t_theta
        cdef Py_ssize_t s1 = min(max(self.count + self.previous_count, 1), 8)
        if irregular:
            rr = min(median(&self.rr_short), median(&self.rr_search_back))
        self.rr_max = <Py_ssize_t>min(rr * self.rr_scale, <double>self.longest_rr)
        self.high = self.height * self.alpha
        self.low = min(mean(&self.means) * (12 if irregular else 10) / s1, self.high * self.beta)
        if silent:
            self.low = self.high * self.beta
        self.note(start, self.high, self.low)
        self.previous_count = self.count
        self.count = 0
        return 0

    cdef double variability(self, double middle) noexcept nogil:
        """The mean distance of the intervals from their median, without the two farthest."""
        cdef int i, first = 0, last = N_LONG - 1
        cdef double total = 0
        for i in range(2):
            if middle - self.rr_ordered[first] > self.rr_ordered[last] - middle:
                first += 1
            else:
                last -= 1
        for i in range(first, last + 1):
            total += fabs(self.rr_ordered[i] - middle)
        return total / (N_LONG - 2)
