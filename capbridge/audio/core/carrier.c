#include "carrier.h"

#include <math.h>

/* Radians a bit. The whole search covers tones 4% off the bit rate. */
#define TURN_STEP 0.04f

enum {
    TURN_STEPS = 22,
    SEGMENT_BITS = 32,
    SEARCH_BITS = 16 * SEGMENT_BITS,
    /* The phase at a bit comes from this many on either side. */
    WINDOW_BITS = 36,
};

/* The power that adds up within segments at this turn, and the phase of mark against space. */
static float coherence(const Waveform *sent, int count, float turn, float complex *offset)
{
    const float complex back = cexpf(I * turn);
    float power = 0;
    *offset = 0;
    for (int first = 0; first + SEGMENT_BITS <= count; first += SEGMENT_BITS) {
        float complex space = 0, mark = 0;
        for (int bit = first; bit < first + SEGMENT_BITS; bit++) {
            space = space * back + sent->tone[SPACE][bit];
            mark = mark * back + sent->tone[MARK][bit];
        }
        power += squared(space) + squared(mark);
        *offset += mark * conjf(space);
    }
    return power;
}

static float find_turn(const Waveform *sent, int count)
{
    float powers[2 * TURN_STEPS + 1];
    float complex offset;
    int best = 0;
    for (int step = 0; step <= 2 * TURN_STEPS; step++) {
        powers[step] = coherence(sent, count, (float)(step - TURN_STEPS) * TURN_STEP, &offset);
        best = powers[step] > powers[best] ? step : best;
    }
    float between = 0;
    if (best > 0 && best < 2 * TURN_STEPS) {
        const float below = powers[best] - powers[best - 1];
        const float above = powers[best] - powers[best + 1];
        between = (below - above) / (2 * (below + above));
    }
    return ((float)(best - TURN_STEPS) + between) * TURN_STEP;
}

static float complex unit(float complex value)
{
    const float power = squared(value);
    return power > 1e-20f ? value * (1 / sqrtf(power)) : 1;
}

void carrier_acquire(Symbols *symbols, Waveform *expected)
{
    const int count = symbols->count;
    for (int bit = 0; bit < count; bit++) {
        const float mark = (1 + symbols_belief(symbols, bit)) / 2;
        expected->tone[SPACE][bit] = (1 - mark) * symbols->tone[SPACE][bit];
        expected->tone[MARK][bit] = mark * symbols->tone[MARK][bit];
    }
    const float turn = find_turn(expected, count < SEARCH_BITS ? count : SEARCH_BITS);
    float complex offset;
    coherence(expected, count, turn, &offset);
    offset = unit(offset);

    const double complex back = cexp(-I * turn);
    double complex wave = 1;
    for (int bit = 0; bit < count; bit++, wave *= back) {
        const float mark = (1 + symbols_belief(symbols, bit)) / 2;
        symbols->tone[SPACE][bit] *= (float complex)wave;
        symbols->tone[MARK][bit] *= (float complex)wave;
        expected->tone[SPACE][bit] = 1 - mark;
        expected->tone[MARK][bit] = mark * offset;
    }
}

static float complex agreement(const Symbols *symbols, const Waveform *expected, int bit)
{
    if (bit < 0 || bit >= symbols->count) {
        return 0;
    }
    return expected->tone[SPACE][bit] * conjf(symbols->tone[SPACE][bit]) +
           expected->tone[MARK][bit] * conjf(symbols->tone[MARK][bit]);
}

void carrier_follow(const Symbols *symbols, const Waveform *expected, Waveform *steady)
{
    float complex window = 0;
    for (int bit = 0; bit < WINDOW_BITS; bit++) {
        window += agreement(symbols, expected, bit);
    }
    for (int bit = 0; bit < symbols->count; bit++) {
        window += agreement(symbols, expected, bit + WINDOW_BITS);
        /* A bit that helped to set its own phase would look surer than it is. */
        const float complex back = unit(window - agreement(symbols, expected, bit));
        steady->tone[SPACE][bit] = symbols->tone[SPACE][bit] * back;
        steady->tone[MARK][bit] = symbols->tone[MARK][bit] * back;
        window -= agreement(symbols, expected, bit - WINDOW_BITS);
    }
}
