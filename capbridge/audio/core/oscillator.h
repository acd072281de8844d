/* A sine wave as a turning unit vector, which costs far less than sin() for each sample.
 * In double precision a minute of it drifts by much less than one step of 16-bit sound. */
#ifndef CAPBRIDGE_OSCILLATOR_H
#define CAPBRIDGE_OSCILLATOR_H

#include <math.h>
#include <stdint.h>

#include "same.h"

typedef struct {
    double cosine, sine;
    double turn_cosine, turn_sine;
} Oscillator;

/* Starts at a rising zero crossing. */
static inline Oscillator oscillator_start(double hertz, uint32_t rate)
{
    const double turn = TAU * hertz / rate;
    return (Oscillator){.cosine = 1, .sine = 0, .turn_cosine = cos(turn), .turn_sine = sin(turn)};
}

/* Returns the present value and moves on by one sample. */
static inline double oscillator_step(Oscillator *wave)
{
    const double cosine = wave->cosine, sine = wave->sine;
    wave->cosine = cosine * wave->turn_cosine - sine * wave->turn_sine;
    wave->sine = sine * wave->turn_cosine + cosine * wave->turn_sine;
    return sine;
}

/* The nearest 16-bit sample to a value from -1 to 1. */
static inline int16_t to_sample(double value)
{
    return (int16_t)(value * INT16_MAX + copysign(0.5, value));
}

#endif
