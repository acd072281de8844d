#include "vote.h"

#include <math.h>

/* With no such gate, nearly every failure would be a well-formed wrong header. */
#define LEAST_CONFIDENCE 0.995
/* The share of bits in which two alerts are taken to differ: a few in a header. */
#define DIFFERING_SHARE 0.003
/* The log-odds of two alerts against one at which bursts are kept apart. */
#define MOST_CONFLICT 6.0
/* The odds, were the bursts from two alerts, of a result that is neither of them. */
#define MOST_BLEND_ODDS 0.3

/* Noise can hide the last bytes of a burst from the search for its end. */
enum { END_DOUBT_BYTES = 2 };

bool vote_is_exact(const Burst *burst, const char *text, int length)
{
    if (burst->length < length) {
        return false;
    }
    for (int bit = 0; bit < length * SAME_BITS_PER_BYTE; bit++) {
        const float sign = same_text_sign(text, bit);
        if (sign != 0 && sign * burst->ratio[bit] <= 0) {
            return false;
        }
    }
    return true;
}

bool vote_may_combine(const Burst *one, const Burst *other)
{
    /* Padding may differ from burst to burst. */
    const int longer = (int)fmax(one->header_length, other->header_length);
    const int length = (int)fmin(longer, fmin(one->length, other->length));
    double conflict = 0;
    for (int bit = 0; bit < length * SAME_BITS_PER_BYTE; bit++) {
        if (bit % SAME_BITS_PER_BYTE != SAME_BITS_PER_CHARACTER) {
            const double a = grammar_odds(one->ratio[bit]), b = grammar_odds(other->ratio[bit]);
            conflict += log1p(DIFFERING_SHARE * ((a + b) / (1 + a * b) - 1));
        }
    }
    return conflict < MOST_CONFLICT;
}

/* Weak bursts of two alerts can pass for one. That does harm only if the result overrules one
 * burst in one place and the others in another, so that is looked for separately. */
static bool may_be_blend(const Burst *burst, const float *combined, const Reading *reading)
{
    const double share = 1.0 / (SAME_BITS_PER_CHARACTER * reading->length);
    double burst_differs = 0, others_differ = 0;
    for (int bit = 0; bit < reading->length * SAME_BITS_PER_BYTE; bit++) {
        const float sign = same_text_sign(reading->text, bit);
        const float own = bit < burst->length * SAME_BITS_PER_BYTE ? burst->ratio[bit] : 0;
        if (sign != 0) {
            burst_differs += share * grammar_odds(-sign * own);
            others_differ += share * grammar_odds(-sign * (combined[bit] - own));
        }
    }
    return burst_differs * others_differ > MOST_BLEND_ODDS;
}

bool vote_read(const Burst *const *bursts, int count, Reading *reading)
{
    float ratio[TEXT_BITS] = {0};
    int length = 0;
    for (int index = 0; index < count; index++) {
        const Burst *burst = bursts[index];
        for (int bit = 0; bit < burst->length * SAME_BITS_PER_BYTE; bit++) {
            ratio[bit] += burst->ratio[bit];
        }
        length = burst->length > length ? burst->length : length;
    }
    grammar_read(ratio, length, reading);

    /* A burst and a stump are still one burst alone. */
    int whole = 0;
    for (int index = 0; index < count; index++) {
        if (may_be_blend(bursts[index], ratio, reading)) {
            return false;
        }
        whole += bursts[index]->length + END_DOUBT_BYTES >= reading->length;
    }
    return whole >= 2 && reading->confidence >= LEAST_CONFIDENCE;
}
