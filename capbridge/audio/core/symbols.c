#include "symbols.h"

#include <math.h>

/* Turns per tick of the frequency midway between the tones. */
#define CENTRE_TURNS ((SAME_MARK_CYCLES + SAME_SPACE_CYCLES) / (2.0 * TICKS_PER_BIT))
/* Gaussian noise passes each of these in under one bit of a hundred. */
#define USUAL_BIT_MISFIT 8.0f
#define USUAL_NEARBY_MISFIT 4.0f

enum { NEARBY_BITS = 2, NODES = 4 };

/* The signal between ticks: a cubic through four of them, each turned to the wanted moment. */
static float complex signal_at(const History *history, double tick, const float complex *turns)
{
    const double whole = floor(tick);
    const float x = (float)(tick - whole);
    const float weights[NODES] = {-x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2,
                                  -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6};
    float complex sum = 0;
    for (int node = 0; node < NODES; node++) {
        const size_t slot = history_slot((int64_t)whole + node - 1);
        sum += weights[node] * turns[node] * (history->real[slot] + I * history->imaginary[slot]);
    }
    const float angle = (float)(TAU * CENTRE_TURNS) * x;
    return sum * (cosf(angle) + I * sinf(angle));
}

void symbols_read(Symbols *symbols, const History *history, BitClock clock, int preamble,
                  int length, const char *marker)
{
    float complex turns[NODES], waves[TONES][TICKS_PER_BIT];
    for (int node = 0; node < NODES; node++) {
        turns[node] = (float complex)cexp(I * TAU * CENTRE_TURNS * (1 - node));
    }
    for (int part = 0; part < TICKS_PER_BIT; part++) {
        const double angle = -TAU * (part + 0.5) / TICKS_PER_BIT;
        waves[SPACE][part] = (float complex)cexp(I * angle * SAME_SPACE_CYCLES);
        waves[MARK][part] = (float complex)cexp(I * angle * SAME_MARK_CYCLES);
    }
    symbols->preamble_bits = preamble * SAME_BITS_PER_BYTE;
    symbols->count = (preamble + length) * SAME_BITS_PER_BYTE;

    double power = 1e-9;
    for (int index = 0; index < symbols->count; index++) {
        const int bit = index - symbols->preamble_bits;
        float complex space = 0, mark = 0;
        for (int part = 0; part < TICKS_PER_BIT; part++) {
            const double tick = clock_tick(clock, bit + (part + 0.5) / TICKS_PER_BIT);
            const float complex value = signal_at(history, tick, turns);
            space += value * waves[SPACE][part];
            mark += value * waves[MARK][part];
        }
        symbols->tone[SPACE][index] = space;
        symbols->tone[MARK][index] = mark;
        power += squared(space) + squared(mark);
        symbols->known[index] = bit < 0 ? same_preamble_sign(bit)
                                : bit < SAME_MARKER_BYTES * SAME_BITS_PER_BYTE
                                    ? same_text_sign(marker, bit)
                                    : 0;
    }
    const float gain = (float)sqrt(symbols->count / power);
    for (int index = 0; index < symbols->count; index++) {
        symbols->tone[SPACE][index] *= gain;
        symbols->tone[MARK][index] *= gain;
    }
}

float symbols_belief(const Symbols *symbols, int bit)
{
    const float known = symbols->known[bit], ratio = symbols->ratio[bit];
    if (known != 0) {
        return known;
    }
    /* Past this the hyperbolic tangent is 1 to four places, and most bits are past it. */
    return fabsf(ratio) > 10 ? copysignf(1, ratio) : tanhf(ratio / 2);
}

void symbols_discount(Symbols *symbols, const float *misfit)
{
    for (int bit = 0; bit < symbols->count; bit++) {
        float nearby = 0;
        for (int other = bit - NEARBY_BITS; other <= bit + NEARBY_BITS; other++) {
            nearby += other >= 0 && other < symbols->count ? misfit[other] : 0;
        }
        const float excess = fmaxf(misfit[bit] / USUAL_BIT_MISFIT,
                                   nearby / (2 * NEARBY_BITS + 1) / USUAL_NEARBY_MISFIT);
        symbols->ratio[bit] /= fmaxf(1, excess);
    }
}
