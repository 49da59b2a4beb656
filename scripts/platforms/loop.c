/* usage: loop NAME REPEATS. Runs one vector loop at a size that the detectors use, so that its
 * instructions can be counted. Link it with one file of qrskit/_kernels/simd/sets. */
#include <stdlib.h>
#include <string.h>

#include "table.h"

extern const qk_table SET;
static float x[8192], weights[8192], out[8192];
static double signal[8192], terms[12], filtered[8192];

int main(int count, char **words) {
    if (count != 3) return 2;
    const char *name = words[1];
    for (int repeats = atoi(words[2]); repeats > 0; repeats--) {
        if (!strcmp(name, "product32"))
            SET.product(x, 32, 1, weights, weights, 0, out, 32, 120, 96, 32);
        else if (!strcmp(name, "product16"))
            SET.product(x, 32, 1, weights, weights, 0, out, 16, 120, 64, 16);
        else if (!strcmp(name, "filter"))
            SET.correlate_fetching(x, weights, 64, 1, out, 2048, 0, 0);
        else if (!strcmp(name, "baseline"))
            SET.subtract_smooth(signal, 512, terms, 4, filtered, 2048);
        else if (!strcmp(name, "difference"))
            SET.difference_double(signal, 1, out, 2048);
        else
            return 2;
    }
    return 0;
}
