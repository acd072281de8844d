/* Coherent bit decisions, with echoes cancelled.
 *
 * Every bit is one of two fixed pulses, so behind any linear channel each tone's output is a
 * constant plus a weighted sum of the nearby bits. Fitting those weights and deciding the bits
 * take turns. One model thus covers tilt, band edges, a timing error and echoes. */
#ifndef CAPBRIDGE_EQUALISER_H
#define CAPBRIDGE_EQUALISER_H

#include "carrier.h"

enum {
    /* A bit is felt from one bit before it to 12 bits (23 ms) after. */
    EQUALISER_LEAD = 1,
    EQUALISER_TAPS = 14,
};

/* Working space, too large for a thread's stack. Nothing in it outlives a call. */
typedef struct {
    Symbols trial;
    Waveform expected, steady;
    float belief[EQUALISER_TAPS + SYMBOLS_MAX + EQUALISER_TAPS];
    float matched[SYMBOLS_MAX], misfit[SYMBOLS_MAX], ones[SYMBOLS_MAX];
} Equaliser;

/* Improves on symbols->ratio, which was decided with `envelope_noise`, if the phase allows. */
void equaliser_decide(Equaliser *work, Symbols *symbols, float envelope_noise);

#endif
