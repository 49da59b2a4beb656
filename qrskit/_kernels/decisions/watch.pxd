# The guard that keeps an adaptive rule in touch with the signal. A rule's level follows the beats
# that it accepts, so a level that has gone astray cannot always find its own way back.

from qrskit._kernels.decisions.base cimport Recent, Trace, fill, largest, remember, typical_peak

cdef enum:
    LEARNING = 4    # windows that set the first level
    WATCHED = 3     # windows that a level is held against


# Consecutive windows of `width` samples; the open one ends at `end`, which is 0 before learning.
cdef struct Watch:
    Recent maxima
    Py_ssize_t width
    Py_ssize_t end


cdef inline double first_level(Watch* watch, Trace f) noexcept nogil:
    """Start the watch, and return the height of a beat in the first windows."""
    cdef double level = typical_peak(f, 0, LEARNING * watch.width, watch.width)
    fill(&watch.maxima, WATCHED, level)
    watch.end = watch.width
    return level


cdef inline double new_level(Watch* watch, Trace f, double level) noexcept nogil:
    """Close the open window. If ``level`` is over twice the maximum of each watched window, or
    under a third of each, return their median; or else 0."""
    cdef double* maxima = watch.maxima.values
    remember(&watch.maxima, largest(f, watch.end - watch.width, watch.end))
    watch.end += watch.width
    cdef double low = min(maxima[0], maxima[1]), high = max(maxima[0], maxima[1])
    if level > 2 * max(high, maxima[2]) or 3 * level < min(low, maxima[2]):
        return max(low, min(high, maxima[2]))
    return 0
