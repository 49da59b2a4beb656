/* What SSE2, AVX2 and AVX-512 spell alike. QK_MM(op) is the set's intrinsic for an operation. */

#define vset QK_MM(set1)
#define vload QK_MM(loadu)
#define vstore QK_MM(storeu)
#define vadd QK_MM(add)
#define vsub QK_MM(sub)
#define vmul QK_MM(mul)
#define vmax QK_MM(max)
#define vsqrt QK_MM(sqrt)
#define vabs(a) QK_MM(andnot)(vset(-0.0f), a)

/* QK_FOUR(op, a) is the set's way to fold a vector to four lanes. */
#define QK_FOLD(name, op)                                          \
    static inline float name(vec a) {                              \
        __m128 b = QK_FOUR(op, a);                                 \
        b = op(b, _mm_movehl_ps(b, b));                            \
        return _mm_cvtss_f32(op(b, _mm_shuffle_ps(b, b, 1)));      \
    }
QK_FOLD(vtotal, _mm_add_ps)
QK_FOLD(vtop, _mm_max_ps)

static inline void vtotals(float *out, vec a, vec b, vec c, vec d) {
    vec ab = vadd(QK_MM(unpacklo)(a, b), QK_MM(unpackhi)(a, b));
    vec cd = vadd(QK_MM(unpacklo)(c, d), QK_MM(unpackhi)(c, d));
    vec abcd = vadd(QK_MM(shuffle)(ab, cd, 0x44), QK_MM(shuffle)(ab, cd, 0xEE));
    _mm_storeu_ps(out, QK_FOUR(_mm_add_ps, abcd));
}
