"""One threshold that follows the height of the beats."""

from qrskit._kernels.decisions.base cimport (
    Recent, Trace, argmax, at, average, fill, first_above, median, remember, samples,
)
from qrskit._kernels.decisions.guards cimport Bend, bend_at
from qrskit._kernels.decisions.levels cimport NONE, LevelRule

cdef enum:
    N_WINDOWS = 5
    N_INTERVALS = 5

cdef double OVERDUE = 1.6  # typical intervals
cdef double T_WAVE = 0.6   # of the height of the beat before it
cdef double BLUNT = 0.7    # of that beat's sharpness
cdef double LEEWAY = 2     # the factor by which a beat may exceed the level


cdef class AdaptiveRule(LevelRule):
    """``height`` is the running height of the beats, and ``floor`` the feature's recent mean."""

    cdef double share, adaptation, search_back
    cdef Py_ssize_t t_wave
    cdef public double height, floor, last_height
    cdef public Py_ssize_t last, blank_end, deadline
    cdef public Recent means, intervals

    FIELDS = (*LevelRule.FIELDS, "height", "floor", "last_height", "last", "blank_end", "deadline",
              "means", "intervals")

    def __init__(self, double rate, p):
        LevelRule.__init__(self, 1, rate, p.t_ref, 0)
        self.share, self.adaptation, self.search_back = p.threshold, p.adaptation, p.search_back
        self.t_wave = samples(0.39, rate)
        fill(&self.intervals, N_INTERVALS, rate)
        self.last = NONE
        self.deadline = self.width

    cdef int advance(self) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t limit, crossing
        # Locating a beat looks two refractory periods ahead.
        cdef Py_ssize_t end = self.stop if self.final else self.stop - 2 * self.t_ref
        if not self.has_started():
            return 0
        while self.cursor < end:
            if self.cursor >= self.window_end:
                self.end_window()
            elif self.cursor >= self.deadline:
                self.look_back(f)
            else:
                limit = min(end, self.window_end, self.deadline)
                self.cursor = crossing = first_above(f, self.cursor, limit, self.threshold(1))
                if crossing < limit:
                    self.judge(f, argmax(f, crossing, crossing + self.t_ref))
        return 0

    cdef inline float threshold(self, double scale) noexcept nogil:
        return self.floor + scale * self.share * max(self.height - self.floor, 0.0)

    cdef int judge(self, Trace f, Py_ssize_t peak) except -1 nogil:
        """Take the peak for a beat, or a larger one just after it, unless it is a T wave or a flank."""
        peak = argmax(f, peak, peak + self.t_ref)
        cdef double height = at(f, peak)
        if self.is_t_wave(f, peak) or at(f, peak - 1) > height:
            self.cursor = max(self.cursor, peak + 1)
            return 0
        if self.last >= 0:
            remember(&self.intervals, peak - self.last)
        self.emit(peak, 0)
        self.last = peak
        self.last_height = min(height, LEEWAY * self.height)
        self.height += self.adaptation * (self.last_height - self.height)
        self.blank_end = peak + max(self.t_ref, self.t_wave)
        self.cursor = peak + self.t_ref
        self.wait(peak)
        return self.note_thresholds(peak)

    cdef bint is_t_wave(self, Trace f, Py_ssize_t peak) noexcept nogil:
        """Whether the peak comes soon after a beat, and is much lower or much broader."""
        if peak >= self.blank_end:
            return False
        if at(f, peak) < T_WAVE * self.last_height:
            return True
        cdef Py_ssize_t stop = self.cursor + 2 * self.t_ref
        cdef Bend wave = bend_at(f, peak, stop, self.rate)
        cdef Bend beat = bend_at(f, self.last, stop, self.rate)
        return wave.sharpness < BLUNT * beat.sharpness

    cdef int look_back(self, Trace f) except -1 nogil:
        """A beat is overdue: try the largest peak since the last against the lower threshold."""
        cdef Py_ssize_t start = max(self.blank_end, self.cursor - self.longest_rr)
        cdef Py_ssize_t peak = argmax(f, start, self.cursor)
        self.wait(self.cursor)
        if start < peak < self.cursor and at(f, peak) > self.threshold(self.search_back):
            self.judge(f, peak)
        return 0

    cdef void wait(self, Py_ssize_t since) noexcept nogil:
        cdef double patience = max(OVERDUE * median(&self.intervals), 1.0)
        self.deadline = since + <Py_ssize_t>min(patience, <double>self.longest_rr)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Py_ssize_t k, n = min(stop, self.stop) - start
        self.height = level
        fill(&self.means, N_WINDOWS, 0)
        for k in range(N_WINDOWS):
            remember(&self.means, average(
                self.trace(0), start + k * n // N_WINDOWS, start + (k + 1) * n // N_WINDOWS
            ))
        self.floor = median(&self.means)
        fill(&self.means, N_WINDOWS, self.floor)
        return 0 if self.window_end else self.note_thresholds(0)

    cdef double level(self) noexcept nogil:
        return self.height

    cdef int end_window(self) except -1 nogil:
        remember(&self.means, average(self.trace(0), self.window_end - self.width, self.window_end))
        self.floor = median(&self.means)
        LevelRule.end_window(self)
        return self.note_thresholds(self.cursor)

    cdef int note_thresholds(self, Py_ssize_t position) except -1 nogil:
        return self.note(position, self.threshold(1), self.threshold(self.search_back))
