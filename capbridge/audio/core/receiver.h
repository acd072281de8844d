/* The streaming SAME receiver: runs the stages in order. It allocates only when it is made. */
#ifndef CAPBRIDGE_RECEIVER_H
#define CAPBRIDGE_RECEIVER_H

#include "assembler.h"

typedef struct Receiver Receiver;

/* NULL without memory. Release it with free(). */
Receiver *receiver_new(uint32_t rate);

/* Takes up to `count` native 16-bit samples, which need not be aligned, and stops early when it
 * has events. Returns how many it took. Call it again until it gives no events. */
size_t receiver_feed(Receiver *receiver, const void *pcm, size_t count);

/* Ends the stream. Nothing may be fed afterwards. */
void receiver_flush(Receiver *receiver);

/* Hands over the events so far, which stay valid until the next feed or flush. */
int receiver_events(Receiver *receiver, const Event **events);

#endif
