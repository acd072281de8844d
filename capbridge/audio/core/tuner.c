#include "tuner.h"

#include <math.h>
#include <string.h>

#define SPAN_SECONDS 0.0029
#define CENTRE_HERTZ ((SAME_MARK_CYCLES + SAME_SPACE_CYCLES) * SAME_BIT_RATE / 2)
#define HALF_WIDTH_HERTZ 1000.0
/* The weights' magnitudes add up to under 1.5 times this, so no sum can pass 32 bits. */
#define GAIN 32768.0

enum {
    TAP_MULTIPLE = 16, /* whole vectors, on any processor */
    TICKS_PER_SPAN = TICKS_PER_BIT * SAME_BITS_PER_SPAN,
};

/* A low-pass filter under a Hann window. */
static double envelope(double seconds)
{
    if (fabs(seconds) >= SPAN_SECONDS / 2) {
        return 0;
    }
    const double angle = TAU * HALF_WIDTH_HERTZ * seconds;
    return HALF_WIDTH_HERTZ * (1 + cos(TAU * seconds / SPAN_SECONDS)) *
           (angle == 0 ? 1 : sin(angle) / angle);
}

static void design(int16_t *weights, size_t taps, uint32_t rate, double centre, double phase)
{
    long sum = 0;
    for (size_t tap = 0; tap < taps; tap++) {
        const double seconds = (centre - (double)tap) / rate;
        weights[tap] = (int16_t)lround(GAIN / rate * envelope(seconds) *
                                       cos(TAU * CENTRE_HERTZ * seconds - phase));
        sum += weights[tap];
    }
    /* A DC offset would alias onto mark, so the weights must add up to exactly nothing. */
    for (size_t tap = 0; sum != 0; tap = (tap + 1) % taps) {
        const int step = sum > 0 ? 1 : -1;
        weights[tap] = (int16_t)(weights[tap] - step);
        sum -= step;
    }
}

void tuner_start(Tuner *tuner, uint32_t rate)
{
    const size_t taps = (size_t)ceil(SPAN_SECONDS * rate / TAP_MULTIPLE) * TAP_MULTIPLE;
    tuner->rate = rate;
    tuner->taps = taps;
    /* Silence before the stream centres the first tick on the first sample. */
    tuner->held = taps / 2 - 1;
    for (size_t phase = 0; phase < TUNER_PHASES; phase++) {
        const double centre = (double)tuner->held + ((double)phase + 0.5) / TUNER_PHASES;
        design(tuner->weights + 2 * phase * taps, taps, rate, centre, 0);
        design(tuner->weights + (2 * phase + 1) * taps, taps, rate, centre, TAU / 4);
    }
}

size_t tuner_take(Tuner *tuner, const void *pcm, size_t count)
{
    if (tuner->next > 0) {
        tuner->held -= tuner->next;
        memmove(tuner->samples, tuner->samples + tuner->next, tuner->held * sizeof(int16_t));
        tuner->next = 0;
    }
    const size_t room = TUNER_CAPACITY - tuner->held, taken = count < room ? count : room;
    memcpy(tuner->samples + tuner->held, pcm, taken * sizeof(int16_t));
    tuner->held += taken;
    return taken;
}

bool tuner_step(Tuner *tuner, History *history)
{
    const uint32_t stride = tuner->rate * SAME_SPAN_SECONDS, first = tuner->remainder;
    /* The mask changes nothing, but tells the compiler that the loop has no ragged end. */
    const size_t taps = tuner->taps & ~(size_t)(TAP_MULTIPLE - 1);
    const uint32_t end = first + BLOCK_TICKS * stride;
    if (tuner->next + end / TICKS_PER_SPAN + taps > tuner->held) {
        return false;
    }

    const size_t slot = history_slot(history->now);
    for (uint32_t tick = 0; tick < BLOCK_TICKS; tick++) {
        const uint32_t place = (first + tick * stride) * TUNER_PHASES / TICKS_PER_SPAN;
        const int16_t *samples = tuner->samples + tuner->next + place / TUNER_PHASES;
        const int16_t *weights = tuner->weights + place % TUNER_PHASES * 2 * taps;
        /* Integer sums may be reordered, so this vectorises without any fast-math option. */
        int32_t real = 0, imaginary = 0;
        for (size_t tap = 0; tap < taps; tap++) {
            real += samples[tap] * weights[tap];
            imaginary += samples[tap] * weights[taps + tap];
        }
        history->real[slot + tick] = (float)real * (float)(1 / GAIN);
        history->imaginary[slot + tick] = (float)imaginary * (float)(1 / GAIN);
    }
    tuner->next += end / TICKS_PER_SPAN;
    tuner->remainder = end % TICKS_PER_SPAN;
    return true;
}
