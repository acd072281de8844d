#include "discriminator.h"

#include <string.h>

/* Far below the power of a tone one step of 16-bit sound high; it lets silence lean nowhere. */
#define LEAST_POWER 1e-3f

enum { OVERLAP = TICKS_PER_BIT - 1 };

void discriminator_step(History *history)
{
    const size_t slot = history_slot(history->now), before = history_slot(history->now - OVERLAP);
    float re[OVERLAP + BLOCK_TICKS], im[OVERLAP + BLOCK_TICKS];
    memcpy(re, history->real + before, OVERLAP * sizeof(float));
    memcpy(im, history->imaginary + before, OVERLAP * sizeof(float));
    memcpy(re + OVERLAP, history->real + slot, BLOCK_TICKS * sizeof(float));
    memcpy(im + OVERLAP, history->imaginary + slot, BLOCK_TICKS * sizeof(float));

    /* From tick to tick mark turns once and space three quarters, so neither needs a product. */
    for (size_t n = 0; n < BLOCK_TICKS; n++) {
        const float mark_re = re[n + 3] + re[n + 2] + re[n + 1] + re[n];
        const float mark_im = im[n + 3] + im[n + 2] + im[n + 1] + im[n];
        const float space_re = re[n + 3] + im[n + 2] - re[n + 1] - im[n];
        const float space_im = im[n + 3] - re[n + 2] - im[n + 1] + re[n];
        const float mark = mark_re * mark_re + mark_im * mark_im;
        const float space = space_re * space_re + space_im * space_im;
        history->power[slot + n] = mark + space;
        history->lean[slot + n] = (mark - space) / (mark + space + LEAST_POWER);
    }
    if (slot == 0) {
        memcpy(history->lean + HISTORY_TICKS, history->lean, BLOCK_TICKS * sizeof(float));
    }
    history->now += BLOCK_TICKS;
}
