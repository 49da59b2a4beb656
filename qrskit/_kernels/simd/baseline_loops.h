/* The loop behind blocks/baseline.pyx. Four recurrences run side by side. */

#define QK_PARTS (int)(4 * sizeof(double) / sizeof(dvec))
#define QK_RESONATE(outer, inner)                                                 \
    QK_UNROLL for (int p = 0; p < QK_PARTS; p++) {                                \
        dvec drive = QK_D(sub)(QK_D(mul)(outer_gain[p], dset(outer)),             \
                               QK_D(mul)(inner_gain[p], dset(inner)));            \
        drive = QK_D(sub)(drive, before[p]);                                      \
        before[p] = now[p];                                                       \
        now[p] = QK_D(add)(QK_D(mul)(turn[p], now[p]), drive);                    \
    }
#define QK_COLUMN(name, p) \
    dvec name[QK_PARTS];   \
    memcpy(name, ((double[]){(p)[0], (p)[3], (p)[6], (p)[9]}), sizeof name)

static void subtract_smooth(const double *x, ptrdiff_t span, const double *terms,
                            ptrdiff_t n_terms, double *out, ptrdiff_t n) {
    /* The signal is level before its start, where the recurrences are at rest. */
    const double level = x[0];
    for (ptrdiff_t k = 0; k < n_terms; k += 4, terms += 12) {
        QK_COLUMN(turn, terms);
        QK_COLUMN(outer_gain, terms + 1);
        QK_COLUMN(inner_gain, terms + 2);
        dvec now[QK_PARTS], before[QK_PARTS];
        for (int p = 0; p < QK_PARTS; p++) now[p] = before[p] = dset(0);
        double entered = 0, left = 0;
        for (ptrdiff_t i = 1; i < span; i++) {
            QK_RESONATE(x[i] - level, entered)
            entered = x[i] - level;
        }
        const double *given = k ? out : x + span / 2, offset = k ? 0 : level;
        double leaving = 0, four[4];
        QK_FOR {
            const double entering = x[i + span] - level;
            QK_RESONATE(entering + left, entered + leaving)
            entered = entering;
            left = leaving;
            leaving = x[i] - level;
            QK_UNROLL for (int p = 0; p < QK_PARTS; p++)
                memcpy(four + p * 4 / QK_PARTS, now + p, sizeof(dvec));
            out[i] = (given[i] - offset) - ((four[0] + four[2]) + (four[1] + four[3]));
        }
    }
}
