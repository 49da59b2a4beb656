"""Find the recurring shapes in a run of beats, and match every beat with them."""

cimport cython
from libc.string cimport memcpy, memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.simd cimport vector
from qrskit._kernels.windows.snippets cimport Sampler, Stretch, stretch_of

cdef enum:
    FEWEST = 3       # beats in a template
    PROBES = 48      # beats that are compared with each other, in search of a template
    NEIGHBOURS = 24  # marks that are searched for a steeper one, on either side

# No script fits the round numbers below; scripts/fit_rejector.py takes them as given.
cdef float ALIKE = 0.88, SUPPORTING = 0.78
# Templates differ by more than twice the angle of this correlation, so no other can be closer.
cdef float CERTAIN = 0.97
# A mark could be the P or T wave of one this many seconds before or after it.
cdef double SHADOW_BEFORE = 0.45, SHADOW_AFTER = 0.3
# Shares of steepness: of the steepest neighbour's, to stand alone; of the run's upper quartile,
# to found a template; and of a rarer template's, to be matched with it.
cdef float ALONE = 0.6, FOUNDING = 0.2, MATCHING = 0.5
STANDS_ALONE = ALONE

cdef struct Template:
    float steepness
    Py_ssize_t number


cdef void steepest_nearby(const double* time, const float* steep, float* neighbour,
                      Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(n):
        neighbour[i] = steep[i]
        for j in range(i - 1, max(i - NEIGHBOURS, -1), -1):
            if time[j] < time[i] - SHADOW_BEFORE:
                break
            neighbour[i] = max(neighbour[i], steep[j])
        for j in range(i + 1, min(i + NEIGHBOURS, n)):
            if time[j] > time[i] + SHADOW_AFTER:
                break
            neighbour[i] = max(neighbour[i], steep[j])


cdef Py_ssize_t find_candidates(const float* steep, const float* neighbour, Py_ssize_t* pool,
                                Py_ssize_t n) noexcept nogil:
    """P and T waves recur too, but they are blunt, and lie beside something steeper."""
    cdef float[PROBES] ranked
    cdef Py_ssize_t i, j, alone = 0, kept = 0, some
    cdef float value
    for i in range(n):
        pool[alone] = i
        alone += steep[i] >= ALONE * neighbour[i]
    some = min(alone, PROBES)
    for i in range(some):
        value, j = steep[pool[i * alone // some]], i
        while j and ranked[j - 1] > value:
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = value
    for i in range(alone):
        pool[kept] = pool[i]
        kept += steep[pool[i]] >= FOUNDING * ranked[3 * some // 4]
    return kept


def describe(Sampler sampler, window, Py_ssize_t start, const double[::1] position,
             Py_ssize_t stride, Py_ssize_t first, Py_ssize_t last,
             float[:, ::1] units, float[::1] steep):
    """Fill a row of ``units`` with every ``stride``-th point of each beat, standardized and padded.

    Its steepness is the norm of the differences between the points from ``first`` to ``last``.
    """
    cdef Stretch x = stretch_of(window, start)
    cdef Py_ssize_t i, n = position.shape[0], count = sampler.count // max(stride, 1)
    if not (0 <= first < last < count and stride > 0 and units.shape[1] == padded(count)
            and n <= min(units.shape[0], steep.shape[0])):
        raise ValueError("The steep part must lie within the points, and each beat have a row.")
    cdef bytearray scratch = new_floats(sampler.room)
    with nogil:
        for i in range(n):
            sampler.expect(&x, position[min(i + 2, n - 1)])
            sampler.take(&x, position[i], floats(scratch), stride)
            steep[i] = vector.describe(floats(scratch), count, first, last, &units[i, 0])


cpdef inline Py_ssize_t padded(Py_ssize_t count):
    """The length of a row that holds ``count`` points."""
    return (count + 15) // 16 * 16


@cython.final
cdef class Templates:
    """Up to ``room`` templates of ``count`` points, the commonest first."""

    cdef Py_ssize_t count, room, width, known, issued
    # Each shape takes `width` floats, padded with zeros. The second halves hold the earlier ones.
    cdef bytearray shapes, fields

    def __init__(self, Py_ssize_t count, Py_ssize_t room):
        if min(count, room) < 1:
            raise ValueError("count and room must be positive.")
        self.count, self.room, self.width = count, room, padded(count)
        self.shapes = new_floats((2 * room + 1) * self.width)
        self.fields = bytearray(2 * room * sizeof(Template))

    cdef inline float* shape(self, Py_ssize_t k) noexcept nogil:
        return floats(self.shapes) + k * self.width

    cdef inline Template* field(self, Py_ssize_t k) noexcept nogil:
        return <Template*>floats(self.fields) + k

    cdef void copy(self, Py_ssize_t k, Py_ssize_t to) noexcept nogil:
        memcpy(self.shape(to), self.shape(k), self.width * sizeof(float))
        self.field(to)[0] = self.field(k)[0]

    cdef void seed(self, const float* units, const Py_ssize_t* pool, Py_ssize_t n, Py_ssize_t some,
                   float* out) noexcept nogil:
        """The mean of the densest cluster among ``some`` rows spread over the pool."""
        cdef const float* probe[PROBES]
        cdef float[PROBES][PROBES] support
        cdef Py_ssize_t i, j, best
        cdef float[PROBES] totals
        cdef float likeness, total = 0
        for i in range(some):
            probe[i] = units + pool[i * n // some] * self.width
            for j in range(i + 1):
                likeness = vector.padded_dot(probe[i], probe[j], self.count)
                support[i][j] = support[j][i] = max(likeness - SUPPORTING, 0)
        for i in range(some):
            totals[i] = vector.total(support[i], some)
        best = vector.argmax(totals, some)
        memset(out, 0, self.width * sizeof(float))
        for i in range(some):
            if support[best][i] > 0:
                total += support[best][i]
                vector.blend(out, probe[i], support[best][i] / total, self.count)
        vector.standardize(out, out, self.count)

    cdef Py_ssize_t find(self, const float* units, const float* steep, Py_ssize_t* pool,
                         Py_ssize_t n, float* seed) noexcept nogil:
        """Make a template of each large group in the pool, and one at the least."""
        cdef Py_ssize_t i, left, size, taken, found = 0
        cdef const float* row
        cdef double total
        while found < self.room and (n >= FEWEST or not found):
            # The commonest shape takes fewer probes to find.
            self.seed(units, pool, n, min(n, PROBES if found else PROBES // 2), seed)
            total = left = size = taken = 0
            for i in range(n):
                row = units + pool[i] * self.width
                if vector.padded_dot(row, seed, self.count) >= ALIKE:
                    size += 1
                    total += steep[pool[i]]
                    if size <= 128 or size % 8 == 0:  # a large group is thinned
                        taken += 1
                        vector.blend(self.shape(found), row, <float>1 / taken, self.count)
                else:
                    pool[left] = pool[i]
                    left += 1
            if found and size < FEWEST:
                break
            row = self.shape(found) if size >= FEWEST else seed
            vector.standardize(row, self.shape(found), self.count)
            self.field(found).steepness = total / max(size, 1)
            found, n = found + 1, left
        return found

    cdef void remember(self, Py_ssize_t found) noexcept nogil:
        """A new template replaces the earlier one like it; others stay while there is room."""
        cdef Py_ssize_t k, j, same
        cdef float likeness, top
        for k in range(found):
            top, same = ALIKE, -1
            for j in range(self.room, self.room + self.known):
                likeness = vector.padded_dot(self.shape(k), self.shape(j), self.count)
                if likeness >= top and self.field(j).number >= 0:
                    top, same = likeness, j
            if same < 0:
                self.field(k).number = self.issued
                self.issued += 1
            else:
                self.field(k).number, self.field(same).number = self.field(same).number, -1
        for j in range(self.room, self.room + self.known):
            if found < self.room and self.field(j).number >= 0:
                self.copy(j, found)
                found += 1
        self.known = found

    def match(self, const float[:, ::1] rows, const float[::1] steep, const double[::1] time,
              Py_ssize_t[::1] number, float[::1] correlation, float[::1] neighbour):
        """Renew the templates from what `describe` gave at ``time`` (s), and fill in the rest."""
        cdef Py_ssize_t i, k, n = rows.shape[0]
        if rows.shape[1] != self.width or not 0 < n <= min(
            time.shape[0], number.shape[0], correlation.shape[0], steep.shape[0], neighbour.shape[0]
        ):
            raise ValueError("There must be rows, as long as a template, and an entry for each.")
        cdef bytearray indices = bytearray(n * sizeof(Py_ssize_t))
        cdef const float* units = &rows[0, 0]
        cdef Py_ssize_t* pool = <Py_ssize_t*>floats(indices)
        cdef float score
        with nogil:
            steepest_nearby(&time[0], &steep[0], &neighbour[0], n)
            for k in range(self.known):
                self.copy(k, self.room + k)
            k = find_candidates(&steep[0], &neighbour[0], pool, n)
            self.remember(self.find(units, &steep[0], pool, k, self.shape(2 * self.room)))
            for i in range(n):
                number[i], correlation[i] = self.field(0).number, -1
                for k in range(self.known):
                    # A T wave has the shape of many a ventricular beat, but not its steepness.
                    if k == 0 or steep[i] >= MATCHING * self.field(k).steepness:
                        score = vector.padded_dot(units + i * self.width, self.shape(k), self.count)
                        if score > correlation[i]:
                            number[i], correlation[i] = self.field(k).number, min(score, 1)
                        if score >= CERTAIN:
                            break
