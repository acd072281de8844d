#include "symbols.h"

#include <math.h>
#include <stdlib.h>

/* Turns per tick of the frequency midway between the tones. */
#define CENTRE_TURNS ((SAME_MARK_CYCLES + SAME_SPACE_CYCLES) / (2.0 * TICKS_PER_BIT))
/* Gaussian noise passes each of these in under one bit of a hundred. */
#define USUAL_BIT_MISFIT 8.0f
#define USUAL_NEARBY_MISFIT 4.0f
/* Noise and echoes stay under this many times the burst's usual power; static does not. */
#define CRASH_POWER 3.5f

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

static float nearby_mean(const float *values, int count, int bit)
{
    float sum = 0;
    for (int other = bit - NEARBY_BITS; other <= bit + NEARBY_BITS; other++) {
        sum += other >= 0 && other < count ? values[other] : 0;
    }
    return sum / (2 * NEARBY_BITS + 1);
}

static int by_value(const void *one, const void *other)
{
    const float left = *(const float *)one, right = *(const float *)other;
    return (left > right) - (left < right);
}

/* Scales the burst to a usual power of 1, and blanks crashes, which would sway every fit. */
static void normalise(Symbols *symbols)
{
    float power[SYMBOLS_MAX], by_byte[SYMBOLS_MAX / SAME_BITS_PER_BYTE] = {0};
    for (int bit = 0; bit < symbols->count; bit++) {
        power[bit] = squared(symbols->tone[SPACE][bit]) + squared(symbols->tone[MARK][bit]);
        by_byte[bit / SAME_BITS_PER_BYTE] += power[bit] / SAME_BITS_PER_BYTE;
    }
    const size_t bytes = (size_t)symbols->count / SAME_BITS_PER_BYTE;
    qsort(by_byte, bytes, sizeof *by_byte, by_value);
    const float usual = by_byte[bytes / 2] + 1e-9f, scale = 1 / sqrtf(usual);
    for (int bit = 0; bit < symbols->count; bit++) {
        const float gain =
            nearby_mean(power, symbols->count, bit) > CRASH_POWER * usual ? 0 : scale;
        symbols->tone[SPACE][bit] *= gain;
        symbols->tone[MARK][bit] *= gain;
    }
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
        symbols->known[index] = bit < 0 ? same_preamble_sign(bit)
                                : bit < SAME_MARKER_BYTES * SAME_BITS_PER_BYTE
                                    ? same_text_sign(marker, bit)
                                    : 0;
    }
    normalise(symbols);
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
        const float excess = fmaxf(misfit[bit] / USUAL_BIT_MISFIT,
                                   nearby_mean(misfit, symbols->count, bit) / USUAL_NEARBY_MISFIT);
        symbols->ratio[bit] /= fmaxf(1, excess);
    }
}
