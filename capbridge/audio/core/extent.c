#include "extent.h"

#include <math.h>

/* A byte this far under the burst's power is not part of it, however quiet the channel. */
#define LEAST_POWER_SHARE 0.3f
/* How quickly, per byte, the expected power follows a fade. */
#define FADE_RATE 0.06f
/* The favour that the standard length gets, in bytes that fit. */
#define STANDARD_BONUS 0.6f
/* Hiss has a contrast of about 0.6, and a clear burst nearly 1. */
#define CLEAR_CONTRAST 0.85f
#define LEAST_CONTRAST 0.68f

enum {
    MOST_PREAMBLE = 4 * SAME_PREAMBLE_BYTES,
    MEASURED_BYTES = 12,
    /* An echo can blur the last few bytes. */
    CONTRAST_DOUBT_BYTES = 2,
};

static float byte_power(const History *history, BitClock clock, int byte)
{
    const size_t first = clock_slot(clock, byte * SAME_BITS_PER_BYTE);
    const size_t ticks = BLOCK_TICKS - TICKS_PER_BIT + 1;
    float sum = 0;
    for (size_t tick = 0; tick < ticks; tick++) {
        sum += history->power[(first + tick) % HISTORY_TICKS];
    }
    return sum / (float)ticks;
}

/* How firmly the bits lean, at the best of the ticks: a rough clock drifts by whole bits. */
static float byte_contrast(const History *history, BitClock clock, int byte)
{
    const float *lean = history->lean + clock_slot(clock, byte * SAME_BITS_PER_BYTE);
    float sums[TICKS_PER_BIT] = {0}, best = 0;
    for (size_t tick = 0; tick < BLOCK_TICKS; tick++) {
        sums[tick % TICKS_PER_BIT] += fabsf(lean[tick]);
    }
    for (size_t tick = 0; tick < TICKS_PER_BIT; tick++) {
        best = sums[tick] > best ? sums[tick] : best;
    }
    return best / SAME_BITS_PER_BYTE;
}

static float preamble_fit(const History *history, BitClock clock, int byte)
{
    float sum = 0;
    for (int bit = byte * SAME_BITS_PER_BYTE; bit < (byte + 1) * SAME_BITS_PER_BYTE; bit++) {
        sum += history->lean[clock_slot(clock, bit)] * same_preamble_sign(bit);
    }
    return sum;
}

int extent_preamble(const History *history, BitClock clock)
{
    float usual = 0;
    for (int byte = 1; byte <= EXTENT_LEAST_PREAMBLE; byte++) {
        usual += preamble_fit(history, clock, -byte) / EXTENT_LEAST_PREAMBLE;
    }
    int length = EXTENT_LEAST_PREAMBLE;
    float sum = 0, best = 0;
    for (int byte = length + 1; byte <= MOST_PREAMBLE; byte++) {
        const float fit = preamble_fit(history, clock, -byte);
        sum += fit - usual / 2;
        usual += byte <= SAME_PREAMBLE_BYTES && sum > 0 ? (fit - usual) / (float)byte : 0;
        const float score = sum + (byte == SAME_PREAMBLE_BYTES ? STANDARD_BONUS * usual : 0);
        if (score > best) {
            best = score;
            length = byte;
        }
    }
    return length;
}

/* What `power` would be with no burst. It shows in the tone that is off, which an echo inflates,
 * and in how a bit varies from byte to byte of the preamble, which a fade inflates. */
static float noise_power(const History *history, BitClock clock, int bytes)
{
    double variance = 0, off = 0;
    for (int place = 0; place < SAME_BITS_PER_BYTE; place++) {
        double sum = 0, squares = 0;
        for (int byte = 1; byte <= bytes; byte++) {
            const size_t slot = clock_slot(clock, place - byte * SAME_BITS_PER_BYTE);
            const double share = (1 + history->lean[slot] * same_preamble_sign(place)) / 2;
            const double tone = fmax(0, history->power[slot] * share);
            sum += sqrt(tone);
            squares += tone;
            off += (history->power[slot] - tone) / bytes / SAME_BITS_PER_BYTE;
        }
        variance += (squares - sum * sum / bytes) / (bytes - 1) / SAME_BITS_PER_BYTE;
    }
    /* Two tones, and a magnitude shows a little under half of the noise on each. */
    return (float)fmax(0, fmin(2 * off, 4.6 * variance));
}

static int length_by_power(const History *history, BitClock clock, int measured, int available)
{
    const float noise = noise_power(history, clock, measured);
    float level = 0;
    for (int byte = 1; byte <= measured; byte++) {
        level += byte_power(history, clock, -byte) / (float)measured;
    }

    /* The end is where the evidence for signal peaks, so a short dropout does not end a burst. */
    int length = SAME_MARKER_BYTES;
    float sum = 0, best = 0;
    for (int byte = SAME_MARKER_BYTES; byte < available; byte++) {
        const float power = byte_power(history, clock, byte);
        const float threshold = fmaxf(sqrtf(noise) * sqrtf(level), LEAST_POWER_SHARE * level);
        if (power > threshold) {
            level += FADE_RATE * (fminf(power, 2 * level) - level);
        }
        sum += fmaxf(-threshold / 2, fminf(threshold / 2, power - threshold)) / (threshold + 1e-9f);
        if (sum > best) {
            best = sum;
            length = byte + 1;
        }
    }
    return length;
}

/* A radio with no squelch hisses between the bursts as loudly as it plays them. */
static int length_by_contrast(const History *history, BitClock clock, int measured, int available)
{
    float usual = 0;
    for (int byte = 1; byte <= measured; byte++) {
        usual += byte_contrast(history, clock, -byte) / (float)measured;
    }
    if (usual < CLEAR_CONTRAST) {
        return available;
    }
    int length = SAME_MARKER_BYTES;
    float sum = 0, best = 0;
    for (int byte = SAME_MARKER_BYTES; byte < available; byte++) {
        sum += fmaxf(byte_contrast(history, clock, byte) - LEAST_CONTRAST, LEAST_CONTRAST - usual);
        if (sum > best) {
            best = sum;
            length = byte + 1;
        }
    }
    return length + CONTRAST_DOUBT_BYTES < available ? length + CONTRAST_DOUBT_BYTES : available;
}

int extent_text(const History *history, BitClock clock, int preamble, int available)
{
    const int measured = preamble < MEASURED_BYTES ? preamble : MEASURED_BYTES;
    return length_by_power(history, clock, measured,
                           length_by_contrast(history, clock, measured, available));
}
