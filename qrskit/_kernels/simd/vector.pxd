# The vector loops. A call goes through `table`, which holds those of the instruction set in use.
# setup.py reads the declarations named "qk.<loop>" to lay that table out; see vector.h.
# No output may overlap an input, unless the loop's comment allows it.

ctypedef fused sample_t:
    short
    float
    double

cpdef enum Operation:
    ADD, SUBTRACT, MULTIPLY, MAXIMUM, MINIMUM, ABSOLUTE, ROOT, WHERE_POSITIVE, CORRELATE

cdef extern from "table.h" nogil:
    ctypedef struct Table "qk_table":
        pass

    # Start to draw an address, which need not be valid, into the cache.
    void prefetch "QK_PREFETCH"(const void* address)

    # vector_loops.h

    # `correlate`, below. A long filter meanwhile prefetches n items at the address `ahead`:
    # reading a signal from memory takes as long as filtering it.
    void correlate_fetching "qk.correlate_fetching"(
        const float* x, const float* taps, Py_ssize_t m, Py_ssize_t step, float* out, Py_ssize_t n,
        size_t ahead, size_t itemsize)
    void pointwise "qk.pointwise"(
        int operation, const float* a, const float* b, float* out, Py_ssize_t n)
    # out[i] = x[2 i] / 2 + x[2 i + 1] + x[2 i + 2] / 2: the decimation of differences by two.
    void halve "qk.halve"(const float* x, float* out, Py_ssize_t n)
    bint difference_double "qk.difference_double"(
        const double* x, float limit, float* out, Py_ssize_t n)
    bint difference_float "qk.difference_float"(
        const float* x, float limit, float* out, Py_ssize_t n)
    bint difference_short "qk.difference_short"(
        const short* x, float limit, float* out, Py_ssize_t n)
    # Minus infinity if n is 0. NaN is passed over.
    float largest "qk.largest"(const float* x, Py_ssize_t n)
    # The first index of the largest value; 0 if there is none.
    Py_ssize_t argmax "qk.argmax"(const float* x, Py_ssize_t n)
    # The first index whose value exceeds `threshold`, or n.
    Py_ssize_t first_above "qk.first_above"(const float* x, Py_ssize_t n, float threshold)
    float total "qk.total"(const float* x, Py_ssize_t n)
    float dot "qk.dot"(const float* x, const float* y, Py_ssize_t n)

    # band_loops.h

    void polyphase "qk.polyphase"(
        const float* x, const float* table, Py_ssize_t phases, Py_ssize_t taps, double first,
        double step, float* out, Py_ssize_t n)
    # The largest absolute value. n is a multiple of 16.
    float largest_size "qk.largest_size"(const float* x, Py_ssize_t n)
    # Four rows of n, a multiple of 16: the largest of the `length` values from each of x on, the
    # second largest, and so on. None is below 0.
    void rank_windows "qk.rank_windows"(const float* x, Py_ssize_t length, float* top, Py_ssize_t n)
    # x over a divisor that moves evenly from `first` towards `last`, and held within `limit`.
    void divide_evenly "qk.divide_evenly"(
        const float* x, float first, float last, float limit, float* out, int n)

    # baseline_loops.h

    # As in blocks/baseline.pyx; x is longer than out by `span`.
    void subtract_smooth "qk.subtract_smooth"(
        const double* x, Py_ssize_t span, const double* terms, Py_ssize_t n_terms, double* out,
        Py_ssize_t n)

    # snippet_loops.h

    # out[i] = the sum of taps[k] * x[i + k] over every `stride`-th k below m, for i < n.
    # It reads and writes up to 64 floats past the ends.
    void slide "qk.slide"(
        const float* x, const float* taps, Py_ssize_t m, Py_ssize_t stride, float* out, Py_ssize_t n)
    bint lower_double "qk.lower_double"(
        const double* x, double level, float limit, float* out, Py_ssize_t n)
    bint lower_float "qk.lower_float"(
        const float* x, double level, float limit, float* out, Py_ssize_t n)
    bint lower_short "qk.lower_short"(
        const short* x, double level, float limit, float* out, Py_ssize_t n)
    # out, which may be x, = x with no mean and a norm of 1, or zeros. Returns the norm.
    float standardize "qk.standardize"(const float* x, float* out, Py_ssize_t n)
    # Move `mean` by `share` of the way to x. Both are padded to a multiple of 16.
    void blend "qk.blend"(float* mean, const float* x, float share, Py_ssize_t n)
    # Every `factor`-th output of a filter of m taps. It reads up to 8 `factor` floats too many,
    # and `lines` holds as many as it reads, and 64 more.
    void decimate "qk.decimate"(
        const float* x, const float* taps, Py_ssize_t m, Py_ssize_t factor, float* lines,
        float* out, Py_ssize_t n)
    # The means of n runs of `factor`; and `factor` rows of n, taken by turns.
    void average "qk.average"(const float* x, Py_ssize_t factor, float* out, Py_ssize_t n)
    void interleave "qk.interleave"(const float* x, Py_ssize_t factor, float* out, Py_ssize_t n)

    # network_loops.h

    # out = start + a b, where a is (n, depth) and b is (depth, width), with width a multiple of 16.
    # A `_row` is the distance between rows, and `a_step` between columns. `start` may be `out`.
    void product "qk.product"(
        const float* a, Py_ssize_t a_row, Py_ssize_t a_step, const float* b, const float* start,
        Py_ssize_t start_row, float* out, Py_ssize_t out_row, Py_ssize_t n, Py_ssize_t depth,
        Py_ssize_t width)
    # The first layer's activation, and the gradient before it. n is a multiple of 16.
    void compress "qk.compress"(float* z, Py_ssize_t n)
    void compress_back "qk.compress_back"(float* z, const float* y, const float* dy, Py_ssize_t n)
    # The same for the other layers. `skip` and `dskip` may be NULL.
    void rectify "qk.rectify"(float* z, const float* skip, Py_ssize_t n)
    void rectify_back "qk.rectify_back"(
        float* dy, const float* y, const float* skip, float* dskip, Py_ssize_t n)

    # window_loops.h

    # Of the n secants from x[i] to x[i + step], times `way`: the mean i, height and rise, weighted
    # by the square of their excess over half of the steepest. Zeros if none rises.
    # n ones lie before `zeros`, of which there are 16.
    void weigh_secants "qk.weigh_secants"(
        const float* x, Py_ssize_t n, Py_ssize_t step, float way, const float* zeros, float* out)
    # As `slide`, of the slopes x[i + stride] - x[i - stride]; and the sums of their squares.
    void match_slopes "qk.match_slopes"(
        const float* x, const float* taps, Py_ssize_t m, Py_ssize_t stride, float* products,
        float* energy, Py_ssize_t n)
    # out = penalty (2 size products / (energy + size^2) - ceiling).
    void merits "qk.merits"(
        const float* products, const float* energy, const float* penalty, float size,
        float ceiling, float* out, Py_ssize_t n)

cdef Table table "qk"


# out[i] = the sum over k < m of taps[k] * x[i + k * step], for i < n.
cdef inline void correlate(const float* x, const float* taps, Py_ssize_t m, Py_ssize_t step,
                           float* out, Py_ssize_t n) noexcept nogil:
    correlate_fetching(x, taps, m, step, out, n, 0, 0)


# out[i] = x[i + 1] - x[i] for i < n. True if any is NaN, or larger in size than `limit`.
cdef inline bint difference(const sample_t* x, float limit, float* out,
                            Py_ssize_t n) noexcept nogil:
    if sample_t is double:
        return difference_double(x, limit, out, n)
    elif sample_t is float:
        return difference_float(x, limit, out, n)
    else:
        return difference_short(x, limit, out, n)


# out[i] = x[i] - level. True, with `out` undefined, if n is under 16 or its norm is not within `limit`.
cdef inline bint lower(const sample_t* x, double level, float limit, float* out,
                       Py_ssize_t n) noexcept nogil:
    if sample_t is double:
        return lower_double(x, level, limit, out, n)
    elif sample_t is float:
        return lower_float(x, level, limit, out, n)
    else:
        return lower_short(x, level, limit, out, n)
