/* The detector that always runs. A preamble nearly alternates, which puts a line at half the
 * bit rate into `lean`; the line's frequency says which clocks are worth a search. */
#ifndef CAPBRIDGE_LOOKOUT_H
#define CAPBRIDGE_LOOKOUT_H

#include "history.h"

enum { LOOKOUT_CLOCKS = 20, LOOKOUT_BLOCKS = SAME_PREAMBLE_BYTES };

/* Neighbouring clocks differ by this share, a quarter of a bit over half a preamble. */
#define LOOKOUT_CLOCK_STEP 0.004

typedef struct {
    float turn_real[LOOKOUT_BLOCKS][LOOKOUT_CLOCKS], turn_imaginary[LOOKOUT_BLOCKS][LOOKOUT_CLOCKS];
    float line_real[LOOKOUT_BLOCKS], line_imaginary[LOOKOUT_BLOCKS]; /* a ring, by block */
    int64_t alert_until[LOOKOUT_CLOCKS];                             /* in ticks */
} Lookout;

/* Ticks to a bit at one of the clocks. */
static inline double lookout_period(int clock)
{
    return TICKS_PER_BIT / (1 + (clock - LOOKOUT_CLOCKS / 2) * LOOKOUT_CLOCK_STEP);
}

/* `lookout` must be zeroed. */
void lookout_start(Lookout *lookout);
void lookout_step(Lookout *lookout, const History *history);

#endif
