# The geometry of one complex: its main peak, its flanks and their tangents. `sign` turns the
# points upright, so that a signal and its negative give the same results to the last bit.

from libc.math cimport fabs, sqrt

from qrskit._kernels.simd cimport vector

cdef enum:
    MEDIAN_OF = 21

cdef struct Line:
    double at, height, slope

cdef struct Peak:
    Py_ssize_t at
    float sign


cdef inline Line secant(const float* s, float sign, Py_ssize_t i, Py_ssize_t step) noexcept nogil:
    return Line(i, sign * s[i], sign * (<double>s[i + step] - s[i]) / step)


cdef inline Py_ssize_t steepest(const float* s, float sign, Py_ssize_t first, Py_ssize_t last,
                                Py_ssize_t step) noexcept nogil:
    cdef Py_ssize_t i, best = first
    cdef float rise, top = sign * (s[first + step] - s[first])
    for i in range(first + 1, last + 1):
        rise = sign * (s[i + step] - s[i])
        if rise > top:
            best, top = i, rise
    return best


cdef inline Py_ssize_t highest(const float* s, float sign, Py_ssize_t first,
                               Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t i, best = first
    cdef float top = sign * s[first]
    for i in range(first + 1, last + 1):
        if sign * s[i] > top:
            best, top = i, sign * s[i]
    return best


cdef inline Line flank(const float* s, float sign, float direction, Py_ssize_t first,
                       Py_ssize_t last, Py_ssize_t step, const float* zeros) noexcept nogil:
    """The mean of the secants, weighted by how far each exceeds half of the steepest.

    Unlike the steepest alone, it moves smoothly with the signal and snaps to no grid.
    """
    cdef float[3] mean
    vector.weigh_secants(s + first, max(last + 1 - first, 0), step, sign * direction, zeros, mean)
    return Line(first + mean[0] + step / 2.0, sign * mean[1], direction * mean[2] / step)


cdef inline Line apex(Line up, Line down, Line peak, double within) noexcept nogil:
    """Where the tangents meet, or the peak if they do not meet near it."""
    if not up.slope > 0 > down.slope:
        return peak
    cdef double run = down.height - up.height - down.slope * (down.at - up.at)
    run /= up.slope - down.slope
    if not fabs(up.at + run - peak.at) <= within:
        return peak
    return Line(up.at + run, up.height + up.slope * run, 0)


cdef inline float median(const float* s, Py_ssize_t n) noexcept nogil:
    """The median of evenly spread points."""
    cdef float[MEDIAN_OF] some
    cdef int i, j, below, above
    for i in range(MEDIAN_OF):
        some[i] = s[i * (n - 1) // (MEDIAN_OF - 1)]
    for i in range(MEDIAN_OF):
        below = above = 0
        for j in range(MEDIAN_OF):
            below += some[j] < some[i]
            above += some[j] > some[i]
        if max(below, above) <= MEDIAN_OF // 2:
            break
    return some[i]


cdef inline float baseline(const float* s, Py_ssize_t n, Py_ssize_t isoelectric) noexcept nogil:
    """The level under a complex. A wide one moves the median, so the first points count as much."""
    return (median(s, n) + median(s, isoelectric)) / 2 if isoelectric > 0 else median(s, n)


cdef inline Py_ssize_t climb(const float* s, Peak peak, Py_ssize_t first,
                             Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t i = peak.at
    while i < last and peak.sign * s[i + 1] > peak.sign * s[i]:
        i += 1
    while i > first and peak.sign * s[i - 1] > peak.sign * s[i]:
        i -= 1
    return i


cdef inline float flatness(const float* s, Py_ssize_t n, Peak peak, float base) noexcept nogil:
    """How many times its height a wave counts for: a flat top may have been clipped."""
    cdef float height = peak.sign * (s[peak.at] - base), half = peak.sign * base + height / 2
    cdef float width = 0, run = 0, slope
    cdef Py_ssize_t i, way
    if not height > 0:
        return 1
    for way in range(-1, 2, 2):
        i = peak.at
        while 0 < i < n - 1 and peak.sign * s[i] > half:
            i += way
        if i == peak.at or peak.sign * s[i] > half:
            return 1
        slope = peak.sign * (s[i - way] - s[i])
        width += (i - peak.at) * way - (half - peak.sign * s[i]) / slope
        run += height / slope
    # The tangents at half height meet at 1.2 times the height of a bell-shaped wave.
    return min(max((0.5 + width / run) / 1.3, 1), 1.6)


cdef inline Peak main_peak(const float* s, Py_ssize_t n, Py_ssize_t centre, Py_ssize_t reach,
                           float base, float polarity, Peak preferred, float bias) noexcept nogil:
    """The largest turning point within reach.

    A ``preferred`` counts ``bias`` times over, or the root of that against a wave of its sign.
    """
    cdef Py_ssize_t i, side, first = centre - reach, last = centre + reach
    cdef float sign
    cdef float[2] size = [0, 0]
    cdef Peak[2] peak = [Peak(centre, 1), Peak(centre, -1)]
    for i in range(first, last + 1):
        side = s[i] < base
        sign = peak[side].sign
        if sign * (s[i] - base) > size[side]:
            if sign * s[i] >= max(sign * s[i - 1], sign * s[i + 1]):
                peak[side].at, size[side] = i, sign * (s[i] - base)
    # Of two waves of like size the first is the main one, as R is before S.
    side = peak[1].at < peak[0].at
    size[side] *= flatness(s, n, peak[side], base)
    size[1 - side] *= min(flatness(s, n, peak[1 - side], base), 1.3)
    if polarity:
        side = polarity < 0
    elif size[0] == size[1] == 0:
        side = s[centre] < base
    elif size[1 - side] > 1.3 * size[side]:
        side = 1 - side
    if preferred.sign:
        preferred.at = climb(s, preferred, first, last)
        if preferred.sign != peak[side].sign:
            bias *= flatness(s, n, preferred, base)
        else:
            bias = sqrt(bias)
        if bias * preferred.sign * (s[preferred.at] - base) >= size[side]:
            return preferred
    return peak[side]


cdef inline Py_ssize_t own_flank(const float* s, float sign, Py_ssize_t first, Py_ssize_t way,
                                 Py_ssize_t n, Py_ssize_t step) noexcept nogil:
    """The steepest of n secants from ``first`` outwards, short of the next wave."""
    cdef Py_ssize_t k, i, best = first
    cdef float rise, top = 0, overall = 0
    for k in range(n):
        i = first + way * k
        overall = max(overall, sign * (s[i + step] - s[i]))
    for k in range(n):
        i = first + way * k
        rise = sign * (s[i + step] - s[i])
        if rise > top:
            best, top = i, rise
        elif rise < top / 4 and top > overall * 0.4:
            break
    return best
