/* The loops behind snippets.pyx.
 * They are made for stretches of a hundred samples, where a scalar tail would cost the most. */

/* `count` vectors of outputs, each of which adds its taps in the same order. The taps, `stride`
 * apart, meet inputs that are `step` apart; and so again for each of `phases`, `line` apart. */
static inline void slide_block(const float *x, const float *taps, ptrdiff_t m, ptrdiff_t stride,
                                  ptrdiff_t step, ptrdiff_t phases, ptrdiff_t line, float *out,
                                  int count) {
    vec sum[8];
    QK_UNROLL for (int a = 0; a < count; a++) sum[a] = vset(0);
    for (ptrdiff_t p = 0; p < phases; p++) {
        const float *at = x + p * line;
        for (ptrdiff_t k = p; k < m; k += stride, at += step) {
            vec tap = vset(taps[k]);
            QK_UNROLL for (int a = 0; a < count; a++) sum[a] = vfma(tap, vload(at + a * LANES), sum[a]);
        }
    }
    QK_UNROLL for (int a = 0; a < count; a++) vstore(out + a * LANES, sum[a]);
}

/* With a constant count, the sums stay in registers. */
#define QK_SLIDE(...)                                                         \
    for (; n > 0; n -= 8 * LANES, x += 8 * LANES, out += 8 * LANES) {         \
        if (n > 5 * LANES) slide_block(x, taps, m, __VA_ARGS__, out, 8);      \
        else if (n > 3 * LANES) slide_block(x, taps, m, __VA_ARGS__, out, 5); \
        else slide_block(x, taps, m, __VA_ARGS__, out, 3);                    \
    }

static void slide(const float *x, const float *taps, ptrdiff_t m, ptrdiff_t stride,
                  float *out, ptrdiff_t n) {
    QK_SLIDE(stride, stride, 1, 0)
}

/* Runs a statement with `factor` as a constant where it is small, so that it is vectorized. */
#define QK_BY_FACTOR(statement)                            \
    if (factor == 2) { enum { by = 2 }; statement; }       \
    else if (factor == 3) { enum { by = 3 }; statement; }  \
    else if (factor == 4) { enum { by = 4 }; statement; }  \
    else { ptrdiff_t by = factor; statement; }
#define QK_FOR_PHASES for (ptrdiff_t p = 0; p < by; p++)

static void average(const float *__restrict x, ptrdiff_t factor, float *__restrict out, ptrdiff_t n) {
    float share = 1.0f / factor;
    QK_BY_FACTOR(QK_FOR { float sum = 0; QK_FOR_PHASES sum += x[i * by + p]; out[i] = sum * share; })
}

static void interleave(const float *__restrict x, ptrdiff_t factor, float *__restrict out, ptrdiff_t n) {
    QK_BY_FACTOR(QK_FOR QK_FOR_PHASES out[i * by + p] = x[p * n + i])
}

static void separate(const float *__restrict x, ptrdiff_t factor, float *__restrict out, ptrdiff_t n) {
    QK_BY_FACTOR(QK_FOR QK_FOR_PHASES out[p * n + i] = x[i * by + p])
}

static void decimate(const float *input, const float *taps, ptrdiff_t m, ptrdiff_t factor,
                     float *lines, float *out, ptrdiff_t n) {
    ptrdiff_t line = (n + (m - 1) / factor + 7) / 8 * 8;
    const float *x = lines;
    separate(input, factor, lines, line);
    QK_SLIDE(factor, 1, factor, line)
}

/* The level comes off before rounding to float32, so that an offset costs no precision. The last
 * block overlaps the one before it. */
#define QK_LOWER_BLOCK(from, to, wide)                                                              \
    {                                                                                               \
        for (int k = 0; k < 16; k++) (to)[k] = (float)((wide)(from)[k] - (wide)level);              \
        for (int k = 0; k < 16; k += LANES) squares = vfma(vload(to + k), vload(to + k), squares);  \
    }
#define QK_LOWER(name, type, wide)                                                                  \
    static int name(const type *__restrict x, double level, float limit, float *__restrict out,     \
                    ptrdiff_t n) {                                                                  \
        vec squares = vset(0);                                                                      \
        if (n < 16) return 1;                                                                       \
        for (ptrdiff_t i = 0; i < n - 16; i += 16) QK_LOWER_BLOCK(x + i, out + i, wide)             \
        QK_LOWER_BLOCK(x + n - 16, out + n - 16, wide)                                              \
        return !(vtotal(squares) <= limit * limit);                                                 \
    }
QK_LOWER(lower_double, double, double)
QK_LOWER(lower_float, float, float)
QK_LOWER(lower_short, short, float)

static float standardize(const float *x, float *out, ptrdiff_t n) {
    ptrdiff_t i, whole = n - n % LANES;
    vec sum = vset(0), squares = vset(0);
    float mean = 0, energy = 0;
    for (i = 0; i < whole; i += LANES) sum = vadd(sum, vload(x + i));
    for (; i < n; i++) mean += x[i];
    mean = (mean + vtotal(sum)) / n;
    for (i = 0; i < whole; i += LANES) {
        vec v = vsub(vload(x + i), vset(mean));
        squares = vfma(v, v, squares);
    }
    for (; i < n; i++) energy += (x[i] - mean) * (x[i] - mean);
    float norm = sqrtf(energy + vtotal(squares)), scale = norm > 0 ? 1 / norm : 0;
    for (i = 0; i < whole; i += LANES)
        vstore(out + i, vmul(vsub(vload(x + i), vset(mean)), vset(scale)));
    for (; i < n; i++) out[i] = (x[i] - mean) * scale;
    return norm;
}

static void blend(float *mean, const float *x, float share, ptrdiff_t n) {
    QK_FOR_VECTORS {
        vec old = vload(mean + i);
        vstore(mean + i, vfma(vset(share), vsub(vload(x + i), old), old));
    }
}
