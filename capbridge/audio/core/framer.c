#include "framer.h"

#include <math.h>

/* Of 156 known bits, each worth up to 1. This is nearly seven standard deviations of noise. */
#define LEAST_SCORE 49.0f
/* The same for the first 32 bits tried, of which a preamble at -3 dB scores about 14. */
#define LEAST_EARLY_SCORE 4.0f
/* Text can echo the preamble loudly, but never closely: these are shares of what was heard. */
#define LEAST_PREAMBLE_MATCH 0.65f
#define LEAST_MARKER_MATCH 0.6f
/* A marker this much fainter than its preamble is what followed a burst that broke off. */
#define LEAST_MARKER_STRENGTH 0.4f

enum {
    PREAMBLE_BITS = SAME_PREAMBLE_BYTES * SAME_BITS_PER_BYTE,
    MARKER_BITS = SAME_MARKER_BYTES * SAME_BITS_PER_BYTE,
    /* Only the end of the preamble is required: a squelch may have cut the rest. */
    CHECKED_BITS = 6 * SAME_BITS_PER_BYTE,
    /* A marker also half fits a byte or two early, so a candidate waits for a better one. */
    WAIT_TICKS = SAME_MARKER_BYTES * BLOCK_TICKS,
    DEAF_TICKS = 8 * BLOCK_TICKS,
};

/* The third stands for a preamble that is still going on. */
enum { HEADER, END, NEITHER, MARKERS };
static const char *const markers[MARKERS] = {SAME_HEADER_MARKER, SAME_END_MARKER,
                                             "\xAB\xAB\xAB\xAB"};

typedef struct {
    BitClock clock;
    int marker;
    float score;
} Fit;

/* A score for each tick by which the clock might be late. */
typedef struct {
    float at[BLOCK_TICKS];
} Scores;

/* Adds one bit of every byte from `first` up to the marker. */
static void add_column(Scores *scores, const History *history, BitClock clock, int first,
                       float sign)
{
    float sums[BLOCK_TICKS] = {0};
    for (int bit = first; bit < 0; bit += SAME_BITS_PER_BYTE) {
        const float *lean = history->lean + clock_slot(clock, bit);
        for (size_t shift = 0; shift < BLOCK_TICKS; shift++) {
            sums[shift] += lean[shift];
        }
    }
    for (size_t shift = 0; shift < BLOCK_TICKS; shift++) {
        scores->at[shift] += sign * sums[shift];
    }
}

static bool any_above(const Scores *scores, float least)
{
    int count = 0;
    for (size_t shift = 0; shift < BLOCK_TICKS; shift++) {
        count += scores->at[shift] > least;
    }
    return count > 0;
}

/* Gives up as soon as it can, since a musical note can keep the lookout alert for seconds. */
static bool score_preamble(Scores *scores, const History *history, BitClock clock)
{
    /* The first two differ in a preamble, but not in a beat at half the bit rate. */
    static const int places[SAME_BITS_PER_BYTE] = {0, 4, 1, 2, 3, 5, 6, 7};
    for (int index = 0; index < SAME_BITS_PER_BYTE; index++) {
        const int place = places[index];
        add_column(scores, history, clock, place - PREAMBLE_BITS, same_preamble_sign(place));
        if (index == 1 && !any_above(scores, LEAST_EARLY_SCORE)) {
            return false;
        }
    }
    return any_above(scores, LEAST_SCORE - SAME_MARKER_BYTES * SAME_BITS_PER_CHARACTER);
}

/* Tries every marker that ends within the newest block. */
static void search(const History *history, double period, Fit *best)
{
    const double end = (double)(history->now - BLOCK_TICKS) - TONE_DELAY_TICKS;
    const BitClock clock = {end - (MARKER_BITS - 0.5) * period, period};
    Scores preamble = {0};
    if (!score_preamble(&preamble, history, clock)) {
        return;
    }
    for (int marker = 0; marker < MARKERS; marker++) {
        Scores scores = preamble;
        for (int bit = 0; bit < MARKER_BITS; bit++) {
            const float *lean = history->lean + clock_slot(clock, bit);
            const float sign = same_text_sign(markers[marker], bit);
            for (size_t shift = 0; shift < BLOCK_TICKS; shift++) {
                scores.at[shift] += sign * lean[shift];
            }
        }
        for (int shift = 0; shift < BLOCK_TICKS; shift++) {
            if (scores.at[shift] > best->score) {
                *best = (Fit){{clock.origin + shift, period}, marker, scores.at[shift]};
            }
        }
    }
}

static bool confirm(const History *history, Frame *frame)
{
    float preamble = 0, preamble_heard = 0, marker = 0, marker_heard = 0;
    for (int bit = -CHECKED_BITS; bit < 0; bit++) {
        const float lean = history->lean[clock_slot(frame->clock, bit)];
        preamble += lean * same_preamble_sign(bit);
        preamble_heard += fabsf(lean);
    }
    for (int bit = 0; bit < MARKER_BITS; bit++) {
        const float agreed =
            history->lean[clock_slot(frame->clock, bit)] * same_text_sign(frame_marker(frame), bit);
        marker += agreed;
        marker_heard += fabsf(agreed);
    }
    if (preamble <= LEAST_PREAMBLE_MATCH * preamble_heard ||
        marker <= LEAST_MARKER_MATCH * marker_heard ||
        marker / MARKER_BITS <= LEAST_MARKER_STRENGTH * preamble / CHECKED_BITS) {
        return false;
    }
    frame->match = (1 + (preamble + marker) / (preamble_heard + marker_heard)) / 2;
    return true;
}

bool framer_step(Framer *framer, const Lookout *lookout, const History *history, Frame *frame)
{
    if (history->now < framer->deaf_until) {
        return false;
    }
    Fit fit = {.marker = NEITHER, .score = LEAST_SCORE};
    for (int clock = 0; clock < LOOKOUT_CLOCKS; clock++) {
        if (history->now <= lookout->alert_until[clock]) {
            search(history, lookout_period(clock), &fit);
        }
    }
    if (fit.marker != NEITHER && fit.score > framer->score) {
        framer->best = (Frame){.clock = fit.clock, .is_header = fit.marker == HEADER};
        framer->score = fit.score;
        framer->decide_at = history->now + WAIT_TICKS;
    }
    if (framer->score == 0 || history->now < framer->decide_at) {
        return false;
    }
    framer->score = 0;
    if (!confirm(history, &framer->best)) {
        return false;
    }
    framer->deaf_until = history->now + DEAF_TICKS;
    *frame = framer->best;
    return true;
}
