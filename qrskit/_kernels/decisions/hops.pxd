from qrskit._kernels.decisions.base cimport (
    Recent, Rule, Trace, argmax, at, average, first_above, largest,
)


# A stretch of samples, from `start` up to `stop`.
cdef struct Span:
    Py_ssize_t start
    Py_ssize_t stop


cdef class HopRule(Rule):
    cdef Py_ssize_t hop, view, done, t_ref, longest_search, last, pending
    cdef double pending_strength, pending_tag
    cdef double rate, usual
    cdef Py_ssize_t rectified, slope, silence
    cdef Recent intervals
    cdef bint squared, searching

    # What a rule implements.
    cdef int decide(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil
    cdef int search_back(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t rr) except -1 nogil

    # What a rule calls.
    cdef int propose(self, Py_ssize_t position, double strength, double tag) except -1 nogil
    cdef int release(self) except -1 nogil
    cdef float height_at(self, Py_ssize_t mark) noexcept nogil
    cdef bint is_silent(self, Span span) noexcept nogil


cdef inline Span behind(Trace f, Py_ssize_t stop, Py_ssize_t width) noexcept nogil:
    """The `width` samples up to `stop`, or the signal's first if there are fewer."""
    stop = min(max(stop, width), f.stop)
    return Span(max(stop - width, 0), stop)


cdef inline Span beyond(Trace f, Py_ssize_t start, Py_ssize_t width) noexcept nogil:
    """The `width` samples from `start`, or the signal's last if there are fewer."""
    return behind(f, start + width, width)


cdef inline Span calmer_side(Trace f, Py_ssize_t start, Py_ssize_t stop,
                             Py_ssize_t width) noexcept nogil:
    """Of the two stretches of `width` that end and begin with [start, stop), the one with the lower
    mean. An artefact, or a change of gain, is in just one of them unless it is in the hop itself.
    """
    cdef Span past = behind(f, stop, width), future = beyond(f, start, width)
    if average(f, past.start, past.stop) <= average(f, future.start, future.stop):
        return past
    return future


cdef inline float lesser_peak(Trace f, Py_ssize_t start, Py_ssize_t stop,
                              Py_ssize_t width) noexcept nogil:
    """The lower of the maxima of the same two stretches. It stays a beat's height through a pause
    shorter than `width`."""
    cdef Span past = behind(f, stop, width), future = beyond(f, start, width)
    return min(largest(f, past.start, past.stop), largest(f, future.start, future.stop))


cdef inline Py_ssize_t next_peak(Trace f, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t radius,
                                 float threshold) noexcept nogil:
    """The first position in [start, stop) that exceeds the threshold and is the first of the
    largest values within `radius` of it, or else `stop`."""
    cdef Py_ssize_t top, i = first_above(f, start, stop, threshold)
    while i < stop:
        top = argmax(f, i, i + radius + 1)
        if top > i:
            i = top
        elif largest(f, i - radius, i) < at(f, i):
            return i
        else:
            i = first_above(f, i + radius + 1, stop, threshold)
    return stop
