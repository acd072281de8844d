/* How far a burst reaches on either side of its marker, in whole bytes. */
#ifndef CAPBRIDGE_EXTENT_H
#define CAPBRIDGE_EXTENT_H

#include "history.h"

enum { EXTENT_LEAST_PREAMBLE = 4 };

/* The bytes of preamble that were really there: encoders send more, and squelches cut some. */
int extent_preamble(const History *history, BitClock clock);

/* The bytes from the marker on that carry signal, of the first `available`. */
int extent_text(const History *history, BitClock clock, int preamble, int available);

#endif
