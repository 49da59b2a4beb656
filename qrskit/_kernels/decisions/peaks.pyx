"""Rules that sort a feature's peaks into beats and noise: Pan and Tompkins's, and Hamilton's."""

from qrskit._kernels.decisions.base cimport (
    RECENT, Recent, Trace, argmax, at, fill, largest, mean, median, part, remember, samples,
    typical_peak,
)
from qrskit._kernels.decisions.guards cimport is_t_wave, steepest
from qrskit._kernels.decisions.levels cimport NONE, LevelRule

cdef enum:
    HIGH = 1        # the two detection modes
    SEARCH_BACK = 2


# A peak of the first feature, where its beat would be marked, and the other features' maxima there.
cdef struct Peak:
    Py_ssize_t position
    Py_ssize_t mark
    float height
    float band
    float slope


cdef inline bint is_summit(Trace f, Py_ssize_t i) noexcept nogil:
    return at(f, i - 1) < at(f, i) >= at(f, i + 1)


cdef inline Py_ssize_t tallest_summit(Trace f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The tallest local maximum in [start, stop), or NONE."""
    cdef Py_ssize_t top
    while start < stop:
        top = argmax(f, start, stop)
        if is_summit(f, top):
            return top
        # The top is at one end, on a slope whose summit lies outside.
        if top == start:
            start += 1
            while start < stop and at(f, start) <= at(f, start - 1):
                start += 1
        else:
            stop -= 1
            while start < stop and at(f, stop - 1) < at(f, stop):
                stop -= 1
    return NONE


cdef inline double vertex(Trace f, Py_ssize_t i) noexcept nogil:
    """How far from i the parabola through a summit there peaks."""
    cdef double rise = at(f, i) - at(f, i - 1), fall = at(f, i) - at(f, i + 1)
    return (rise - fall) / (rise + fall) / 2 if rise > 0 and fall > 0 else 0


cdef class PeakRule(LevelRule):
    """Finds the peaks and times the search back; a subclass keeps the levels and judges.

    A peak is held for ``t_ref``. A taller one in that time takes its place, unless it is its T
    wave, and smaller ones vanish. A peak is measured within ``radius`` and marked within
    ``leeway``, and placing the mark reads one sample more. A beat's tag is its mode.
    """

    cdef double threshold, low_threshold, rr_scale, t_slope
    cdef int memory
    cdef Py_ssize_t t_wave, radius, leeway
    cdef public bint refines  # whether marks may lie between the samples of a decimated signal
    cdef public Py_ssize_t held, deadline
    cdef public Peak last, missed

    FIELDS = (*LevelRule.FIELDS, "held", "deadline", "last", "missed")

    def __init__(self, Py_ssize_t n_features, double rate, p, double span):
        self.leeway = self.radius = max(samples(span / 2, rate), 1)
        LevelRule.__init__(self, n_features, rate, p.t_ref, self.radius)
        self.threshold, self.low_threshold = p.threshold, p.low_threshold
        self.rr_scale, self.t_slope = p.rr_scale, p.t_slope
        self.t_wave = samples(p.t_wave, rate)
        self.memory = min(max(p.memory, 1), RECENT)
        self.rectified = 1
        self.held = self.last.position = self.missed.position = NONE
        self.deadline = <Py_ssize_t>min(self.rr_scale * rate, <double>self.longest_rr)

    def positions(self):
        return LevelRule.positions(self) + [self.held] * (self.held != NONE)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        self.missed.position = NONE
        return 0 if self.window_end else self.note_thresholds(0)

    cdef double threshold_now(self) noexcept nogil:
        """What a peak of the first feature must exceed."""
        return 0

    cdef int judge(self, Py_ssize_t position) except -1 nogil:
        """Accept the peak, or count it as noise; it may then become the ``missed`` one."""
        return 0

    cdef int search_back(self, Peak peak) except -1 nogil:
        """Accept the ``missed`` peak, if it is tall enough."""
        return 0

    cdef double add_interval(self, double rr) noexcept nogil:
        """Take in an RR interval, and return the one to expect."""
        return rr

    cdef int advance(self) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t stop, summit
        cdef bint taller
        if not self.has_started():
            return 0
        while self.cursor < self.stop or self.held != NONE:
            stop = self.t_ref + (self.cursor if self.held == NONE else self.held + 1)
            if self.stop <= max(stop, self.held + self.radius + 1) and not self.final:
                break
            summit = tallest_summit(f, self.cursor, min(stop, self.stop))
            taller = summit != NONE and self.held != NONE and at(f, summit) > at(f, self.held)
            if taller and self.stop <= summit + self.radius + 1 and not self.final:
                break
            self.cursor = stop
            if self.held == NONE:
                self.held = summit
            elif not taller:
                self.judge(self.held)
                self.held = NONE
            else:
                if self.is_t_wave_of_held(summit):
                    self.judge(self.held)
                self.held = summit
            self.keep_time(min(stop, self.stop) if self.held == NONE else self.held)
        return 0

    cdef int keep_time(self, Py_ssize_t now) except -1 nogil:
        """Do what is due once all peaks before ``now`` are judged."""
        if now > self.deadline and self.missed.position != NONE:
            self.search_back(self.missed)
            self.missed.position = NONE
        if now >= self.window_end:
            self.end_window()
        return self.note_thresholds(now) if self.logging and now < self.stop else 0

    cdef int note_thresholds(self, Py_ssize_t now) except -1 nogil:
        return self.note(now, self.threshold_now(), self.low_threshold * self.threshold_now())

    cdef int accept(self, Peak peak, int mode) except -1 nogil:
        cdef double rr = self.rate
        cdef Py_ssize_t n_found = self.n_found
        self.emit(peak.mark, mode)
        if self.refines and self.n_found > n_found:
            self.shift_last(vertex(self.trace(1), peak.mark))
        if self.last.position != NONE:
            rr = self.add_interval(min(peak.mark - self.last.mark, self.longest_rr))
        self.last = peak
        self.missed.position = NONE
        self.deadline = peak.position + <Py_ssize_t>min(self.rr_scale * rr, <double>self.longest_rr)
        return 0

    cdef void consider(self, Peak peak) noexcept nogil:
        if self.missed.position == NONE or peak.height > self.missed.height:
            self.missed = peak

    cdef bint may_be_t_wave(self, Py_ssize_t position) noexcept nogil:
        return self.last.position != NONE and position - self.last.position < self.t_wave

    cdef bint is_t_wave(self, Peak peak) noexcept nogil:
        if self.may_be_t_wave(peak.position) and peak.slope < self.t_slope * self.last.slope:
            return True
        return self.is_blunter(peak.position, peak.mark, self.last_found)

    cdef bint is_t_wave_of_held(self, Py_ssize_t position) noexcept nogil:
        return self.is_blunter(position, self.mark_of(position), self.mark_of(self.held))

    cdef bint is_blunter(self, Py_ssize_t position, Py_ssize_t mark,
                         Py_ssize_t beat) noexcept nogil:
        """Whether the bend of the peak at ``position`` shows it to be the T wave of ``beat``."""
        return self.t_slope > 0 and self.t_wave and is_t_wave(
            self.trace(2), beat, mark, position + self.radius + 1, self.rate
        )

    cdef Py_ssize_t mark_of(self, Py_ssize_t position) noexcept nogil:
        """The band-passed signal's largest swing near a peak."""
        return argmax(self.trace(1), position - self.leeway, position + self.leeway + 1)


# The running heights of beats and of noise peaks in one feature.
cdef struct Levels:
    double signal
    double noise


cdef inline void follow(double* level, double height, double weight) noexcept nogil:
    level[0] += weight * (height - level[0])


cdef class PanTompkinsRule(PeakRule):
    """Its features are the integrated signal, the band-passed one's size, and the slope."""

    cdef double weight, search_back_weight, rr_low, rr_high, irregular_scale
    cdef public Levels integrated, band
    cdef public Recent rr_all, rr_usual
    cdef public int n_usual, n_unusual

    FIELDS = (*PeakRule.FIELDS, "integrated", "band", "rr_all", "rr_usual", "n_usual", "n_unusual")

    def __init__(self, double rate, p):
        PeakRule.__init__(self, 3, rate, p, p.window)
        self.squared = True
        self.weight, self.search_back_weight = p.weight, p.search_back_weight
        self.rr_low, self.rr_high, self.irregular_scale = p.rr_low, p.rr_high, p.irregular_scale

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        self.integrated = Levels(level, 0)
        self.band = Levels(typical_peak(self.trace(1), start, stop, self.width), 0)
        fill(&self.rr_all, 0, 0)
        self.n_usual = self.memory
        self.n_unusual = 0
        return PeakRule.learn(self, level, start, stop)

    cdef double level(self) noexcept nogil:
        return self.integrated.signal

    cdef double threshold_now(self) noexcept nogil:
        return self.high(self.integrated)

    cdef double high(self, Levels levels) noexcept nogil:
        cdef double high = levels.noise + self.threshold * (levels.signal - levels.noise)
        return high if self.n_usual == self.memory else high * self.irregular_scale

    cdef bint passes(self, Peak peak, double share) noexcept nogil:
        return (peak.height > share * self.high(self.integrated)
                and peak.band > share * self.high(self.band))

    cdef int judge(self, Py_ssize_t position) except -1 nogil:
        cdef Py_ssize_t start = position - self.radius, stop = position + self.radius + 1
        cdef Peak peak = Peak(position, position, at(self.trace(0), position),
                              largest(self.trace(1), start, stop), 0)
        cdef bint candidate = self.passes(peak, self.low_threshold)
        if candidate:
            peak.mark = self.mark_of(position)
            peak.slope = steepest(self.trace(2), start, stop)
            candidate = not self.is_t_wave(peak)
            # As noise, so tall a T wave would lift the thresholds over the beats.
            if not candidate and self.passes(peak, 1):
                return 0
        if candidate and self.passes(peak, 1):
            follow(&self.integrated.signal, peak.height, self.weight)
            follow(&self.band.signal, peak.band, self.weight)
            self.accept(peak, HIGH)
        else:
            follow(&self.integrated.noise, peak.height, self.weight)
            follow(&self.band.noise, peak.band, self.weight)
            if candidate:
                self.consider(peak)
        return 0

    cdef int search_back(self, Peak peak) except -1 nogil:
        follow(&self.integrated.signal, peak.height, self.search_back_weight)
        follow(&self.band.signal, peak.band, self.search_back_weight)
        return self.accept(peak, SEARCH_BACK)

    cdef double add_interval(self, double rr) noexcept nogil:
        if not self.rr_all.size:
            fill(&self.rr_all, self.memory, rr)
            self.rr_usual = self.rr_all
        cdef double usual = mean(&self.rr_usual)
        remember(&self.rr_all, rr)
        if self.rr_low * usual <= rr <= self.rr_high * usual:
            remember(&self.rr_usual, rr)
            self.n_usual = min(self.n_usual + 1, self.memory)
            self.n_unusual = 0
        else:
            self.n_usual = 0
            self.n_unusual += 1
            if self.n_unusual == self.memory:
                self.rr_usual = self.rr_all
                self.n_unusual = 0
        return mean(&self.rr_usual)


cdef class HamiltonRule(PeakRule):
    """Its features are the smoothed slope, the band-passed signal's size, which places the mark,
    and the unfiltered slope and its negative."""

    cdef bint medians
    cdef double shift_ratio
    cdef Py_ssize_t shift_span
    cdef public double signal, noise
    cdef public Recent beats, noises, intervals

    FIELDS = (*PeakRule.FIELDS, "signal", "noise", "beats", "noises", "intervals")

    def __init__(self, double rate, p):
        PeakRule.__init__(self, 4, rate, p, p.slope_window)
        self.shift_ratio = p.shift_ratio
        self.medians = p.average == "median"
        self.shift_span = samples(p.shift_span, rate)
        self.leeway = min(samples(0.05, rate), self.radius)
        fill(&self.intervals, self.memory, rate)

    cdef double typical(self, const Recent* recent) noexcept nogil:
        return median(recent) if self.medians else mean(recent)

    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        fill(&self.beats, self.memory, level)
        fill(&self.noises, self.memory, 0)
        self.signal = level
        self.noise = 0
        return PeakRule.learn(self, level, start, stop)

    cdef double level(self) noexcept nogil:
        return self.signal

    cdef double threshold_now(self) noexcept nogil:
        # In a fast rhythm the only noise peaks are missed beats, and no later ones displace them.
        cdef double noise = min(self.noise, self.signal / 2)
        return noise + self.threshold * (self.signal - noise)

    cdef bint is_shift(self, Peak* peak) noexcept nogil:
        """Measure the peak's slope, and say whether a like one the other way is lacking."""
        cdef Trace up = self.trace(2), down = self.trace(3)
        cdef Py_ssize_t start = peak.position - self.radius, stop = peak.position + self.radius + 1
        cdef Py_ssize_t rise = argmax(up, start, stop), fall = argmax(down, start, stop)
        cdef float a = at(up, rise), b = at(down, fall)
        peak.slope = max(a, b)
        return self.shift_ratio > 0 and (min(a, b) <= self.shift_ratio * peak.slope
                                         or max(rise - fall, fall - rise) >= self.shift_span)

    cdef int judge(self, Py_ssize_t position) except -1 nogil:
        cdef Peak peak = Peak(position, position, at(self.trace(0), position), 0, 0)
        if self.is_shift(&peak):
            return 0
        peak.mark = self.mark_of(position)
        if peak.height > self.threshold_now() and not self.is_t_wave(peak):
            return self.take(peak, HIGH)
        remember(&self.noises, peak.height)
        self.noise = self.typical(&self.noises)
        if not (self.may_be_t_wave(position) or self.is_t_wave(peak)):
            self.consider(peak)
        return 0

    cdef int search_back(self, Peak peak) except -1 nogil:
        if peak.height > self.low_threshold * self.threshold_now():
            self.take(peak, SEARCH_BACK)
        return 0

    cdef int take(self, Peak peak, int mode) except -1 nogil:
        remember(&self.beats, peak.height)
        self.signal = self.typical(&self.beats)
        return self.accept(peak, mode)

    cdef double add_interval(self, double rr) noexcept nogil:
        remember(&self.intervals, rr)
        return self.typical(&self.intervals)
