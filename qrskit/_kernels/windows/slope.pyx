"""Tangent intersection: as published, and on beats that are aligned with running templates."""

cimport cython
from libc.math cimport fabs, sqrt

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector
from qrskit._kernels.windows.snippets cimport SLACK, Sampler, Stretch, stretch_of
from qrskit._kernels.windows.waves cimport (
    Line, Peak, apex, baseline, flank, highest, main_peak, own_flank, secant, steepest,
)

cdef enum:
    N_TEMPLATES = 8
    MEMORY = 16  # a template learns from each of so many beats, and then from one in THINNING
    THINNING = 8
    RECENTRING = 64  # beats between two choices of a template's main peak
    NEAR = 4  # points either side of the usual lag, where a beat is looked for first

# No script fits these round numbers. They were chosen on MIT-BIH, with and without added noise,
# and on the wrist database; benchmarks/fonseca_defaults.py and intervals.py measure the result.
# Similarities: to be of a template; to be marked on its main peak, if there is a wave or FLANK of
# the slopes on each side; and for the tangents to move the mark at all.
cdef float ALIKE = 0.88, RELATED = 0.4, CLEAN = 0.95, FLANK = 0.5
# The least mismatch that counts, and the share by which it grows `reach` away from the mark.
cdef float FLOOR = 0.15, DISTANCE = 0.35
# How many times the energy of the slopes beside it a complex has, if it is not in noise.
cdef float CONTRAST = 30
# The factor by which a template's main peak outweighs another, and what a weight keeps each beat.
cdef float HYSTERESIS = 2.5, FORGETTING = 0.99
# The share of the dominant weight above which a template too is tried at its usual lag.
cdef float COMMON = 0.25

# The rows of the result.
cdef enum:
    POSITION, AMPLITUDE, UPSLOPE, DOWNSLOPE, POLARITY, PEAK, BASELINE

# One morphology, of which `count` beats were seen. Its main peak is the centre of its shape. From
# there `rise` and `fall` count to the steepest secant on either flank, and `apex` to where the
# tangents meet. `size` is the usual norm of its beats' slopes, and `lag` that from mark to peak.
cdef struct Template:
    float polarity, size, lag, apex
    Py_ssize_t count, rise, fall

# A beat's slopes against a template's, at the best `lag` and a `fraction` of a point. `similarity`
# is their correlation if they are of one size, and less if not.
cdef struct Match:
    Py_ssize_t template, lag
    float fraction, product, similarity


cdef inline double within(const Stretch* x, double position) noexcept nogil:
    return min(max(position, x.start), x.start + x.n - 1)


@cython.final
cdef class TangentFinder:
    """Localizes beats in order, and keeps templates so that like beats are treated alike.

    A beat is aligned with a template by its slopes, which motion disturbs far less than its level.
    The template says where the main peak and flanks are; the tangents are the beat's own. Lengths
    are in the sampler's points: ``width`` of a complex, ``step`` of a secant, ``reach`` from a mark
    to a new template's peak, ``span`` of a template (a multiple of 16), and ``stride`` between
    the slopes that are compared. ``polarity`` is 1, -1, or 0 to choose it for each template.
    """

    cdef Sampler sampler
    # Slopes are compared `core` points either side of a peak, which is within `far` of the mark.
    cdef Py_ssize_t width, step, reach, span, stride, core, far, dominant
    cdef float polarity
    cdef Template[N_TEMPLATES] templates
    cdef float[N_TEMPLATES] weights
    cdef bytearray storage
    # `span` floats for each template: its mean beat, and that one's slopes with a norm of 1.
    cdef float *shapes
    cdef float *taps
    # The present beat, indexed from its mark.
    cdef float *points
    cdef float *slopes
    # A value for each lag.
    cdef float *products
    cdef float *energy
    cdef float *penalty
    cdef float *ones
    cdef float *scratch

    def __init__(self, Sampler sampler, Py_ssize_t width, Py_ssize_t step, Py_ssize_t reach,
                 Py_ssize_t span, Py_ssize_t stride, float polarity):
        if (min(width, step, reach, stride) < 1 or span % 16 or span // 2 <= width + step
                or sampler.count != span + 2 * reach or sampler.before != sampler.count // 2
                or stride > max(width // 8, 1)):
            raise ValueError("The shape must hold both flanks, and the sampler every lag.")
        self.sampler, self.polarity = sampler, polarity
        self.width, self.step, self.reach, self.span, self.stride = width, step, reach, span, stride
        self.core = stride * round(0.7 * width / stride)
        self.far = max(min(sampler.before - self.core - stride - 1, 2 * reach), reach)
        cdef Py_ssize_t i, room = 2 * sampler.room + SLACK
        self.storage = new_floats(2 * N_TEMPLATES * span + 8 * room)
        self.shapes = floats(self.storage)
        self.taps = self.shapes + N_TEMPLATES * span
        self.points = self.taps + N_TEMPLATES * span + room // 2
        self.slopes, self.products = self.points + room, self.points + 2 * room
        self.energy, self.penalty = self.points + 3 * room, self.points + 4 * room
        self.ones, self.scratch = self.points + 5 * room, self.points + 6 * room
        for i in range(sampler.count):
            self.ones[i], self.penalty[i] = 1, 1 + DISTANCE * ((i - self.far) / <float>reach) ** 2

    cdef inline void correlate(self, const float* x, const float* taps, Py_ssize_t reach,
                               float* out) noexcept nogil:
        vector.slide(x - reach - self.core, taps, 2 * self.core + 1, self.stride, out,
                     2 * reach + 1)

    cdef inline Match match_at(self, Py_ssize_t k, Py_ssize_t lag, Py_ssize_t i,
                               float size) noexcept nogil:
        """The match at ``lag``, whose product and energy have the index i."""
        cdef float product = self.products[i], energy = self.energy[i]
        cdef float left = self.products[i - 1], right = self.products[i + 1]
        cdef float bend = 2 * product - left - right
        cdef float fraction = (right - left) / (2 * bend) if bend > 0 else 0
        return Match(k, lag, min(max(fraction, <float>-1), <float>1), product,
                     2 * size * product / (energy + size * size) if energy > 0 and size > 0 else 0)

    cdef inline Match match_usual(self, Py_ssize_t k) noexcept nogil:
        """The match with template k near its usual lag, which settles most beats."""
        cdef Py_ssize_t i, best = 0
        if self.reach < NEAR:
            return Match(k, 0, 0, 0, 0)
        cdef Py_ssize_t lag = self.usual_lag(k, self.reach - NEAR) - NEAR
        vector.match_slopes(self.points + lag - self.core, self.taps + k * self.span,
                            2 * self.core + 1, self.stride, self.products, self.energy, 2 * NEAR)
        cdef float top = self.products[0]
        for i in range(1, 2 * NEAR):
            if self.products[i] > top:
                best, top = i, self.products[i]
        if not 0 < best < 2 * NEAR - 1:
            return Match(k, 0, 0, 0, 0)
        return self.match_at(k, lag + best, best, self.templates[k].size)

    cdef Match match_all(self, Match* closest) noexcept nogil:
        """The likeliest match, given how common each template is; and the closest within reach.

        Only an established template is looked for beyond ``reach``.
        """
        cdef Py_ssize_t k, at, most, n = 2 * self.far + 1, edge = self.far + self.core
        cdef float size, merit, top = -1e30
        cdef Match match, best = Match(self.dominant, 0, 0, 0, 0)
        closest[0] = best
        vector.pointwise(vector.SUBTRACT, self.points - edge + self.stride,
                         self.points - edge - self.stride, self.slopes - edge, 2 * edge + 1)
        vector.pointwise(vector.MULTIPLY, self.slopes - edge, self.slopes - edge, self.scratch,
                         2 * edge + 1)
        self.correlate(self.scratch + edge, self.ones, self.far, self.energy)
        for k in range(N_TEMPLATES):
            if not self.templates[k].count:
                continue
            self.correlate(self.slopes, self.taps + k * self.span, self.far, self.products)
            size = self.templates[k].size or vector.largest(self.products, n)
            vector.merits(self.products, self.energy, self.penalty, size, 1 + FLOOR, self.scratch,
                          (n + 7) & -8)
            most = min(self.far if self.templates[k].count > MEMORY else self.reach, self.far - 1)
            at = self.far - most + vector.argmax(self.scratch + self.far - most, 2 * most + 1)
            match = self.match_at(k, at - self.far, at, size)
            merit = self.scratch[at] / sqrt(self.weights[k])
            if merit > top:
                best, top = match, merit
            if match.similarity > closest.similarity and -self.reach <= match.lag <= self.reach:
                closest[0] = match
        return best

    cdef Match classify(self, bint cut) noexcept nogil:
        """The match by which to mark the beat in ``points``, from which a template learns.

        A beat that an end of the signal has ``cut`` leaves no new template behind.
        """
        cdef Py_ssize_t i, before = self.sampler.before, count = self.sampler.count
        cdef float* first = self.points - before
        cdef Match match, closest
        for i in range(N_TEMPLATES):
            self.weights[i] = self.weights[i] * FORGETTING + <float>1e-20
        match = self.match_usual(self.dominant)
        for i in range(N_TEMPLATES):
            if match.similarity >= ALIKE:
                break
            if i != self.dominant and self.weights[i] > COMMON * self.weights[self.dominant]:
                match = self.match_usual(i)
        if not match.similarity >= ALIKE:
            # A peak may now lie beyond `reach`, and its template beyond the points.
            for i in range(1, self.far - self.reach + 1):
                first[-i], first[count - 1 + i] = first[0], first[count - 1]
            match = self.match_all(&closest)
        # What lies beyond reach teaches nothing, or a template of P waves could capture the marks.
        cdef bint near = -self.reach <= match.lag <= self.reach
        if match.similarity >= ALIKE and near:
            self.learn(match)
            return match
        # Noise may have changed the beat, so it keeps the main peak of a related template.
        cdef bint related = match.similarity > RELATED and (
            cut or self.has_flanks(match) or self.has_peak(match))
        if closest.similarity >= ALIKE:
            self.learn(closest)
        elif not (related and near):
            closest = self.unknown(cut, match.template if related else self.dominant)
        elif not cut:
            self.found(match.lag, self.templates[match.template].polarity, match.template)
        return match if related else closest

    cdef Match unknown(self, bint cut, Py_ssize_t spared) noexcept nogil:
        """Mark a new shape on its main peak. In noise the detector's mark is the better guess."""
        cdef Py_ssize_t before = self.sampler.before, count = self.sampler.count
        cdef const float* first = self.points - before
        cdef float beside = min(self.energy[0], self.energy[2 * self.far])
        cdef bint clear = vector.largest(self.energy, 2 * self.far + 1) >= CONTRAST * beside
        cdef bint known = self.templates[self.dominant].count
        cdef Match usual = Match(self.dominant, self.usual_lag(self.dominant, self.reach), 0, 0, 0)
        cdef Peak peak = main_peak(first, count, before, self.reach,
                                   baseline(first, count, count // 3), self.polarity, Peak(0, 0), 0)
        cdef Match new = self.found(peak.at - before, peak.sign, spared)
        if cut:
            self.templates[new.template].count = 0
        return usual if known and (cut or not clear) else new

    cdef inline Py_ssize_t usual_lag(self, Py_ssize_t k, Py_ssize_t most) noexcept nogil:
        """Template k's, rounded, and held within ``most``."""
        cdef Py_ssize_t lag = <Py_ssize_t>(self.templates[k].lag + most + <float>0.5)
        return min(max(lag, 0), 2 * most) - most

    cdef bint has_flanks(self, Match match) noexcept nogil:
        """Whether the beat has much of the template's slopes on either side of the main peak."""
        cdef const float* taps = self.taps + match.template * self.span
        cdef const float* slopes = self.slopes + match.lag - self.core
        cdef float share = vector.dot(taps, taps, self.core)
        cdef float early = vector.dot(taps, slopes, self.core)
        cdef float least = FLANK * self.templates[match.template].size
        return early >= least * share and match.product - early >= least * (1 - share)

    cdef bint has_peak(self, Match match) noexcept nogil:
        """Whether the beat has a wave to speak of where the template has its main peak."""
        cdef const float* s = self.points
        cdef float sign = self.templates[match.template].polarity
        cdef float base = baseline(s - self.sampler.before, self.sampler.count,
                                   self.sampler.count // 3)
        cdef float opposite = sign * (base - s[highest(s, -sign, -self.reach, self.reach)])
        return self.polarity != 0 or 3 * sign * (s[match.lag] - base) >= opposite

    cdef Match found(self, Py_ssize_t lag, float polarity, Py_ssize_t spared) noexcept nogil:
        """Make the beat a template, in place of the rarest but for one that is ``spared``."""
        cdef Py_ssize_t k, rarest = not spared
        for k in range(N_TEMPLATES):
            if k != spared and self.weights[k] < self.weights[rarest]:
                rarest = k
        cdef Match match = Match(rarest, lag, 0, 0, 1)
        self.templates[rarest], self.weights[rarest] = Template(polarity, 0, 0, 0, 0, 0, 0), 0
        self.learn(match)
        self.templates[rarest].size = vector.dot(
            self.taps + rarest * self.span, self.slopes + lag - self.core, 2 * self.core + 1)
        return match

    cdef void learn(self, Match match) noexcept nogil:
        cdef Py_ssize_t k = match.template
        cdef Template* own = &self.templates[k]
        own.count += 1
        cdef float share = <float>1 / min(own.count, MEMORY)
        own.size += (share if own.size else 1) * (match.product - own.size)
        own.lag += share * (match.lag - own.lag)
        self.weights[k] += 1
        if self.weights[k] > self.weights[self.dominant]:
            self.dominant = k
        if own.count > MEMORY:
            if own.count % THINNING:
                return
            share *= 3
        vector.standardize(self.points + match.lag - self.span // 2, self.scratch, self.span)
        vector.blend(self.shapes + k * self.span, self.scratch, share, self.span)
        self.measure(k, own.count <= MEMORY)

    cdef void measure(self, Py_ssize_t k, bint anew) noexcept nogil:
        """Renew a template's taps from its shape, its apex at times, and its flanks if ``anew``."""
        cdef Template* own = &self.templates[k]
        cdef const float* s = self.shapes + k * self.span + self.span // 2
        cdef float* taps = self.taps + k * self.span + self.core
        cdef Py_ssize_t half = self.step // 2, n = max(self.width - half, 1), i = -self.core
        cdef float energy = 0
        cdef Line up, down
        if anew:
            own.rise = own_flank(s, own.polarity, -half - 1, -1, n, self.step)
            own.fall = own_flank(s, -own.polarity, half + 1 - self.step, 1, n, self.step)
        if anew or own.count % MEMORY == 0:
            own.apex = self.tangents(s, own, &up, &down).at
        while i <= self.core:
            taps[i] = s[i + self.stride] - s[i - self.stride]
            energy += taps[i] * taps[i]
            i += self.stride
        cdef float scale = 1 / sqrt(energy) if energy > 0 else 0
        while i > -self.core:
            i -= self.stride
            taps[i] *= scale

    cdef inline Line tangents(self, const float* s, const Template* own, Line* up,
                              Line* down) noexcept nogil:
        """Draw the tangents near the template's flanks, and return where they meet."""
        cdef Py_ssize_t leeway = (3 * self.step + 2) >> 2, earliest = -(self.span >> 1)
        cdef const float* zeros = self.ones + self.sampler.count
        up[0] = flank(s, own.polarity, 1, max(own.rise - leeway, earliest),
                      min(own.rise + leeway, self.width), self.step, zeros)
        down[0] = flank(s, own.polarity, -1, max(own.fall - leeway, earliest),
                        min(own.fall + leeway, self.width), self.step, zeros)
        return apex(up[0], down[0], Line(0, own.polarity * s[0], 0), self.width / 2.0)

    cdef void recentre(self, Py_ssize_t k, float bias) noexcept nogil:
        """Centre a template on its main peak, which drifts, and may dwindle."""
        cdef float* shape = self.shapes + k * self.span
        cdef Py_ssize_t i, centre = self.span // 2
        cdef Peak peak = main_peak(shape, self.span, centre, min(self.reach, centre - 2),
                                   baseline(shape, self.span, self.span // 5), self.polarity,
                                   Peak(centre, self.templates[k].polarity), bias)
        if peak.at != centre:
            for i in range(self.span):
                self.scratch[i] = shape[min(max(i + peak.at - centre, 0), self.span - 1)]
            vector.standardize(self.scratch, shape, self.span)
            self.templates[k].lag += peak.at - centre
        self.templates[k].polarity = peak.sign
        self.measure(k, True)

    def recentre_all(self):
        """Choose each template's main peak afresh, from all the beats that it has seen."""
        for k in range(N_TEMPLATES):
            if self.templates[k].count > 1:
                self.recentre(k, 0)

    def state(self):
        """Each template's ``shape``, ``weight`` and fields, as plain numbers."""
        return [dict(self.templates[k], weight=self.weights[k],
                     shape=[self.shapes[k * self.span + i] for i in range(self.span)])
                for k in range(N_TEMPLATES)]

    def restore(self, templates):
        """Take up what `state` gave. A ``size`` or ``lag`` that is not given is learned anew."""
        if len(templates) != N_TEMPLATES:
            raise ValueError(f"there must be {N_TEMPLATES} templates, got {len(templates)}")
        cdef Template own
        for k, fields in enumerate(templates):
            own, shape = {"size": 0, "lag": 0, "apex": 0, **fields}, fields["shape"]
            if not (len(shape) == self.span and all([abs(value) <= 2 for value in shape])
                    and 0 <= own.count < 2**53 and 0 <= fields["weight"] < 1000
                    and -self.span // 2 <= own.rise <= self.width and fabs(own.size) < 1e30
                    and -self.span // 2 <= own.fall <= self.width and fabs(own.lag) < 1e6
                    and (abs(own.polarity) == 1 or not own.count)):
                raise ValueError(f"template {k} is none that these settings could have made")
            self.templates[k], self.weights[k] = own, fields["weight"]
            for i in range(self.span):
                self.shapes[k * self.span + i] = shape[i]
            self.measure(k, "apex" not in fields)
        self.dominant = vector.argmax(self.weights, N_TEMPLATES)

    def locate(self, window, Py_ssize_t start, const double[::1] marks, double fs,
               double[:, :] out):
        """Fill a column of ``out`` for each mark. Slopes are per second, at the rate ``fs``."""
        cdef Stretch x = stretch_of(window, start)
        cdef Py_ssize_t i, n = marks.shape[0], isoelectric = (self.width + 3) // 4
        cdef double centre, base, aligned, leeway, spacing = self.sampler.spacing
        cdef double near_end = self.width * spacing, rate = fs / spacing
        cdef const float* s
        cdef Template* own
        cdef Match match
        cdef Line up, down, top
        with nogil:
            for i in range(n):
                self.sampler.expect(&x, marks[min(i + 2, n - 1)])
                centre = self.sampler.take(&x, marks[i], self.points - self.sampler.before)
                match = self.classify(min(marks[i] - x.start, x.start + x.n - marks[i]) < near_end)
                own, s = &self.templates[match.template], self.points + match.lag
                centre += match.lag * spacing
                top = self.tangents(s, own, &up, &down)
                # The more noise, the less the tangents may stray from the aligned template's.
                aligned = own.apex + match.fraction
                leeway = self.width / 20.0 * max(match.similarity - CLEAN, 0) / (1 - CLEAN)
                top.at = min(max(top.at, aligned - leeway), aligned + leeway)
                if not (up.slope or down.slope):
                    centre, top.at = marks[i], 0
                base = vector.total(s - self.width - isoelectric // 2, isoelectric) / isoelectric
                out[POSITION, i] = within(&x, centre + top.at * spacing)
                out[AMPLITUDE, i] = top.height - own.polarity * base
                out[UPSLOPE, i] = up.slope * rate
                out[DOWNSLOPE, i] = down.slope * rate
                out[POLARITY, i] = own.polarity
                out[PEAK, i] = within(&x, centre)
                out[BASELINE, i] = base + self.sampler.level
                if own.count % RECENTRING == MEMORY and match.similarity >= ALIKE:
                    self.recentre(match.template, HYSTERESIS)


def as_published(Sampler sampler, Py_ssize_t width, Py_ssize_t step, window, Py_ssize_t start,
                 double fs, double[:, :] out):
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
            out[UPSLOPE, i] = up.slope * fs
            out[DOWNSLOPE, i] = down.slope * fs
            out[BASELINE, i] = 0


def main_peak_of(const float[::1] shape, Py_ssize_t reach):
    """How far a shape's main peak lies from its centre, which is within ``reach``."""
    cdef Py_ssize_t n = shape.shape[0], centre = n // 2
    if not 0 <= reach < n - 1 - centre:
        raise ValueError("reach must stop short of the shape's ends.")
    cdef float base = baseline(&shape[0], n, n // 5)
    return main_peak(&shape[0], n, centre, reach, base, 0, Peak(0, 0), 0).at - centre
