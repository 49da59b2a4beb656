/* The loop behind baseline.pyx; vector.h includes this file once an instruction set. */

#ifndef QK_TERMS
#ifdef __GNUC__
#define QK_TERMS 4
typedef double qk_terms __attribute__((vector_size(32)));
#define QK_ROW(p) {(p)[0], (p)[3], (p)[6], (p)[9]}
#define QK_SUM(a) (((a)[0] + (a)[2]) + ((a)[1] + (a)[3]))
#else
#define QK_TERMS 1
typedef double qk_terms;
#define QK_ROW(p) (p)[0]
#define QK_SUM(a) (a)
#endif
#define QK_RESONATE(outer, inner)                                                    \
    after = turn * now + (outer_gain * (outer) - inner_gain * (inner) - before);     \
    before = now;                                                                    \
    now = after
#endif

QK_LOOP void QK(subtract_smooth)(const double *x, ptrdiff_t span, const double *terms,
                                 ptrdiff_t n_terms, double *out, ptrdiff_t n) {
    /* The signal is level before its start, where the recurrences are at rest. */
    const double level = x[0];
    for (ptrdiff_t k = 0; k < n_terms; k += QK_TERMS, terms += 3 * QK_TERMS) {
        const qk_terms turn = QK_ROW(terms);
        const qk_terms outer_gain = QK_ROW(terms + 1), inner_gain = QK_ROW(terms + 2);
        qk_terms now = {0}, before = {0}, after;
        double entered = 0, left = 0;
        for (ptrdiff_t i = 1; i < span; i++) {
            QK_RESONATE(x[i] - level, entered);
            entered = x[i] - level;
        }
        const double *given = k ? out : x + span / 2, offset = k ? 0 : level;
        double leaving = 0;
        for (ptrdiff_t i = 0; i < n; i++) {
            const double entering = x[i + span] - level;
            QK_RESONATE(entering + left, entered + leaving);
            entered = entering;
            left = leaving;
            leaving = x[i] - level;
            out[i] = (given[i] - offset) - QK_SUM(now);
        }
    }
}
