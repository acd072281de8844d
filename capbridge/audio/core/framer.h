/* Finds where a preamble turns into ZCZC or NNNN, at the clocks that the lookout names. */
#ifndef CAPBRIDGE_FRAMER_H
#define CAPBRIDGE_FRAMER_H

#include <stdbool.h>

#include "lookout.h"

typedef struct {
    BitClock clock;
    bool is_header;
    float match; /* the weighted share of the known bits that were heard as they should be */
} Frame;

typedef struct {
    Frame best;
    float score; /* zero when there is no candidate */
    int64_t decide_at, deaf_until;
} Framer;

static inline const char *frame_marker(const Frame *frame)
{
    return frame->is_header ? SAME_HEADER_MARKER : SAME_END_MARKER;
}

/* True when a burst has begun, which `frame` then describes. `framer` starts zeroed. */
bool framer_step(Framer *framer, const Lookout *lookout, const History *history, Frame *frame);

#endif
