# Vectorized float32 primitives, dispatched at run time. No output may overlap an input.

ctypedef fused sample_t:
    short
    float
    double

cpdef enum Operation:
    ADD, SUBTRACT, MULTIPLY, MAXIMUM, MINIMUM, ABSOLUTE, ROOT, WHERE_POSITIVE, CORRELATE

cdef extern from "prefetch.h" nogil:
    void prefetch "QK_PREFETCH"(const void* address)

# out[i] = the sum over k < m of taps[k] * x[i + k * step], for i < n.
cdef void correlate(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t step,
                    float* out, Py_ssize_t n) noexcept nogil

# The same. A long filter meanwhile draws n items at the address `ahead`, which need not be valid,
# into the cache: reading a signal from memory takes as long as filtering it.
cdef void correlate_fetching(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t step,
                             float* out, Py_ssize_t n, size_t ahead,
                             size_t itemsize) noexcept nogil

cdef void pointwise(int operation, const float* a, const float* b, float* out,
                    Py_ssize_t n) noexcept nogil

# out[i] = x[i + 1] - x[i] for i < n. True if any is NaN, or larger in size than `limit`.
cdef bint difference(const sample_t* x, float limit, float* out, Py_ssize_t n) noexcept nogil

# Minus infinity if n is 0. NaN is passed over.
cdef float largest(const float* x, Py_ssize_t n) noexcept nogil

# The first index of the largest value; 0 if there is none.
cdef Py_ssize_t argmax(const float* x, Py_ssize_t n) noexcept nogil

# The first index whose value exceeds `threshold`, or n.
cdef Py_ssize_t first_above(const float* x, Py_ssize_t n, float threshold) noexcept nogil

cdef float total(const float* x, Py_ssize_t n) noexcept nogil

cdef float dot(const float* x, const float* y, Py_ssize_t n) noexcept nogil

cdef void slide(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t stride, float* out,
        Py_ssize_t n) noexcept nogil
cdef float standardize(const float* x, float* out, Py_ssize_t n) noexcept nogil
cdef void blend(float* mean, const float* x, float share, Py_ssize_t n) noexcept nogil
cdef void subtract_smooth(const double* x, Py_ssize_t span, const double* terms, Py_ssize_t n_terms,
        double* out, Py_ssize_t n) noexcept nogil
cdef void product(const float* a, Py_ssize_t a_row, Py_ssize_t a_step, const float* b, const float*
        start, Py_ssize_t start_row, float* out, Py_ssize_t out_row, Py_ssize_t n, Py_ssize_t depth,
        Py_ssize_t width) noexcept nogil
cdef void compress(float* z, Py_ssize_t n) noexcept nogil
cdef void compress_back(float* z, const float* y, const float* dy, Py_ssize_t n) noexcept nogil
cdef void rectify(float* z, const float* skip, Py_ssize_t n) noexcept nogil
cdef void rectify_back(float* dy, const float* y, const float* skip, float* dskip,
        Py_ssize_t n) noexcept nogil
cdef bint lower(const sample_t* x, double by, float limit, float* out, Py_ssize_t n) noexcept nogil
