/* Samples at any rate to ticks: one filter picks the band of the tones and resamples it. */
#ifndef CAPBRIDGE_TUNER_H
#define CAPBRIDGE_TUNER_H

#include <stdbool.h>

#include "history.h"

enum {
    TUNER_PHASES = 32,    /* places between two samples at which a tick can fall */
    TUNER_MAX_TAPS = 288, /* the filter's span at SAME_MAX_RATE */
    TUNER_CAPACITY = 8192,
};

typedef struct {
    uint32_t rate;
    size_t taps;
    /* For each phase, `taps` real weights and then as many imaginary ones. */
    int16_t weights[TUNER_PHASES * 2 * TUNER_MAX_TAPS];
    int16_t samples[TUNER_CAPACITY];
    size_t held, next;  /* samples stored, and the first one under the next tick's filter */
    uint32_t remainder; /* how far past a sample the next tick falls */
} Tuner;

/* `tuner` must be zeroed. */
void tuner_start(Tuner *tuner, uint32_t rate);

/* Stores as many of `count` samples as fit, and returns how many. `pcm` need not be aligned. */
size_t tuner_take(Tuner *tuner, const void *pcm, size_t count);

/* Writes the block at history->now, unless that needs more samples. */
bool tuner_step(Tuner *tuner, History *history);

#endif
