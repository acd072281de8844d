/* Fits one start and one bit rate to a whole burst. A tracking loop would slip in noise. */
#ifndef CAPBRIDGE_TIMING_H
#define CAPBRIDGE_TIMING_H

#include "history.h"

/* Refines the framer's clock over `preamble` bytes (at most 16) and `length` bytes of text. */
BitClock timing_fit(const History *history, BitClock rough, int preamble, int length);

#endif
