"""How each beat in one lead differs from this person's usual beat."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport floorf
from libc.string cimport memcpy, memset

from qrskit._kernels.labels.series cimport (
    SEGMENT, SERIES, both_sides, check_picks, clip, count_segments, quick_log, running_means,
    segment_start, within,
)
from qrskit._kernels.labels.waves cimport (
    P, QRS, ROW, T, Wave, bluntness, breadth, dot, likeness, misfit, roughness, take_p_wave,
    take_slope, take_wave,
)
from qrskit._kernels.simd cimport vector

cdef enum:
    FEATURES = 30
    LAGS = 4  # points either way, by which a mark may have jumped to another peak

N_FEATURES = FEATURES
P_STEADINESS = 21  # the feature that is the P waves' mean likeness to their template, nearby

# The series that are averaged over nearby beats. OF_ series are weighted by the one before them.
cdef enum:
    USUAL, OF_P_LIKENESS, OF_P_MISFIT, OF_MISFIT, P_LIKENESS, UNLIKENESS, STRANGENESS, SHARE,
    LATE, OF_LATE_P, EARLY, OF_EARLY_P
cdef float[SERIES] REACH = [16, 16, 16, 16, 3, 3, 5, 24, 48, 48, 48, 48]

cdef struct Cluster:
    float[ROW] mean
    float count, nearby, lateness, hint, merit

cdef struct Template:
    Wave p, qrs, t, slope
    float breadth, bluntness
    bint is_ecg

# One beat against its segment's template.
cdef struct Fit:
    float likeness, unlikeness, ratio, misfit, p_likeness, p_ratio, p_misfit


cdef void make_template(const float* row, Template* template) noexcept nogil:
    cdef Wave p_slope, t_slope
    take_p_wave(row, &template.p)
    take_wave(row + QRS, &template.qrs)
    take_wave(row + T, &template.t)
    take_slope(row + QRS, &template.slope)
    template.breadth = breadth(&template.slope)
    template.bluntness = bluntness(&template.qrs, &template.slope)
    # A pulse or a breath repeats with the beat too, but is no steeper at the mark than elsewhere.
    take_slope(row + P, &p_slope)
    take_slope(row + T - 1, &t_slope)
    template.is_ecg = template.slope.size > 1.5 * min(p_slope.size, t_slope.size)
    template.is_ecg &= template.bluntness < 1.1
    template.qrs.size = max(template.qrs.size, <float>1e-30)
    template.p.size += <float>0.01 * template.qrs.size


cdef float realign(float* row, const Template* template, Wave* qrs, float plain) noexcept nogil:
    """Shift a row to where it best matches the template, if that is better. Return the match."""
    cdef float[2 * LAGS + 1] score
    cdef float[ROW] moved
    cdef float[ROW + 2 * LAGS + 2] held
    cdef Wave wave
    cdef Py_ssize_t k, best, whole
    cdef float lag, match, bend
    for k in range(2 * LAGS + 1):
        score[k] = dot(row + QRS + k - LAGS, template.qrs.unit)
    best = 1 + vector.argmax(&score[1], 2 * LAGS - 1)
    if best == LAGS:
        return plain
    bend = 2 * score[best] - score[best - 1] - score[best + 1]
    lag = best - LAGS + clip((score[best + 1] - score[best - 1]) / (2 * bend), -1, 1)
    whole = <Py_ssize_t>floorf(lag)
    lag -= whole
    for k in range(LAGS + 1):
        held[k], held[LAGS + 1 + ROW + k] = row[0], row[ROW - 1]
    memcpy(&held[LAGS + 1], row, sizeof(moved))
    whole += LAGS + 1
    for k in range(ROW):
        moved[k] = (1 - lag) * held[whole + k] + lag * held[whole + k + 1]
    take_wave(&moved[QRS], &wave)
    match = likeness(&wave, &template.qrs)
    if match <= plain:
        return plain
    memcpy(row, moved, sizeof(moved))
    qrs[0] = wave
    return match


cdef class Shapes:
    """The beats of one lead, as `clusters` cut and grouped them. The rows may be shifted.

    Each segment's template is the mean of its usual cluster: one that is common, narrow and not
    premature, or that ``hint`` (0 to 1 a beat) speaks for. ``interval`` is the logarithm of each
    beat's. The constructor fills in ``usual`` (1 for that cluster's beats), ``plain`` (whether a
    beat is very like its template) and ``noise`` (0 to 1, and 2 where the lead shows no ECG).
    """

    cdef float[:, ::1] rows
    cdef const Py_ssize_t[::1] number
    cdef const float[::1] usual
    cdef Py_ssize_t n
    cdef Template overall
    cdef void* memory
    cdef Cluster* clusters
    cdef Template* templates
    cdef Fit* fits
    cdef float* before
    cdef float* after

    def __cinit__(self, float[:, ::1] rows, const Py_ssize_t[::1] number,
                  const float[::1] strangeness, const float[::1] interval, const float[::1] hint,
                  float[::1] usual, unsigned char[::1] plain, float[::1] noise):
        cdef Py_ssize_t i, s, n = rows.shape[0], count = 0
        if not 0 < n == number.shape[0] == strangeness.shape[0] == interval.shape[0] or not (
            n == hint.shape[0] == usual.shape[0] == plain.shape[0] == noise.shape[0]
        ) or rows.shape[1] != ROW:
            raise ValueError("There must be rows, and an entry for each.")
        for i in range(n):
            if not 0 <= number[i] <= n:
                raise ValueError("number must count clusters.")
            count = max(count, number[i] + 1)
        self.rows, self.number, self.usual, self.n = rows, number, usual, n
        self.memory = PyMem_Malloc(count * sizeof(Cluster) + count_segments(n) * sizeof(Template)
                                   + n * (sizeof(Fit) + 2 * SERIES * sizeof(float)))
        if not self.memory:
            raise MemoryError
        self.clusters = <Cluster*>self.memory
        self.templates = <Template*>(self.clusters + count)
        self.fits = <Fit*>(self.templates + count_segments(n))
        self.before = <float*>(self.fits + n)
        self.after = self.before + n * SERIES
        with nogil:
            self.weigh_clusters(count, &interval[0], &hint[0])
            make_template(self.clusters[self.choose(count, 0, n)].mean, &self.overall)
            for s in range(count_segments(n)):
                self.fit_segment(s, count, &usual[0])
            self.look_around(&strangeness[0], &interval[0], &plain[0], &noise[0])

    def __dealloc__(self):
        PyMem_Free(self.memory)

    cdef void weigh_clusters(self, Py_ssize_t count, const float* interval,
                             const float* hint) noexcept nogil:
        cdef Py_ssize_t i
        cdef Cluster* cluster
        cdef Wave qrs, slope
        memset(self.clusters, 0, count * sizeof(Cluster))
        for i in range(self.n):
            cluster = &self.clusters[self.number[i]]
            cluster.count += 1
            cluster.lateness += clip(interval[i] - interval[within(i + 1, self.n)], -0.7, 0.7)
            cluster.hint += hint[i]
            vector.blend(cluster.mean, &self.rows[i, 0], 1 / cluster.count, ROW)
        for i in range(1, count):
            cluster = &self.clusters[i]
            take_wave(&cluster.mean[QRS], &qrs)
            take_slope(&cluster.mean[QRS], &slope)
            cluster.merit = 4 * min(cluster.lateness / cluster.count, <float>0.1)
            cluster.merit += 4 * cluster.hint / cluster.count
            cluster.merit -= 2 * (breadth(&slope) + bluntness(&qrs, &slope))

    cdef Py_ssize_t choose(self, Py_ssize_t count, Py_ssize_t first,
                           Py_ssize_t stop) noexcept nogil:
        """The usual cluster among some beats, or 0 if the whole lead is blank."""
        cdef Py_ssize_t i, best = 0
        cdef float share, score, top = -1e30
        cdef Cluster* cluster
        for i in range(first, stop):
            self.clusters[self.number[i]].nearby += 1
        for i in range(1, count):
            cluster = &self.clusters[i]
            share = cluster.nearby / (stop - first) + <float>0.1 * cluster.count / self.n
            score = quick_log(share) + cluster.merit
            if cluster.count < 2 or (share < 0.1 and cluster.count < 0.2 * self.n):
                score -= 20
            cluster.nearby = 0
            if score > top:
                top, best = score, i
        return best

    cdef void fit_segment(self, Py_ssize_t s, Py_ssize_t count, float* usual) noexcept nogil:
        cdef Py_ssize_t i, first = segment_start(s, self.n), stop = segment_start(s + 1, self.n)
        # The wider view keeps a long ectopic run from passing for the usual beat.
        cdef Py_ssize_t chosen = self.choose(count, max(first - SEGMENT, 0),
                                             min(stop + SEGMENT, self.n))
        cdef Template* template = &self.templates[s]
        cdef float[ROW] mean
        cdef float members = 2
        cdef Wave wave
        cdef Fit* fit
        memcpy(mean, self.clusters[chosen].mean, sizeof(mean))
        for i in range(first, stop):
            usual[i] = 0 < chosen == self.number[i]
            if usual[i]:
                members += 1
                vector.blend(mean, &self.rows[i, 0], 1 / members, ROW)
        make_template(mean, template)
        for i in range(first, stop):
            fit = &self.fits[i]
            take_wave(&self.rows[i, QRS], &wave)
            fit.likeness = likeness(&wave, &template.qrs)
            if fit.likeness < 0.9:
                fit.likeness = realign(&self.rows[i, 0], template, &wave, fit.likeness)
            fit.ratio = wave.size / template.qrs.size
            take_p_wave(&self.rows[i, 0], &wave)
            fit.p_likeness = likeness(&wave, &template.p)
            fit.p_ratio = clip(wave.size / template.p.size, 0, 12)
        for i in range(first, stop):
            fit = &self.fits[i]
            fit.ratio = clip(fit.ratio, 0.1, 10)
            fit.unlikeness = quick_log(<float>1.01 - fit.likeness)
            fit.misfit = quick_log(misfit(fit.likeness, fit.ratio) + <float>0.005)
            fit.p_misfit = quick_log(misfit(fit.p_likeness, fit.p_ratio) + <float>0.02)

    cdef void look_around(self, const float* strangeness, const float* interval,
                          unsigned char* plain, float* noise) noexcept nogil:
        cdef Py_ssize_t i, s, n = self.n
        cdef float* row
        cdef Fit* fit
        cdef float weight, lateness, level = interval[0]
        for i in range(n):
            row, fit = self.after + i * SERIES, &self.fits[i]
            weight, lateness = self.usual[i] + <float>0.02, interval[i] - level
            level += <float>0.08 * lateness
            row[USUAL], row[OF_P_LIKENESS] = weight, weight * fit.p_likeness
            row[OF_P_MISFIT], row[OF_MISFIT] = weight * fit.p_misfit, weight * fit.misfit
            row[P_LIKENESS], row[UNLIKENESS] = fit.p_likeness, fit.unlikeness
            row[STRANGENESS], row[SHARE] = strangeness[i], self.clusters[self.number[i]].count / n
            row[LATE] = weight * clip(lateness, 0.002, 0.3)
            row[EARLY] = weight * clip(-lateness, 0.002, 0.3)
            row[OF_LATE_P] = row[LATE] * fit.p_likeness
            row[OF_EARLY_P] = row[EARLY] * fit.p_likeness
            plain[i] = (fit.likeness > 0.95) & (fit.ratio > 0.75) & (fit.ratio < 1.33)
        running_means(self.before, self.after, REACH, n)
        for s in range(count_segments(n)):
            for i in range(segment_start(s, n), segment_start(s + 1, n)):
                noise[i] = self.before[i * SERIES + STRANGENESS]
                noise[i] += self.after[i * SERIES + STRANGENESS]
                noise[i] = noise[i] / 2 if self.number[i] and self.templates[s].is_ecg else 2

    def describe(self, const Py_ssize_t[::1] picks, float[:, :] out):
        """Fill in a row of N_FEATURES for each beat that is picked."""
        cdef Py_ssize_t k
        check_picks(picks, self.n, out, FEATURES)
        with nogil:
            for k in range(picks.shape[0]):
                self.describe_beat(picks[k], &out[k, 0])
                self.describe_neighbours(picks[k], &out[k, 17])

    cdef void describe_beat(self, Py_ssize_t i, float* out) noexcept nogil:
        cdef const Template* template = &self.templates[i * count_segments(self.n) // self.n]
        cdef const float* row = &self.rows[i, 0]
        cdef const Fit* fit = &self.fits[i]
        cdef float size = template.qrs.size, t_likeness
        cdef Wave qrs, slope, t
        take_wave(row + QRS, &qrs)
        take_wave(row + T, &t)
        take_slope(row + QRS, &slope)
        t_likeness = likeness(&t, &template.t)
        out[0], out[1], out[2] = fit.unlikeness, fit.misfit, quick_log(fit.ratio)
        out[3] = quick_log(<float>1.01 - likeness(&slope, &template.slope))
        out[4] = breadth(&slope) - template.breadth
        out[5] = clip(bluntness(&qrs, &slope) - template.bluntness, -2, 2)
        out[6], out[7] = template.breadth, clip(template.bluntness, -2, 2)
        out[8] = quick_log(<float>1.01 - likeness(&qrs, &self.overall.qrs))
        out[9], out[10], out[11] = fit.p_likeness, fit.p_misfit, quick_log(template.p.size / size)
        out[12] = misfit(t_likeness, t.size / template.t.size) * (template.t.size / size) ** 2
        out[12], out[13] = quick_log(clip(out[12], 1e-3, 20)), t_likeness
        out[14] = quick_log(clip(roughness(row + P, size) + roughness(row + T - 2, size), 1e-4, 10))
        out[15] = quick_log(self.clusters[self.number[i]].count / self.n + <float>0.002)
        out[16] = self.usual[i]

    cdef void describe_neighbours(self, Py_ssize_t i, float* out) noexcept nogil:
        cdef const Fit* last = &self.fits[within(i - 1, self.n)]
        cdef const Fit* following = &self.fits[within(i + 1, self.n)]
        cdef float[SERIES] mean
        both_sides(self.before, self.after, i, mean)
        out[0], out[1] = last.unlikeness, following.unlikeness
        out[2], out[3] = last.p_likeness, following.p_likeness
        out[4], out[5] = mean[OF_P_LIKENESS] / mean[USUAL], mean[OF_P_MISFIT] / mean[USUAL]
        out[6], out[7], out[8] = mean[OF_MISFIT] / mean[USUAL], mean[P_LIKENESS], mean[UNLIKENESS]
        out[9], out[10] = mean[STRANGENESS], mean[SHARE]
        out[11], out[12] = mean[OF_LATE_P] / mean[LATE], mean[OF_EARLY_P] / mean[EARLY]
