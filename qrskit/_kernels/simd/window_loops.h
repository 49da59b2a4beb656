/* The loops behind slope.pyx. Each reads whole vectors, and so up to 15 floats past its inputs'
 * ends, which must be finite. */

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
