"""Rules that find a beat between two steep slopes of opposite sign."""

from libc.math cimport exp, fabs, log, sqrt

from qrskit._kernels.decisions.base cimport (
    Trace, at, first_above, median, part, recall, samples, typical_peak,
)
from qrskit._kernels.decisions.guards cimport bend_at, is_round
from qrskit._kernels.decisions.hops cimport HopRule, Span, behind, beyond, calmer_side, lesser_peak
from qrskit._kernels.simd.vector cimport dot

cdef enum:
    N_SCALES = 4    # feature k is the transform at scale k, and feature 0 the magnitude of the last
    MAX_LINES = 512

# In seconds: the hop of the wavelet rule, the margin in which it also traces lines, the interval
# after which it always searches back, and the shortest interval that it takes for a rhythm's.
cdef double HOP = 2, MARGIN = 1, LONG_RR = 1.5, SHORT_RR = 0.3


# A modulus maximum that has been followed through all scales: where it is at the finest, and its
# signed values there and at scale 3.
cdef struct Line:
    Py_ssize_t position
    float fine
    float value


# The choice among rivals: the one with the highest score if that stands out, or else the nearest.
cdef struct Choice:
    Py_ssize_t best, nearest, distance
    double score, second


cdef inline Choice no_choice() noexcept nogil:
    return Choice(-1, -1, 0, 0, 0)


cdef inline void consider(Choice* choice, Py_ssize_t rival, double score,
                          Py_ssize_t distance) noexcept nogil:
    if choice.nearest < 0 or distance < choice.distance:
        choice.nearest, choice.distance = rival, distance
    choice.second = max(choice.second, min(score, choice.score))
    if score > choice.score:
        choice.best, choice.score = rival, score


cdef inline Py_ssize_t chosen(const Choice* choice, double dominance) noexcept nogil:
    return choice.best if choice.score > dominance * choice.second else choice.nearest


cdef inline Py_ssize_t apart(Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return max(a - b, b - a)


cdef inline bint is_maximum(Trace f, Py_ssize_t i, float sign, float threshold) noexcept nogil:
    cdef float value = sign * at(f, i)
    return value > threshold and value > sign * at(f, i - 1) and value >= sign * at(f, i + 1)


cdef class WaveletRule(HopRule):
    """Li's and Martínez's lines of modulus maxima."""

    cdef double dominance, weakness, rr_scale
    # The mean logarithm of the lines' strengths: around this hop, and around the latest beat's.
    cdef double level, level_before
    cdef double multipliers[N_SCALES + 1]
    cdef float thresholds[N_SCALES + 1]
    cdef Py_ssize_t width, margin, t_follow, t_pair, t_redundant

    def __init__(self, double rate, p):
        self.multipliers = [0, p.epsilon1, p.epsilon2, p.epsilon3, p.epsilon4]
        self.dominance, self.weakness, self.rr_scale = p.dominance, p.weakness, p.rr_scale
        self.t_follow = max(samples(p.t_follow, rate), 2)
        self.t_pair, self.t_redundant = samples(p.t_pair, rate), samples(p.t_redundant, rate)
        self.width, self.margin = samples(p.window, rate), samples(MARGIN, rate)
        HopRule.__init__(self, N_SCALES + 1, rate, HOP, max(p.window, 3 * MARGIN), p.t_ref)
        self.slope = 2

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Span side = calmer_side(self.trace(0), start, stop, self.width)
        cdef Py_ssize_t k, n = side.stop - side.start
        cdef Trace w
        for k in range(1, N_SCALES + 1):
            w = part(self.trace(k), side.start, side.stop)
            self.thresholds[k] = self.multipliers[k] * sqrt(dot(w.data, w.data, n) / n)
        self.note(start, self.thresholds[N_SCALES], self.thresholds[N_SCALES] / 4)
        return self.search(start, stop, False)

    cdef int search_back(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t rr) except -1 nogil:
        if rr > LONG_RR * self.rate or (rr > self.rr_scale * median(&self.intervals)
                                        and recall(&self.intervals, 0) > SHORT_RR * self.rate):
            self.search(start, stop, True)
        return 0

    cdef int search(self, Py_ssize_t start, Py_ssize_t stop, bint again) except -1 nogil:
        """Propose the beats in [start, stop); ``again`` lowers every bar."""
        cdef Line lines[MAX_LINES]
        cdef Py_ssize_t i, j, mark, kept = 0
        cdef Py_ssize_t n = self.trace_lines(lines, start - self.margin, stop + self.margin, again)
        cdef double weak, total = 0
        if n and not again:
            for i in range(n):
                total += log(fabs(lines[i].value))
            self.level = total / n
        weak = exp(max(self.level, self.level_before) - 2 * self.weakness if again
                   else self.level - self.weakness)
        for i in range(n):
            if fabs(lines[i].value) > weak:
                lines[kept] = lines[i]
                kept += 1
        for i in range(kept):
            j = self.partner(lines, kept, i, self.t_redundant * (4 if again else 3) // 3)
            if j >= 0:
                mark = self.crossing(lines[min(i, j)], lines[max(i, j)].position)
                if start <= mark < stop:
                    if not again:
                        self.search_before_t_wave(mark)
                    self.propose(mark, fabs(lines[i].fine - lines[j].fine), 0)
                    if not again:
                        self.level_before = self.level
        return 0

    cdef int search_before_t_wave(self, Py_ssize_t mark) except -1 nogil:
        """Look again before a round wave that follows no beat. If it is a tall T wave, its like
        have lifted the threshold at scale 4 over their complexes."""
        cdef Py_ssize_t start = mark - samples(0.36, self.rate)
        cdef Py_ssize_t stop = mark - samples(0.18, self.rate)
        cdef Py_ssize_t latest = max(self.last, self.pending)
        if latest >= 0 and latest + self.t_ref > start:
            return 0
        if is_round(bend_at(self.trace(self.slope), mark, self.stop, self.rate)):
            self.search(start, stop, True)
        return 0

    cdef Py_ssize_t trace_lines(self, Line* lines, Py_ssize_t start, Py_ssize_t stop,
                                bint again) noexcept nogil:
        cdef Trace magnitude = self.trace(0), coarsest = self.trace(N_SCALES)
        cdef float sign, share = 0.5 if again else 1
        cdef float threshold = self.thresholds[N_SCALES] * share * share
        cdef Py_ssize_t k, position, n = 0, i = first_above(magnitude, start, stop, threshold)
        while i < stop and n < MAX_LINES:
            # At a low rate the sign can turn between two samples, with no dip in the magnitude.
            sign = 1 if at(coarsest, i) > 0 else -1
            if is_maximum(coarsest, i, sign, threshold):
                position = i
                for k in range(N_SCALES - 1, 0, -1):
                    position = self.follow(k, position, sign, self.thresholds[k] * share)
                    if position < 0:
                        break
                    if k == 3:
                        lines[n].value = at(self.trace(k), position)
                else:
                    lines[n].position = position
                    lines[n].fine = at(self.trace(1), position)
                    n += 1
            i += 1
            if at(magnitude, i) <= threshold:
                i = first_above(magnitude, i, stop, threshold)
        return n

    cdef Py_ssize_t follow(self, Py_ssize_t scale, Py_ssize_t position, float sign,
                           float threshold) noexcept nogil:
        """The modulus maximum at ``scale`` that continues a line at ``position``, or -1."""
        cdef Trace w = self.trace(scale)
        cdef Choice choice = no_choice()
        cdef Py_ssize_t i
        for i in range(position - self.t_follow, position + self.t_follow + 1):
            if is_maximum(w, i, sign, threshold):
                consider(&choice, i, sign * at(w, i), apart(i, position))
        return chosen(&choice, self.dominance)

    cdef Py_ssize_t partner(self, const Line* lines, Py_ssize_t n, Py_ssize_t i,
                            Py_ssize_t t_redundant) noexcept nogil:
        """The line of the other sign that pairs with line i; -1 if i is isolated or redundant."""
        cdef Choice choice = no_choice()
        cdef Py_ssize_t j, distance
        for j in range(n):
            distance = apart(lines[j].position, lines[i].position)
            if (lines[j].value > 0) != (lines[i].value > 0):
                if distance <= self.t_pair:
                    consider(&choice, j, fabs(lines[j].value) / distance, distance)
            elif distance <= t_redundant and fabs(lines[j].value) > fabs(lines[i].value):
                return -1
        return chosen(&choice, self.dominance)

    cdef Py_ssize_t crossing(self, Line first, Py_ssize_t stop) noexcept nogil:
        """The last sample before the finest scale loses the sign that it has at ``first``."""
        cdef Trace w = self.trace(1)
        cdef Py_ssize_t i = first.position
        cdef float sign = 1 if first.fine > 0 else -1
        while i < stop and sign * at(w, i + 1) > 0:
            i += 1
        return i


# A run of samples whose slope is steep and of one sign. `steepest` has that sign.
cdef struct Stroke:
    Py_ssize_t start, stop
    float steepest


cdef class SyntacticRule(HopRule):
    """Parses the slope, given as its magnitude and itself, into strokes and those into peaks."""

    cdef double threshold, steep, t_wave_share
    cdef float steep_slope
    cdef Py_ssize_t width, t_flat, t_stroke, t_wave, cursor
    cdef Stroke previous

    def __init__(self, double rate, p):
        self.threshold, self.steep, self.t_wave_share = p.threshold, p.steep, p.t_wave_share
        self.t_flat, self.t_wave = samples(p.t_flat, rate), samples(p.t_wave, rate)
        self.t_stroke = max(samples(p.t_stroke, rate), 1)
        self.width = samples(p.window, rate)
        HopRule.__init__(self, 2, rate, 1, p.window + p.t_stroke + p.t_flat, p.t_ref)
        self.slope = 1 if self.t_wave and self.t_wave_share else -1

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Trace magnitude = self.trace(0)
        cdef Span past = behind(magnitude, stop, self.width)
        cdef Span future = beyond(magnitude, start, self.width)
        cdef double typical = min(
            typical_peak(magnitude, past.start, past.stop, self.width // 4),
            typical_peak(magnitude, future.start, future.stop, self.width // 4),
        )
        cdef double lesser = lesser_peak(magnitude, start - self.hop // 2, stop, self.width)
        typical = max(typical, lesser / 2)
        cdef float least = self.threshold * typical
        cdef Stroke stroke
        self.steep_slope = self.steep * typical
        self.note(start, self.steep_slope, least)
        cdef Py_ssize_t i = first_above(magnitude, max(self.cursor, start), stop, least)
        while i < stop:
            stroke = self.read_stroke(i, least)
            self.parse(stroke)
            self.cursor = stroke.stop
            i = first_above(magnitude, stroke.stop, stop, least)
        return 0

    cdef Stroke read_stroke(self, Py_ssize_t start, float least) noexcept nogil:
        cdef Trace slope = self.trace(1)
        cdef float steepest = 0, sign = 1 if at(slope, start) > 0 else -1
        cdef Py_ssize_t i = start
        while i - start < self.t_stroke and sign * at(slope, i) > least:
            steepest = max(steepest, sign * at(slope, i))
            i += 1
        return Stroke(start, max(i, start + 1), sign * steepest)

    cdef int parse(self, Stroke stroke) except -1 nogil:
        cdef Stroke before = self.previous
        cdef double first = fabs(before.steepest), second = fabs(stroke.steepest)
        cdef Py_ssize_t apex = (before.stop + stroke.start) // 2
        self.previous = stroke
        if not first or stroke.start - before.stop > self.t_flat:
            return 0
        if (before.steepest > 0) == (stroke.steepest > 0):
            if first > second:
                self.previous.steepest = before.steepest
            return 0
        if max(first, second) <= self.steep_slope:
            return 0
        if (self.pending >= 0 and apex - self.pending < self.t_wave
                and first + second < self.t_wave_share * self.pending_strength):
            return 0
        return self.propose(apex, first + second, 0)
