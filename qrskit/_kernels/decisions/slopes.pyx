"""Rules that wait for a steep slope to cross a threshold: Christov's two, and Engelse's."""

from libc.math cimport NAN, pow

from qrskit._kernels.decisions.base cimport (
    RECENT, Recent, Trace, argmax, at, fill, first_above, mean, recall, remember, samples,
)
from qrskit._kernels.decisions.guards cimport is_t_wave
from qrskit._kernels.decisions.levels cimport NONE, LevelRule

cdef enum:
    STRIDE = 256    # samples that are scanned against one bound


cdef class CrossingRule(LevelRule):
    """Scans feature ``scanned`` for a threshold that never rises by itself; a subclass sets it,
    and says what a crossing is. That may read up to ``ahead`` samples past the crossing."""

    cdef Py_ssize_t scanned, ahead, edge, note_step

    def __init__(self, Py_ssize_t n_features, Py_ssize_t scanned, double rate, double t_ref,
                 Py_ssize_t ahead):
        # Mains cancels only where a filter lies wholly within the signal.
        self.cursor = self.edge = samples(0.025, rate)
        LevelRule.__init__(self, n_features, rate, t_ref, ahead)
        self.scanned = scanned
        self.ahead = max(ahead, self.t_ref, self.edge)
        self.note_step = samples(0.04, rate)

    cdef float threshold_at(self, Py_ssize_t position) noexcept nogil:
        return 0

    cdef int cross(self, Trace f) except -1 nogil:
        """Deal with the crossing at the cursor, and move the cursor past it."""
        return 0

    cdef int advance(self) except -1 nogil:
        cdef Trace f = self.trace(0), scanned = self.trace(self.scanned)
        cdef Py_ssize_t limit, end = self.stop - (self.edge if self.final else self.ahead)
        if not self.has_started():
            return 0
        while self.cursor < end:
            if self.cursor >= self.window_end:
                self.end_window()
                continue
            limit = min(end, self.window_end, self.cursor + STRIDE)
            if self.logging:
                limit = min(limit, self.note_threshold(f, scanned))
            # Nothing under the stride's last threshold can cross.
            self.cursor = first_above(scanned, self.cursor, limit, self.threshold_at(limit - 1))
            if self.cursor < limit:
                if at(scanned, self.cursor) > self.threshold_at(self.cursor):
                    self.cross(f)
                else:
                    self.cursor += 1
        return 0

    cdef bint skips_t_wave(self, Py_ssize_t peak, bint known) noexcept nogil:
        """Move past ``peak`` if it is ``known`` for a T wave, or the last feature shows one."""
        if not known and not is_t_wave(self.trace(self.n_features - 1), self.last_found, peak,
                                       self.cursor + self.ahead, self.rate):
            return False
        self.cursor = max(self.cursor, peak) + samples(0.12, self.rate)
        return True

    cdef Py_ssize_t note_threshold(self, Trace f, Trace scanned) except -1 nogil:
        """Note the threshold at regular steps, and return the next of them."""
        cdef Py_ssize_t i = self.cursor
        if i % self.note_step == 0 or i == self.edge:
            self.note(i, self.threshold_at(i) + at(f, i) - at(scanned, i), NAN)
        return i - i % self.note_step + self.note_step


cdef class SteepSlopeRule(CrossingRule):
    """The threshold M, which a beat sets and which then falls by ``decay`` of that a second.

    It stands on ``height``, which a beat can raise only so far, and up to ``t_wave_end`` on
    the beat's own ``peak`` if that is higher. Of several features, the last is the slope.
    """

    cdef double threshold, limit, decay, floor
    cdef Py_ssize_t t_wave
    cdef public double height, peak
    cdef public Py_ssize_t t_wave_end, fall_start

    FIELDS = (*LevelRule.FIELDS, "height", "peak", "t_wave_end", "fall_start")

    def __init__(self, double rate, p, Py_ssize_t n_features=1):
        CrossingRule.__init__(self, n_features, n_features // 3, rate, p.t_ref, 0)
        self.threshold, self.limit, self.floor = p.threshold, p.limit, p.floor
        self.decay = <double>p.decay / rate
        self.t_wave = samples(p.t_wave, rate)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        self.height = level
        self.fall_start = self.cursor

    cdef double level(self) noexcept nogil:
        return self.height

    cdef double fallen(self, Py_ssize_t position) noexcept nogil:
        """The share of the threshold that is left."""
        return max(1 - self.decay * (position - self.fall_start), self.floor)

    cdef float threshold_at(self, Py_ssize_t position) noexcept nogil:
        cdef double height = self.height
        if position < self.t_wave_end:
            height = max(height, self.peak)
        return <float>(self.threshold * height * self.fallen(position))

    cdef void refresh(self, double peak) noexcept nogil:
        """Take in the beat that crossed at the cursor."""
        self.height = min(peak, self.limit * self.height)

    cdef int cross(self, Trace f) except -1 nogil:
        cdef Py_ssize_t peak = argmax(f, self.cursor, self.cursor + self.t_ref)
        if self.t_wave and self.n_features > 1 and self.skips_t_wave(peak, False):
            return 0
        self.emit(peak, 0)
        self.peak = at(f, peak)
        self.refresh(self.peak)
        self.t_wave_end = peak + self.t_wave
        self.cursor = self.fall_start = peak + self.t_ref
        return 0


cdef class ChristovRule(SteepSlopeRule):
    """The threshold M + R, for the second of the features Y, Y - F and the slope."""

    cdef double limited_rise, expectation, expectation_start
    cdef int memory
    cdef public double rr
    cdef public Recent heights, intervals
    cdef public Py_ssize_t last

    FIELDS = (*SteepSlopeRule.FIELDS, "rr", "heights", "intervals", "last")

    def __init__(self, double rate, p):
        SteepSlopeRule.__init__(self, rate, p, 3)
        self.limited_rise = p.limited_rise
        self.memory = min(max(p.memory, 1), RECENT)
        self.expectation, self.expectation_start = p.expectation, p.expectation_start

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        SteepSlopeRule.learn(self, level, start, stop)
        fill(&self.heights, self.memory, level)
        self.last = NONE
        self.rr = 0

    cdef double fallen(self, Py_ssize_t position) noexcept nogil:
        cdef double due = min(<double>(position - self.last), self.rr)
        due = max(due - self.expectation_start * self.rr, 0.0)
        return max(SteepSlopeRule.fallen(self, position) - self.expectation * self.decay * due, 0.0)

    cdef void refresh(self, double peak) noexcept nogil:
        cdef double newest = recall(&self.heights, 0)
        cdef double rr = min(<double>(self.cursor - self.last), 3 * self.rate)
        remember(&self.heights, self.limited_rise * newest if peak > self.limit * newest else peak)
        self.height = mean(&self.heights)
        if self.last != NONE:
            if not self.rr:
                fill(&self.intervals, self.memory, rr)
            remember(&self.intervals, rr)
            self.rr = mean(&self.intervals)
        self.last = self.cursor


cdef class EngelseZeelenbergRule(CrossingRule):
    """Counts crossings of alternating sign. Its features are the smoothed slope's size, that slope,
    and the unsmoothed one.

    Up to ``artefact_end`` crossings belong to an artefact, whose latest had the sign ``sign``.
    The threshold takes a step at ``next_step``, and then once a period.
    """

    cdef double threshold, weight, decay
    cdef Py_ssize_t timer, max_crossings, period, artefact_timer
    cdef public double height, sign
    cdef public Py_ssize_t next_step, artefact_end

    FIELDS = (*LevelRule.FIELDS, "height", "sign", "next_step", "artefact_end")

    def __init__(self, double rate, p):
        self.timer = max(samples(p.window, rate), 1)
        self.max_crossings = p.max_crossings
        CrossingRule.__init__(self, 3, 0, rate, p.t_ref, self.max_crossings * self.timer)
        self.threshold, self.weight, self.decay = p.threshold, p.weight, p.decay
        self.period = samples(2, rate)
        self.artefact_timer = samples(1.25 * <double>p.window, rate)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        self.height = level
        self.next_step = self.cursor + self.period

    cdef double level(self) noexcept nogil:
        return self.height_at(self.cursor)

    cdef Py_ssize_t steps_due(self, Py_ssize_t position) noexcept nogil:
        return 0 if position < self.next_step else (position - self.next_step) // self.period + 1

    cdef double height_at(self, Py_ssize_t position) noexcept nogil:
        cdef Py_ssize_t steps = self.steps_due(position)
        return self.height * pow(1 - self.decay, steps) if steps else self.height

    cdef float threshold_at(self, Py_ssize_t position) noexcept nogil:
        return <float>(self.threshold * self.height_at(position))

    cdef int cross(self, Trace f) except -1 nogil:
        cdef Trace slope = self.trace(1)
        cdef Py_ssize_t start = self.cursor, latest = start, count = 1, peak
        cdef float high = self.threshold_at(start), sign = 1 if at(slope, start) > 0 else -1
        self.height = self.height_at(start)
        self.next_step += self.steps_due(start) * self.period
        if start < self.artefact_end:
            if sign != self.sign:
                self.extend_artefact(sign)
            self.cursor += 1
            return 0
        peak = argmax(f, start, start + self.timer)
        cdef float top = at(f, peak)
        cdef bint soon = peak < self.last_found + 0.45 * self.rate
        if self.skips_t_wave(peak, soon and 2 * top < at(f, self.last_found)):
            return 0
        while self.cursor < latest + self.timer and count <= self.max_crossings:
            self.cursor += 1
            top = max(top, at(f, self.cursor))
            if sign * at(slope, self.cursor) < -(high if count == 1 else max(high, top / 2)):
                sign = -sign
                latest = self.cursor
                count += 1
        if count > self.max_crossings:
            self.extend_artefact(sign)
        elif count > 1:
            peak = argmax(f, start, self.cursor)
            self.emit(peak, 0)
            self.height += self.weight * (at(f, peak) - self.height)
            self.next_step = self.cursor + self.period
            self.cursor = max(self.cursor, peak + self.t_ref)
        return 0

    cdef void extend_artefact(self, float sign) noexcept nogil:
        self.sign = sign
        self.artefact_end = self.cursor + self.artefact_timer
        if self.artefact_end > self.next_step:
            self.height *= 1 + self.decay
            self.next_step += self.period
