/* The loops behind blocks/band.pyx. */

/* Four outputs of `polyphase`. A place counts samples in its upper 32 bits. */
static inline void four_phases(const float *x, const float *table, uint64_t phases, ptrdiff_t taps,
                               uint64_t place, uint64_t step, float *out) {
    const float *from[4], *row[4];
    vec sum[4];
    QK_UNROLL for (int r = 0; r < 4; r++, place += step) {
        from[r] = x + (place >> 32);
        row[r] = table + ((uint32_t)place * phases >> 32) * taps;
        sum[r] = vset(0);
    }
    for (ptrdiff_t k = 0; k < taps; k += LANES) {
        QK_UNROLL for (int r = 0; r < 4; r++)
            sum[r] = vfma(vload(from[r] + k), vload(row[r] + k), sum[r]);
    }
    vtotals(out, sum[0], sum[1], sum[2], sum[3]);
}

/* out[i] is x from first + i step on, times the row of `table` for the fraction of that place. A
 * row has `taps` values, a multiple of 16. */
static void polyphase(const float *x, const float *table, ptrdiff_t phases, ptrdiff_t taps,
                      double first, double step, float *out, ptrdiff_t n) {
    const double unit = 4294967296.0;
    /* Rounding up keeps a place that is on a row's border from drifting into the row before. */
    uint64_t place = (uint64_t)(first * unit) + 4096, stride = (uint64_t)ceil(step * unit);
    ptrdiff_t i = 0;
    for (; i + 4 <= n; i += 4, place += 4 * stride)
        four_phases(x, table, phases, taps, place, stride, out + i);
    for (; i < n; i++, place += stride) {
        float same[4];
        four_phases(x, table, phases, taps, place, 0, same);
        out[i] = same[0];
    }
}

static float largest_size(const float *x, ptrdiff_t n) {
    vec top = vset(0);
    QK_FOR_VECTORS top = vmax(vabs(vload(x + i)), top);
    return vtop(top);
}

/* Each value sinks through the ranks, in every lane at once. */
static void rank_windows(const float *x, ptrdiff_t length, float *top, ptrdiff_t n) {
    enum { RANKS = 4, AT_ONCE = 16 };
    for (ptrdiff_t first = 0; first < n; first += AT_ONCE) {
        float ranked[RANKS][AT_ONCE] = {{0}};
        for (ptrdiff_t k = 0; k < length; k++) {
            QK_NO_UNROLL for (int i = 0; i < AT_ONCE; i++) {
                float value = x[first + k + i];
                QK_UNROLL for (int rank = 0; rank < RANKS; rank++) {
                    float held = ranked[rank][i];
                    ranked[rank][i] = held > value ? held : value;
                    value = held < value ? held : value;
                }
            }
        }
        for (int rank = 0; rank < RANKS; rank++)
            memcpy(top + rank * n + first, ranked[rank], sizeof(ranked[rank]));
    }
}

static void divide_evenly(const float *x, float first, float last, float limit,
                          float *__restrict out, int n) {
    float early = first / n, late = last / n;
    for (int i = 0; i < n; i++) {
        float value = x[i] / (early * (n - i) + late * i);
        value = value < limit ? value : limit;
        out[i] = value > -limit ? value : -limit;
    }
}
