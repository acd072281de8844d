/* Steady tones, for the attention signals. */
#ifndef CAPBRIDGE_TONES_H
#define CAPBRIDGE_TONES_H

#include <stddef.h>
#include <stdint.h>

enum { TONES_MAX = 2 };

/* Writes the sum of up to TONES_MAX tones, each peaking at `level`. The sum may not pass 1. */
void tones_write(int16_t *out, size_t length, const double *hertz, size_t tone_count,
                 uint32_t rate, double level);

#endif
