/* Plain C, for any processor. The compiler vectorizes what it can. */
#define QK_SET qk_portable
#define LANES 1
#define QK_ROWS 1
#define QK_COLUMNS 16
typedef float vec;
typedef double dvec;
#define dset (double)
#define QK_D(op) v##op
#define vset (float)
#define vload *
#define vstore(p, a) (*(p) = (a))
#define vadd(a, b) ((a) + (b))
#define vsub(a, b) ((a) - (b))
#define vmul(a, b) ((a) * (b))
#define vabs fabsf
#define vsqrt sqrtf
#define vfma sfma
#define sfma(a, b, c) ((a) * (b) + (c))
#define vtotal
#define vtotals(p, a, b, c, d) ((p)[0] = (a), (p)[1] = (b), (p)[2] = (c), (p)[3] = (d))
#define vtop
#define vabove(a, b) ((a) > (b))
static inline vec vmax(vec a, vec b) { return a > b ? a : b; }
#include "vector.h"
