from qrskit._kernels.simd.vector cimport sample_t

cdef enum:
    BLOCK = 1024


cdef class Gate:
    cdef Py_ssize_t flat, bridge, hold, factor
    cdef readonly Py_ssize_t seen, gap_start
    cdef Py_ssize_t run, missing, gap_released
    cdef double value
    cdef float jump
    cdef bytearray output
    cdef Py_ssize_t n_out
    cdef list gaps

    cdef int close(self) except -1 nogil
    cdef int step(self, double sample) except -1 nogil
    cdef void put(self, float value, Py_ssize_t count) noexcept nogil
    cdef void release_run(self) noexcept nogil
    cdef void extend_gap(self, Py_ssize_t withheld) noexcept nogil
    cdef int close_gap(self) except -1 nogil
    cdef int record(self, Py_ssize_t start, Py_ssize_t cut, bint bridged) except -1 with gil


# Take n <= BLOCK samples. The differences that they release are the first `n_out` of `output`.
cdef int admit(Gate gate, const sample_t* x, Py_ssize_t n) except -1 nogil
