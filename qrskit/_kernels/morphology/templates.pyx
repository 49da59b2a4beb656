"""The mean windows of clusters, and which of them is a person's usual beat at each moment."""

from libc.string cimport memset

from qrskit._kernels.blocks.storage cimport floats, new_floats
from qrskit._kernels.morphology.waves cimport (
    QRS, WINDOW, Wave, bluntness, breadth, quick_log, take_slope, take_wave,
)
from qrskit._kernels.simd cimport vector

cdef enum:
    PRIOR_BEATS = 2  # with which a cluster's overall mean enters that of a segment

# What a cluster gains, as the usual one, by not being premature; and loses by being wide.
cdef float LATENESS = 4, WIDTH = 2


def heaviest_means(const float[:, :, ::1] windows, const Py_ssize_t[::1] cluster,
                   const float[:, :] weight, Py_ssize_t fewest, Py_ssize_t[::1] number,
                   float[:, :, ::1] means, float[::1] mass):
    """Write the heaviest clusters that have at least ``fewest`` beats, and return how many.

    ``windows`` has the shape (n_leads, n_beats, n_points), and ``weight`` its first two sizes.
    A negative cluster is none.
    """
    cdef Py_ssize_t n_leads = windows.shape[0], n = windows.shape[1], points = windows.shape[2]
    cdef Py_ssize_t i, k, lead, own, n_clusters = 1, count = 0
    if not (n_leads == weight.shape[0] == means.shape[0] and points == means.shape[2]
            and n == cluster.shape[0] == weight.shape[1]
            and number.shape[0] == means.shape[1] == mass.shape[0]):
        raise ValueError("The arrays do not fit together.")
    for i in range(n):
        n_clusters = max(n_clusters, cluster[i] + 1)
    cdef bytearray storage = new_floats(3 * n_clusters + mass.shape[0])
    cdef float* masses = floats(storage)
    cdef float* sizes = masses + n_clusters
    cdef float* rank = sizes + n_clusters  # counted from 1, or 0 if it is not among the heaviest
    cdef float* totals = rank + n_clusters
    cdef float* mean
    cdef const float* window
    cdef float share
    with nogil:
        for i in range(n):
            share = 0
            for lead in range(n_leads):
                share = max(share, weight[lead, i])
            if cluster[i] >= 0 and share > 0:
                masses[cluster[i]] += share
                sizes[cluster[i]] += 1
        for own in range(n_clusters):
            masses[own] *= sizes[own] >= fewest
        while count < mass.shape[0]:
            own = vector.argmax(masses, n_clusters)
            if not masses[own] > 0:
                break
            number[count], mass[count] = own, masses[own]
            count += 1
            masses[own], rank[own] = 0, count

        for lead in range(n_leads if count else 0):
            memset(&means[lead, 0, 0], 0, count * points * sizeof(float))
            memset(totals, 0, count * sizeof(float))
            for i in range(n):
                own = <Py_ssize_t>rank[cluster[i]] - 1 if cluster[i] >= 0 else -1
                if own >= 0:
                    mean, window, share = &means[lead, own, 0], &windows[lead, i, 0], weight[lead, i]
                    totals[own] += share
                    for k in range(points):
                        mean[k] += share * window[k]
            for own in range(count):
                for k in range(points):
                    means[lead, own, k] /= totals[own] + <float>1e-30
    return count


cdef float width_of(const float* template) noexcept nogil:
    cdef Wave qrs, slope
    take_wave(template + QRS, &qrs)
    take_slope(template + QRS, &slope)
    return breadth(&slope) + max(min(bluntness(&qrs, &slope), <float>2), <float>-2)


def choose_usual(const float[:, :, :] means, const float[::1] lead_weight,
                 const Py_ssize_t[::1] number, const double[::1] lateness,
                 const Py_ssize_t[::1] cluster, Py_ssize_t[::1] chosen):
    """For each of some equal segments, write which of the clusters ``number`` is the usual one.

    That is the one that is common, narrow and not premature.
    """
    cdef Py_ssize_t n = cluster.shape[0], n_segments = chosen.shape[0], i, k, lead, segment
    if not (means.shape[0] == lead_weight.shape[0] and means.shape[2] == WINDOW
            and means.strides[2] == sizeof(float) and n_segments
            and means.shape[1] == number.shape[0] == lateness.shape[0] > 0):
        raise ValueError("The arrays do not fit together.")
    cdef bytearray storage = new_floats(2 * n_segments)
    cdef float* counts = floats(storage)
    cdef float* best = counts + n_segments
    cdef float merit, overall, nearby, share, score
    with nogil:
        for k in range(number.shape[0]):
            merit = LATENESS * min(lateness[k], 0.1)
            for lead in range(means.shape[0]):
                merit -= WIDTH * lead_weight[lead] * width_of(&means[lead, k, 0])
            for segment in range(n_segments):
                counts[segment] = 0
                for i in range(start_of(segment, n_segments, n), start_of(segment + 1, n_segments, n)):
                    counts[segment] += cluster[i] == number[k]
            overall = vector.total(counts, n_segments) / n

            for segment in range(n_segments):
                # The wider view keeps a long ectopic run from passing for the usual beat.
                nearby = counts[max(segment - 1, 0)] + counts[min(segment + 1, n_segments - 1)]
                share = (nearby + counts[segment]) * n_segments / (3 * n) + <float>0.1 * overall
                score = merit + quick_log(share + <float>1e-9)
                if share < 0.1 and overall < 0.2:
                    score -= 20
                if k == 0 or score > best[segment]:
                    chosen[segment], best[segment] = k, score


def segment_means(const float[:, ::1] windows, const float[::1] weight, float[:, ::1] means):
    """Move each of ``means`` to the weighted mean window of its segment."""
    cdef Py_ssize_t n = windows.shape[0], n_segments = means.shape[0], i, k, segment
    cdef float[WINDOW] total
    cdef float mass
    if not (windows.shape[1] == means.shape[1] == WINDOW and n == weight.shape[0]):
        raise ValueError("The arrays do not fit together.")
    with nogil:
        for segment in range(n_segments):
            mass = PRIOR_BEATS
            for k in range(WINDOW):
                total[k] = mass * means[segment, k]
            for i in range(start_of(segment, n_segments, n), start_of(segment + 1, n_segments, n)):
                mass += weight[i]
                for k in range(WINDOW):
                    total[k] += weight[i] * (&windows[i, 0])[k]
            for k in range(WINDOW):
                means[segment, k] = total[k] / mass


cdef inline Py_ssize_t start_of(Py_ssize_t segment, Py_ssize_t n_segments,
                                Py_ssize_t n) noexcept nogil:
    """Beat i is in the segment ``i * n_segments // n``."""
    return (segment * n + n_segments - 1) // n_segments
