#include "tones.h"

#include "oscillator.h"

void tones_write(int16_t *out, size_t length, const double *hertz, size_t tone_count,
                 uint32_t rate, double level)
{
    /* A spare oscillator stands still at zero; a fixed count lets the compiler unroll. */
    Oscillator waves[TONES_MAX];
    for (size_t tone = 0; tone < TONES_MAX; tone++) {
        waves[tone] = oscillator_start(tone < tone_count ? hertz[tone] : 0, rate);
    }

    for (size_t sample = 0; sample < length; sample++) {
        double sum = 0;
        for (size_t tone = 0; tone < TONES_MAX; tone++) {
            sum += oscillator_step(&waves[tone]);
        }
        out[sample] = to_sample(level * sum);
    }
}
