/* The loops behind network/forward.pyx and backward.pyx. */

/* QK_ROWS rows of `count` vectors. Past the end the last row is done again, to the same result. */
#define QK_TILE(count, step)                                                   \
    for (; j + count * LANES <= width; j += count * LANES) {                   \
        vec sum[QK_ROWS][count], column[count];                                \
        QK_UNROLL for (int r = 0; r < QK_ROWS; r++)                            \
            QK_UNROLL for (int v = 0; v < count; v++)                          \
                sum[r][v] = vload(start + row[r] * start_row + j + v * LANES); \
        QK_BY_FOUR for (ptrdiff_t k = 0; k < depth; k++) {                     \
            QK_UNROLL for (int v = 0; v < count; v++)                          \
                column[v] = vload(b + k * width + j + v * LANES);              \
            QK_UNROLL for (int r = 0; r < QK_ROWS; r++) {                      \
                vec value = vset(left[r][k * step]);                           \
                QK_UNROLL for (int v = 0; v < count; v++)                      \
                    sum[r][v] = vfma(value, column[v], sum[r][v]);             \
            }                                                                  \
        }                                                                      \
        QK_UNROLL for (int r = 0; r < QK_ROWS; r++)                            \
            QK_UNROLL for (int v = 0; v < count; v++)                          \
                vstore(out + row[r] * out_row + j + v * LANES, sum[r][v]);     \
    }

static void product(const float *a, ptrdiff_t a_row, ptrdiff_t a_step, const float *b,
                    const float *start, ptrdiff_t start_row, float *out, ptrdiff_t out_row,
                    ptrdiff_t n, ptrdiff_t depth, ptrdiff_t width) {
    for (ptrdiff_t i = 0; i < n; i += QK_ROWS) {
        ptrdiff_t row[QK_ROWS], j = 0;
        const float *left[QK_ROWS];
        QK_UNROLL for (int r = 0; r < QK_ROWS; r++) {
            row[r] = i + r < n ? i + r : n - 1;
            left[r] = a + row[r] * a_row;
        }
        /* A constant step, as in every forward pass, saves arithmetic on addresses. */
        if (a_step == 1) QK_TILE(QK_COLUMNS, 1)
        QK_TILE(QK_COLUMNS, a_step)
        if (QK_COLUMNS * LANES > 16) QK_TILE(1, a_step)
    }
}

#define QK_KNEE 0.015625f

static void compress(float *z, ptrdiff_t n) {
    QK_FOR_VECTORS vstore(z + i, vsub(vsqrt(vadd(vabs(vload(z + i)), vset(QK_KNEE))), vset(0.5f)));
}

static void compress_back(float *__restrict z, const float *y, const float *dy, ptrdiff_t n) {
    QK_FOR z[i] = dy[i] / copysignf(2 * y[i] + 1, z[i]);
}

static void rectify(float *__restrict z, const float *skip, ptrdiff_t n) {
    if (skip) QK_FOR_VECTORS vstore(z + i, vadd(vmax(vload(z + i), vset(0)), vload(skip + i)));
    else QK_FOR_VECTORS vstore(z + i, vmax(vload(z + i), vset(0)));
}

static void rectify_back(float *__restrict dy, const float *y, const float *skip,
                         float *__restrict dskip, ptrdiff_t n) {
    if (skip) {
        QK_FOR dskip[i] += dy[i];
        QK_FOR dy[i] = y[i] > skip[i] ? dy[i] : 0;
    } else {
        QK_FOR dy[i] = y[i] > 0 ? dy[i] : 0;
    }
}
