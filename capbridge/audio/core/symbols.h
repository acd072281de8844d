/* A burst as two matched-filter outputs a bit, and what is believed about each bit. */
#ifndef CAPBRIDGE_SYMBOLS_H
#define CAPBRIDGE_SYMBOLS_H

#include <complex.h>

#include "history.h"

enum { SPACE, MARK, TONES };
enum { SYMBOLS_MAX = (SAME_PREAMBLE_BYTES + SAME_MAX_TEXT_BYTES) * SAME_BITS_PER_BYTE };

/* No channel is trusted to be cleaner than this. The tones of a bit have a usual power of 1. */
#define SYMBOLS_LEAST_NOISE 0.01f

typedef struct {
    int count, preamble_bits;
    /* Phases count from the start of each bit, so a steady encoder holds them still. */
    float complex tone[TONES][SYMBOLS_MAX];
    float known[SYMBOLS_MAX]; /* 1 or -1 in the preamble and marker, else 0 */
    /* The log-likelihood ratio of mark to space. A bit's own `known` has no part in it. */
    float ratio[SYMBOLS_MAX];
} Symbols;

static inline float squared(float complex value)
{
    return crealf(value) * crealf(value) + cimagf(value) * cimagf(value);
}

/* Takes `preamble` bytes (at most 16) and `length` bytes of text, which starts with `marker`. */
void symbols_read(Symbols *symbols, const History *history, BitClock clock, int preamble,
                  int length, const char *marker);

/* The expected value of a bit, from -1 to 1. */
float symbols_belief(const Symbols *symbols, int bit);

/* Weakens the ratios wherever the signal fits its model far worse than noise explains, as in a
 * click or a dropout. `misfit` is each bit's squared error over both tones, in units of the
 * noise on one. */
void symbols_discount(Symbols *symbols, const float *misfit);

#endif
