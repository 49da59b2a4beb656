"""Beats from a network's logits: its peaks are candidates, and the doubtful ones are reviewed."""

from libc.math cimport exp, expf, fabs, fabsf, log, sqrt
from libc.string cimport memcpy

from qrskit._kernels.neural.network cimport AROUND, BLOCK, CAPACITY, DELAY, FRAME, RATE, Network
from qrskit._kernels.decisions.base cimport Recent, Rule, Trace, at, median, part
from qrskit._kernels.blocks.storage cimport floats, new_floats

cpdef enum:
    N_CLUES = 20
    N_HIDDEN = 24

cdef enum:
    # Input samples for each run of the network, which leaves room for the blocks it holds back.
    STRIDE = CAPACITY - (AROUND + 4) * BLOCK
    NEIGHBOURS = 18  # candidates on either side that a review looks at,
    CONTEXT = 15     # if they are within this many seconds
    RING = 64
    POINTS = 16      # of a candidate's shape, 12.5 ms apart

cdef float NOTHING = -200
# Logits: below the first a peak is no candidate, and above the second it needs no review.
cdef double HOPELESS = -4
cdef double CERTAIN = 4


cdef struct Candidate:
    Py_ssize_t position
    double time, logit
    float shape[POINTS]


cdef class NeuralRule(Rule):
    """The one feature is the band-passed signal at ``rate``. A beat's tag is its confidence.

    ``review`` is a perceptron: for each hidden unit, the weights of the clues, its bias and its
    weight in the output; then the output's bias. If it is empty, the network's logits stand.
    If ``cases`` is set to a list, it gets the time and the clues of each doubtful candidate.
    """

    cdef public list cases
    cdef Network network
    cdef bytearray review
    cdef bint reviews
    cdef double rate, step, threshold, t_ref, held_time
    cdef float before, here, held_odds
    cdef Py_ssize_t n_resampled, frame, n_candidates, n_judged
    cdef Candidate candidates[RING]

    def __init__(self, double rate, Network network, const float[::1] review, double threshold,
                 double t_ref):
        Rule.__init__(self, 1, round((<double>(CAPACITY + DELAY) / RATE + CONTEXT + 3) * rate))
        if review.shape[0] not in (0, (N_CLUES + 2) * N_HIDDEN + 1):
            raise ValueError(f"review cannot have {review.shape[0]} weights.")
        self.network = network
        self.review = new_floats(review.shape[0])
        self.reviews = review.shape[0] > 0
        if self.reviews:
            memcpy(floats(self.review), &review[0], review.shape[0] * sizeof(float))
        self.rate = rate
        self.step = rate / RATE
        self.threshold = threshold
        self.t_ref = t_ref
        self.before = self.here = NOTHING

    cdef int advance(self) except -1 nogil:
        cdef Trace f = self.trace(0)
        cdef Py_ssize_t ahead = 0 if self.final else BLOCK + 6
        while (self.n_resampled + ahead) * self.step < self.stop:
            self.resample(f, self.network.room())
            if self.network.commit() >= STRIDE:
                self.network.run(False)
                self.decode(f)
        if self.final:
            self.network.run(True)
            self.decode(f)
            self.take(f, NOTHING)
            self.release(f)
            while self.n_judged < self.n_candidates:
                self.judge()
        return 0

    cdef void resample(self, Trace f, float* out) noexcept nogil:
        """The next block at the network's rate, by cubic interpolation."""
        cdef float a[BLOCK]
        cdef float b[BLOCK]
        cdef float c[BLOCK]
        cdef float d[BLOCK]
        cdef float share[BLOCK]
        cdef double place, start = self.n_resampled * self.step
        cdef bint inside = f.start + 1 <= start and start + BLOCK * self.step + 2 < f.stop
        cdef Py_ssize_t n
        cdef int i
        cdef const float* x
        for i in range(BLOCK):
            place = start + i * self.step
            n = <Py_ssize_t>place
            share[i] = place - n
            if inside:
                x = f.data + (n - 1 - f.start)
                a[i], b[i], c[i], d[i] = x[0], x[1], x[2], x[3]
            else:
                a[i], b[i], c[i], d[i] = at(f, n - 1), at(f, n), at(f, n + 1), at(f, n + 2)
        for i in range(BLOCK):
            out[i] = cubic(a[i], b[i], c[i], d[i], share[i])
        self.n_resampled += BLOCK

    cdef int decode(self, Trace f) except -1 nogil:
        while self.frame < self.network.frames():
            self.take(f, min(self.network.logit(self.frame), <float>80))
        # Every candidate before this time is known.
        cdef double known = <double>(self.frame - 4) * FRAME / RATE - self.t_ref - 0.2
        while (self.n_judged < self.n_candidates
               and self.candidate(self.n_judged).time + CONTEXT < known):
            self.judge()
        return 0

    cdef inline int take(self, Trace f, float after) except -1 nogil:
        """Look at the frame before ``frame``, now that the logit after it is known."""
        cdef float early, late, odds
        cdef double time = ((self.frame - 1) * FRAME + (FRAME - 1) / 2.0) / RATE
        if self.here > HOPELESS and self.here > self.before and self.here >= after:
            early, late = expf(self.before), expf(after)
            odds = early + expf(self.here) + late
            time += (late - early) / odds * FRAME / RATE
            if time - self.held_time >= self.t_ref:
                self.release(f)
            if odds > self.held_odds:
                self.held_time, self.held_odds = time, odds
        elif self.held_odds and time - self.held_time > self.t_ref + <double>FRAME / RATE:
            self.release(f)
        self.before, self.here = self.here, after
        self.frame += 1
        return 0

    cdef int release(self, Trace f) except -1 nogil:
        """Make the peak that is held a candidate, at the largest deflection near it."""
        cdef Py_ssize_t i, n, peak = 0
        cdef float top = 0, odds = self.held_odds, left, right, bend
        cdef double middle, place
        if not odds:
            return 0
        self.held_odds = 0
        cdef Trace near = part(f, <Py_ssize_t>((self.held_time - 0.05) * self.rate + 1),
                               <Py_ssize_t>((self.held_time + 0.05) * self.rate + 1))
        for i in range(near.stop - near.start):
            if fabsf(near.data[i]) > top:
                peak, top = near.start + i, fabsf(near.data[i])
        if not top:
            return 0
        left, right = fabsf(at(f, peak - 1)), fabsf(at(f, peak + 1))
        bend = (top - left) + (top - right)
        middle = peak + ((right - left) / bend / 2 if top > max(left, right) else 0)
        cdef Candidate* new = self.candidate(self.n_candidates)
        new.position, new.time, new.logit = peak, self.held_time, log(odds)
        for i in range(POINTS):
            place = max(middle + (i - POINTS // 2) * 0.0125 * self.rate, 0)
            n = <Py_ssize_t>place
            new.shape[i] = cubic(at(f, n - 1), at(f, n), at(f, n + 1), at(f, n + 2), place - n)
        self.n_candidates += 1
        return self.judge() if self.n_candidates - self.n_judged > NEIGHBOURS else 0

    cdef int judge(self) except -1 nogil:
        """Decide on the next candidate, whose neighbours are all known."""
        cdef Candidate* candidate = self.candidate(self.n_judged)
        cdef double clues[N_CLUES]
        cdef double clue, unit, logit = candidate.logit
        cdef const float* weights = floats(self.review)
        cdef int i, k
        if logit < CERTAIN:
            self.gather(self.n_judged, clues)
            if self.cases is not None:
                with gil:
                    self.cases.append([candidate.time] + [clue for clue in clues])
            if self.reviews:
                logit = weights[N_HIDDEN * (N_CLUES + 2)]
                for k in range(N_HIDDEN):
                    unit = weights[N_CLUES]
                    for i in range(N_CLUES):
                        unit += weights[i] * clues[i]
                    logit += max(unit, 0) * weights[N_CLUES + 1]
                    weights += N_CLUES + 2
        self.n_judged += 1
        cdef float confidence = 1 / (1 + exp(-logit))
        return self.emit(candidate.position, confidence) if confidence > self.threshold else 0

    cdef void gather(self, Py_ssize_t index, double* clues) noexcept nogil:
        """How a candidate fits the shape and the rhythm of the likely beats around it."""
        cdef Candidate* this = self.candidate(index)
        cdef Candidate* other
        cdef double mean_shape[POINTS]
        cdef double nearest[3]
        cdef double before = 5, after = 5, last = -1, doubt = 0, usual = 1, unevenness = 1
        cdef double own = 1e-200, theirs, shared, distance
        cdef Recent intervals
        cdef Py_ssize_t k
        cdef int i, side, n_near = 0, n_likely = 0
        intervals.size = 0
        nearest[0] = nearest[1] = nearest[2] = 1
        for i in range(POINTS):
            mean_shape[i] = 0
            own += <double>this.shape[i] * this.shape[i]
        for side in range(2):
            clues[16 + side], clues[18 + side] = 0, log(3)
        for k in range(max(index - NEIGHBOURS, 0), min(index + NEIGHBOURS + 1, self.n_candidates)):
            other = self.candidate(k)
            if k == index or fabs(other.time - this.time) > CONTEXT:
                continue
            n_near += 1
            doubt += max(min(other.logit, 8), -4)
            if k == index - 1 or k == index + 1:
                clues[16 + (k > index)] = min(other.logit, 8) / 4
                clues[18 + (k > index)] = log(min(fabs(other.time - this.time), 3))
            if other.logit <= 0:
                continue
            n_likely += 1
            if last >= 0:
                intervals.values[intervals.size] = other.time - last
                intervals.size += 1
            last = other.time
            if k < index:
                before = min(this.time - other.time, before)
            else:
                after = min(other.time - this.time, after)
            theirs = shared = 0
            for i in range(POINTS):
                mean_shape[i] += other.shape[i]
                theirs += <double>other.shape[i] * other.shape[i]
                shared += <double>other.shape[i] * this.shape[i]
            distance = 1 - 2 * shared / (own + theirs)
            for i in range(3):
                nearest[i], distance = min(nearest[i], distance), max(nearest[i], distance)
        if intervals.size:
            usual = median(&intervals)
            for i in range(intervals.size):
                intervals.values[i] = fabs(intervals.values[i] - usual)
            unevenness = median(&intervals) / usual if intervals.size > 2 else 1
        theirs, shared = 1e-200, 0
        for i in range(POINTS):
            theirs += mean_shape[i] * mean_shape[i]
            shared += mean_shape[i] * this.shape[i]
        clues[0] = this.logit
        clues[1] = <double>n_likely / NEIGHBOURS
        clues[2] = doubt / max(n_near, 1) / 4
        clues[3], clues[4] = log(nearest[0] + 0.01), log(nearest[2] + 0.01)
        clues[5] = shared / sqrt(own) / sqrt(theirs)
        clues[6] = max(min(log(n_likely * sqrt(own / theirs)), 3), -3) if n_likely else 0
        clues[7], clues[8] = log(before / usual), log(after / usual)
        clues[9] = log((before + after) / usual)
        clues[10], clues[11] = log(fabs(clues[7]) + 0.03), log(fabs(clues[8]) + 0.03)
        clues[12], clues[13] = log(fabs(clues[9]) + 0.03), log(fabs(clues[9] - log(2)) + 0.03)
        clues[14], clues[15] = log(unevenness + 0.01), log(usual)

    cdef inline Candidate* candidate(self, Py_ssize_t index) noexcept nogil:
        return &self.candidates[index % RING]


cdef inline float cubic(float a, float b, float c, float d, float t) noexcept nogil:
    """The Catmull-Rom spline through four evenly spaced values, ``t`` of the way from b to c."""
    cdef float third = <float>3 * (b - c) + (d - a)
    return b + <float>0.5 * t * ((c - a) + t * ((a - b) + (c - b) + (t - <float>1) * third))
