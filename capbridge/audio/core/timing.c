#include "timing.h"

#include <complex.h>
#include <math.h>

#include "lookout.h"

/* How wrong the framer's bit rate can be, as a share. */
#define RATE_DOUBT (1.5 * LOOKOUT_CLOCK_STEP)
/* Rates are tried this many bits apart, measured over the burst. */
#define SEARCH_STEP_BITS 0.08
/* No tick counts for more than this many times the preamble's power, so static cannot win. */
#define CEILING_POWER 3.0f

enum { MAX_BYTES = SAME_PREAMBLE_BYTES + SAME_MAX_TEXT_BYTES };

/* The tones differ most in the middle of a bit, which makes a line at the bit rate. This is
 * that line over one byte; its angle is how early the bits come. */
static double complex byte_line(const History *history, BitClock clock, int byte, float ceiling)
{
    const double from = clock_tick(clock, byte * SAME_BITS_PER_BYTE) + TONE_DELAY_TICKS;
    const int64_t first = (int64_t)ceil(from);
    const int64_t end = (int64_t)ceil(from + SAME_BITS_PER_BYTE * clock.period);
    const double complex turn = cexp(-I * TAU / clock.period);
    double complex wave = cexp(-I * TAU * (((double)first - from) / clock.period - 0.5));
    double complex line = 0, waves = 0;
    double sum = 0;
    for (int64_t tick = first; tick < end; tick++, wave *= turn) {
        const size_t slot = history_slot(tick);
        const double contrast = fabsf(history->lean[slot]) * fminf(history->power[slot], ceiling);
        line += contrast * wave;
        waves += wave;
        sum += contrast;
    }
    return line - waves * sum / (double)(end - first);
}

BitClock timing_fit(const History *history, BitClock rough, int preamble, int length)
{
    float ceiling = 0;
    for (int bit = -preamble * SAME_BITS_PER_BYTE; bit < 0; bit++) {
        ceiling += history->power[clock_slot(rough, bit)];
    }
    ceiling *= CEILING_POWER / (float)(preamble * SAME_BITS_PER_BYTE);
    const int bytes = preamble + length;
    double complex lines[MAX_BYTES];
    for (int byte = 0; byte < bytes; byte++) {
        lines[byte] = byte_line(history, rough, byte - preamble, ceiling);
    }

    /* The framer is surest in the middle of what it matched, so the fit pivots there. */
    const double pivot = (SAME_MARKER_BYTES - preamble) / 2.0;
    const double step = SEARCH_STEP_BITS / (bytes * SAME_BITS_PER_BYTE);
    const int steps = (int)(RATE_DOUBT / step);
    double best = 0, early = 0, faster = 0;
    for (int trial = -steps; trial <= steps; trial++) {
        const double angle = -TAU * trial * step * SAME_BITS_PER_BYTE;
        const double complex turn = cexp(I * angle);
        double complex sum = 0;
        for (int byte = bytes - 1; byte >= 0; byte--) {
            sum = sum * turn + lines[byte];
        }
        const double power = creal(sum) * creal(sum) + cimag(sum) * cimag(sum);
        if (power > best) {
            best = power;
            early = carg(sum * cexp(I * angle * (0.5 - preamble - pivot))) / TAU;
            faster = trial * step;
        }
    }
    const double period = rough.period / (1 + faster), bit = pivot * SAME_BITS_PER_BYTE;
    return (BitClock){clock_tick(rough, bit - early) - bit * period, period};
}
