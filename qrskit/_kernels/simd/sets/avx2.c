/* AVX2 with fused multiply-add. */
#include "compiler.h"
#ifdef QK_X86
#include <immintrin.h>
#define QK_SET qk_avx2
#define LANES 8
#define QK_ROWS 6
#define QK_COLUMNS 2
typedef __m256 vec;
#define QK_MM(op) _mm256_##op##_ps
typedef __m256d dvec;
#define dset _mm256_set1_pd
#define QK_D(op) _mm256_##op##_pd
#define QK_FOUR(op, a) op(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1))
#define vfma _mm256_fmadd_ps
#define sfma fmaf
#define vabove(a, b) _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ))
#include "x86.h"
#include "vector.h"
#endif
