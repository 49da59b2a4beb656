/* Filters, arithmetic and reductions. */

/* Eight vectors of output, from up to three taps that lie LANES apart: those share their loads. */
#define QK_TAPS(count)                                                                      \
    for (ptrdiff_t end = QK_LESSER(first + LANES, m - (count - 1) * LANES); k < end; k++) { \
        vec tap[count];                                                                     \
        QK_PREFETCH((const char *)fetch);                                                   \
        fetch += 8 * itemsize;                                                              \
        QK_UNROLL for (int j = 0; j < count; j++) tap[j] = vset(taps[k + j * LANES]);       \
        QK_UNROLL for (int a = 0; a < 8 + count - 1; a++) {                                 \
            vec v = vload(x + i + k + a * LANES);                                           \
            QK_IN_REGISTER(v);                                                              \
            QK_UNROLL for (int j = 0; j < count; j++)                                       \
                if (a - j >= 0 && a - j < 8) sum[a - j] = vfma(tap[j], v, sum[a - j]);      \
        }                                                                                   \
    }
#define QK_LESSER(a, b) ((a) < (b) ? (a) : (b))

/* Every output adds its taps in this order, so it does not matter which loop computes it. */
#define QK_EACH_TAP                                                     \
    for (ptrdiff_t first = 0; first < m; first += 3 * apart)            \
        for (ptrdiff_t r = first; r < QK_LESSER(first + apart, m); r++) \
            for (ptrdiff_t k = r; k < QK_LESSER(first + 3 * apart, m); k += apart)

static void correlate_fetching(const float *x, const float *taps, ptrdiff_t m, ptrdiff_t step,
                               float *out, ptrdiff_t n, size_t ahead, size_t itemsize) {
    const ptrdiff_t apart = step == 1 && m > LANES ? LANES : 1;
    if (!itemsize) ahead = (size_t)x;
    if (n < LANES) {
        QK_FOR {
            float sum = 0;
            QK_EACH_TAP sum = sfma(taps[k], x[i + k * step], sum);
            out[i] = sum;
        }
    } else if (n < 8 * LANES) {
        /* Two vectors at a time, which may overlap, so that neither waits for its own sum. */
        for (ptrdiff_t i = 0; i < n; i += 2 * LANES) {
            ptrdiff_t early = QK_LESSER(i, n - LANES), late = QK_LESSER(i + LANES, n - LANES);
            vec one = vset(0), other = vset(0);
            QK_EACH_TAP {
                one = vfma(vset(taps[k]), vload(x + early + k * step), one);
                other = vfma(vset(taps[k]), vload(x + late + k * step), other);
            }
            vstore(out + early, one);
            vstore(out + late, other);
        }
    } else {
        for (ptrdiff_t i = 0; i < n; i += 8 * LANES) {
            if (i > n - 8 * LANES) i = n - 8 * LANES;
            vec sum[8];
            QK_UNROLL for (int a = 0; a < 8; a++) sum[a] = vset(0);
            if (apart > 1) {
                for (ptrdiff_t first = 0; first < m; first += 3 * LANES) {
                    size_t fetch = ahead + i * itemsize;
                    ptrdiff_t k = first;
                    QK_TAPS(3) QK_TAPS(2) QK_TAPS(1)
                }
            } else {
                for (ptrdiff_t k = 0; k < m; k++) {
                    vec tap = vset(taps[k]);
                    QK_UNROLL for (int a = 0; a < 8; a++)
                        sum[a] = vfma(tap, vload(x + i + k * step + a * LANES), sum[a]);
                }
            }
            QK_UNROLL for (int a = 0; a < 8; a++) vstore(out + i + a * LANES, sum[a]);
        }
    }
}

#define QK_MAP(value) QK_FOR out[i] = (value); break

/* The cases are those of `Operation` in vector.pxd. */
static void pointwise(int operation, const float *a, const float *b, float *__restrict out,
                      ptrdiff_t n) {
    switch (operation) {
    case 0: QK_MAP(a[i] + b[i]);
    case 1: QK_MAP(a[i] - b[i]);
    case 2: QK_MAP(a[i] * b[i]);
    case 3: QK_MAP(a[i] > b[i] ? a[i] : b[i]);
    case 4: QK_MAP(a[i] < b[i] ? a[i] : b[i]);
    case 5: QK_MAP(fabsf(a[i]));
    case 6: QK_MAP(sqrtf(a[i]));
    case 7: QK_MAP(b[i] > 0 ? a[i] : 0);
    }
}

static void halve(const float *x, float *__restrict out, ptrdiff_t n) {
    QK_FOR out[i] = 0.5f * x[2 * i] + x[2 * i + 1] + 0.5f * x[2 * i + 2];
}

/* Differences are taken before rounding to float32, so that an offset costs no precision.
 * The result says whether any is NaN or beyond the limit. */
#define QK_DIFFERENCE(name, type, wide)                                               \
    static int name(const type *x, float limit, float *__restrict out, ptrdiff_t n) { \
        int wild = 0;                                                                 \
        QK_FOR {                                                                      \
            out[i] = (float)((wide)x[i + 1] - (wide)x[i]);                            \
            wild |= !(fabsf(out[i]) <= limit);                                        \
        }                                                                             \
        return wild;                                                                  \
    }
QK_DIFFERENCE(difference_double, double, double)
QK_DIFFERENCE(difference_float, float, float)
QK_DIFFERENCE(difference_short, short, int)

static float largest(const float *x, ptrdiff_t n) {
    if (n < LANES) {
        float top = -INFINITY;
        QK_FOR top = x[i] > top ? x[i] : top;
        return top;
    }
    vec even = vmax(vload(x), vset(-INFINITY)), odd = vmax(vload(x + n - LANES), even);
    ptrdiff_t i = LANES;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        even = vmax(vload(x + i), even);
        odd = vmax(vload(x + i + LANES), odd);
    }
    if (i + LANES <= n) even = vmax(vload(x + i), even);
    return vtop(vmax(even, odd));
}

static ptrdiff_t first_above(const float *x, ptrdiff_t n, float level) {
    ptrdiff_t i = 0;
    vec levels = vset(level);
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        vec top = levels;
        QK_UNROLL for (int a = 0; a < 4; a++) top = vmax(vload(x + i + a * LANES), top);
        if (vabove(top, levels)) break;
    }
    while (i + LANES <= n && !vabove(vload(x + i), levels)) i += LANES;
    if (i + LANES <= n) return i + qk_lowest_bit(vabove(vload(x + i), levels));
    if (n >= LANES)
        return n - LANES + qk_lowest_bit(vabove(vload(x + n - LANES), levels) | 1 << LANES);
    while (i < n && !(x[i] > level)) i++;
    return i;
}

static ptrdiff_t argmax(const float *x, ptrdiff_t n) {
    /* The float just below the top: floats of one sign are ordered as their bits are. */
    union { float number; uint32_t bits; } below = {largest(x, n)};
    below.bits = below.number == 0 ? 0x80000001u : below.bits + (below.number > 0 ? -1 : 1);
    ptrdiff_t index = first_above(x, n, below.number);
    return index < n ? index : 0;
}

#define QK_REDUCE(vector_step, scalar_step)                            \
    vec sum[4] = {vset(0), vset(0), vset(0), vset(0)};                 \
    ptrdiff_t i = 0;                                                   \
    while (i + 4 * LANES <= n) {                                       \
        QK_UNROLL for (int a = 0; a < 4; a++, i += LANES) vector_step; \
    }                                                                  \
    for (int a = 0; i + LANES <= n; i += LANES) vector_step;           \
    float rest = 0;                                                    \
    for (; i < n; i++) scalar_step;                                    \
    return vtotal(vadd(vadd(sum[0], sum[1]), vadd(sum[2], sum[3]))) + rest

static float total(const float *x, ptrdiff_t n) {
    QK_REDUCE(sum[a] = vadd(vload(x + i), sum[a]), rest += x[i]);
}

static float dot(const float *x, const float *y, ptrdiff_t n) {
    QK_REDUCE(sum[a] = vfma(vload(x + i), vload(y + i), sum[a]), rest = sfma(x[i], y[i], rest));
}
