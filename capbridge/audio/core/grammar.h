/* The likeliest text for some soft bits, and how likely it is.
 *
 * The form of 47 CFR 11.31(c) is a preference with a fixed price for each departure. It settles
 * a weak bit and loses to a strong one. It knows letters, digits and lengths, but no codes. */
#ifndef CAPBRIDGE_GRAMMAR_H
#define CAPBRIDGE_GRAMMAR_H

#include <math.h>

#include "same.h"

enum { TEXT_BITS = SAME_MAX_TEXT_BYTES * SAME_BITS_PER_BYTE };

typedef struct {
    char text[SAME_MAX_TEXT_BYTES];
    int length;
    double confidence; /* the probability that every character is right */
} Reading;

/* The odds for a log-likelihood ratio, bounded so that a product of several stays finite. */
static inline double grammar_odds(double ratio)
{
    const double certain = 60;
    return exp(ratio > certain ? certain : ratio < -certain ? -certain : ratio);
}

/* `ratio` has a log-likelihood ratio for each bit of `length` bytes, from ZCZC on. What follows
 * the header's last dash is left out. */
void grammar_read(const float *ratio, int length, Reading *reading);

#endif
