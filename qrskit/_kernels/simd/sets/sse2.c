/* Every x86-64 processor has SSE2. */
#include "compiler.h"
#ifdef QK_X86
#include <emmintrin.h>
#define QK_SET qk_sse2
#define LANES 4
#define QK_ROWS 2
#define QK_COLUMNS 4
typedef __m128 vec;
#define QK_MM(op) _mm_##op##_ps
typedef __m128d dvec;
#define dset _mm_set1_pd
#define QK_D(op) _mm_##op##_pd
#define QK_FOUR(op, a) a
#define vfma(a, b, c) vadd(vmul(a, b), c)
#define sfma(a, b, c) ((a) * (b) + (c))
#define vabove(a, b) _mm_movemask_ps(_mm_cmpgt_ps(a, b))
#include "x86.h"
#include "vector.h"
#endif
