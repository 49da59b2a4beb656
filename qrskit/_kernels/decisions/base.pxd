from libc.math cimport rint

from qrskit._kernels.simd cimport vector

cdef enum:
    CHUNK = 1024
    RECENT = 40


# One feature, readable from `start` up to `stop`. Positions count from the start of the signal,
# and the functions below treat what lies outside as absent.
cdef struct Trace:
    const float* data
    Py_ssize_t start
    Py_ssize_t stop


# The last `size` values of something; `size` is at most RECENT.
cdef struct Recent:
    double values[RECENT]
    int size
    int next


cdef class Rule:
    cdef readonly Py_ssize_t n_features, reach, stop
    cdef bint final
    cdef public bint logging
    cdef bytearray window, found
    cdef Py_ssize_t capacity, offset, readable, n_found, last_found
    cdef list log

    # What a rule implements.
    cdef int advance(self) except -1 nogil

    # What a rule calls.
    cdef Trace trace(self, Py_ssize_t feature) noexcept nogil
    cdef int emit(self, Py_ssize_t position, double tag) except -1 nogil
    cdef void shift_last(self, double by) noexcept nogil
    cdef int note(self, Py_ssize_t position, double high, double low) except -1 nogil

    # What the engine calls: write n <= CHUNK values to each feature's `room`, then `commit`.
    cdef float* room(self, Py_ssize_t feature) noexcept nogil
    cdef int commit(self, Py_ssize_t n) except -1 nogil
    cdef int close(self) except -1 nogil

    cdef int grow(self) except -1 with gil
    cdef int write_log(self, Py_ssize_t position, double high, double low) except -1 with gil


cdef inline Py_ssize_t samples(double seconds, double rate) noexcept nogil:
    return <Py_ssize_t>rint(seconds * rate)


cdef inline float at(Trace f, Py_ssize_t i) noexcept nogil:
    """The value at i; 0 outside the trace."""
    return f.data[i - f.start] if f.start <= i < f.stop else 0


cdef inline Trace part(Trace f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """As much of [start, stop) as there is; data[0] is the value at its own start."""
    cdef Trace inner
    inner.start = min(max(start, f.start), f.stop)
    inner.stop = max(min(stop, f.stop), inner.start)
    inner.data = f.data + (inner.start - f.start)
    return inner


cdef inline float largest(Trace f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The largest value in [start, stop); 0 if that is empty."""
    f = part(f, start, stop)
    return vector.largest(f.data, f.stop - f.start) if f.stop > f.start else 0


cdef inline Py_ssize_t argmax(Trace f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The first position of the largest value in [start, stop)."""
    f = part(f, start, stop)
    return f.start + vector.argmax(f.data, f.stop - f.start)


cdef inline Py_ssize_t first_above(Trace f, Py_ssize_t start, Py_ssize_t stop,
                                   float threshold) noexcept nogil:
    """The first position in [start, stop) whose value exceeds the threshold, or else `stop`."""
    f = part(f, start, stop)
    cdef Py_ssize_t i = f.start + vector.first_above(f.data, f.stop - f.start, threshold)
    return i if i < f.stop else stop


cdef inline float average(Trace f, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The mean over [start, stop); 0 if that is empty."""
    f = part(f, start, stop)
    return vector.total(f.data, f.stop - f.start) / max(f.stop - f.start, 1)


cdef inline void fill(Recent* recent, int size, double value) noexcept nogil:
    cdef int i
    recent.size = size
    recent.next = 0
    for i in range(size):
        recent.values[i] = value


cdef inline void remember(Recent* recent, double value) noexcept nogil:
    recent.values[recent.next] = value
    recent.next = recent.next + 1 if recent.next + 1 < recent.size else 0


cdef inline double recall(const Recent* recent, int age) noexcept nogil:
    """The value remembered `age` steps before the newest."""
    return recent.values[(recent.next + recent.size - 1 - age) % max(recent.size, 1)]


cdef inline double mean(const Recent* recent) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(recent.size):
        total += recent.values[i]
    return total / max(recent.size, 1)


cdef inline void sort_values(const double* values, int n, double* ordered) noexcept nogil:
    """Insertion by minima and maxima, which has no branch to mispredict."""
    cdef int i, j
    cdef double value, held
    for i in range(n):
        value = values[i]
        for j in range(i):
            held = ordered[j]
            ordered[j] = held if held < value else value
            value = held if held > value else value
        ordered[i] = value


cdef inline void sort(const Recent* recent, double* ordered) noexcept nogil:
    """Write the values in rising order. The usual size is spelled out, so that it is unrolled."""
    if recent.size == 8:
        sort_values(recent.values, 8, ordered)
    else:
        sort_values(recent.values, recent.size, ordered)


cdef inline double median(const Recent* recent) noexcept nogil:
    cdef double ordered[RECENT]
    if not recent.size:  # as in a damaged stored stream
        return 0
    sort(recent, ordered)
    return (ordered[(recent.size - 1) // 2] + ordered[recent.size // 2]) / 2


cdef inline double typical_peak(Trace f, Py_ssize_t start, Py_ssize_t stop,
                                Py_ssize_t width) noexcept nogil:
    """The lower median of the maxima of the windows in [start, stop): a beat's height, unmoved by
    an artefact. A last, partial window joins the one before."""
    cdef Recent peaks
    cdef double ordered[RECENT]
    cdef int i
    f = part(f, start, stop)
    peaks.size = <int>min(max((f.stop - f.start) // width, 1), <Py_ssize_t>RECENT)
    for i in range(peaks.size):
        stop = f.start + (i + 1) * width if i + 1 < peaks.size else f.stop
        peaks.values[i] = largest(f, f.start + i * width, stop)
    sort(&peaks, ordered)
    return ordered[(peaks.size - 1) // 2]
