/* Mark against space at every tick, with no knowledge of the bit clock or the level. */
#ifndef CAPBRIDGE_DISCRIMINATOR_H
#define CAPBRIDGE_DISCRIMINATOR_H

#include "history.h"

/* Completes the block that the tuner wrote, and moves history->now past it. */
void discriminator_step(History *history);

#endif
