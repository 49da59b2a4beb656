"""One threshold that follows the height of the beats."""

from qrskit._kernels.decisions.base cimport (
    Recent, Rule, Trace, argmax, at, average, fill, first_above, largest, median, remember,
    typical_peak,
)

cdef enum:
    LEARNING = 4  # windows that set the first level
    N_WINDOWS = 5
    N_INTERVALS = 5

cdef double OVERDUE = 1.6  # typical intervals
cdef double T_WAVE = 0.6   # of the height of the beat before it
cdef double LEEWAY = 2     # the factor by which a beat may exceed the level, or the level err


cdef class AdaptiveRule(Rule):
    """Durations are in seconds, and ``rate`` turns them into samples.

    ``level`` is the running height of the beats, and ``floor`` the feature's recent mean.
    """

    cdef double share, adaptation, search_back, level, floor, last_height
    cdef Py_ssize_t t_ref, t_wave, width, longest_rr
    cdef Py_ssize_t cursor, window_end, last, blank_end, deadline
    cdef Recent maxima, means, intervals

    def __init__(self, double rate, double threshold, double t_ref, double adaptation,
                 double search_back):
        self.share = threshold
        self.adaptation = adaptation
        self.search_back = search_back
        self.t_ref = max(round(t_ref * rate), 1)
        self.t_wave = round(0.36 * rate)
        self.width = round(2 * rate)
        self.longest_rr = round(3 * rate)
        Rule.__init__(self, 1, LEARNING * self.width + 2 * self.t_ref + 1)
        fill(&self.intervals, N_INTERVALS, rate)
        self.last = -1
        self.deadline = self.width

    cdef int advance(self) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t limit, crossing
        # Locating a beat looks two refractory periods ahead.
        cdef Py_ssize_t end = self.stop if self.final else self.stop - 2 * self.t_ref
        if not self.window_end:
            if self.stop < LEARNING * self.width and not self.final:
                return 0
            self.learn(f)
        while self.cursor < end:
            if self.cursor >= self.window_end:
                self.end_window(f)
            elif self.cursor >= self.deadline:
                self.look_back(f)
            else:
                limit = min(end, self.window_end, self.deadline)
                self.cursor = crossing = first_above(f, self.cursor, limit, self.threshold(1))
                if crossing < limit:
                    self.judge(f, argmax(f, crossing, crossing + self.t_ref))
        return 0

    cdef inline float threshold(self, double scale) noexcept nogil:
        return self.floor + scale * self.share * max(self.level - self.floor, 0.0)

    cdef int judge(self, Trace f, Py_ssize_t peak) except -1 nogil:
        """Take the peak for a beat, or a larger one just after it, unless it is a T wave or a flank."""
        peak = argmax(f, peak, peak + self.t_ref)
        cdef double height = at(f, peak)
        cdef bint t_wave = peak < self.blank_end and height < T_WAVE * self.last_height
        if t_wave or at(f, peak - 1) > height:
            self.cursor = max(self.cursor, peak + 1)
            return 0
        if self.last >= 0:
            remember(&self.intervals, peak - self.last)
        self.emit(peak, 0)
        self.last = peak
        self.last_height = min(height, LEEWAY * self.level)
        self.level += self.adaptation * (self.last_height - self.level)
        self.blank_end = peak + max(self.t_ref, self.t_wave)
        self.cursor = peak + self.t_ref
        self.wait(peak)
        return self.note(peak, self.threshold(1), self.threshold(self.search_back))

    cdef int look_back(self, Trace f) except -1 nogil:
        """A beat is overdue: try the largest peak since the last against the lower threshold."""
        cdef Py_ssize_t start = max(self.blank_end, self.cursor - self.longest_rr)
        cdef Py_ssize_t peak = argmax(f, start, self.cursor)
        self.wait(self.cursor)
        if start < peak < self.cursor and at(f, peak) > self.threshold(self.search_back):
            self.judge(f, peak)
        return 0

    cdef void wait(self, Py_ssize_t since) noexcept nogil:
        cdef Py_ssize_t patience = <Py_ssize_t>(OVERDUE * median(&self.intervals))
        self.deadline = since + min(patience, self.longest_rr)

    cdef int learn(self, Trace f) except -1 nogil:
        cdef Py_ssize_t start, stop = min(LEARNING * self.width, self.stop)
        self.level = typical_peak(f, 0, stop, self.width)
        fill(&self.maxima, N_WINDOWS, self.level)
        fill(&self.means, N_WINDOWS, 0)
        for start in range(N_WINDOWS):
            remember(&self.means, average(
                f, start * stop // N_WINDOWS, (start + 1) * stop // N_WINDOWS
            ))
        self.floor = median(&self.means)
        fill(&self.means, N_WINDOWS, self.floor)
        self.window_end = self.width
        return self.note(0, self.threshold(1), self.threshold(self.search_back))

    cdef int end_window(self, Trace f) except -1 nogil:
        # The windows' maxima do not depend on what was detected, so they free a level that wrong
        # detections, or the lack of any, would hold in place.
        cdef Py_ssize_t start = self.window_end - self.width
        remember(&self.maxima, largest(f, start, self.window_end))
        remember(&self.means, average(f, start, self.window_end))
        cdef double typical = median(&self.maxima)
        if not typical / (2 * LEEWAY) <= self.level <= LEEWAY * typical:
            self.level = typical
        self.level = max(self.level, typical / LEEWAY)
        self.floor = median(&self.means)
        self.window_end += self.width
        return self.note(self.cursor, self.threshold(1), self.threshold(self.search_back))
