/* Whether bursts carry the same header, and what they say together. */
#ifndef CAPBRIDGE_VOTE_H
#define CAPBRIDGE_VOTE_H

#include <stdbool.h>

#include "framer.h"
#include "grammar.h"

typedef struct {
    Frame frame;
    double start, end; /* in seconds */
    int length;        /* in bytes, from the marker on */
    int header_length; /* the same less any padding, as this burst alone reads */
    float ratio[TEXT_BITS];
} Burst;

/* Whether the burst's own bits, with no help from other bursts or the grammar, spell the text. */
bool vote_is_exact(const Burst *burst, const char *text, int length);

/* False when the two contradict each other more firmly than noise explains. */
bool vote_may_combine(const Burst *one, const Burst *other);

/* Combines two or three bursts. False when the result is too doubtful to report. */
bool vote_read(const Burst *const *bursts, int count, Reading *reading);

#endif
