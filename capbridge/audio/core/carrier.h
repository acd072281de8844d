/* Takes the carrier's phase out of a burst. It is found apart from the bit clock, because some
 * encoders send the right tones at the wrong bit rate. */
#ifndef CAPBRIDGE_CARRIER_H
#define CAPBRIDGE_CARRIER_H

#include "symbols.h"

typedef struct {
    float complex tone[TONES][SYMBOLS_MAX];
} Waveform;

/* Removes the steady turn from bit to bit from symbols->tone, and makes a first guess at what
 * the tones would be without noise. */
void carrier_acquire(Symbols *symbols, Waveform *expected);

/* Writes the tones with the slow wander of their phase against `expected` removed. */
void carrier_follow(const Symbols *symbols, const Waveform *expected, Waveform *steady);

#endif
