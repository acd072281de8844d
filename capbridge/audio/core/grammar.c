#include "grammar.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

/* The odds of a departure from the form: a bit overcomes them with a ratio of 12. */
#define DEPARTURE 6e-6
/* The odds of what is allowed but rare: a short station id, or punctuation in one. */
#define RARITY 2e-3
/* The odds of a byte after the header that is not padding. If such bytes were free, a long weak
 * burst would be read as a short one. */
#define LEFTOVER 0.2

enum { CHARACTERS = 1 << SAME_BITS_PER_CHARACTER, LONGEST_FIELD = 8 };
enum { LETTER, DIGIT, SLASH_OR_BLANK, PRINTABLE, CONTROL, DASH, PLUS, CLASSES };
enum { MARKER, ORG, EEE, PSSCCC, TTTT, JJJHHMM, LLLLLLLL, FIELDS };

/* A state is a field and how many of its characters have gone by. Each text has one path. */
enum { PLACES = LONGEST_FIELD + 1, FINISHED = FIELDS * PLACES, STATES };

static const struct {
    int length;
    double odds[CLASSES]; /* zero is a departure */
} fields[FIELDS] = {
    [MARKER] = {SAME_MARKER_BYTES, {[LETTER] = 1}},
    [ORG] = {3, {[LETTER] = 1}},
    [EEE] = {3, {[LETTER] = 1}},
    [PSSCCC] = {6, {[DIGIT] = 1}},
    [TTTT] = {4, {[DIGIT] = 1}},
    [JJJHHMM] = {7, {[DIGIT] = 1}},
    [LLLLLLLL] = {8, {[LETTER] = 1, [DIGIT] = 1, [SLASH_OR_BLANK] = 1, [PRINTABLE] = RARITY}},
};

/* The probability of each class at one position, and of its likeliest member. */
typedef struct {
    double total[CLASSES], best[CLASSES];
    char character[CLASSES];
} Odds;

/* The weight of all the texts that reach each state, and of the best one. */
typedef struct {
    double total[STATES], best[STATES];
} Paths;

typedef struct {
    unsigned char from[STATES];
    char character[STATES];
} Step;

static int class_of(int character)
{
    return character >= 'A' && character <= 'Z'   ? LETTER
           : character >= '0' && character <= '9' ? DIGIT
           : character == '/' || character == ' ' ? SLASH_OR_BLANK
           : character == '-'                     ? DASH
           : character == '+'                     ? PLUS
           : character > ' ' && character <= '~'  ? PRINTABLE
                                                  : CONTROL;
}

static void weigh(const float *ratio, int position, Odds *odds)
{
    double chance[CHARACTERS] = {1};
    for (int bit = 0; bit < SAME_BITS_PER_CHARACTER; bit++) {
        const double heard = ratio[position * SAME_BITS_PER_BYTE + bit];
        const double against = grammar_odds(-heard), one = 1 / (1 + against);
        for (int low = 0; low < 1 << bit; low++) {
            chance[low | 1 << bit] = chance[low] * one;
            chance[low] *= against * one;
        }
    }
    memset(odds, 0, sizeof *odds);
    for (int character = 0; character < CHARACTERS; character++) {
        const int class = class_of(character);
        const bool unlike_marker =
            position < SAME_MARKER_BYTES && character != SAME_HEADER_MARKER[position];
        const double weight = chance[character] * (unlike_marker ? DEPARTURE : 1);
        odds->total[class] += weight;
        if (weight > odds->best[class]) {
            odds->best[class] = weight;
            odds->character[class] = (char)character;
        }
    }
}

/* The state after a character, and the odds of that move. */
static int follow(int state, int class, double *odds)
{
    const int field = state / PLACES, place = state % PLACES;
    const bool full = place == fields[field].length;
    if (class == PLUS && field <= PSSCCC) {
        *odds = full && field == PSSCCC ? 1 : DEPARTURE;
        return TTTT * PLACES;
    }
    if (class == DASH && (field != LLLLLLLL || full)) {
        *odds = full ? 1 : DEPARTURE;
        return (field == PSSCCC ? field : field + 1) * PLACES;
    }
    *odds = full || fields[field].odds[class] == 0 ? DEPARTURE : fields[field].odds[class];
    return full ? state : state + 1;
}

static void extend(const Paths *paths, int from, int to, double odds, const Odds *heard, int class,
                   Paths *next, Step *step)
{
    const double best = paths->best[from] * odds * heard->best[class];
    next->total[to] += paths->total[from] * odds * heard->total[class];
    if (best > next->best[to]) {
        next->best[to] = best;
        step->from[to] = (unsigned char)from;
        step->character[to] = heard->character[class];
    }
}

/* An early dash ends a short station id, unless the proper place has a dash too: then it is part
 * of a call sign. `position` is the early one's, and `place` its place in the id. */
static double short_station_odds(const float *ratio, int length, int position, int place)
{
    const int proper = position + fields[LLLLLLLL].length - place;
    if (proper >= length) {
        return RARITY;
    }
    Odds there;
    weigh(ratio, proper, &there);
    return RARITY * fmax(1 - there.total[DASH], DEPARTURE * DEPARTURE);
}

static void advance(Paths *paths, const float *ratio, int length, int position, Step *step)
{
    Odds heard;
    weigh(ratio, position, &heard);
    const double after = LEFTOVER + (1 - LEFTOVER) * heard.total[CONTROL];
    Paths next = {.total[FINISHED] = paths->total[FINISHED] * after,
                  .best[FINISHED] = paths->best[FINISHED] * after};
    memset(step, 0, sizeof *step);
    step->from[FINISHED] = FINISHED;
    for (int state = 0; state < FINISHED; state++) {
        /* The weights add up to 1, and this is beyond the reach of any later evidence. */
        if (paths->total[state] < 1e-40) {
            continue;
        }
        for (int class = 0; class < CLASSES; class++) {
            double odds;
            const int to = follow(state, class, &odds);
            extend(paths, state, to, odds, &heard, class, &next, step);
            if (class == DASH && state / PLACES == LLLLLLLL && to != FINISHED) {
                odds = short_station_odds(ratio, length, position, state % PLACES);
                extend(paths, state, FINISHED, odds, &heard, class, &next, step);
            }
        }
    }
    double sum = 0;
    for (int state = 0; state < STATES; state++) {
        sum += next.total[state];
    }
    for (int state = 0; state < STATES; state++) {
        paths->total[state] = next.total[state] / sum;
        paths->best[state] = next.best[state] / sum;
    }
}

void grammar_read(const float *ratio, int length, Reading *reading)
{
    Step steps[SAME_MAX_TEXT_BYTES];
    Paths paths = {.total = {1}, .best = {1}};
    for (int position = 0; position < length; position++) {
        advance(&paths, ratio, length, position, &steps[position]);
    }

    /* Stopping before the last dash is one more departure. */
    int state = FINISHED;
    double total = 0, best = 0;
    for (int last = 0; last < STATES; last++) {
        const double odds = last == FINISHED ? 1 : DEPARTURE;
        total += paths.total[last] * odds;
        if (paths.best[last] * odds > best) {
            best = paths.best[last] * odds;
            state = last;
        }
    }
    reading->confidence = fmin(1, best / total);
    reading->length = length;
    for (int position = length - 1; position >= 0; position--) {
        reading->text[position] = steps[position].character[state];
        state = steps[position].from[state];
        reading->length = state == FINISHED ? position : reading->length;
    }
    /* Encoders pad with 0x00 or 0xFF, which only a header without its last dash takes in. */
    while (reading->length > 0 && class_of(reading->text[reading->length - 1]) == CONTROL) {
        reading->length--;
    }
}
