/* All that differs between compilers. No result depends on a hint. */
#ifndef QK_COMPILER_H
#define QK_COMPILER_H

#if defined(__x86_64__) || defined(_M_X64)
#define QK_X86
#elif defined(__aarch64__) || defined(_M_ARM64)
#define QK_ARM
#endif

#if defined(__GNUC__) || defined(__clang__)
#define QK_UNROLL _Pragma("GCC unroll 16")
#define QK_BY_FOUR _Pragma("GCC unroll 4")
#define QK_NO_UNROLL _Pragma("GCC unroll 1") /* A short loop that is unrolled is not vectorized. */
#define QK_PREFETCH(address) __builtin_prefetch(address, 0, 2)
#define qk_lowest_bit __builtin_ctz
#else
#define QK_UNROLL
#define QK_BY_FOUR
#define QK_NO_UNROLL
#ifdef QK_X86
#include <xmmintrin.h>
#define QK_PREFETCH(address) _mm_prefetch((const char *)(address), _MM_HINT_T1)
#else
#define QK_PREFETCH(address) (void)(address)
#endif
static inline int qk_lowest_bit(unsigned bits) {
    int i = 0;
    while (!(bits >> i & 1)) i++;
    return i;
}
#endif

/* Keeps GCC from loading a vector anew for each use. */
#if defined(__GNUC__) && defined(__AVX2__)
#define QK_IN_REGISTER(v) __asm__("" : "+v"(v))
#else
#define QK_IN_REGISTER(v)
#endif

#endif
