/* AVX-512 as Skylake has it: F, CD, BW, DQ and VL. */
#include "compiler.h"
#ifdef QK_X86
#include <immintrin.h>
#define QK_SET qk_avx512
#define LANES 16
#define QK_ROWS 8
#define QK_COLUMNS 2
typedef __m512 vec;
#define QK_MM(op) _mm512_##op##_ps
typedef __m256d dvec;
#define dset _mm256_set1_pd
#define QK_D(op) _mm256_##op##_pd
#define QK_PAIR(op, a, i) op(_mm512_extractf32x4_ps(a, i), _mm512_extractf32x4_ps(a, i + 2))
#define QK_FOUR(op, a) op(QK_PAIR(op, a, 0), QK_PAIR(op, a, 1))
#define vfma _mm512_fmadd_ps
#define sfma fmaf
#define vabove(a, b) _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ)
#include "x86.h"
#include "vector.h"
#endif
