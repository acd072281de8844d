/* The last few seconds of the signal, which every stage of the receiver reads.
 * Time is counted in ticks from the start of the stream: four to a nominal bit. */
#ifndef CAPBRIDGE_HISTORY_H
#define CAPBRIDGE_HISTORY_H

#include <stddef.h>
#include <stdint.h>

#include "same.h"

enum {
    TICKS_PER_BIT = 4,
    /* The stages step once a block, so how the input was cut cannot matter. */
    BLOCK_TICKS = TICKS_PER_BIT * SAME_BITS_PER_BYTE,
    /* 7.8 s: the longest burst at the slowest clock, and the wait for its end. */
    HISTORY_TICKS = 1 << 14,
};

#define TICK_RATE (TICKS_PER_BIT * SAME_BIT_RATE)
/* `lean` and `power` are sums over the last four ticks, so they trail the signal by this much. */
#define TONE_DELAY_TICKS 1.5

typedef struct {
    int64_t now; /* the first tick that is not here yet */
    /* The band around the tones, as an analytic signal. */
    float real[HISTORY_TICKS], imaginary[HISTORY_TICKS];
    /* Mark power plus space power. */
    float power[HISTORY_TICKS];
    /* From -1, all space, to 1, all mark. The first block is repeated after the last, so that
     * a block's worth can be read from anywhere without wrapping. */
    float lean[HISTORY_TICKS + BLOCK_TICKS];
} History;

/* Ticks before the stream's start fall on slots that are still zero. */
static inline size_t history_slot(int64_t tick)
{
    return (size_t)((uint64_t)tick % HISTORY_TICKS);
}

/* Where a burst's bits lie. Bit 0 is the first of ZCZC or NNNN; the preamble is negative. */
typedef struct {
    double origin, period; /* in ticks */
} BitClock;

static inline double clock_tick(BitClock clock, double bit)
{
    return clock.origin + bit * clock.period;
}

/* The slot whose `lean` and `power` best cover a bit. */
static inline size_t clock_slot(BitClock clock, int bit)
{
    /* A whole turn of the ring keeps the value positive, so that the cast rounds down. */
    const double tick = clock_tick(clock, bit + 0.5) + TONE_DELAY_TICKS + HISTORY_TICKS;
    return history_slot((int64_t)(tick + 0.5));
}

#endif
