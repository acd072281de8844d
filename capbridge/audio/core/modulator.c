#include "modulator.h"

#include "oscillator.h"
#include "same.h"

/* The first sample at or after the start of a bit. Each edge is found from the start of the
 * burst, in integers: a bit rounded to whole samples can be 0.8% off, which decoders fail on. */
static size_t first_sample(size_t bit, uint32_t rate)
{
    const uint64_t scaled = (uint64_t)bit * rate * SAME_SPAN_SECONDS;
    return (size_t)((scaled + SAME_BITS_PER_SPAN - 1) / SAME_BITS_PER_SPAN);
}

size_t modulator_length(size_t byte_count, uint32_t rate)
{
    return first_sample(byte_count * SAME_BITS_PER_BYTE, rate);
}

void modulator_write(int16_t *out, const uint8_t *bytes, size_t byte_count, uint32_t rate,
                     double level)
{
    /* Both tones cross zero at every bit edge, so switching between them keeps the phase. */
    Oscillator mark = oscillator_start(SAME_MARK_CYCLES * SAME_BIT_RATE, rate);
    Oscillator space = oscillator_start(SAME_SPACE_CYCLES * SAME_BIT_RATE, rate);
    size_t sample = 0;

    for (size_t bit = 0; bit < byte_count * SAME_BITS_PER_BYTE; bit++) {
        /* Least significant bit first, with no start, stop or parity bit. */
        const int is_mark = (bytes[bit / SAME_BITS_PER_BYTE] >> (bit % SAME_BITS_PER_BYTE)) & 1;
        for (const size_t end = first_sample(bit + 1, rate); sample < end; sample++) {
            const double one = oscillator_step(&mark), zero = oscillator_step(&space);
            out[sample] = to_sample(level * (is_mark ? one : zero));
        }
    }
}
