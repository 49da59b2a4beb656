/* qk_table_of(i) is the table of SETS[i] in vector.pyx, or NULL if this machine cannot run it. */
#include "table.h"

extern const qk_table qk_portable, qk_sse2, qk_neon, qk_avx2, qk_avx512;

#ifdef QK_X86
#if defined(__GNUC__) || defined(__clang__)
static void qk_cpuid(int r[4], int leaf, int part) {
    __asm__("cpuid" : "=a"(r[0]), "=b"(r[1]), "=c"(r[2]), "=d"(r[3]) : "a"(leaf), "c"(part));
}
static unsigned qk_xgetbv(unsigned index) {
    unsigned low;
    __asm__ volatile("xgetbv" : "=a"(low) : "c"(index) : "edx");
    return low;
}
#else
#include <intrin.h>
#define qk_cpuid __cpuidex
#define qk_xgetbv _xgetbv
#endif

#define QK_HAS(bits, wanted) (((unsigned)(bits) & (wanted)) == (wanted))

/* Whether the processor has AVX, FMA and these features of CPUID leaf 7, and the operating system
 * saves these registers. XGETBV is itself illegal unless bit 27, OSXSAVE, is set. */
static int qk_supports(unsigned features, unsigned registers) {
    int r[4];
    qk_cpuid(r, 0, 0);
    if (r[0] < 7) return 0;
    qk_cpuid(r, 1, 0);
    if (!QK_HAS(r[2], 1u << 12 | 1u << 27 | 1u << 28)) return 0;
    qk_cpuid(r, 7, 0);
    return QK_HAS(r[1], features) && QK_HAS(qk_xgetbv(0), registers);
}

/* All that MSVC's /arch may use: BMI1, AVX2 and BMI2; then F, DQ, CD, BW and VL. */
#define QK_AVX2 (1u << 3 | 1u << 5 | 1u << 8)
#define QK_AVX512 (QK_AVX2 | 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31)
#endif

static const qk_table *qk_table_of(int set) {
#ifdef QK_X86
    if (set == 1) return &qk_sse2;
    if (set == 3 && qk_supports(QK_AVX2, 0x06)) return &qk_avx2;
    if (set == 4 && qk_supports(QK_AVX512, 0xe6)) return &qk_avx512;
#elif defined(QK_ARM)
    if (set == 2) return &qk_neon;
#endif
    return set == 0 ? &qk_portable : NULL;
}
