/* The loops behind slope.pyx and templates.pyx. Each reads whole vectors, and so up to 15 floats
 * past its inputs' ends, which must be finite. */

/* 1 in the first n lanes, and 0 in the others. */
static vec first_lanes(ptrdiff_t n) {
    static const float step[32] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    return vload(step + 16 - (n < 16 ? n : 16));
}

static inline void weigh(const float *x, ptrdiff_t n, ptrdiff_t step, float way, const float *mask,
                         float *out) {
    static const float count[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    vec top = vset(0), total = top, at = top, height = top, mean = top, index = vload(count);
    QK_FOR_VECTORS {
        vec rise = vmul(vsub(vload(x + i + step), vload(x + i)), vset(way));
        top = vmax(vmul(rise, vload(mask + i)), top);
    }
    float steepest = vtop(top), scale = steepest > 0 ? way / steepest : 0;
    QK_FOR_VECTORS {
        vec start = vload(x + i), end = vload(x + i + step);
        vec rise = vmul(vmul(vsub(end, start), vload(mask + i)), vset(scale));
        vec weight = vmax(vsub(rise, vset(0.5f)), vset(0));
        weight = vmul(weight, weight);
        total = vadd(total, weight);
        at = vfma(weight, index, at);
        height = vfma(weight, vadd(start, end), height);
        mean = vfma(weight, rise, mean);
        index = vadd(index, vset(LANES));
    }
    float share = steepest > 0 ? 1 / vtotal(total) : 0;
    out[0] = share * vtotal(at);
    out[1] = share * vtotal(height) / 2;
    out[2] = share * vtotal(mean) * steepest;
}

static void weigh_secants(const float *x, ptrdiff_t n, ptrdiff_t step, float way,
                          const float *zeros, float *out) {
    if (n <= 16) weigh(x, 16, step, way, zeros - n, out); /* The usual case, unrolled. */
    else weigh(x, n, step, way, zeros - n, out);
}

static void match_slopes(const float *x, const float *taps, ptrdiff_t m, ptrdiff_t stride,
                         float *products, float *energy, ptrdiff_t n) {
    QK_FOR_VECTORS {
        const float *at = x + i;
        vec sum = vset(0), squares = vset(0);
        for (ptrdiff_t k = 0; k < m; k += stride) {
            vec slope = vsub(vload(at + k + stride), vload(at + k - stride));
            sum = vfma(slope, vset(taps[k]), sum);
            squares = vfma(slope, slope, squares);
        }
        vstore(products + i, sum);
        vstore(energy + i, squares);
    }
}

static void merits(const float *products, const float *energy, const float *penalty, float size,
                   float ceiling, float *__restrict out, ptrdiff_t n) {
    QK_FOR out[i] = penalty[i] * (2 * size * products[i] / (energy[i] + size * size) - ceiling);
}

/* `tail` is where the last vector starts. */
static inline void standardize_padded(const float *x, ptrdiff_t n, ptrdiff_t tail, float *out) {
    ptrdiff_t i;
    vec inside = first_lanes(n - tail), end = vmul(vload(x + tail), inside), sum = end;
    for (i = 0; i < tail; i += LANES) sum = vadd(sum, vload(x + i));
    vec mean = vset(vtotal(sum) / n);
    end = vmul(vsub(end, mean), inside);
    sum = vmul(end, end);
    for (i = 0; i < tail; i += LANES) {
        vec v = vsub(vload(x + i), mean);
        sum = vfma(v, v, sum);
    }
    float norm = sqrtf(vtotal(sum));
    vec scale = vset(norm > 0 ? 1 / norm : 0);
    for (i = 0; i < tail; i += LANES) vstore(out + i, vmul(vsub(vload(x + i), mean), scale));
    vstore(out + tail, vmul(end, scale));
}

static float describe(const float *x, ptrdiff_t n, ptrdiff_t first, ptrdiff_t last, float *out) {
    ptrdiff_t tail = (n - 1) / LANES * LANES;
    vec steps = vset(0);
    if (tail == 32) standardize_padded(x, n, 32, out); /* The usual case, unrolled. */
    else standardize_padded(x, n, tail, out);
    for (ptrdiff_t i = first; i < last; i += LANES) {
        vec v = vmul(vsub(vload(x + i + 1), vload(x + i)), first_lanes(last - i));
        steps = vfma(v, v, steps);
    }
    return sqrtf(vtotal(steps));
}

static float padded_dot(const float *x, const float *y, ptrdiff_t n) {
    vec sum = vset(0);
    ptrdiff_t i = 0;
    if (n > 32) { /* The usual case, unrolled. */
        for (; i <= 32; i += LANES) sum = vfma(vload(x + i), vload(y + i), sum);
    }
    for (; i < n; i += LANES) sum = vfma(vload(x + i), vload(y + i), sum);
    return vtotal(sum);
}
