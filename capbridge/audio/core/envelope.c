#include "envelope.h"

#include <math.h>

enum { ROUNDS = 3 };

/* Each tone has its own level and noise, since a radio path favours one. */
typedef struct {
    float amplitude, noise;
} Tone;

/* The logarithm of the Bessel function I0, to within 0.03. */
static float log_bessel(float x)
{
    if (x < 1.5f) {
        return x * x / 4 * (1 - x * x / 20);
    }
    return x - logf((float)TAU * x) / 2 + 1 / (7 * x);
}

static Tone measure(const Symbols *symbols, int tone, const float *belief)
{
    float on = 0, on_count = 1e-3f, off = 0, off_count = 1e-3f;
    for (int bit = 0; bit < symbols->count; bit++) {
        const float sent = (1 + (tone == MARK ? belief[bit] : -belief[bit])) / 2;
        const float power = squared(symbols->tone[tone][bit]);
        on += sent * power;
        on_count += sent;
        off += (1 - sent) * power;
        off_count += 1 - sent;
    }
    const float noise = fmaxf(off / off_count, SYMBOLS_LEAST_NOISE);
    return (Tone){sqrtf(fmaxf(on / on_count - noise, 0)), noise};
}

/* The log-likelihood ratio of a tone that is on to one that is off. */
static float presence(Tone tone, float heard)
{
    return log_bessel(2 * tone.amplitude * heard / tone.noise) -
           tone.amplitude * tone.amplitude / tone.noise;
}

static float misfit_of(Tone on, float heard_on, Tone off, float heard_off)
{
    const float error = heard_on - on.amplitude;
    return error * error / on.noise + heard_off * heard_off / off.noise;
}

float envelope_decide(Symbols *symbols)
{
    float belief[SYMBOLS_MAX], misfit[SYMBOLS_MAX];
    for (int bit = 0; bit < symbols->count; bit++) {
        belief[bit] =
            squared(symbols->tone[MARK][bit]) > squared(symbols->tone[SPACE][bit]) ? 1 : -1;
    }
    Tone space, mark;
    for (int pass = 0; pass < ROUNDS; pass++) {
        space = measure(symbols, SPACE, belief);
        mark = measure(symbols, MARK, belief);
        for (int bit = 0; bit < symbols->count; bit++) {
            const float zero = sqrtf(squared(symbols->tone[SPACE][bit]));
            const float one = sqrtf(squared(symbols->tone[MARK][bit]));
            symbols->ratio[bit] = presence(mark, one) - presence(space, zero);
            belief[bit] = symbols_belief(symbols, bit);
            misfit[bit] =
                fminf(misfit_of(mark, one, space, zero), misfit_of(space, zero, mark, one));
        }
    }
    symbols_discount(symbols, misfit);
    return (space.noise + mark.noise) / 2;
}
