#include "lookout.h"

#include <math.h>

/* Nine times the line's mean power in noise. A preamble at -3 dB gives about 25 times. */
#define ALERT_POWER 2700.0f
/* Clocks further down the line's peak than this are not searched. */
#define PEAK_SHARE 0.7f
#define HALF_ROOT_TWO 0.70710678f

enum {
    CYCLE_TICKS = 2 * TICKS_PER_BIT,
    /* The line outlasts several blocks, so most need not be looked at. */
    STRIDE_BLOCKS = 2,
    /* Long enough for the marker to follow. */
    ALERT_TICKS = (SAME_MARKER_BYTES + STRIDE_BLOCKS) * BLOCK_TICKS,
};

void lookout_start(Lookout *lookout)
{
    for (int age = 0; age < LOOKOUT_BLOCKS; age++) {
        for (int clock = 0; clock < LOOKOUT_CLOCKS; clock++) {
            const double angle = TAU * age * BLOCK_TICKS / (2 * lookout_period(clock));
            lookout->turn_real[age][clock] = (float)cos(angle);
            lookout->turn_imaginary[age][clock] = (float)sin(angle);
        }
    }
}

static void measure_line(const float *lean, float *real, float *imaginary)
{
    float fold[CYCLE_TICKS / 2] = {0};
    for (int cycle = 0; cycle < BLOCK_TICKS; cycle += CYCLE_TICKS) {
        for (int n = 0; n < CYCLE_TICKS / 2; n++) {
            fold[n] += lean[cycle + n] - lean[cycle + n + CYCLE_TICKS / 2];
        }
    }
    *real = fold[0] + HALF_ROOT_TWO * (fold[1] - fold[3]);
    *imaginary = -fold[2] - HALF_ROOT_TWO * (fold[1] + fold[3]);
}

void lookout_step(Lookout *lookout, const History *history)
{
    const uint64_t block = (uint64_t)history->now / BLOCK_TICKS;
    measure_line(history->lean + history_slot(history->now - BLOCK_TICKS),
                 &lookout->line_real[block % LOOKOUT_BLOCKS],
                 &lookout->line_imaginary[block % LOOKOUT_BLOCKS]);
    if (block % STRIDE_BLOCKS != 0) {
        return;
    }

    float real[LOOKOUT_CLOCKS] = {0}, imaginary[LOOKOUT_CLOCKS] = {0};
    for (size_t age = 0; age < LOOKOUT_BLOCKS; age++) {
        const float re = lookout->line_real[(block - age) % LOOKOUT_BLOCKS];
        const float im = lookout->line_imaginary[(block - age) % LOOKOUT_BLOCKS];
        const float *cosine = lookout->turn_real[age], *sine = lookout->turn_imaginary[age];
        for (int clock = 0; clock < LOOKOUT_CLOCKS; clock++) {
            real[clock] += re * cosine[clock] - im * sine[clock];
            imaginary[clock] += re * sine[clock] + im * cosine[clock];
        }
    }
    float power[LOOKOUT_CLOCKS], peak = 0;
    for (int clock = 0; clock < LOOKOUT_CLOCKS; clock++) {
        power[clock] = real[clock] * real[clock] + imaginary[clock] * imaginary[clock];
        peak = power[clock] > peak ? power[clock] : peak;
    }
    for (int clock = 0; peak > ALERT_POWER && clock < LOOKOUT_CLOCKS; clock++) {
        if (power[clock] > PEAK_SHARE * peak) {
            lookout->alert_until[clock] = history->now + ALERT_TICKS;
        }
    }
}
