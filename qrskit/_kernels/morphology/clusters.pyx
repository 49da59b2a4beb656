"""Leader clustering: each beat joins the nearest running mean, or starts one of its own."""

cimport cython
from libc.math cimport sqrtf
from libc.string cimport memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.morphology.waves cimport QRS, WAVE, WINDOW, dot, total
from qrskit._kernels.simd cimport vector

cdef enum:
    ROOM = 16      # clusters that are open to new beats
    MEMORY = 24    # beats, after which a cluster's mean has moved on
    MOST_LAGS = 32

cdef float SAME = 0.25  # Within this share of its tolerance, a beat looks no further.

cdef struct Cluster:
    float mass
    Py_ssize_t number, last_seen

cdef struct Match:
    Py_ssize_t slot, lag
    float distance


@cython.final
cdef class Clusters:
    """Running means of ``points`` values in each lead, which lie ``stride`` apart in a beat.

    The distance between a beat and a mean is the energy of their difference over that of both,
    from 0 to 2. A beat that has more values than those points span is aligned too.
    """

    cdef Py_ssize_t n_leads, points, stride, width, used, issued, seen, latest
    cdef Cluster[ROOM] clusters
    cdef bytearray means

    def __init__(self, Py_ssize_t n_leads, Py_ssize_t points, Py_ssize_t stride=1):
        if min(n_leads, points, stride) < 1:
            raise ValueError("n_leads, points and stride must be positive.")
        self.n_leads, self.points, self.stride = n_leads, points, stride
        self.means = new_floats(ROOM * n_leads * points)

    def assign(self, const float[:, :, ::1] beats, const float[:, ::1] lead_weight,
               const float[::1] weight, const float[::1] tolerance, Py_ssize_t[::1] number,
               Py_ssize_t[::1] lag, float[::1] distance):
        """Write the ``number`` of each beat's cluster, and its ``lag`` and ``distance`` from it.

        ``beats`` has the shape (n_beats, n_leads, n_values). A beat adds to the mean with its
        ``weight``. If every mean is beyond its ``tolerance``, it starts a new cluster in place
        of the least useful one, or else, if it has no weight, gets the number -1.
        """
        cdef Py_ssize_t i, n = beats.shape[0]
        cdef Py_ssize_t n_lags = beats.shape[2] - (self.points - 1) * self.stride
        cdef Match match
        if not (beats.shape[1] == lead_weight.shape[1] == self.n_leads and 0 < n_lags <= MOST_LAGS
                and n == lead_weight.shape[0] == weight.shape[0] == tolerance.shape[0]
                and n == number.shape[0] == lag.shape[0] == distance.shape[0]):
            raise ValueError("The arrays do not fit together.")
        self.width = beats.shape[2]
        with nogil:
            for i in range(n):
                match = self.take(&beats[i, 0, 0], &lead_weight[i, 0], weight[i], n_lags,
                                  tolerance[i])
                number[i] = self.clusters[match.slot].number if match.slot >= 0 else -1
                lag[i] = match.lag - n_lags // 2
                distance[i] = match.distance

    def assign_complexes(self, const float[:, :, ::1] windows, const float[:, ::1] lead_weight,
                         const float[::1] weight, float tolerance, Py_ssize_t[::1] number,
                         float[::1] distance):
        """As `assign`, by the slopes of the complex in each window, whatever their size.

        ``windows`` has the shape (n_leads, n_beats, n_points). A blank one has no weight.
        """
        cdef Py_ssize_t i, k, lead, n = windows.shape[1]
        if not (windows.shape[0] == lead_weight.shape[0] == self.n_leads
                and windows.shape[2] == WINDOW and self.points == WAVE and self.stride == 1
                and n == lead_weight.shape[1] == weight.shape[0]
                and n == number.shape[0] == distance.shape[0]):
            raise ValueError("The arrays do not fit together.")
        cdef bytearray storage = new_floats(self.n_leads * (WAVE + 1))
        cdef float* beat = floats(storage)
        cdef float* weights = beat + self.n_leads * WAVE
        cdef float[WAVE] slopes
        cdef const float* x
        cdef float size, scale
        cdef bint is_blank
        cdef Match match
        self.width = WAVE
        with nogil:
            for i in range(n):
                is_blank = True
                for lead in range(self.n_leads):
                    x, weights[lead] = &windows[lead, i, QRS], lead_weight[lead, i]
                    for k in range(WAVE):
                        slopes[k] = x[k + 1] - x[k - 1]
                    size = sqrtf(dot(slopes, slopes))
                    is_blank &= size == 0
                    scale = 1 / (size + <float>1e-30)
                    for k in range(WAVE):
                        beat[lead * WAVE + k] = slopes[k] * scale
                match = self.take(beat, weights, 0 if is_blank else weight[i], 1, tolerance)
                number[i] = self.clusters[match.slot].number if match.slot >= 0 else -1
                distance[i] = match.distance

    cdef Match take(self, const float* beat, const float* lead_weight, float weight,
                    Py_ssize_t n_lags, float tolerance) noexcept nogil:
        cdef Match match = self.nearest(beat, lead_weight, n_lags, tolerance)
        self.seen += 1
        if weight > 0:
            if match.slot < 0:
                match.slot = self.open_cluster()
            self.add(match, beat, lead_weight, weight)
        return match

    cdef inline float* mean(self, Py_ssize_t slot, Py_ssize_t lead) noexcept nogil:
        return floats(self.means) + (slot * self.n_leads + lead) * self.points

    cdef Match nearest(self, const float* beat, const float* lead_weight, Py_ssize_t n_lags,
                       float tolerance) noexcept nogil:
        cdef Match match, best = Match(-1, n_lags // 2, tolerance)
        cdef Py_ssize_t k, slot
        cdef float cost, least = 1e30
        for k in range(self.used):
            slot = self.latest + k  # Most beats are like the one before.
            if slot >= self.used:
                slot -= self.used
            if self.width == WAVE == self.points:
                match = self.compare_complex(slot, beat, lead_weight)
            else:
                match = self.compare(slot, beat, lead_weight, n_lags)
            # A young cluster wins only if it is much the nearer, or large ones would crumble.
            cost = match.distance * (1 + 1 / self.clusters[slot].mass)
            if match.distance < tolerance and cost < least:
                best, least = match, cost
                if cost < SAME * tolerance:
                    break
        return best

    cdef inline Match compare_complex(self, Py_ssize_t slot, const float* beat,
                                      const float* lead_weight) noexcept nogil:
        """A complex is too short for the vector loops."""
        cdef float[WAVE] products, energies
        cdef Py_ssize_t k, lead
        cdef const float* x
        cdef const float* mean
        for k in range(WAVE):
            products[k] = energies[k] = 0
        for lead in range(self.n_leads):
            x, mean = beat + lead * WAVE, self.mean(slot, lead)
            for k in range(WAVE):
                products[k] += lead_weight[lead] * (x[k] * mean[k])
                energies[k] += lead_weight[lead] * (x[k] * x[k] + mean[k] * mean[k])
        return Match(slot, 0, 1 - 2 * total(products) / (total(energies) + <float>1e-30))

    cdef Match compare(self, Py_ssize_t slot, const float* beat, const float* lead_weight,
                       Py_ssize_t n_lags) noexcept nogil:
        cdef float[MOST_LAGS] products, part
        cdef Py_ssize_t i, lead, lag = 0, span = (self.points - 1) * self.stride + 1
        cdef const float* x
        cdef const float* mean
        cdef float energy = 1e-30
        memset(products, 0, sizeof(products))
        for lead in range(self.n_leads):
            x, mean = beat + lead * self.width, self.mean(slot, lead)
            vector.correlate(x, mean, self.points, self.stride, part, n_lags)
            for i in range(n_lags):
                products[i] += lead_weight[lead] * part[i]
        lag = vector.argmax(products, n_lags)
        for lead in range(self.n_leads):
            x, mean = beat + lead * self.width + lag, self.mean(slot, lead)
            energy += lead_weight[lead] * vector.dot(mean, mean, self.points)
            energy += lead_weight[lead] * vector.dot(x, x, span) / self.stride
        return Match(slot, lag, 1 - 2 * products[lag] / energy)

    cdef Py_ssize_t open_cluster(self) noexcept nogil:
        cdef Py_ssize_t k, slot = self.used
        cdef float age, worth, least = 1e30
        if self.used == ROOM:
            slot = 0
            for k in range(ROOM):
                age = 100 + self.seen - self.clusters[k].last_seen
                worth = self.clusters[k].mass / (age * age)
                if worth < least:
                    slot, least = k, worth
        self.used = max(self.used, slot + 1)
        self.clusters[slot] = Cluster(0, self.issued, self.seen)
        self.issued += 1
        memset(self.mean(slot, 0), 0, self.n_leads * self.points * sizeof(float))
        return slot

    cdef void add(self, Match match, const float* beat, const float* lead_weight,
                  float weight) noexcept nogil:
        cdef Cluster* cluster = &self.clusters[match.slot]
        cdef Py_ssize_t i, lead
        cdef const float* x
        cdef float* mean
        cdef float share
        cdef bint is_first = cluster.mass == 0
        cluster.mass += weight
        cluster.last_seen = self.seen
        self.latest = match.slot
        for lead in range(self.n_leads):
            # A lead that has failed must not spoil its mean.
            share = 1 if is_first else lead_weight[lead] * weight / min(cluster.mass, MEMORY)
            x, mean = beat + lead * self.width + match.lag, self.mean(match.slot, lead)
            if self.stride == 1 and self.points == WAVE:
                vector.blend(mean, x, share, WAVE)
            else:
                for i in range(self.points):
                    mean[i] += share * (x[i * self.stride] - mean[i])
