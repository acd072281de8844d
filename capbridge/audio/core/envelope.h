/* Bit decisions from the strength of the tones alone, which work whatever the phase does. */
#ifndef CAPBRIDGE_ENVELOPE_H
#define CAPBRIDGE_ENVELOPE_H

#include "symbols.h"

/* Sets symbols->ratio, and returns the power of the noise on one tone. */
float envelope_decide(Symbols *symbols);

#endif
