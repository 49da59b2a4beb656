"""Rules that judge the local maxima of a feature one at a time."""

from libc.math cimport sqrt

from qrskit._kernels.decisions.base cimport (
    Recent, Trace, argmax, at, average, fill, largest, part, recall, remember, samples, typical_peak,
)
from qrskit._kernels.decisions.hops cimport HopRule, Span, behind, beyond, lesser_peak, next_peak
from qrskit._kernels.simd.vector cimport dot

cdef enum:
    F2, F1, F3, MAGNITUDE, SLOPE   # the features of Afonso's rule

cdef enum:
    N_REJECTED = 16
    N_INTERVALS = 100

# In seconds: how much signal sets a detector's levels, and how long it may then accept nothing.
cdef double LEARNING = 8, PATIENCE = 3


# What one of Afonso's detectors knows: the heights of beats and of other events, and when it last
# accepted one.
cdef struct Levels:
    double signal
    double noise
    Py_ssize_t since


cdef inline double strength(const Levels* levels, double value) noexcept nogil:
    if levels.signal <= levels.noise:
        return value > levels.signal
    return min(max((value - levels.noise) / (levels.signal - levels.noise), 0), 1)


cdef inline double height(const Levels* levels, double strength) noexcept nogil:
    return levels.noise + strength * (levels.signal - levels.noise)


cdef class AfonsoRule(HopRule):
    """Afonso's six levels, on F2, F1, F3, the magnitude of the sum of the bands, and the slope. A
    beat's tag is the level that accepted it."""

    cdef double sensitive, strict, second_chance, gap_strength, rr_scale, update, mean_rr
    cdef Py_ssize_t radius, learning, patience, n_intervals
    cdef Levels a, b, c
    cdef Recent rejected

    def __init__(self, double rate, p):
        self.radius = max(samples(1 / (2 * p.bandwidth), rate), 1)
        self.sensitive, self.strict, self.second_chance = p.sensitive, p.strict, p.second_chance
        self.gap_strength, self.rr_scale, self.update = p.gap_strength, p.rr_scale, p.update
        self.learning = samples(LEARNING, rate)
        self.patience = samples(PATIENCE, rate)
        self.a.since = self.b.since = self.c.since = -self.patience
        self.mean_rr = rate
        fill(&self.rejected, N_REJECTED, -1)
        HopRule.__init__(self, 5, rate, 1, LEARNING, p.t_ref)
        self.rectified, self.slope = MAGNITUDE, SLOPE

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Trace f1 = self.trace(F1)
        self.learn(&self.a, self.trace(F2), start)
        self.learn(&self.b, self.trace(F2), start)
        self.learn(&self.c, self.trace(F3), start)
        self.note(start, height(&self.b, self.strict), height(&self.a, self.sensitive))
        cdef Py_ssize_t event = next_peak(f1, start, stop, self.radius, 0)
        while event < stop:
            self.classify(event)
            event = next_peak(f1, event + self.radius + 1, stop, self.radius, 0)
        return 0

    cdef void learn(self, Levels* levels, Trace f, Py_ssize_t now) noexcept nogil:
        cdef Span span = beyond(f, now, self.learning)
        if now - levels.since >= self.patience:
            levels.signal = max(typical_peak(f, span.start, span.stop, self.learning // 4),
                                lesser_peak(f, now, now, self.learning) / 2.0)
            levels.noise = min(<double>average(f, span.start, span.stop), levels.signal / 4)
            levels.since = now

    cdef void adapt(self, Levels* levels, Py_ssize_t event, double value, bint beat) noexcept nogil:
        if beat:
            levels.signal += self.update * (value - levels.signal)
            levels.since = event
        else:
            levels.noise += self.update * (value - levels.noise)

    cdef int classify(self, Py_ssize_t event) except -1 nogil:
        """Levels 2 to 4."""
        cdef double f2 = at(self.trace(F2), event), f3 = at(self.trace(F3), event)
        cdef double excess = strength(&self.a, f2) - self.sensitive
        cdef double lack = self.strict - strength(&self.b, f2)
        cdef int level = 0
        if lack < 0 or excess * self.strict > lack * (1 - self.sensitive):
            level = 3
        elif strength(&self.c, f3) > self.second_chance:
            level = 4
        if level:
            self.accept(event, level)
        elif strength(&self.c, f3) > self.gap_strength:
            remember(&self.rejected, event)
        self.adapt(&self.a, event, f2, excess > 0)
        self.adapt(&self.b, event, f2, lack < 0)
        self.adapt(&self.c, event, f3, level > 0)
        return 0

    cdef int search_back(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t rr) except -1 nogil:
        """Level 5."""
        cdef Py_ssize_t event
        cdef int age
        if rr > self.rr_scale * self.mean_rr:
            for age in range(N_REJECTED - 1, -1, -1):
                event = <Py_ssize_t>recall(&self.rejected, age)
                if start <= event < stop:
                    self.accept(event, 5)
        self.n_intervals = min(self.n_intervals + 1, <Py_ssize_t>N_INTERVALS)
        self.mean_rr += (min(rr, self.longest_search) - self.mean_rr) / self.n_intervals
        return 0

    cdef int accept(self, Py_ssize_t event, int level) except -1 nogil:
        """The fiducial point, and level 6."""
        cdef Py_ssize_t r = self.radius
        cdef Py_ssize_t mark = argmax(self.trace(MAGNITUDE), event - r, event + r + 1)
        return self.propose(mark, at(self.trace(F2), event), level)


cdef class HilbertRule(HopRule):
    """Benitez's threshold for each window and Arzeno's search back, on the magnitudes of the
    transform and of the band-passed signal."""

    cdef double noise_ratio, peak_share, rms_scale, jump, rr_scale, search_share, floor
    cdef float top, threshold, previous_threshold
    cdef Py_ssize_t radius, width, window_start

    def __init__(self, double rate, p):
        cdef double window = p.window
        self.noise_ratio, self.peak_share, self.rms_scale = p.noise_ratio, p.peak_share, p.rms_scale
        self.jump, self.rr_scale, self.search_share = p.jump, p.rr_scale, p.search_share
        self.floor = p.floor
        self.width = samples(LEARNING + window, rate)
        self.radius = samples(p.t_mark, rate)
        HopRule.__init__(self, 2, rate, window, LEARNING + window, p.t_ref)

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Span span = behind(f, stop, self.hop)
        cdef Trace window = part(f, span.start, span.stop)
        cdef Py_ssize_t n = span.stop - span.start
        cdef float top = largest(f, span.start, span.stop)
        cdef float rms = sqrt(dot(window.data, window.data, n) / n)
        self.previous_threshold = self.threshold
        self.window_start = start
        if rms < self.noise_ratio * top:
            self.threshold = self.rms_scale * rms
        elif start and top > self.jump * self.top:
            self.threshold = self.peak_share * self.top
        else:
            self.threshold = self.peak_share * top
        self.threshold = max(self.threshold, self.floor * lesser_peak(f, start, stop, self.width))
        self.top = top
        self.note(start, self.threshold, self.threshold * self.search_share)
        return self.accept_peaks(start, stop, self.threshold)

    cdef int search_back(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t rr) except -1 nogil:
        if rr > self.rr_scale * recall(&self.intervals, 0):
            self.accept_peaks(start, min(stop, self.window_start),
                              self.search_share * self.previous_threshold)
            self.accept_peaks(max(start, self.window_start), stop,
                              self.search_share * self.threshold)
        return 0

    cdef int accept_peaks(self, Py_ssize_t start, Py_ssize_t stop, float threshold) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t mark, peak = next_peak(f, start, stop, self.t_ref, threshold)
        while peak < stop:
            mark = argmax(self.trace(1), peak - self.radius, peak + self.radius + 1)
            self.propose(mark, at(f, peak), 0)
            peak = next_peak(f, peak + self.t_ref + 1, stop, self.t_ref, threshold)
        return 0
