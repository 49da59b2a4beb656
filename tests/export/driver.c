/* Runs the exported detector over counts.bin, and writes a row of five words for each beat to
 * beats.bin. It builds for the host, and with CORTEX_M3 for QEMU's bare MPS2 board. There it
 * also writes cost.bin: the SysTick counts of each push and of a known delay, then the bytes of
 * stack and of state. */
#include "saadi.h"

#ifndef FIRST_SAMPLE
#define FIRST_SAMPLE 0u
#endif
#define BLOCK 4096

#ifdef CORTEX_M3
#define SYSTICK ((volatile uint32_t *)0xE000E010)
#define PAINT 0xA5C3E1F7u
typedef int file_t;

static int semihost(int operation, const void *arguments)
{
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static int call(int operation, uint32_t a, uint32_t b, uint32_t c)
{
    uint32_t arguments[] = {a, b, c};
    return semihost(operation, arguments);
}

#define OPEN(name, writing) call(1, (uint32_t)name, writing ? 5 : 1, sizeof name - 1)
#define WRITE(file, data, size) call(5, file, (uint32_t)(data), size)
#define READ(file, data, size) ((size) - call(6, file, (uint32_t)(data), size))

int main(void);

static void reset(void)
{
    SYSTICK[1] = 0xFFFFFF;
    SYSTICK[0] = 5; /* count the processor's clock, without interrupts */
    main();
    semihost(0x18, (void *)0x20026); /* exit with success */
}

static void fault(void)
{
    semihost(0x18, (void *)0x20023);
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20100000, reset, fault, fault};

/* Both read SysTick, run something, and read it again, with no other instruction between. */
__attribute__((naked)) static bool timed_push(saadi_t *s, int32_t count, saadi_beat_t *beat,
                                              uint32_t *ticks)
{
    __asm__("push {r4-r6, lr}; mov r6, r3; movw r4, #0xE018; movt r4, #0xE000\n"
            "ldr r5, [r4]; bl saadi_push; ldr r1, [r4]\n"
            "subs r5, r1; bic r5, #0xFF000000; str r5, [r6]; pop {r4-r6, pc}");
}

__attribute__((naked)) static uint32_t timed_1000_nops(void)
{
    __asm__("movw r2, #0xE018; movt r2, #0xE000\n"
            "ldr r0, [r2]\n .rept 1000\n nop\n .endr\n ldr r1, [r2]\n"
            "subs r0, r1; bic r0, #0xFF000000; bx lr");
}
#else
#include <stdio.h>
typedef FILE *file_t;
#define OPEN(name, writing) fopen(name, writing ? "wb" : "rb")
#define WRITE(file, data, size) fwrite(data, 1, size, file)
#define READ(file, data, size) fread(data, 1, size, file)
#define timed_push(s, count, beat, ticks) saadi_push(s, count, beat)
#endif

static saadi_t detector;
static int32_t counts[BLOCK];

static void write_beat(file_t file, const saadi_beat_t *beat, uint32_t now)
{
    uint32_t row[] = {beat->sample - FIRST_SAMPLE, (uint32_t)beat->apex, beat->mode,
                      beat->after_gap, now};
    WRITE(file, row, sizeof row);
}

int main(void)
{
    file_t input = OPEN("counts.bin", 0), output = OPEN("beats.bin", 1);
    saadi_beat_t beat;
    uint32_t n, now = 0;
#ifdef CORTEX_M3
    static uint32_t ticks[BLOCK];
    file_t cost = OPEN("cost.bin", 1);
    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (int i = 1; i <= 256; i++) {
        stack[-i] = PAINT;
    }
#endif
    saadi_init(&detector);
    detector.sample += FIRST_SAMPLE;
    while ((n = (uint32_t)READ(input, counts, sizeof counts) / 4) > 0) {
        for (uint32_t i = 0; i < n; i++, now++) {
            if (timed_push(&detector, counts[i], &beat, &ticks[i])) {
                write_beat(output, &beat, now);
            }
        }
#ifdef CORTEX_M3
        WRITE(cost, ticks, 4 * n);
#endif
    }
    while (saadi_flush(&detector, &beat)) {
        write_beat(output, &beat, now);
    }
#ifdef CORTEX_M3
    uint32_t depth = 256;
    while (stack[-(int)depth] == PAINT) {
        depth--;
    }
    uint32_t summary[] = {timed_1000_nops(), 4 * depth, sizeof detector};
    WRITE(cost, summary, sizeof summary);
#endif
    return 0;
}
