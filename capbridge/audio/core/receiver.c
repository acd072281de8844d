#include "receiver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "discriminator.h"
#include "envelope.h"
#include "equaliser.h"
#include "extent.h"
#include "timing.h"
#include "tuner.h"

enum {
    /* Encoders add up to three bytes after the text. */
    PADDING_BYTES = 4,
    /* A burst is over after this long without signal: 0.37 s, well within any pause. */
    QUIET_BYTES = 24,
    END_CHECK_TICKS = 4 * BLOCK_TICKS,
    /* The framer has found a burst this long after its start. */
    FRAMING_TICKS = (SAME_PREAMBLE_BYTES + 12) * BLOCK_TICKS,
    /* Enough silence to push the last samples through the framer. */
    FLUSH_TICKS = 12 * BLOCK_TICKS,
};

struct Receiver {
    Tuner tuner;
    History history;
    Lookout lookout;
    Framer framer;
    Assembler assembler;
    uint64_t samples; /* fed so far */
    bool in_burst;
    int preamble; /* in bytes */
    Burst burst;
    Symbols symbols;
    Equaliser equaliser;
};

Receiver *receiver_new(uint32_t rate)
{
    Receiver *receiver = calloc(1, sizeof *receiver);
    if (receiver) {
        tuner_start(&receiver->tuner, rate);
        lookout_start(&receiver->lookout);
    }
    return receiver;
}

static int least(int one, int other)
{
    return one < other ? one : other;
}

/* A time within the stream, in seconds. */
static double seconds_at(const Receiver *receiver, double tick)
{
    return fmax(0, fmin(tick / TICK_RATE, (double)receiver->samples / receiver->tuner.rate));
}

static int most_bytes(const Frame *frame)
{
    return frame->is_header ? SAME_MAX_TEXT_BYTES : SAME_MARKER_BYTES + PADDING_BYTES;
}

/* The whole bytes of the present burst before a tick. */
static int bytes_before(const Receiver *receiver, double tick)
{
    const Frame *frame = &receiver->burst.frame;
    const double bytes = (tick - frame->clock.origin) / frame->clock.period / SAME_BITS_PER_BYTE;
    return least((int)bytes, most_bytes(frame));
}

/* All the costly work, on a burst that ends before `limit`. */
static void end_burst(Receiver *receiver, double limit)
{
    const History *history = &receiver->history;
    Burst *burst = &receiver->burst;
    Symbols *symbols = &receiver->symbols;
    const int preamble = least(receiver->preamble, SAME_PREAMBLE_BYTES);
    const int available = bytes_before(receiver, limit);
    const int rough = extent_text(history, burst->frame.clock, preamble, available);
    const BitClock clock = timing_fit(history, burst->frame.clock, preamble, rough);
    burst->length = extent_text(history, clock, preamble, available);

    symbols_read(symbols, history, clock, preamble, burst->length, frame_marker(&burst->frame));
    const float noise = envelope_decide(symbols);
    if (burst->frame.is_header) {
        equaliser_decide(&receiver->equaliser, symbols, noise);
    }
    memcpy(burst->ratio, symbols->ratio + symbols->preamble_bits,
           (size_t)burst->length * SAME_BITS_PER_BYTE * sizeof(float));

    int sounded = burst->length;
    if (burst->frame.is_header) {
        Reading alone;
        grammar_read(burst->ratio, burst->length, &alone);
        burst->header_length = alone.length;
        /* Loud sound straight after a header is not part of it. */
        sounded = least(sounded, alone.length + PADDING_BYTES);
    }
    burst->start =
        seconds_at(receiver, clock_tick(clock, -receiver->preamble * SAME_BITS_PER_BYTE));
    burst->end = seconds_at(receiver, clock_tick(clock, sounded * SAME_BITS_PER_BYTE));
    receiver->in_burst = false;
    assembler_add(&receiver->assembler, burst);
}

static void begin_burst(Receiver *receiver, const Frame *frame)
{
    const int preamble = extent_preamble(&receiver->history, frame->clock);
    if (receiver->in_burst) {
        end_burst(receiver, clock_tick(frame->clock, 1 - preamble * SAME_BITS_PER_BYTE));
    }
    receiver->burst.frame = *frame;
    receiver->preamble = preamble;
    receiver->in_burst = true;
}

/* The timing fit may move the last bits this far, and they must all be in the history. */
static double settled_tick(const Receiver *receiver)
{
    return (double)(receiver->history.now - 2 * BLOCK_TICKS);
}

static bool burst_is_over(const Receiver *receiver)
{
    const Frame *frame = &receiver->burst.frame;
    const int available = bytes_before(receiver, settled_tick(receiver));
    return available == most_bytes(frame) ||
           extent_text(&receiver->history, frame->clock, receiver->preamble, available) <=
               available - QUIET_BYTES;
}

static void step(Receiver *receiver)
{
    History *history = &receiver->history;
    discriminator_step(history);
    lookout_step(&receiver->lookout, history);
    Frame frame;
    if (framer_step(&receiver->framer, &receiver->lookout, history, &frame)) {
        begin_burst(receiver, &frame);
    }
    if (history->now % END_CHECK_TICKS != 0) {
        return;
    }
    if (!receiver->in_burst) {
        assembler_wait(&receiver->assembler, (double)(history->now - FRAMING_TICKS) / TICK_RATE);
    } else if (burst_is_over(receiver)) {
        end_burst(receiver, settled_tick(receiver));
    }
}

size_t receiver_feed(Receiver *receiver, const void *pcm, size_t count)
{
    size_t taken = 0;
    while (receiver->assembler.event_count == 0) {
        if (tuner_step(&receiver->tuner, &receiver->history)) {
            step(receiver);
        } else if (taken < count) {
            const char *rest = (const char *)pcm + taken * sizeof(int16_t);
            const size_t more = tuner_take(&receiver->tuner, rest, count - taken);
            receiver->samples += more;
            taken += more;
        } else {
            break;
        }
    }
    return taken;
}

void receiver_flush(Receiver *receiver)
{
    static const int16_t silence[64];
    const int64_t end = receiver->history.now + FLUSH_TICKS;
    while (receiver->history.now < end) {
        if (tuner_step(&receiver->tuner, &receiver->history)) {
            step(receiver);
        } else {
            tuner_take(&receiver->tuner, silence, sizeof silence / sizeof *silence);
        }
    }
    if (receiver->in_burst) {
        end_burst(receiver, settled_tick(receiver));
    }
    assembler_finish(&receiver->assembler);
}

int receiver_events(Receiver *receiver, const Event **events)
{
    const int count = receiver->assembler.event_count;
    *events = receiver->assembler.events;
    receiver->assembler.event_count = 0;
    return count;
}
