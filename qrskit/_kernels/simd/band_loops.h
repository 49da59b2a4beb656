/* out[i] is x from first + i step on, times the row of `table` for the fraction of that place. A
 * row has `taps` values, a multiple of 16. */
static void polyphase(const float *x, const float *table, ptrdiff_t phases, ptrdiff_t taps,
                      double first, double step, float *out, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 4) {
        const float *from[4], *row[4];
        vec sum[4];
        for (int r = 0; r < 4; r++) {
            double place = first + (double)(i + r < n ? i + r : i) * step;
            ptrdiff_t start = (ptrdiff_t)place;
            from[r] = x + start;
            row[r] = table + (ptrdiff_t)((place - (double)start) * (double)phases) * taps;
            sum[r] = vset(0);
        }
        for (ptrdiff_t k = 0; k < taps; k += LANES)
            for (int r = 0; r < 4; r++) sum[r] = vfma(vload(from[r] + k), vload(row[r] + k), sum[r]);
        for (int r = 0; r < 4; r++)
            if (i + r < n) out[i + r] = vtotal(sum[r]);
    }
}
