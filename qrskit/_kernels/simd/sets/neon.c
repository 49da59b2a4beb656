/* Every 64-bit ARM processor has NEON, with fused multiply-add. */
#include "compiler.h"
#ifdef QK_ARM
#include <arm_neon.h>
#define QK_SET qk_neon
#define LANES 4
#define QK_ROWS 5
#define QK_COLUMNS 4
typedef float32x4_t vec;
typedef float64x2_t dvec;
#define dset vdupq_n_f64
#define QK_D(op) v##op##q_f64
#define vset vdupq_n_f32
#define vload vld1q_f32
#define vstore vst1q_f32
#define vadd vaddq_f32
#define vsub vsubq_f32
#define vmul vmulq_f32
#define vabs vabsq_f32
#define vsqrt vsqrtq_f32
#define vfma(a, b, c) vfmaq_f32(c, a, b)
#define sfma fmaf
#define vtotal vaddvq_f32
#define vtotals(p, a, b, c, d) vstore(p, vpaddq_f32(vpaddq_f32(a, b), vpaddq_f32(c, d)))
#define vtop vmaxvq_f32
/* NEON's own maximum would pass a NaN on. */
static inline vec vmax(vec a, vec b) { return vbslq_f32(vcgtq_f32(a, b), a, b); }
static inline int vabove(vec a, vec b) {
    static const uint32_t bits[] = {1, 2, 4, 8};
    return (int)vaddvq_u32(vandq_u32(vcgtq_f32(a, b), vld1q_u32(bits)));
}
#include "vector.h"
#endif
