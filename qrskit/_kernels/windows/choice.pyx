"""Choose the likeliest sequence of beats among detections."""

from libc.math cimport log

import numpy as np

cdef enum:
    LOOK_BACK = 24

# An interval costs nothing more once it is this many times the expected one.
cdef double LONGEST = 3.0


cdef inline double cost(double ratio, double early, double late) noexcept nogil:
    if ratio < 1:
        return -early * log(ratio)
    ratio = min(ratio, LONGEST) - 1
    return late * min(ratio * ratio, ratio)


def best_sequence(const double[::1] time, const double[::1] evidence, const double[::1] expected,
                  double refractory, double early, double late):
    """Mark the subset with the most evidence, less the cost of its intervals.

    None is shorter than ``refractory``. One that is r times the ``expected`` costs
    ``-early * log(r)`` below 1, and above it ``late`` times the excess, squared while small.
    """
    cdef Py_ssize_t i, j, n = time.shape[0], first, free = 0, last = -1
    keep = np.zeros(n, np.uint8)
    cdef unsigned char[::1] kept = keep
    # worth[i] is that of the best subset that ends in i; leader[i] ends the best one before i.
    cdef double[::1] worth = np.empty(n)
    cdef Py_ssize_t[::1] link = np.empty(n, np.intp), leader = np.full(n + 1, -1, np.intp)
    cdef double value, top
    with nogil:
        for i in range(n):
            while free < i and time[free] <= time[i] - refractory:
                free += 1
            top, link[i] = -cost(1 + (time[i] - time[0]) / expected[i], early, late), -1
            first = max(free - LOOK_BACK, 0)
            if leader[first] >= 0 and worth[leader[first]] - cost(LONGEST, early, late) > top:
                top, link[i] = worth[leader[first]] - cost(LONGEST, early, late), leader[first]
            for j in range(free - 1, first - 1, -1):
                if worth[j] > top:
                    value = worth[j] - cost((time[i] - time[j]) / expected[i], early, late)
                    if value > top:
                        top, link[i] = value, j
            worth[i] = top + evidence[i]
            leader[i + 1] = i if leader[i] < 0 or worth[i] > worth[leader[i]] else leader[i]
        top = -cost(1 + (time[n - 1] - time[0]) / expected[0], early, late) if n else 0
        for i in range(n):
            value = worth[i] - cost(1 + (time[n - 1] - time[i]) / expected[i], early, late)
            if value > top:
                top, last = value, i
        while last >= 0:
            kept[last] = 1
            last = link[last]
    return keep.view(bool)
