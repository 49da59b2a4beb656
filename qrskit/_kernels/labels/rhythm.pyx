"""Where each beat falls in the rhythm around it, and what its neighbours were taken for."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport expf, fabsf, sqrtf

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.labels.series cimport (
    SEGMENT, SERIES, both_sides, check_picks, clip, count_segments, quick_log, running_means,
    segment_start, sort_few, squash, within,
)

cdef enum:
    FEATURES = 32
    SEQUENCE = 20
    LEVELS = 5  # the quantiles of a segment's intervals that are kept

N_FEATURES, N_SEQUENCE = FEATURES, SEQUENCE
NORMAL_STEP = 17  # of the sequence: the logarithm of how much NN intervals differ, nearby

# The series that are averaged over nearby beats. OF_ series are weighted by the one before them.
cdef enum:
    RECENT, LEVEL, LONG_RUN, NEAR, OF_NEAR_STEP, FAR, OF_FAR_STEP, POWER, ALTERNATION, SKEW,
    DOUBLE_STEP, BEND
cdef float[SERIES] REACH = [3, 12, 100, 6, 6, 32, 32, 24, 24, 24, 12, 24]

cdef enum:
    NEAR_S, FAR_S, NEAR_V, FAR_V, NEAR_N, OF_NEAR_N, FAR_N, OF_FAR_N, SINUS, OF_SINUS_STEP,
    NEAR_Q, FAR_Q
cdef float[SERIES] SEQUENCE_REACH = [5, 40, 5, 40, 3, 3, 30, 30, 24, 24, 5, 40]

cdef struct Spread:
    float[LEVELS] levels
    float small_step, middle_step


def log_intervals(const double[::1] rr, double unit, float[::1] out):
    """The logarithm of each interval in ``unit``s. An unknown one is taken to be as of late."""
    cdef Py_ssize_t i, known = 0, n = rr.shape[0]
    cdef float level = 0
    if out.shape[0] != n:
        raise ValueError("out must be as long as rr.")
    with nogil:
        for i in range(n):
            out[i] = quick_log(clip(<float>rr[i] / <float>unit, 0.2, 3))
        for i in range(n):
            if rr[i] > 0 and known < 8:
                known += 1
                level += (out[i] - level) / known
        for i in range(n):
            if not rr[i] > 0:
                out[i] = level
            level += <float>0.25 * (out[i] - level)


cdef inline float change(float difference) noexcept nogil:
    return squash(6 * difference)


cdef class Rhythm:
    """A run of beats, given the logarithm of each ``interval`` and how ``usual`` each shape is.

    The constructor fills in ``timely``: whether a beat is plainly not premature.
    """

    cdef const float[::1] interval
    cdef Py_ssize_t n
    cdef Spread* spreads
    cdef float* before
    cdef float* after

    def __cinit__(self, const float[::1] interval, const float[::1] usual,
                  unsigned char[::1] timely):
        cdef Py_ssize_t i, s, n = interval.shape[0]
        cdef float now
        if not 0 < n == usual.shape[0] == timely.shape[0]:
            raise ValueError("There must be intervals, and an entry for each.")
        self.interval, self.n = interval, n
        self.spreads = <Spread*>PyMem_Malloc(
            count_segments(n) * sizeof(Spread) + 2 * n * SERIES * sizeof(float))
        if not self.spreads:
            raise MemoryError
        self.before = <float*>(self.spreads + count_segments(n))
        self.after = self.before + n * SERIES
        with nogil:
            self.look_around(&usual[0])
            for s in range(count_segments(n)):
                self.measure_spread(s)
                for i in range(segment_start(s, n), segment_start(s + 1, n)):
                    now = interval[i]
                    timely[i] = (
                        (now - self.at(i - 1) > -0.08) & (self.at(i + 1) - now < 0.12)
                        & (now - self.before[i * SERIES + RECENT] > -0.08)
                        & (now - self.before[i * SERIES + LONG_RUN] > -0.15)
                        & (now - self.spreads[s].levels[LEVELS - 1] > -0.35)
                    )

    def __dealloc__(self):
        PyMem_Free(self.spreads)

    cdef inline float at(self, Py_ssize_t i) noexcept nogil:
        return self.interval[within(i, self.n)]

    cdef void look_around(self, const float* usual) noexcept nogil:
        cdef Py_ssize_t i
        cdef float* row
        cdef float step, size, weight, last_step = 0, last_usual = 1, pair = 1
        for i in range(self.n):
            row = self.after + i * SERIES
            step = self.interval[i] - self.at(i - 1)
            size, step = quick_log(fabsf(step) + <float>0.01), clip(step, -0.3, 0.3)
            weight = usual[i] * pair + <float>0.02
            pair, last_usual = usual[i] * last_usual, usual[i]
            row[RECENT] = row[LEVEL] = row[LONG_RUN] = self.interval[i]
            row[NEAR] = row[FAR] = weight
            row[OF_NEAR_STEP] = row[OF_FAR_STEP] = weight * size
            row[POWER], row[SKEW] = step * step, step * step * step
            row[ALTERNATION] = step * last_step
            row[DOUBLE_STEP] = quick_log(fabsf(step + last_step) + <float>0.01)
            row[BEND] = quick_log(fabsf(step - last_step) + <float>0.01)
            last_step = step
        running_means(self.before, self.after, REACH, self.n)

    cdef void measure_spread(self, Py_ssize_t s) noexcept nogil:
        cdef float[2 * SEGMENT] steps, ranked
        cdef Py_ssize_t i, k, first = segment_start(s, self.n)
        cdef Py_ssize_t n = segment_start(s + 1, self.n) - first
        cdef Spread* spread = &self.spreads[s]
        sort_few(&self.interval[first], ranked, n)
        for k in range(LEVELS):
            spread.levels[k] = ranked[(2 * k + 1) * n // (2 * LEVELS)]
        # Two steps of every four are enough, and show both halves of a bigeminy.
        n = (n + 1) // 2
        for k in range(n):
            i = first + 2 * k - k % 2
            steps[k] = fabsf(self.at(i) - self.at(i - 1)) + <float>0.004
        sort_few(steps, ranked, n)
        spread.small_step, spread.middle_step = ranked[n // 4], ranked[n // 2]

    def describe(self, const Py_ssize_t[::1] picks, float[:, :] out):
        """Fill in a row of N_FEATURES for each beat that is picked."""
        cdef Py_ssize_t k
        check_picks(picks, self.n, out, FEATURES)
        with nogil:
            for k in range(picks.shape[0]):
                self.describe_beat(picks[k], &out[k, 0])

    cdef void describe_beat(self, Py_ssize_t i, float* out) noexcept nogil:
        cdef const Spread* spread = &self.spreads[i * count_segments(self.n) // self.n]
        cdef const float* before = self.before + i * SERIES
        cdef const float* after = self.after + i * SERIES
        cdef float[SERIES] mean
        cdef float[8] nearby, ranked
        cdef float[24] changes
        cdef float now = self.interval[i], last, following, middle, scale, power
        cdef int k
        both_sides(self.before, self.after, i, mean)
        for k in range(4):
            nearby[k], nearby[4 + k] = self.at(i + k - 4), self.at(i + k + 1)
        sort_few(nearby, ranked, 8)
        last, following, middle = nearby[3], nearby[4], (ranked[3] + ranked[4]) / 2
        for k in range(3):
            changes[k], changes[3 + k] = nearby[1 + k] - now, nearby[4 + k] - now
        for k in range(LEVELS):
            changes[6 + k] = now - spread.levels[k]
        changes[11], changes[12], changes[13] = now - middle, following - middle, now - mean[LEVEL]
        changes[14], changes[15] = now - before[RECENT], now - after[RECENT]
        changes[16], changes[17] = now - before[LONG_RUN], now - after[LONG_RUN]
        changes[18] = (now + following) / 2 - before[RECENT]
        # The same again, in units of how much this rhythm's intervals tend to differ.
        out[24], out[25] = mean[OF_FAR_STEP] / mean[FAR], mean[OF_NEAR_STEP] / mean[NEAR]
        scale = expf(-out[24]) / 12
        changes[19], changes[20] = (now - last) * scale, (following - now) * scale
        changes[21], scale = changes[14] * scale, 1 / (24 * spread.small_step)
        changes[22], changes[23] = (now - last) * scale, (following - now) * scale
        for k in range(24):
            out[k] = change(changes[k])
        power = mean[POWER] + <float>1e-4
        out[26], out[27] = mean[ALTERNATION] / power, mean[SKEW] / (power * sqrtf(power))
        out[28], out[29] = mean[DOUBLE_STEP], mean[BEND]
        out[30], out[31] = quick_log(spread.middle_step), mean[LEVEL]

    def describe_sequence(self, const float[:, ::1] odds, const Py_ssize_t[::1] number,
                          const Py_ssize_t[::1] picks, float[:, :] out):
        """Fill in a row of N_SEQUENCE for each pick, from a first opinion of every beat.

        ``odds`` has each beat's probabilities of N, S, V and Q, and ``number`` its cluster.
        """
        cdef Py_ssize_t i, k, n = self.n
        check_picks(picks, n, out, SEQUENCE)
        if not n == odds.shape[0] == number.shape[0] or odds.shape[1] != 4:
            raise ValueError("There must be four probabilities and a cluster for each beat.")
        cdef bytearray storage = new_floats(2 * n * SERIES + 2 * (n + 1))
        cdef float* before = floats(storage)
        cdef float* after = before + n * SERIES
        cdef float* members = after + n * SERIES
        cdef float* ventricular = members + n + 1
        cdef float* row
        cdef float normal, last = 1, pair = 1
        with nogil:
            for i in range(n):
                row, normal, k = after + i * SERIES, odds[i, 0], within(number[i], n + 1)
                members[k] += 1
                ventricular[k] += odds[i, 2]
                row[NEAR_S] = row[FAR_S] = odds[i, 1]
                row[NEAR_V] = row[FAR_V] = odds[i, 2]
                row[NEAR_Q] = row[FAR_Q] = odds[i, 3]
                row[NEAR_N] = row[FAR_N] = normal + <float>0.01
                row[OF_NEAR_N] = row[OF_FAR_N] = row[NEAR_N] * self.interval[i]
                row[SINUS], pair, last = normal * pair + <float>0.003, normal * last, normal
                row[OF_SINUS_STEP] = row[SINUS] * fabsf(self.interval[i] - self.at(i - 1))
            running_means(before, after, SEQUENCE_REACH, n)
            for k in range(picks.shape[0]):
                i, row = picks[k], &out[k, 0]
                row[0] = ventricular[within(number[i], n + 1)] / members[within(number[i], n + 1)]
                self.describe_opinions(i, &odds[0, 0], before, after, row + 1)

    cdef void describe_opinions(self, Py_ssize_t i, const float* odds, const float* before,
                                const float* after, float* out) noexcept nogil:
        cdef float[SERIES] mean
        cdef float now = self.interval[i], step
        cdef Py_ssize_t k, j
        both_sides(before, after, i, mean)
        for k in range(3):
            j = i + (-2 if k == 0 else -1 if k == 1 else 1)
            out[2 * k] = odds[4 * j + 1] if 0 <= j < self.n else 0
            out[2 * k + 1] = odds[4 * j + 2] if 0 <= j < self.n else 0
        out[6], out[7], out[8], out[9] = mean[NEAR_S], mean[FAR_S], mean[NEAR_V], mean[FAR_V]
        out[10], out[11] = mean[NEAR_Q], mean[FAR_Q]
        before, after = before + i * SERIES, after + i * SERIES
        out[12] = change(now - before[OF_NEAR_N] / before[NEAR_N])
        out[13] = change(now - after[OF_NEAR_N] / after[NEAR_N])
        out[14] = change(now - before[OF_FAR_N] / before[FAR_N])
        out[15] = change(now - after[OF_FAR_N] / after[FAR_N])
        step = mean[OF_SINUS_STEP] / mean[SINUS] + <float>0.005
        out[16] = quick_log(step)
        out[17] = squash((now - self.at(i - 1)) / (2 * step))
        out[18] = squash((self.at(i + 1) - now) / (2 * step))
