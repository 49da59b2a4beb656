#ifdef __GNUC__
#define QK_PREFETCH(address) __builtin_prefetch(address, 0, 2)
#else
#define QK_PREFETCH(address)
#endif
