from qrskit._kernels.decisions.base cimport Recent, Rule

cdef enum:
    NONE = -1
    LEARNING = 4    # windows that set the first level
    CHECKED = 3     # windows that a level is held against


cdef class LevelRule(Rule):
    cdef double rate
    cdef Py_ssize_t t_ref, width, longest_rr
    cdef public Py_ssize_t cursor, window_end
    cdef public Recent maxima
    cdef public double usual
    cdef bint squared
    cdef Py_ssize_t rectified

    # What a rule implements.
    cdef int learn(self, double level, Py_ssize_t start, Py_ssize_t stop) except -1 nogil
    cdef double level(self) noexcept nogil
    cdef bint is_noisy(self, Py_ssize_t start) noexcept nogil

    # What a rule calls.
    cdef int has_started(self) except -1 nogil
    cdef int end_window(self) except -1 nogil
    cdef int check_level(self, double top, double level) except -1 nogil
