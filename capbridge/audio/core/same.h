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
    /* The eighth bit of a character may be either value. */
    SAME_BITS_PER_CHARACTER = 7,
    SAME_PREAMBLE_BYTE = 0xAB,
    SAME_PREAMBLE_BYTES = 16,
    /* ZCZC or NNNN. */
    SAME_MARKER_BYTES = 4,
    /* The preamble and a header with 31 locations. */
    SAME_MAX_BURST_BYTES = 268,
    /* What a receiver keeps after the preamble: room for a long field and an encoder's padding. */
    SAME_MAX_TEXT_BYTES = SAME_MAX_BURST_BYTES - SAME_PREAMBLE_BYTES + 12,
    /* The sample rates, in hertz, that every stage supports. */
    SAME_MIN_RATE = 8000,
    SAME_MAX_RATE = 96000,
};

#define SAME_BIT_RATE ((double)SAME_BITS_PER_SPAN / SAME_SPAN_SECONDS)
#define SAME_HEADER_MARKER "ZCZC"
#define SAME_END_MARKER "NNNN"
#define TAU 6.283185307179586476925

/* 1 for mark and -1 for space, at any bit of an endless preamble. */
static inline float same_preamble_sign(int bit)
{
    return (SAME_PREAMBLE_BYTE >> ((unsigned)bit % SAME_BITS_PER_BYTE)) & 1 ? 1.0f : -1.0f;
}

/* The same for a bit of text; 0 for the eighth bit of a character. */
static inline float same_text_sign(const char *text, int bit)
{
    const int place = bit % SAME_BITS_PER_BYTE;
    if (place == SAME_BITS_PER_CHARACTER) {
        return 0;
    }
    return ((unsigned char)text[bit / SAME_BITS_PER_BYTE] >> place) & 1 ? 1.0f : -1.0f;
}

#endif
