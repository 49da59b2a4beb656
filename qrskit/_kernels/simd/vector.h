/* Each file in sets/ defines these for its instruction set, and then includes this header, which
 * compiles every *_loops.h against them and gathers the loops in the table QK_SET.
 *
 *     vec                   LANES floats: 1, 4, 8 or 16
 *     vset(f)               f in every lane
 *     vload, vstore(p, a)   at any alignment
 *     vadd, vsub, vmul, vabs, vsqrt
 *     vmax(a, b)            a > b ? a : b, so b where either is NaN
 *     vfma(a, b, c)         a b + c, rounded once if the set can
 *     sfma(a, b, c)         the same for floats, so that a scalar tail can match a vector body
 *     vtotal(a), vtop(a)    the sum and the largest of the lanes
 *     vtotals(p, a, b, c, d) the sums of the lanes of four vectors, stored at p
 *     vabove(a, b)          an int whose bit i says whether a > b in lane i
 *     QK_ROWS, QK_COLUMNS   a matrix product's tile, in rows and vectors, that fits the registers
 *     dvec, dset            1, 2 or 4 doubles; QK_D(add), QK_D(sub) and QK_D(mul) work on them
 *
 * To add a loop, write a static function in plain C in a *_loops.h, and declare it in vector.pxd.
 * setup.py writes table.h from those declarations.
 */
#include <math.h>
#include <string.h>

#include "table.h"

#if defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#endif

#define QK_FOR for (ptrdiff_t i = 0; i < n; i++)
#define QK_FOR_VECTORS for (ptrdiff_t i = 0; i < n; i += LANES)

#include "loops.h"

const qk_table QK_SET = QK_TABLE;
