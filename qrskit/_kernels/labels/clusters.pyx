"""Cut beats out of a lead, and group those whose complexes are alike."""

from libc.math cimport ceil, floor
from libc.string cimport memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.labels.waves cimport MARK, QRS, ROW, WAVE, Wave, likeness, take_wave
from qrskit._kernels.simd cimport vector
from qrskit._kernels.windows.snippets cimport Sampler, Stretch, stretch_of

N_POINTS, POINTS_BEFORE, POINTS_A_SECOND = ROW, MARK, 80

cdef enum:
    ROOM = 16    # clusters that are open to new beats
    MEMORY = 24  # beats, after which a cluster's shape has moved on

# Distances run from 0 to 2. A beat joins a cluster within NEAR, and looks no further within SAME.
cdef float NEAR = 0.1, SAME = 0.025

cdef struct Cluster:
    Wave shape
    Py_ssize_t count, number, seen


def cut(Sampler sampler, double step, window, Py_ssize_t start, const double[::1] position,
        float[:, ::1] rows):
    """Fill a row for each position, with points ``step`` of the sampler's apart.

    The row is zeros where more than a twentieth of the signal is missing.
    """
    cdef Stretch x = stretch_of(window, start)
    cdef Py_ssize_t i, k, n = position.shape[0]
    if rows.shape[0] != n or rows.shape[1] != ROW or not (
        0 < MARK * step <= sampler.before < sampler.count - 1 - ceil((ROW - MARK) * step)
    ):
        raise ValueError("There must be a row for each position, which the sampler spans.")
    cdef bytearray scratch = new_floats(sampler.room)
    cdef float* points = floats(scratch)
    cdef float* row
    cdef Py_ssize_t[ROW] left
    cdef float[ROW] share
    for k in range(ROW):
        left[k] = <Py_ssize_t>floor(sampler.before + (k - MARK) * step)
        share[k] = sampler.before + (k - MARK) * step - left[k]
    with nogil:
        for i in range(n):
            sampler.expect(&x, position[min(i + 2, n - 1)])
            sampler.take(&x, position[i], points)
            row = &rows[i, 0]
            for k in range(ROW):
                row[k] = points[left[k]] + share[k] * (points[left[k] + 1] - points[left[k]])
            if 20 * sampler.missing > sampler.length * sampler.down:
                memset(row, 0, ROW * sizeof(float))


cdef inline float distance(const Wave* a, const Wave* b) noexcept nogil:
    """The energy of the difference, over that of both."""
    return 1 - 2 * likeness(a, b) * a.size * b.size / (a.size * a.size + b.size * b.size)


cdef inline Py_ssize_t least_worth(const Cluster* clusters, Py_ssize_t now) noexcept nogil:
    cdef Py_ssize_t k, least = 0
    cdef float worth, lowest = 1e30
    for k in range(ROOM):
        worth = clusters[k].count / <float>(100 + now - clusters[k].seen) ** 2
        if worth < lowest:
            lowest, least = worth, k
    return least


def group(const float[:, ::1] rows, Py_ssize_t[::1] number, float[::1] strangeness):
    """Give each row a cluster's ``number``, where 0 is for blank rows. Return how many there are.

    ``strangeness`` is 0 for a beat that repeats an earlier one, and 1 for a beat like none.
    """
    cdef Py_ssize_t i, k, best, front = 0, known = 0, issued = 1, n = rows.shape[0]
    if rows.shape[1] != ROW or number.shape[0] != n or strangeness.shape[0] != n:
        raise ValueError("There must be an entry for each row.")
    cdef Cluster[ROOM] clusters
    cdef Cluster* home
    cdef Wave wave
    cdef float apart, nearest, share
    with nogil:
        for i in range(n):
            take_wave(&rows[i, QRS], &wave)
            number[i], strangeness[i] = 0, 1
            if not 0 < wave.size < 1e18:
                continue
            best, nearest = front, distance(&wave, &clusters[front].shape) if known else 1
            if nearest > SAME:
                best, nearest = -1, NEAR
                for k in range(known):
                    # A young cluster is trusted less.
                    apart = distance(&wave, &clusters[k].shape) * (1 + <float>1 / clusters[k].count)
                    if apart < nearest:
                        best, nearest = k, apart
            if best < 0:
                best = known if known < ROOM else least_worth(clusters, i)
                clusters[best].shape, clusters[best].count, clusters[best].number = wave, 0, issued
                known, issued = min(known + 1, ROOM), issued + 1
            home = &clusters[best]
            home.count, home.seen = home.count + 1, i
            share = <float>1 / min(home.count, MEMORY)
            vector.blend(home.shape.unit, wave.unit, share, WAVE)
            home.shape.size += share * (wave.size - home.shape.size)
            number[i], strangeness[i] = home.number, nearest / NEAR
            if home.count > clusters[front].count or i - clusters[front].seen > MEMORY:
                front = best
    return issued
