cdef enum:
    LONGEST = 127  # values in a median

# `out` and `scratch` hold n values, and overlap nothing.
cdef void fill_medians(const double* x, Py_ssize_t n, Py_ssize_t length, double* out) noexcept nogil
cdef void fill_usual(const double* intervals, Py_ssize_t n, Py_ssize_t length, double* scratch,
                     double* out) noexcept nogil
