"""Vectorized primitives, and the choice of instruction set."""

cdef extern from * nogil:
    """
    #define QK_LOOPS "loops.h"
    #include "vector.h"
    static int qk_level;
    #define qk_correlate(...) QK_CALL(qk_level, correlate, __VA_ARGS__)
    #define qk_pointwise(...) QK_CALL(qk_level, pointwise, __VA_ARGS__)
    #define qk_difference_double(...) QK_CALL(qk_level, difference_double, __VA_ARGS__)
    #define qk_difference_float(...) QK_CALL(qk_level, difference_float, __VA_ARGS__)
    #define qk_difference_short(...) QK_CALL(qk_level, difference_short, __VA_ARGS__)
    #define qk_largest(...) QK_CALL(qk_level, largest, __VA_ARGS__)
    #define qk_first_above(...) QK_CALL(qk_level, first_above, __VA_ARGS__)
    #define qk_sum(...) QK_CALL(qk_level, total, __VA_ARGS__)
    #define qk_dot(...) QK_CALL(qk_level, dot, __VA_ARGS__)
    #define qk_slide(...) QK_CALL(qk_level, slide, __VA_ARGS__)
    #define qk_standardize(...) QK_CALL(qk_level, standardize, __VA_ARGS__)
    #define qk_blend(...) QK_CALL(qk_level, blend, __VA_ARGS__)
    #define qk_subtract_smooth(...) QK_CALL(qk_level, subtract_smooth, __VA_ARGS__)
    #define qk_product(...) QK_CALL(qk_level, product, __VA_ARGS__)
    #define qk_compress(...) QK_CALL(qk_level, compress, __VA_ARGS__)
    #define qk_compress_back(...) QK_CALL(qk_level, compress_back, __VA_ARGS__)
    #define qk_rectify(...) QK_CALL(qk_level, rectify, __VA_ARGS__)
    #define qk_rectify_back(...) QK_CALL(qk_level, rectify_back, __VA_ARGS__)
    #define qk_lower_double(...) QK_CALL(qk_level, lower_double, __VA_ARGS__)
    #define qk_lower_float(...) QK_CALL(qk_level, lower_float, __VA_ARGS__)
    #define qk_lower_short(...) QK_CALL(qk_level, lower_short, __VA_ARGS__)
    """
    void qk_slide(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t stride, float* out,
        Py_ssize_t n)
    float qk_standardize(const float* x, float* out, Py_ssize_t n)
    void qk_blend(float* mean, const float* x, float share, Py_ssize_t n)
    void qk_subtract_smooth(const double* x, Py_ssize_t span, const double* terms, Py_ssize_t
        n_terms, double* out, Py_ssize_t n)
    void qk_product(const float* a, Py_ssize_t a_row, Py_ssize_t a_step, const float* b, const
        float* start, Py_ssize_t start_row, float* out, Py_ssize_t out_row, Py_ssize_t n, Py_ssize_t
        depth, Py_ssize_t width)
    void qk_compress(float* z, Py_ssize_t n)
    void qk_compress_back(float* z, const float* y, const float* dy, Py_ssize_t n)
    void qk_rectify(float* z, const float* skip, Py_ssize_t n)
    void qk_rectify_back(float* dy, const float* y, const float* skip, float* dskip, Py_ssize_t n)
    int qk_lower_double(const double* x, double by, float limit, float* out, Py_ssize_t n)
    int qk_lower_float(const float* x, double by, float limit, float* out, Py_ssize_t n)
    int qk_lower_short(const short* x, double by, float limit, float* out, Py_ssize_t n)
    int qk_level
    int qk_best_level()
    void qk_correlate(const float*, const float*, Py_ssize_t, Py_ssize_t, float*, Py_ssize_t,
                      size_t, size_t)
    void qk_pointwise(int, const float*, const float*, float*, Py_ssize_t)
    int qk_difference_double(const double*, float, float*, Py_ssize_t)
    int qk_difference_float(const float*, float, float*, Py_ssize_t)
    int qk_difference_short(const short*, float, float*, Py_ssize_t)
    float qk_largest(const float*, Py_ssize_t)
    Py_ssize_t qk_first_above(const float*, Py_ssize_t, float)
    float qk_sum(const float*, Py_ssize_t)
    float qk_dot(const float*, const float*, Py_ssize_t)

cdef union Bits:
    float number
    unsigned int bits

SETS = ("portable", "avx2", "avx512")
qk_level = qk_best_level()


def limit(str name):
    """Use the best instruction set up to ``name`` that the processor has, and return its name."""
    global qk_level
    qk_level = min(<int>SETS.index(name), qk_best_level())
    return SETS[qk_level]


cdef void correlate(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t step,
                    float* out, Py_ssize_t n) noexcept nogil:
    qk_correlate(x, taps, m, step, out, n, 0, 0)


cdef void correlate_fetching(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t step,
                             float* out, Py_ssize_t n, size_t ahead,
                             size_t itemsize) noexcept nogil:
    qk_correlate(x, taps, m, step, out, n, ahead, itemsize)


cdef void pointwise(int operation, const float* a, const float* b, float* out,
                    Py_ssize_t n) noexcept nogil:
    qk_pointwise(operation, a, b, out, n)


cdef bint difference(const sample_t* x, float limit, float* out, Py_ssize_t n) noexcept nogil:
    if sample_t is double:
        return qk_difference_double(x, limit, out, n)
    elif sample_t is float:
        return qk_difference_float(x, limit, out, n)
    else:
        return qk_difference_short(x, limit, out, n)


cdef float largest(const float* x, Py_ssize_t n) noexcept nogil:
    return qk_largest(x, n)


cdef Py_ssize_t argmax(const float* x, Py_ssize_t n) noexcept nogil:
    cdef float top = qk_largest(x, n)
    # The float just below the top: floats of one sign are ordered as their bits are.
    cdef Bits below
    below.number = top
    if top == 0:
        below.bits = 0x80000001U
    elif top > 0:
        below.bits -= 1
    else:
        below.bits += 1
    cdef Py_ssize_t index = qk_first_above(x, n, below.number)
    return index if index < n else 0


cdef Py_ssize_t first_above(const float* x, Py_ssize_t n, float threshold) noexcept nogil:
    return qk_first_above(x, n, threshold)


cdef float total(const float* x, Py_ssize_t n) noexcept nogil:
    return qk_sum(x, n)


cdef float dot(const float* x, const float* y, Py_ssize_t n) noexcept nogil:
    return qk_dot(x, y, n)


def reductions(const float[::1] x, float threshold):
    """The primitives that reduce ``x`` to a number, so that tests can reach them."""
    cdef Py_ssize_t n = x.shape[0]
    cdef const float* p = &x[0] if n else NULL
    return largest(p, n), argmax(p, n), first_above(p, n, threshold), total(p, n), dot(p, p, n)


cdef void slide(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t stride, float* out,
        Py_ssize_t n) noexcept nogil:
    qk_slide(x, taps, m, stride, out, n)


cdef float standardize(const float* x, float* out, Py_ssize_t n) noexcept nogil:
    return qk_standardize(x, out, n)


cdef void blend(float* mean, const float* x, float share, Py_ssize_t n) noexcept nogil:
    qk_blend(mean, x, share, n)


cdef void subtract_smooth(const double* x, Py_ssize_t span, const double* terms, Py_ssize_t n_terms,
        double* out, Py_ssize_t n) noexcept nogil:
    qk_subtract_smooth(x, span, terms, n_terms, out, n)


cdef void product(const float* a, Py_ssize_t a_row, Py_ssize_t a_step, const float* b, const float*
        start, Py_ssize_t start_row, float* out, Py_ssize_t out_row, Py_ssize_t n, Py_ssize_t depth,
        Py_ssize_t width) noexcept nogil:
    qk_product(a, a_row, a_step, b, start, start_row, out, out_row, n, depth, width)


cdef void compress(float* z, Py_ssize_t n) noexcept nogil:
    qk_compress(z, n)


cdef void compress_back(float* z, const float* y, const float* dy, Py_ssize_t n) noexcept nogil:
    qk_compress_back(z, y, dy, n)


cdef void rectify(float* z, const float* skip, Py_ssize_t n) noexcept nogil:
    qk_rectify(z, skip, n)


cdef void rectify_back(float* dy, const float* y, const float* skip, float* dskip,
        Py_ssize_t n) noexcept nogil:
    qk_rectify_back(dy, y, skip, dskip, n)


cdef bint lower(const sample_t* x, double by, float limit, float* out, Py_ssize_t n) noexcept nogil:
    if sample_t is double:
        return qk_lower_double(x, by, limit, out, n)
    elif sample_t is float:
        return qk_lower_float(x, by, limit, out, n)
    else:
        return qk_lower_short(x, by, limit, out, n)
