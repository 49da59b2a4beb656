"""Tangent intersection: as published, and on beats that are aligned with running templates."""

cimport cython
from libc.math cimport sqrt

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector
from qrskit._kernels.simd.vector cimport blend, slide, standardize
from qrskit._kernels.windows.snippets cimport SLACK, Sampler, Stretch, stretch_of
from qrskit._kernels.windows.waves cimport (
    Line, Peak, apex, baseline, flank, highest, main_peak, own_flank, secant, steepest,
)

cdef enum:
    N_TEMPLATES = 8
    MEMORY = 16  # beats in a template's running mean, and between two choices of its main peak

# No script fits these round numbers; benchmarks/fonseca_defaults.py counts the jumps they leave.
# Correlations: enough to look no further, to match a template, and to inherit its main peak.
cdef float SURE = 0.85, ALIKE = 0.75, RELATED = 0.5
# By these factors a peak counts for more: as a related template's main peak, and as the last one.
cdef float INHERITED = 1.5, HYSTERESIS = 2.5
# What the dominant template adds to its correlation, and what a weight keeps from beat to beat.
cdef float PRIOR = 0.1, FORGETTING = 0.99

# The rows of the result.
cdef enum:
    POSITION, AMPLITUDE, UPSLOPE, DOWNSLOPE, POLARITY, PEAK, BASELINE

# One morphology. Its main peak is the centre of its shape, from which `rise` and `fall` count to
# the start of the steepest secant on either flank.
cdef struct Template:
    float polarity, weight, norm
    Py_ssize_t count, rise, fall


cdef inline double within(const Stretch* x, double position) noexcept nogil:
    return min(max(position, x.start), x.start + x.n - 1)


@cython.final
@cython.auto_pickle(False)
cdef class TangentFinder:
    """Localizes beats in order, and keeps templates so that like beats are treated alike.

    A beat is aligned with a template, or founds a new one. The template says where its main
    peak and flanks are; the tangents are the beat's own. Lengths are in the sampler's points:
    ``width`` of a complex, ``step`` of a secant, ``reach`` from a mark to its peak, and ``span``
    of a template, a multiple of 16. ``polarity`` is 1, -1, or 0 to choose it for each template.
    """

    cdef Sampler sampler
    cdef Py_ssize_t width, step, reach, span, stride
    cdef float polarity
    cdef Template[N_TEMPLATES] templates
    cdef bytearray shapes, points, sums, units
    # The points of the present beat that lie within the signal.
    cdef Py_ssize_t first, stop

    def __init__(self, Sampler sampler, Py_ssize_t width, Py_ssize_t step, Py_ssize_t reach,
                 Py_ssize_t span, Py_ssize_t stride, float polarity):
        if (min(width, step, reach, stride) < 1 or span % 16 or span // 2 <= width + step
                or sampler.count != span + 2 * reach or sampler.before != sampler.count // 2):
            raise ValueError("The shape must hold both flanks, and the sampler every lag.")
        self.sampler, self.polarity = sampler, polarity
        self.width, self.step, self.reach, self.span, self.stride = width, step, reach, span, stride
        self.shapes = new_floats(N_TEMPLATES * span)
        self.points = new_floats(sampler.room + SLACK)
        self.sums = new_floats(2 * reach + 1 + SLACK)
        self.units = new_floats(span)

    cdef inline float* shape(self, Py_ssize_t k) noexcept nogil:
        return floats(self.shapes) + k * self.span

    cdef inline bint is_cut(self) noexcept nogil:
        return self.first > self.reach or self.stop < self.reach + self.span

    cdef float match(self, Py_ssize_t k, Py_ssize_t* lag) noexcept nogil:
        """The correlation with template k at the best lag, where ``units`` then holds the beat."""
        cdef Py_ssize_t n = 2 * self.reach + 1
        cdef const float* points = floats(self.points)
        if self.is_cut():
            return self.match_part(k, lag)
        slide(points, self.shape(k), self.span, self.stride, floats(self.sums), n)
        lag[0] = vector.argmax(floats(self.sums), n)
        standardize(points + lag[0], floats(self.units), self.span)
        return vector.dot(floats(self.units), self.shape(k), self.span) / self.templates[k].norm

    cdef float match_part(self, Py_ssize_t k, Py_ssize_t* lag) noexcept nogil:
        """As `match`, for a beat that an end of the signal cuts: only its real points count."""
        cdef const float* x = floats(self.points)
        cdef const float* y
        cdef Py_ssize_t at, i, first, n
        cdef double sx, sy, xx, yy, xy, top = 0, correlation = 0
        lag[0] = self.reach
        for at in range(2 * self.reach + 1):
            first = max(self.first, at)
            n = min(self.stop, at + self.span) - first
            y = self.shape(k) + first - at
            sx = sy = xx = yy = xy = 0
            for i in range(n):
                sx, sy = sx + x[first + i], sy + y[i]
                xx, yy, xy = xx + x[first + i] ** 2, yy + y[i] ** 2, xy + x[first + i] * y[i]
            if n > self.span // 4:
                xx, yy, xy = xx - sx * sx / n, yy - sy * sy / n, xy - sx * sy / n
                if min(xx, yy, xy) > 0 and xy * xy * xy / xx / sqrt(xx * yy) > top:
                    correlation = xy / sqrt(xx * yy)
                    top, lag[0] = correlation * xy * xy / xx, at
        return correlation

    cdef bint has_peak(self, Py_ssize_t k, Py_ssize_t lag, float base) noexcept nogil:
        """Whether the beat has a wave to speak of where template k has its main peak."""
        cdef const float* s = floats(self.points) + self.span // 2
        cdef float sign = self.templates[k].polarity
        if self.polarity or not self.first <= lag + self.span // 2 < self.stop:
            return True
        return 3 * sign * (s[lag] - base) >= sign * (base - s[highest(s, -sign, 0, 2 * self.reach)])

    cdef Py_ssize_t classify(self, Py_ssize_t* lag) noexcept nogil:
        """The template of the beat in ``points``, which learns from it."""
        cdef Py_ssize_t k, at = 0, dominant = 0, rarest = 0, best
        cdef float score, base, top = -1
        cdef Peak peak = Peak(0, 0)
        cdef const float* points = floats(self.points)
        for k in range(N_TEMPLATES):
            self.templates[k].weight = self.templates[k].weight * FORGETTING + <float>1e-20
            if self.templates[k].weight > self.templates[dominant].weight:
                dominant = k
            if self.templates[k].weight < self.templates[rarest].weight:
                rarest = k
        best = dominant
        if self.templates[dominant].count:
            top = self.match(dominant, lag)
        cdef bint sure = top >= SURE
        if not sure:
            if top > RELATED:
                peak = Peak(lag[0] + self.span // 2, self.templates[dominant].polarity)
            base = baseline(points + self.first, self.stop - self.first,
                            self.sampler.count // 3 - self.first)
            top = top + PRIOR if self.has_peak(dominant, lag[0], base) else -1
            for k in range(N_TEMPLATES):
                if k != dominant and self.templates[k].count:
                    score = self.match(k, &at)
                    if score > top and self.has_peak(k, at, base):
                        best, top, lag[0] = k, score, at
            if top < ALIKE:
                peak = main_peak(points, self.sampler.count, self.sampler.before, self.reach, base,
                                 self.polarity, peak, INHERITED)
                best, lag[0] = rarest, peak.at - self.span // 2
                self.templates[best] = Template(peak.sign, 0, 0, 0, 0, 0)
        if not sure or self.is_cut():
            standardize(points + lag[0], floats(self.units), self.span)
        self.learn(best)
        return best

    cdef void learn(self, Py_ssize_t k) noexcept nogil:
        cdef Template* own = &self.templates[k]
        cdef float* shape = self.shape(k)
        own.count += 1
        own.weight += 1
        blend(shape, floats(self.units), <float>1 / min(own.count, MEMORY), self.span)
        own.norm = sqrt(vector.dot(shape, shape, self.span)) + 1e-20
        if own.count <= MEMORY:
            self.find_flanks(k)

    cdef void find_flanks(self, Py_ssize_t k) noexcept nogil:
        cdef Template* own = &self.templates[k]
        cdef const float* s = self.shape(k) + self.span // 2
        cdef Py_ssize_t half = self.step // 2, n = max(self.width - half, 1)
        own.rise = own_flank(s, own.polarity, -half - 1, -1, n, self.step)
        own.fall = own_flank(s, -own.polarity, half + 1 - self.step, 1, n, self.step)

    cdef void recentre(self, Py_ssize_t k, float bias) noexcept nogil:
        """Centre a shape on its main peak, which drifts, and may dwindle."""
        cdef float* shape = self.shape(k)
        cdef float* moved = floats(self.units)
        cdef Py_ssize_t i, centre = self.span // 2
        cdef Peak peak = main_peak(shape, self.span, centre, min(self.reach, centre - 2),
                                   baseline(shape, self.span, self.span // 5), self.polarity,
                                   Peak(centre, self.templates[k].polarity), bias)
        if peak.at != centre:
            for i in range(self.span):
                moved[i] = shape[min(max(i + peak.at - centre, 0), self.span - 1)]
            self.templates[k].norm = 1 if standardize(moved, shape, self.span) else 1e-20
        self.templates[k].polarity = peak.sign
        self.find_flanks(k)

    def recentre_all(self):
        """Choose each template's main peak afresh, from all the beats that it has seen."""
        for k in range(N_TEMPLATES):
            if self.templates[k].count > 1:
                self.recentre(k, 0)

    def state(self):
        """Each template's ``shape`` and fields, as plain numbers."""
        return [dict(self.templates[k], shape=[self.shape(k)[i] for i in range(self.span)])
                for k in range(N_TEMPLATES)]

    def restore(self, templates):
        """Take up what `state` gave."""
        if len(templates) != N_TEMPLATES:
            raise ValueError(f"there must be {N_TEMPLATES} templates, got {len(templates)}")
        cdef Template own
        for k, fields in enumerate(templates):
            own, shape = fields, fields["shape"]
            if not (len(shape) == self.span and all([abs(value) <= 2 for value in shape])
                    and 0 <= own.count < 2**53 and 0 <= own.weight < 1000
                    and -self.span <= min(own.rise, own.fall) <= max(own.rise, own.fall) <= self.span
                    and (not own.count or abs(own.polarity) == 1 and 0 < own.norm <= 2)):
                raise ValueError(f"template {k} is none that these settings could have made")
            self.templates[k] = own
            for i in range(self.span):
                self.shape(k)[i] = shape[i]

    def locate(self, window, Py_ssize_t start, const double[::1] marks, double[:, :] out):
        """Fill a column of ``out`` for each mark, in samples and in the signal's unit."""
        cdef Stretch x = stretch_of(window, start)
        cdef Py_ssize_t i, k, lag = 0, n = marks.shape[0], step = self.step
        cdef Py_ssize_t leeway = (3 * step + 2) // 4, isoelectric = (self.width + 3) // 4
        cdef Py_ssize_t earliest = -(self.span // 2)
        cdef Py_ssize_t before = self.sampler.before, count = self.sampler.count
        cdef double centre, inside, base, spacing = self.sampler.spacing
        cdef const float* s
        cdef Template* own
        cdef Line up, down, top
        with nogil:
            for i in range(n):
                self.sampler.expect(&x, marks[min(i + 2, n - 1)])
                centre = self.sampler.take(&x, marks[i], floats(self.points))
                self.first, self.stop = 0, count
                inside = within(&x, centre) - x.start
                if min(inside, x.n - 1 - inside) < count * spacing:
                    self.first = max(before - <Py_ssize_t>(inside / spacing), 0)
                    self.stop = min(before + <Py_ssize_t>((x.n - 1 - inside) / spacing) + 1, count)
                k = self.classify(&lag)
                own = &self.templates[k]
                s = floats(self.points) + lag + self.span // 2
                centre += (lag - self.reach) * spacing
                up = flank(s, own.polarity, 1, max(own.rise - leeway, earliest),
                           min(own.rise + leeway, self.width), step)
                down = flank(s, own.polarity, -1, max(own.fall - leeway, earliest),
                             min(own.fall + leeway, self.width), step)
                top = apex(up, down, Line(0, own.polarity * s[0], 0), self.width / 2.0)
                base = vector.total(s - self.width - isoelectric // 2, isoelectric) / isoelectric
                if not (up.slope or down.slope):
                    centre = marks[i]
                out[POSITION, i] = within(&x, centre + top.at * spacing)
                out[AMPLITUDE, i] = top.height - own.polarity * base
                out[UPSLOPE, i] = up.slope / spacing
                out[DOWNSLOPE, i] = down.slope / spacing
                out[POLARITY, i] = own.polarity
                out[PEAK, i] = within(&x, centre)
                out[BASELINE, i] = base + self.sampler.level
                if own.count % MEMORY == 0:
                    self.recentre(k, HYSTERESIS)


def as_published(Sampler sampler, Py_ssize_t width, Py_ssize_t step, window, Py_ssize_t start,
                 double[:, :] out):
    """Equations 1 to 13, from the marks in ``out[PEAK]`` and the signs in ``out[POLARITY]``."""
    cdef Stretch x = stretch_of(window, start)
    cdef Py_ssize_t i, peak, higher, rise, fall, mark, n = out.shape[1], half = (width - 1) // 2
    cdef Py_ssize_t room = min(sampler.before, sampler.count - sampler.before - step - 1)
    if min(width, step) < 1 or room < 2 * width:
        raise ValueError("The sampler must hold both flanks of any peak within reach.")
    cdef bytearray points = new_floats(sampler.room + SLACK)
    cdef const float* s = floats(points) + sampler.before
    cdef float sign
    cdef bint clear
    cdef Line up, down, top
    with nogil:
        for i in range(n):
            sampler.expect(&x, out[PEAK, min(i + 2, n - 1)])
            mark = <Py_ssize_t>sampler.take(&x, out[PEAK, i], floats(points))
            sign = out[POLARITY, i]
            peak = highest(s, sign, -half, half)
            if s[peak] == s[0] == s[half] == s[-half]:
                peak = 0
            out[PEAK, i] = within(&x, mark + peak)
            top = Line(peak, sign * s[peak], 0)
            # A tangent that belongs to a higher wave would put this mark beside that wave's own.
            while True:
                rise = steepest(s, sign, peak - width, peak, step)
                fall = steepest(s, -sign, peak, peak + width, step)
                higher = highest(s, sign, rise, fall + step)
                clear = not sign * s[higher] > sign * s[peak]
                if clear or not -width <= higher <= width:
                    break
                peak = higher
            up, down = secant(s, sign, rise, step), secant(s, sign, fall, step)
            if clear:
                top = apex(up, down, Line(peak, sign * s[peak], 0), width)
            out[POSITION, i] = within(&x, mark + top.at)
            out[AMPLITUDE, i] = top.height + sign * sampler.level
            out[UPSLOPE, i] = up.slope
            out[DOWNSLOPE, i] = down.slope
            out[BASELINE, i] = 0


def main_peak_of(const float[::1] shape, Py_ssize_t reach):
    """How far a shape's main peak lies from its centre, which is within ``reach``."""
    cdef Py_ssize_t n = shape.shape[0], centre = n // 2
    if not 0 <= reach < n - 1 - centre:
        raise ValueError("reach must stop short of the shape's ends.")
    cdef float base = baseline(&shape[0], n, n // 5)
    return main_peak(&shape[0], n, centre, reach, base, 0, Peak(0, 0), 0).at - centre
