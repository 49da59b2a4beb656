"""Tangent intersection: as published, and guided by the shapes of earlier beats."""

cimport cython
from libc.math cimport sqrt

from qrskit._kernels.simd cimport vector
from qrskit._kernels.windows.snippets cimport SLACK, Sampler, Stretch, blend, slide, standardize, stretch_of
from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.windows.waves cimport (
    Line, Peak, apex, baseline, flank, highest, main_peak, own_flank, secant, steepest,
)

cdef enum:
    KINDS = 8      # shapes remembered
    MEMORY = 16    # beats in a shape's running mean, and between two reviews of its main peak

# Correlations: enough to look no further, to be of a kind, and to inherit a kind's main peak.
cdef float SURE = 0.85, ALIKE = 0.75, RELATED = 0.5
# By these factors a peak counts for more: as a related kind's main peak, and as the kind's own.
cdef float INHERITED = 1.5, INCUMBENT = 2.5
# What the commonest kind adds to its correlation, and what a kind's weight keeps from beat to beat.
cdef float LOYALTY = 0.1, FADING = 0.99

# The rows of the result.
cdef enum:
    POSITION, AMPLITUDE, UPSLOPE, DOWNSLOPE, POLARITY, PEAK, BASELINE

# One morphology. Its main peak is the centre of its shape, from which `rise` and `fall` count to
# the start of the steepest secant on either flank.
cdef struct Kind:
    float polarity, weight, norm
    Py_ssize_t count, rise, fall


@cython.final
cdef class Guide:
    """Localizes beats in order, and remembers their shapes so that like beats are treated alike.

    A beat is matched to a remembered shape, or founds a new one. The shape says where its main
    peak and flanks are; the tangents are the beat's own. Lengths are in the sampler's points:
    ``width`` of a complex, ``step`` of a secant, ``reach`` from a mark to its peak, and ``span``
    of a shape, a multiple of 16. ``forced`` is the polarity, or 0 to choose it.
    """

    cdef Sampler sampler
    cdef Py_ssize_t width, step, reach, span, stride
    cdef float forced
    cdef bytearray kinds, shapes, points, sums, units
    # The points of the present beat that lie within the signal.
    cdef Py_ssize_t first, stop

    def __init__(self, Sampler sampler, Py_ssize_t width, Py_ssize_t step, Py_ssize_t reach,
                 Py_ssize_t span, Py_ssize_t stride, float forced):
        if (min(width, step, reach, stride) < 1 or span % 16 or span // 2 <= width + step
                or sampler.count != span + 2 * reach or sampler.before != sampler.count // 2):
            raise ValueError("The shape must hold both flanks, and the sampler every lag.")
        self.sampler, self.forced = sampler, forced
        self.width, self.step, self.reach, self.span, self.stride = width, step, reach, span, stride
        self.kinds = bytearray(KINDS * sizeof(Kind))
        self.shapes = new_floats(KINDS * span)
        self.points = new_floats(sampler.room + SLACK)
        self.sums = new_floats(2 * reach + 1 + SLACK)
        self.units = new_floats(span)

    cdef inline Kind* kind(self, Py_ssize_t k) noexcept nogil:
        return <Kind*>floats(self.kinds) + k

    cdef inline float* shape(self, Py_ssize_t k) noexcept nogil:
        return floats(self.shapes) + k * self.span

    cdef inline bint is_cut(self) noexcept nogil:
        return self.first > self.reach or self.stop < self.reach + self.span

    cdef float match(self, Py_ssize_t k, Py_ssize_t* lag) noexcept nogil:
        """The correlation with kind k at the best lag, where ``units`` then holds the beat."""
        cdef Py_ssize_t n = 2 * self.reach + 1
        cdef const float* points = floats(self.points)
        if self.is_cut():
            return self.match_part(k, lag)
        slide(points, self.shape(k), self.span, self.stride, floats(self.sums), n)
        lag[0] = vector.argmax(floats(self.sums), n)
        standardize(points + lag[0], floats(self.units), self.span)
        return vector.dot(floats(self.units), self.shape(k), self.span) / self.kind(k).norm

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

    cdef bint fits(self, Py_ssize_t k, Py_ssize_t lag, float base) noexcept nogil:
        """Whether the beat has a wave to speak of where kind k has its main peak."""
        cdef const float* s = floats(self.points) + self.span // 2
        cdef float sign = self.kind(k).polarity
        if self.forced or not self.first <= lag + self.span // 2 < self.stop:
            return True
        return 3 * sign * (s[lag] - base) >= sign * (base - s[highest(s, -sign, 0, 2 * self.reach)])

    cdef Py_ssize_t classify(self, Py_ssize_t* lag) noexcept nogil:
        """The kind of the beat in ``points``, which learns from it."""
        cdef Py_ssize_t k, at = 0, usual = 0, rarest = 0, best
        cdef float score, base, top = -1
        cdef Peak peak = Peak(0, 0)
        cdef const float* points = floats(self.points)
        for k in range(KINDS):
            self.kind(k).weight = self.kind(k).weight * FADING + <float>1e-20
            if self.kind(k).weight > self.kind(usual).weight:
                usual = k
            if self.kind(k).weight < self.kind(rarest).weight:
                rarest = k
        best = usual
        if self.kind(usual).count:
            top = self.match(usual, lag)
        cdef bint sure = top >= SURE
        if not sure:
            if top > RELATED:
                peak = Peak(lag[0] + self.span // 2, self.kind(usual).polarity)
            base = baseline(points + self.first, self.stop - self.first,
                            self.sampler.count // 3 - self.first)
            top = top + LOYALTY if self.fits(usual, lag[0], base) else -1
            for k in range(KINDS):
                if k != usual and self.kind(k).count:
                    score = self.match(k, &at)
                    if score > top and self.fits(k, at, base):
                        best, top, lag[0] = k, score, at
            if top < ALIKE:
                peak = main_peak(points, self.sampler.count, self.sampler.before, self.reach, base,
                                 self.forced, peak, INHERITED)
                best, lag[0] = rarest, peak.at - self.span // 2
                self.kind(best)[0] = Kind(peak.sign, 0, 0, 0, 0, 0)
        if not sure or self.is_cut():
            standardize(points + lag[0], floats(self.units), self.span)
        self.learn(best)
        return best

    cdef void learn(self, Py_ssize_t k) noexcept nogil:
        cdef Kind* kind = self.kind(k)
        cdef float* shape = self.shape(k)
        kind.count += 1
        kind.weight += 1
        blend(shape, floats(self.units), <float>1 / min(kind.count, MEMORY), self.span)
        kind.norm = sqrt(vector.dot(shape, shape, self.span)) + 1e-20
        if kind.count <= MEMORY:
            self.find_flanks(k)

    cdef void find_flanks(self, Py_ssize_t k) noexcept nogil:
        cdef Kind* kind = self.kind(k)
        cdef const float* s = self.shape(k) + self.span // 2
        cdef Py_ssize_t half = self.step // 2, n = max(self.width - half, 1)
        kind.rise = own_flank(s, kind.polarity, -half - 1, -1, n, self.step)
        kind.fall = own_flank(s, -kind.polarity, half + 1 - self.step, 1, n, self.step)

    cdef void review(self, Py_ssize_t k, float favour) noexcept nogil:
        """Centre a shape on its main peak, which drifts, and may dwindle."""
        cdef float* shape = self.shape(k)
        cdef float* moved = floats(self.units)
        cdef Py_ssize_t i, centre = self.span // 2
        cdef Peak peak = main_peak(shape, self.span, centre, min(self.reach, centre - 2),
                                   baseline(shape, self.span, self.span // 5), self.forced,
                                   Peak(centre, self.kind(k).polarity), favour)
        if peak.at != centre:
            for i in range(self.span):
                moved[i] = shape[min(max(i + peak.at - centre, 0), self.span - 1)]
            self.kind(k).norm = 1 if standardize(moved, shape, self.span) else 1e-20
        self.kind(k).polarity = peak.sign
        self.find_flanks(k)

    def settle(self):
        """Choose each kind's main peak afresh, from all the beats that it has seen."""
        for k in range(KINDS):
            if self.kind(k).count > 1:
                self.review(k, 0)

    def templates(self):
        """Each template's ``shape`` and fields, as plain numbers."""
        return [dict(self.kind(k)[0], shape=[self.shape(k)[i] for i in range(self.span)])
                for k in range(KINDS)]

    def restore(self, templates):
        """Take up what `templates` gave."""
        if len(templates) != KINDS:
            raise ValueError(f"there must be {KINDS} templates, got {len(templates)}")
        cdef Kind kind
        for k, fields in enumerate(templates):
            kind, shape = fields, fields["shape"]
            if not (len(shape) == self.span and all([abs(value) <= 2 for value in shape])
                    and 0 <= kind.count < 2**53 and 0 <= kind.weight < 1000
                    and -self.span <= min(kind.rise, kind.fall) <= max(kind.rise, kind.fall) <= self.span
                    and (not kind.count or abs(kind.polarity) == 1 and 0 < kind.norm <= 2)):
                raise ValueError(f"template {k} is none that these settings could have made")
            self.kind(k)[0] = kind
            for i in range(self.span):
                self.shape(k)[i] = shape[i]

    def locate(self, window, Py_ssize_t start, const double[::1] marks, double[:, ::1] out):
        """Fill a column of ``out`` for each mark, in samples and in the signal's unit."""
        cdef Stretch x = stretch_of(window, start)
        cdef Py_ssize_t i, k, lag = 0, n = marks.shape[0], step = self.step
        cdef Py_ssize_t play = (3 * step + 2) // 4, quiet = (self.width + 3) // 4
        cdef Py_ssize_t earliest = -(self.span // 2)
        cdef Py_ssize_t before = self.sampler.before, count = self.sampler.count
        cdef double centre, inside, base, spacing = self.sampler.spacing
        cdef const float* s
        cdef Kind* kind
        cdef Line up, down, top
        with nogil:
            for i in range(n):
                self.sampler.expect(&x, marks[min(i + 2, n - 1)])
                centre = self.sampler.take(&x, marks[i], floats(self.points))
                self.first, self.stop = 0, count
                inside = min(max(centre - x.start, 0), x.n - 1)
                if min(inside, x.n - 1 - inside) < count * spacing:
                    self.first = max(before - <Py_ssize_t>(inside / spacing), 0)
                    self.stop = min(before + <Py_ssize_t>((x.n - 1 - inside) / spacing) + 1, count)
                k = self.classify(&lag)
                kind = self.kind(k)
                s = floats(self.points) + lag + self.span // 2
                centre += (lag - self.reach) * spacing
                up = flank(s, kind.polarity, 1, max(kind.rise - play, earliest),
                           min(kind.rise + play, self.width), step)
                down = flank(s, kind.polarity, -1, max(kind.fall - play, earliest),
                             min(kind.fall + play, self.width), step)
                top = apex(up, down, Line(0, kind.polarity * s[0], 0), self.width / 2.0)
                base = vector.total(s - self.width - quiet // 2, quiet) / quiet
                out[POSITION, i] = centre + top.at * spacing if up.slope or down.slope else marks[i]
                out[AMPLITUDE, i] = top.height - kind.polarity * base
                out[UPSLOPE, i] = up.slope / spacing
                out[DOWNSLOPE, i] = down.slope / spacing
                out[POLARITY, i] = kind.polarity
                out[PEAK, i] = centre if up.slope or down.slope else marks[i]
                out[BASELINE, i] = base + self.sampler.level
                if kind.count % MEMORY == 0:
                    self.review(k, INCUMBENT)


def as_published(Sampler sampler, window, Py_ssize_t start, Py_ssize_t width, Py_ssize_t step,
                 double[:, ::1] out):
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
            out[PEAK, i] = mark + peak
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
            out[POSITION, i] = mark + top.at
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
