/* The SAME signal, 47 CFR 11.31(a)(1). */
#ifndef CAPBRIDGE_SAME_H
#define CAPBRIDGE_SAME_H

enum {
    /* A bit lasts 1.92 ms, so 3125 bits take exactly 6 seconds. */
    SAME_BITS_PER_SPAN = 3125,
    SAME_SPAN_SECONDS = 6,
    /* Whole cycles in one bit: 2083.3 Hz for a one, 1562.5 Hz for a zero. */
    SAME_MARK_CYCLES = 4,
    SAME_SPACE_CYCLES = 3,
    SAME_BITS_PER_BYTE = 8,
    /* 16 bytes of preamble and a header with 31 locations. */
    SAME_MAX_BURST_BYTES = 268,
    /* The sample rates, in hertz, that every stage supports. */
    SAME_MIN_RATE = 8000,
    SAME_MAX_RATE = 96000,
};

#define SAME_BIT_RATE ((double)SAME_BITS_PER_SPAN / SAME_SPAN_SECONDS)

#endif
