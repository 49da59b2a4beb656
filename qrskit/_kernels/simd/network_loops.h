/* The loops behind network.pyx; vector.h includes this file once an instruction set. */

#define QK_ROWS QK_PICK(6, 6, 8)
#ifdef __GNUC__
#define QK_BY_FOUR _Pragma("GCC unroll 4")
#else
#define QK_BY_FOUR
#endif

/* QK_ROWS rows of `count` vectors. Past the end the last row is done again, to the same result. */
#define QK_TILE(count)                                                                        \
    for (; j + count * LANES <= width; j += count * LANES) {                                  \
        vec sum[QK_ROWS][count], column[count];                                               \
        QK_UNROLL for (int r = 0; r < QK_ROWS; r++)                                           \
            QK_UNROLL for (int v = 0; v < count; v++)                                         \
                sum[r][v] = vload(start + row[r] * start_row + j + v * LANES);                \
        QK_BY_FOUR for (ptrdiff_t k = 0; k < depth; k++) {                                    \
            QK_UNROLL for (int v = 0; v < count; v++)                                         \
                column[v] = vload(b + k * width + j + v * LANES);                             \
            QK_UNROLL for (int r = 0; r < QK_ROWS; r++) {                                     \
                vec value = vset(left[r][k * a_step]);                                        \
                QK_UNROLL for (int v = 0; v < count; v++)                                     \
                    sum[r][v] = vfma(value, column[v], sum[r][v]);                            \
            }                                                                                 \
        }                                                                                     \
        QK_UNROLL for (int r = 0; r < QK_ROWS; r++)                                           \
            QK_UNROLL for (int v = 0; v < count; v++)                                         \
                vstore(out + row[r] * out_row + j + v * LANES, sum[r][v]);                    \
    }

/* out = start + a b, where a is (n, depth) and b is (depth, width), with width a multiple of 16.
 * A `_row` is the distance between rows, and `a_step` between columns. `start` may be `out`. */
QK_LOOP void QK(product)(const float *a, ptrdiff_t a_row, ptrdiff_t a_step, const float *b,
                         const float *start, ptrdiff_t start_row, float *out, ptrdiff_t out_row,
                         ptrdiff_t n, ptrdiff_t depth, ptrdiff_t width) {
    for (ptrdiff_t i = 0; i < n; i += QK_ROWS) {
        ptrdiff_t row[QK_ROWS], j = 0;
        const float *left[QK_ROWS];
        QK_UNROLL for (int r = 0; r < QK_ROWS; r++) {
            row[r] = i + r < n ? i + r : n - 1;
            left[r] = a + row[r] * a_row;
        }
        QK_TILE(2) QK_TILE(1)
    }
}

#define QK_FOR for (ptrdiff_t i = 0; i < n; i++)
#define QK_KNEE 0.015625f

/* The first layer's activation, and the gradient before it. */
QK_LOOP void QK(compress)(float *z, ptrdiff_t n) {
    QK_FOR z[i] = sqrtf(fabsf(z[i]) + QK_KNEE) - 0.5f;
}

QK_LOOP void QK(compress_back)(float *__restrict z, const float *y, const float *dy, ptrdiff_t n) {
    QK_FOR z[i] = dy[i] / copysignf(2 * y[i] + 1, z[i]);
}

/* The other layers' activation, and the gradient before it. `skip` and `dskip` may be NULL. */
QK_LOOP void QK(rectify)(float *__restrict z, const float *skip, ptrdiff_t n) {
    if (skip) QK_FOR z[i] = (z[i] > 0 ? z[i] : 0) + skip[i];
    else QK_FOR z[i] = z[i] > 0 ? z[i] : 0;
}

QK_LOOP void QK(rectify_back)(float *__restrict dy, const float *y, const float *skip,
                              float *__restrict dskip, ptrdiff_t n) {
    if (skip) {
        QK_FOR dskip[i] += dy[i];
        QK_FOR dy[i] = y[i] > skip[i] ? dy[i] : 0;
    } else {
        QK_FOR dy[i] = y[i] > 0 ? dy[i] : 0;
    }
}
