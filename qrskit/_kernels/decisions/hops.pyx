"""Rules that decide a stretch at a time, with the signal on both sides of it in view."""

from libc.math cimport NAN, exp

from qrskit._kernels.decisions.base cimport (
    Rule, Trace, argmax, at, average, fill, largest, part, remember, samples,
)
from qrskit._kernels.decisions.guards cimport followed, is_faint, is_noise, is_t_wave

# How far back a search for missed beats goes, and how long noise must last to be told, in seconds.
cdef double LONGEST_SEARCH = 4, SILENCE = 3
# The bounds of Köhler's amplitude estimate, relative to its mean on the calmer side.
cdef double LEAST = 0.25, MOST = 2


cdef class HopRule(Rule):
    """Calls ``decide`` for each ``hop`` in turn, once it can read ``view`` on either side of it.
    Hops count from the signal's start, wherever blocks end.

    Of the beats proposed within ``t_ref`` of each other, the strongest is kept. It is ``pending``
    until no rival can come, and then becomes ``last``, with its RR interval in ``intervals``.

    No beat is taken beside ``silence`` samples in which the feature ``rectified``, which may be
    ``squared``, is noise and faint against its ``usual`` height at a beat. Nor is a T wave, if the
    rule says which feature is the ``slope``.
    """

    def __init__(self, Py_ssize_t n_features, double rate, double hop, double view, double t_ref):
        self.hop = samples(hop, rate)
        self.t_ref = max(samples(t_ref, rate), 1)
        self.longest_search = samples(LONGEST_SEARCH, rate)
        # The rest covers the rounding of the rule's own durations.
        self.view = samples(max(view, SILENCE + 1), rate) + 8
        self.rate, self.silence, self.slope = rate, samples(SILENCE, rate), -1
        Rule.__init__(
            self, n_features, self.hop + 2 * self.view + self.longest_search + self.t_ref
        )
        self.last = self.pending = -1
        fill(&self.intervals, 3, rate)

    cdef int advance(self) except -1 nogil:
        cdef Py_ssize_t start
        cdef Py_ssize_t end = self.stop if self.final else self.stop - self.view - self.hop + 1
        while self.done < end:
            start, self.done = self.done, min(self.done + self.hop, self.stop)
            self.decide(start, self.done)
            if self.pending < self.done - self.view - self.t_ref:
                self.release()
        return self.release() if self.final else 0

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        return 0

    cdef int search_back(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t rr) except -1 nogil:
        """May propose beats in [start, stop), before one that comes ``rr`` after the last."""
        return 0

    cdef int propose(self, Py_ssize_t position, double strength, double tag) except -1 nogil:
        cdef Trace f = self.trace(self.rectified)
        if is_faint(self.height_at(position), self.usual, self.squared) and (
            self.is_silent(behind(f, position, self.silence))
            or self.is_silent(beyond(f, position, self.silence))
        ):
            return 0
        if self.slope >= 0 and is_t_wave(
            self.trace(self.slope), max(self.last, self.pending), position, self.stop, self.rate
        ):
            return 0
        if self.pending >= 0 and position - self.pending >= self.t_ref:
            self.release()
        if self.pending < 0 and self.last >= 0 and not self.searching:
            self.searching = True
            self.search_back(max(self.last + self.t_ref, position - self.longest_search),
                             position - self.t_ref + 1, position - self.last)
            self.propose(position, strength, tag)
            self.searching = False
        elif self.last >= 0 and position - self.last < self.t_ref:
            pass
        elif self.pending < 0 or strength > self.pending_strength:
            self.pending, self.pending_strength, self.pending_tag = position, strength, tag
        return 0

    cdef int release(self) except -1 nogil:
        if self.pending >= 0:
            self.emit(self.pending, self.pending_tag)
            self.usual = followed(self.usual, self.height_at(self.pending))
            if self.last >= 0:
                remember(&self.intervals, self.pending - self.last)
            self.last, self.pending = self.pending, -1
        return 0

    cdef float height_at(self, Py_ssize_t mark) noexcept nogil:
        cdef Py_ssize_t radius = samples(0.04, self.rate)
        return largest(self.trace(self.rectified), mark - radius, mark + radius + 1)

    cdef bint is_silent(self, Span span) noexcept nogil:
        cdef Trace f = self.trace(self.rectified)
        return (is_faint(largest(f, span.start, span.stop), self.usual, self.squared)
                and is_noise(f, span.start, span.stop, self.squared))


cdef inline double total(Trace f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef double value = 0
    cdef Py_ssize_t i
    f = part(f, start, stop)
    for i in range(f.stop - f.start):
        value += f.data[i]
    return value


cdef class MovingAveragesRule(HopRule):
    """Elgendi's blocks of interest. A second feature, if there is one, is the slope."""

    cdef Py_ssize_t qrs_half, beat_half, width, longest, opened
    cdef double beta

    def __init__(self, double rate, p, Py_ssize_t n_features=1):
        cdef double qrs_window = p.qrs_window, beat_window = p.beat_window, window = p.window
        self.qrs_half = int(qrs_window * rate / 2)
        self.beat_half = int(beat_window * rate / 2)
        self.width = samples(window, rate)
        self.longest = 2 * max(self.qrs_half, self.beat_half) + 1
        self.beta = p.beta
        self.opened = -1
        self.squared = True
        HopRule.__init__(self, n_features, rate, 1, max(window, qrs_window, beat_window), p.t_ref)
        self.slope = 1 if n_features > 1 else -1

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Span side = calmer_side(f, start, stop, self.width)
        cdef double offset = self.beta * average(f, side.start, side.stop)
        cdef Py_ssize_t i, q = self.qrs_half, b = self.beat_half
        # The sums start afresh in each hop, so the rounding that an artefact leaves is soon gone.
        cdef double qrs = total(f, start - q, start + q + 1)
        cdef double beat = total(f, start - b, start + b + 1)
        cdef double per_qrs = 1.0 / (2 * q + 1), per_beat = 1.0 / (2 * b + 1)
        cdef bint inside = start > self.longest and stop + self.longest < f.stop
        for i in range(start, stop):
            if not inside:
                per_qrs = 1.0 / (min(i + q + 1, f.stop) - max(i - q, 0))
                per_beat = 1.0 / (min(i + b + 1, f.stop) - max(i - b, 0))
            if self.logging and i % (q + 1) == 0:
                self.note(i, beat * per_beat + offset, NAN)
            if qrs * per_qrs > beat * per_beat + offset:
                if self.opened < 0:
                    self.opened = i
                elif i - self.opened >= self.longest:
                    self.close_block(f, i)
            elif self.opened >= 0:
                self.close_block(f, i)
            qrs += <double>at(f, i + q + 1) - at(f, i - q)
            beat += <double>at(f, i + b + 1) - at(f, i - b)
        if stop == f.stop and self.opened >= 0:
            self.close_block(f, stop)
        return 0

    cdef int close_block(self, Trace f, Py_ssize_t stop) except -1 nogil:
        cdef Py_ssize_t start = self.opened, peak = argmax(f, start, stop)
        self.opened = -1
        # A block that the signal's end cuts short may have been twice as long.
        if (stop - start) * (2 if start == 0 or stop == f.stop else 1) > 2 * self.qrs_half:
            self.propose(peak, at(f, peak), 0)
        return 0


cdef class ZeroCrossingRule(HopRule):
    """Köhler's count of zero crossings, on the square of the band-passed signal."""

    cdef double gain, margin, amplitude_step, count_step, threshold_step
    cdef double amplitude, count, threshold
    cdef Py_ssize_t width, opened

    def __init__(self, double rate, p):
        self.gain, self.margin = p.gain, p.margin
        self.amplitude_step = 1 - exp(-1 / (<double>p.t_amplitude * rate))
        self.count_step = 1 - exp(-1 / (<double>p.t_count * rate))
        self.threshold_step = 1 - exp(-1 / (<double>p.t_threshold * rate))
        self.width = samples(p.window, rate)
        self.count = self.threshold = 1
        self.opened = -1
        self.squared = True
        HopRule.__init__(self, 1, rate, 1, max(p.window, 2), p.t_ref)

    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Span side = calmer_side(f, start - self.hop // 2, stop, self.width)
        cdef double y, usual = self.gain * average(f, side.start, side.stop)
        cdef double amplitude = self.amplitude if start else usual
        cdef double count = self.count, threshold = self.threshold
        cdef double a = self.amplitude_step, c = self.count_step, t = self.threshold_step
        cdef Py_ssize_t i
        amplitude = min(max(amplitude, usual * LEAST), usual * MOST)
        for i in range(start, stop):
            y = f.data[i - f.start]
            amplitude = (1 - a) * amplitude + a * self.gain * y
            # The sum changes sign within a sample unless the ECG outweighs the alternation.
            count = (1 - c) * count + (c if y <= amplitude else 0)
            threshold = (1 - t) * threshold + t * count
            if self.logging and i % (self.hop // 16) == 0:
                self.note(i, amplitude, NAN)
            if count < threshold - self.margin:
                if self.opened < 0:
                    self.opened = i
                elif i - self.opened >= self.hop:
                    self.close_event(f, i)
            elif self.opened >= 0:
                self.close_event(f, i)
        self.amplitude, self.count, self.threshold = amplitude, count, threshold
        if stop == f.stop and self.opened >= 0:
            self.close_event(f, stop)
        return 0

    cdef int close_event(self, Trace f, Py_ssize_t stop) except -1 nogil:
        # The count lags the signal, so the complex may have begun before the event.
        cdef Py_ssize_t peak = argmax(f, self.opened - self.hop // 16, stop)
        self.opened = -1
        return self.propose(peak, at(f, peak), 0)
