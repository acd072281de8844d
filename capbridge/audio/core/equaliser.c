#include "equaliser.h"

#include <math.h>
#include <string.h>

/* An unsteady phase shows as extra noise. Past this much, the envelope decides better. */
#define MOST_EXTRA_NOISE 1.3f
/* A weight is kept if its power is this many times what noise alone would give it. */
#define SIGNIFICANCE 6.0f

enum {
    TAPS = EQUALISER_TAPS,
    CONSTANT = TAPS,
    TERMS = TAPS + 1,
    ROUNDS = 4,
    SOLVER_SWEEPS = 20,
    LANES = SAME_BITS_PER_BYTE,
    /* Echoes are still arriving during the first bits, so the fit leaves them out. */
    SKIPPED_BITS = 2 * SAME_BITS_PER_BYTE,
};

typedef struct {
    float complex weight[TONES][TERMS];
    float noise[TONES];
} Channel;

/* What a term's weight multiplies, by bit. */
static const float *term_values(const Equaliser *work, int term)
{
    return term == CONSTANT ? work->ones : work->belief + TAPS + EQUALISER_LEAD - term;
}

/* Over the fitted bits. Separate sums let the compiler vectorise without reordering any. */
static float dot(const float *left, const float *right, int count)
{
    float lanes[LANES] = {0}, sum = 0;
    for (int bit = SKIPPED_BITS; bit < count; bit += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            lanes[lane] += left[bit + lane] * right[bit + lane];
        }
    }
    for (int lane = 0; lane < LANES; lane++) {
        sum += lanes[lane];
    }
    return sum;
}

/* Least squares by Gauss-Seidel, leaving out the echoes that noise could have made. */
static void solve(float gram[TERMS][TERMS], const float complex *target, float noise,
                  float complex *weight)
{
    for (int sweep = 0; sweep < SOLVER_SWEEPS; sweep++) {
        for (int turn = 0; turn < TERMS; turn++) {
            const int term = (turn + EQUALISER_LEAD) % TERMS;
            float complex rest = target[term];
            for (int other = 0; other < TERMS; other++) {
                rest -= other == term ? 0 : gram[term][other] * weight[other];
            }
            const int is_direct = term == EQUALISER_LEAD || term == CONSTANT;
            const int stands_out = squared(rest) > SIGNIFICANCE * noise * gram[term][term];
            weight[term] = is_direct || (sweep > 1 && stands_out) ? rest / gram[term][term] : 0;
        }
    }
}

static void fit_weights(const Equaliser *work, Channel *channel)
{
    const int count = work->trial.count;
    float gram[TERMS][TERMS];
    for (int term = 0; term < TERMS; term++) {
        /* A bit squared is 1, however doubtful the bit. */
        gram[term][term] = (float)(count - SKIPPED_BITS);
        for (int other = 0; other < term; other++) {
            gram[term][other] = gram[other][term] =
                dot(term_values(work, term), term_values(work, other), count);
        }
    }
    for (int tone = 0; tone < TONES; tone++) {
        float complex target[TERMS] = {0};
        for (int bit = SKIPPED_BITS; bit < count; bit++) {
            for (int term = 0; term < TERMS; term++) {
                target[term] += term_values(work, term)[bit] * work->steady.tone[tone][bit];
            }
        }
        solve(gram, target, channel->noise[tone], channel->weight[tone]);
    }
}

/* Sets work->expected from the weights, and the noise and work->misfit from what is left. */
static void predict(Equaliser *work, Channel *channel)
{
    const int count = work->trial.count;
    const float fitted = (float)(count - SKIPPED_BITS), *belief = work->belief + TAPS;
    const float doubt = 1 - dot(belief, belief, count) / fitted;
    memset(work->misfit, 0, sizeof work->misfit);
    for (int tone = 0; tone < TONES; tone++) {
        float complex *expected = work->expected.tone[tone];
        const float complex *steady = work->steady.tone[tone];
        float noise = 0;
        memset(expected, 0, (size_t)count * sizeof *expected);
        for (int term = 0; term < TERMS; term++) {
            const float complex weight = channel->weight[tone][term];
            const float *values = term_values(work, term);
            for (int bit = 0; weight != 0 && bit < count; bit++) {
                expected[bit] += weight * values[bit];
            }
            noise += term == CONSTANT ? 0 : doubt * squared(weight);
        }
        for (int bit = SKIPPED_BITS; bit < count; bit++) {
            noise += squared(steady[bit] - expected[bit]) / fitted;
        }
        channel->noise[tone] = fmaxf(noise, SYMBOLS_LEAST_NOISE);
        for (int bit = 0; bit < count; bit++) {
            work->misfit[bit] += squared(steady[bit] - expected[bit]) / channel->noise[tone];
        }
    }
}

/* Gathers each bit's energy from all its echoes. overlap[n] is how much of a bit n away that
 * also gathers. */
static void match(Equaliser *work, const Channel *channel, float *overlap)
{
    const int count = work->trial.count;
    memset(work->matched, 0, sizeof work->matched);
    memset(overlap, 0, TAPS * sizeof *overlap);
    for (int tone = 0; tone < TONES; tone++) {
        const float complex *weight = channel->weight[tone];
        const float complex *steady = work->steady.tone[tone];
        const float complex *expected = work->expected.tone[tone];
        for (int tap = 0; tap < TAPS; tap++) {
            const float complex filter = conjf(weight[tap]) / channel->noise[tone];
            for (int other = tap; other < TAPS; other++) {
                overlap[other - tap] += crealf(filter * weight[other]);
            }
            for (int bit = 0; filter != 0 && bit < count; bit++) {
                /* An echo beyond the burst was not heard, and counts neither way. */
                const int at = bit + tap - EQUALISER_LEAD;
                const float complex error = at >= 0 && at < count
                                                ? steady[at] - expected[at]
                                                : -weight[tap] * work->belief[TAPS + bit];
                work->matched[bit] += crealf(filter * error);
            }
        }
    }
}

/* Decides each bit with its neighbours cancelled; their doubt counts as noise. */
static void decide(Equaliser *work, const Channel *channel)
{
    const int count = work->trial.count;
    float overlap[TAPS], *belief = work->belief + TAPS;
    match(work, channel, overlap);
    for (int bit = 0; bit < count; bit++) {
        float doubt = 0;
        for (int away = 1; away < TAPS; away++) {
            const float before = belief[bit - away];
            const float after = bit + away < count ? belief[bit + away] : 1;
            doubt += overlap[away] * overlap[away] * (2 - before * before - after * after);
        }
        work->trial.ratio[bit] = 4 * (work->matched[bit] + overlap[0] * belief[bit]) /
                                 (1 + 2 * doubt / (overlap[0] + 1e-9f));
        const float change = symbols_belief(&work->trial, bit) - belief[bit];
        belief[bit] += change;
        for (int away = 1; away < TAPS && bit + away < count; away++) {
            work->matched[bit + away] -= overlap[away] * change;
        }
    }
}

void equaliser_decide(Equaliser *work, Symbols *symbols, float envelope_noise)
{
    Symbols *trial = &work->trial;
    *trial = *symbols;
    memset(work->belief, 0, sizeof work->belief);
    for (int bit = 0; bit < trial->count; bit++) {
        work->belief[TAPS + bit] = symbols_belief(trial, bit);
        work->ones[bit] = 1;
    }
    carrier_acquire(trial, &work->expected);

    Channel channel = {.noise = {envelope_noise, envelope_noise}};
    for (int pass = 0; pass < ROUNDS; pass++) {
        carrier_follow(trial, &work->expected, &work->steady);
        fit_weights(work, &channel);
        predict(work, &channel);
        decide(work, &channel);
    }
    if ((channel.noise[SPACE] + channel.noise[MARK]) / 2 < MOST_EXTRA_NOISE * envelope_noise) {
        symbols_discount(trial, work->misfit);
        memcpy(symbols->ratio, trial->ratio, sizeof symbols->ratio);
    }
}
