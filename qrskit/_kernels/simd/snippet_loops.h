/* The loops behind snippets.pyx.
 * They are made for stretches of a hundred samples, where a scalar tail would cost the most. */

/* Every output adds its taps in the same order. n is rounded up to four vectors. */
static void slide(const float *x, const float *taps, ptrdiff_t m, ptrdiff_t stride,
                  float *out, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 4 * LANES) {
        vec sum[4] = {vset(0), vset(0), vset(0), vset(0)};
        for (ptrdiff_t k = 0; k < m; k += stride) {
            vec tap = vset(taps[k]);
            QK_UNROLL for (int a = 0; a < 4; a++)
                sum[a] = vfma(tap, vload(x + i + k + a * LANES), sum[a]);
        }
        QK_UNROLL for (int a = 0; a < 4; a++) vstore(out + i + a * LANES, sum[a]);
    }
}

/* The level comes off before rounding to float32, so that an offset costs no precision.
 * The result says whether any value is NaN, or beyond the limit. */
#define QK_LOWER(name, type, wide)                                                                  \
    static int name(const type *x, double level, float limit, float *__restrict out, ptrdiff_t n) { \
        int wild = 0;                                                                               \
        QK_FOR {                                                                                    \
            out[i] = (float)((wide)x[i] - (wide)level);                                             \
            wild |= !(fabsf(out[i]) <= limit);                                                      \
        }                                                                                           \
        return wild;                                                                                \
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
