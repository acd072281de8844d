/* Bytes to one SAME burst. */
#ifndef CAPBRIDGE_MODULATOR_H
#define CAPBRIDGE_MODULATOR_H

#include <stddef.h>
#include <stdint.h>

/* How many samples fall within a burst of this many bytes. */
size_t modulator_length(size_t byte_count, uint32_t rate);

/* Writes modulator_length() samples. `level` is the peak, from 0 to 1. */
void modulator_write(int16_t *out, const uint8_t *bytes, size_t byte_count, uint32_t rate,
                     double level);

#endif
