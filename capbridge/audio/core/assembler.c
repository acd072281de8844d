#include "assembler.h"

#include <string.h>

/* In seconds. The standard pause is 1, and real encoders reach 2.1. */
#define LONGEST_PAUSE 2.8
#define PAUSE_JITTER 0.2
/* Two minutes of message (11.33(a)(9)), an attention signal and the pauses. */
#define LONGEST_MESSAGE 135.0

static void emit(Assembler *assembler, Event event)
{
    if (assembler->event_count < ASSEMBLER_EVENTS) {
        assembler->events[assembler->event_count++] = event;
    }
}

static void emit_marker(Assembler *assembler, EventKind kind, const Burst *burst)
{
    const char *marker = frame_marker(&burst->frame);
    Event event = {
        .kind = kind,
        .reading = {.length = SAME_MARKER_BYTES, .confidence = burst->frame.match},
        .start = burst->start,
        .end = burst->end,
        .bursts = 1,
        .exact_bursts = vote_is_exact(burst, marker, SAME_MARKER_BYTES),
    };
    memcpy(event.reading.text, marker, SAME_MARKER_BYTES);
    emit(assembler, event);
}

/* A national emergency message has no time limit, 11.33(a)(9). */
static bool is_unlimited(const Reading *reading)
{
    static const char event[] = "-EAN-";
    const int at = sizeof "ZCZC-ORG" - 1, length = sizeof event - 1;
    return reading->length >= at + length &&
           memcmp(reading->text + at, event, sizeof event - 1) == 0;
}

static bool report_header(Assembler *assembler, const Burst *const *bursts, int count)
{
    Event event = {
        .kind = EVENT_HEADER,
        .start = bursts[0]->start,
        .end = bursts[count - 1]->end,
        .bursts = count,
    };
    if (!vote_read(bursts, count, &event.reading)) {
        return false;
    }
    for (int index = 0; index < count; index++) {
        event.exact_bursts +=
            vote_is_exact(bursts[index], event.reading.text, event.reading.length);
    }
    emit(assembler, event);
    assembler->message_until = is_unlimited(&event.reading) ? 0 : event.end + LONGEST_MESSAGE;
    return true;
}

static void close_pair(Assembler *assembler)
{
    if (assembler->pair_until > 0) {
        const Burst *pair[] = {&assembler->waiting[assembler->partner],
                               &assembler->waiting[assembler->waiting_count - 1]};
        assembler->pair_until = 0;
        if (report_header(assembler, pair, 2)) {
            assembler->waiting_count = 0;
        }
    }
}

/* The latest start of a burst in the same group, with one lost in between. */
static double reach(const Burst *burst)
{
    return burst->end + (burst->end - burst->start) + 2 * LONGEST_PAUSE;
}

static bool belong_together(const Burst *earlier, const Burst *later)
{
    return later->start <= reach(earlier) && vote_may_combine(earlier, later);
}

/* Whether the burst completes the waiting pair. If the three give no header, no two of them get
 * a second chance: picking among them would let wrong headers through. */
static bool complete_pair(Assembler *assembler, const Burst *burst)
{
    if (assembler->pair_until == 0) {
        return false;
    }
    const Burst *three[] = {&assembler->waiting[assembler->partner],
                            &assembler->waiting[assembler->waiting_count - 1], burst};
    if (!vote_may_combine(three[0], burst) || !vote_may_combine(three[1], burst)) {
        return false;
    }
    report_header(assembler, three, 3);
    assembler->waiting_count = 0;
    assembler->pair_until = 0;
    return true;
}

static void keep(Assembler *assembler, const Burst *burst)
{
    Burst *waiting = assembler->waiting;
    if (assembler->waiting_count == ASSEMBLER_BURSTS) {
        memmove(waiting, waiting + 1, (ASSEMBLER_BURSTS - 1) * sizeof *waiting);
        assembler->waiting_count--;
    }
    const int newest = assembler->waiting_count++;
    waiting[newest] = *burst;

    for (int index = newest - 1; index >= 0; index--) {
        if (!belong_together(&waiting[index], burst)) {
            continue;
        }
        const double pause = burst->start - waiting[index].end;
        /* After a stray burst these two may be the second and third, so the wait is kept short. */
        const bool follows_stray =
            index > 0 && waiting[index].start - waiting[index - 1].end < LONGEST_PAUSE;
        const bool is_brisk = follows_stray && pause < LONGEST_PAUSE;
        assembler->partner = index;
        assembler->pair_until = burst->end + (is_brisk ? pause + PAUSE_JITTER : LONGEST_PAUSE);
        /* With room for a burst between them, they are the first and the third. */
        if (pause > LONGEST_PAUSE && pause > burst->end - burst->start) {
            close_pair(assembler);
        }
        return;
    }
}

void assembler_add(Assembler *assembler, const Burst *burst)
{
    assembler_wait(assembler, burst->start);
    if (burst->frame.is_header) {
        emit_marker(assembler, EVENT_BURST, burst);
        assembler->ending_until = 0;
        if (!complete_pair(assembler, burst)) {
            close_pair(assembler);
            keep(assembler, burst);
        }
        return;
    }
    assembler_finish(assembler);
    emit_marker(assembler, EVENT_BURST, burst);
    if (assembler->ending_until == 0 || burst->start > assembler->ending_until) {
        emit_marker(assembler, EVENT_EOM, burst);
    }
    assembler->ending_until = reach(burst);
    assembler->message_until = 0;
}

void assembler_wait(Assembler *assembler, double seconds)
{
    if (seconds > assembler->pair_until) {
        close_pair(assembler);
    }
    const double limit = assembler->message_until;
    if (limit > 0 && seconds > limit) {
        emit(assembler, (Event){.kind = EVENT_TIMEOUT, .start = limit, .end = limit});
        assembler->message_until = 0;
    }
}

void assembler_finish(Assembler *assembler)
{
    close_pair(assembler);
    assembler->waiting_count = 0;
}
