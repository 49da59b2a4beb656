/* Write a float32 loop once, and compile it for each instruction set.
 *
 *     #define QK_LOOPS "my_loops.h"
 *     #include "vector.h"
 *     #define my_loop(level, ...) QK_CALL(level, my_loop, __VA_ARGS__)
 *
 * The file of loops is included once a set. It declares each function as
 * `QK_LOOP void QK(my_loop)(...)`, and uses the type `vec` of `LANES` floats and the operations
 * below. `sfma` rounds as a lane of `vfma` does, so that a scalar tail can match a vector body.
 */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "prefetch.h"

#ifndef QK_VECTOR_H
#define QK_VECTOR_H

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define QK_X86 1
/* Keeps the compiler from loading a vector anew for each use. */
#define QK_IN_REGISTER(v) __asm__("" : "+v"(v))
#define QK_CALL(level, name, ...)                        \
    ((level) == 2   ? qk_##name##_avx512(__VA_ARGS__)    \
     : (level) == 1 ? qk_##name##_avx2(__VA_ARGS__)      \
                    : qk_##name##_portable(__VA_ARGS__))
static inline int qk_best_level(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") ? 2 : 1;
}
#else
#define QK_X86 0
#define QK_IN_REGISTER(v)
#define QK_CALL(level, name, ...) qk_##name##_portable(__VA_ARGS__)
static inline int qk_best_level(void) { return 0; }
#endif

#ifdef __GNUC__
#define QK_UNROLL _Pragma("GCC unroll 16")
#else
#define QK_UNROLL
#endif

/* The portable set. GCC and Clang map their vector type to SSE or NEON; elsewhere it is plain C. */
#ifdef __GNUC__
typedef float qk_four __attribute__((vector_size(16)));
#define QK_LANE(a, i) (a)[i]
#define QK_LANEWISE(a, op, b) return a op b
#else
typedef struct { float lane[4]; } qk_four;
#define QK_LANE(a, i) (a).lane[i]
#define QK_LANEWISE(a, op, b) QK_EACH(a.lane[i] op b.lane[i])
#endif
#define QK_EACH(value) qk_four r = {0}; for (int i = 0; i < 4; i++) QK_LANE(r, i) = (value); return r
static inline qk_four qk_set(float a) { qk_four r = {a, a, a, a}; return r; }
static inline qk_four qk_load(const float *p) { qk_four r; memcpy(&r, p, sizeof r); return r; }
static inline void qk_store(float *p, qk_four a) { memcpy(p, &a, sizeof a); }
static inline qk_four qk_add(qk_four a, qk_four b) { QK_LANEWISE(a, +, b); }
static inline qk_four qk_sub(qk_four a, qk_four b) { QK_LANEWISE(a, -, b); }
static inline qk_four qk_mul(qk_four a, qk_four b) { QK_LANEWISE(a, *, b); }
static inline qk_four qk_max(qk_four a, qk_four b) {
    QK_EACH(QK_LANE(a, i) > QK_LANE(b, i) ? QK_LANE(a, i) : QK_LANE(b, i));
}
static inline float qk_total(qk_four a) {
    return (QK_LANE(a, 0) + QK_LANE(a, 2)) + (QK_LANE(a, 1) + QK_LANE(a, 3));
}
static inline float qk_top(qk_four a) {
    float top = QK_LANE(a, 0);
    for (int i = 1; i < 4; i++) top = QK_LANE(a, i) > top ? QK_LANE(a, i) : top;
    return top;
}
static inline int qk_any_above(qk_four a, qk_four b) {
    int any = 0;
    for (int i = 0; i < 4; i++) any |= QK_LANE(a, i) > QK_LANE(b, i);
    return any;
}
static inline int qk_first_lane_above(qk_four a, qk_four b) {
    int i = 0;
    while (i < 4 && !(QK_LANE(a, i) > QK_LANE(b, i))) i++;
    return i;
}
#if QK_X86
#define QK_FOLD(name, op)                                                        \
    static inline __attribute__((target("avx2"))) float name(__m256 a) {         \
        __m128 b = op(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));   \
        b = op(b, _mm_movehl_ps(b, b));                                          \
        return _mm_cvtss_f32(op(b, _mm_movehdup_ps(b)));                         \
    }
QK_FOLD(qk_total8, _mm_add_ps)
QK_FOLD(qk_top8, _mm_max_ps)
#endif

#define QK_JOIN(name, set) qk_##name##_##set
#define QK_NAME(name, set) QK_JOIN(name, set)
#define QK(name) QK_NAME(name, QK_SET)
#define QK_PICK(portable, avx2, avx512) QK_NAME(pick, QK_SET)(portable, avx2, avx512)
#define qk_pick_portable(a, b, c) a
#define qk_pick_avx2(a, b, c) b
#define qk_pick_avx512(a, b, c) c

#define QK_LOOP static inline QK_PICK(, __attribute__((target("avx2,fma"))), \
                                      __attribute__((target("avx512f,avx2,fma"))))
#define LANES QK_PICK(4, 8, 16)
#define vec QK_PICK(qk_four, __m256, __m512)
#define vset QK_PICK(qk_set, _mm256_set1_ps, _mm512_set1_ps)
#define vload QK_PICK(qk_load, _mm256_loadu_ps, _mm512_loadu_ps)
#define vstore QK_PICK(qk_store, _mm256_storeu_ps, _mm512_storeu_ps)
#define vadd QK_PICK(qk_add, _mm256_add_ps, _mm512_add_ps)
#define vsub QK_PICK(qk_sub, _mm256_sub_ps, _mm512_sub_ps)
#define vmul QK_PICK(qk_mul, _mm256_mul_ps, _mm512_mul_ps)
#define vmax QK_PICK(qk_max, _mm256_max_ps, _mm512_max_ps)
#define vtotal QK_PICK(qk_total, qk_total8, _mm512_reduce_add_ps)
#define vtop QK_PICK(qk_top, qk_top8, _mm512_reduce_max_ps)
#define vfma(a, b, c) \
    QK_PICK(qk_add(qk_mul(a, b), c), _mm256_fmadd_ps(a, b, c), _mm512_fmadd_ps(a, b, c))
#define sfma(a, b, c) QK_PICK((a) * (b) + (c), fmaf(a, b, c), fmaf(a, b, c))
#define vany_above(a, b)                                                             \
    QK_PICK(qk_any_above(a, b), _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ)), \
            _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ))
/* LANES if there is none. */
#define vfirst_above(a, b)                                                      \
    QK_PICK(qk_first_lane_above(a, b), __builtin_ctz(vany_above(a, b) | 1 << 8), \
            __builtin_ctz(vany_above(a, b) | 1 << 16))
#endif

#define QK_SET portable
#include QK_LOOPS
#undef QK_SET
#if QK_X86
#define QK_SET avx2
#include QK_LOOPS
#undef QK_SET
#define QK_SET avx512
#include QK_LOOPS
#undef QK_SET
#endif
#undef QK_LOOPS
