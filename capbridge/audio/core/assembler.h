/* Bursts to events: which bursts belong together, when to stop waiting, and when to time out. */
#ifndef CAPBRIDGE_ASSEMBLER_H
#define CAPBRIDGE_ASSEMBLER_H

#include "vote.h"

typedef enum { EVENT_HEADER, EVENT_EOM, EVENT_TIMEOUT, EVENT_BURST } EventKind;

typedef struct {
    EventKind kind;
    Reading reading;
    double start, end; /* in seconds */
    int bursts, exact_bursts;
} Event;

enum {
    ASSEMBLER_BURSTS = 3,
    /* One block, or the end of the input, ends at most two bursts; each makes at most three. */
    ASSEMBLER_EVENTS = 16,
};

/* Starts zeroed. */
typedef struct {
    Burst waiting[ASSEMBLER_BURSTS]; /* header bursts that have given no header yet, oldest first */
    int waiting_count;
    int partner;       /* while `pair_until` is set, the burst that agrees with the newest */
    double pair_until; /* the latest start of a third burst; this and the next two may be 0 */
    double ending_until, message_until;
    Event events[ASSEMBLER_EVENTS]; /* the caller takes these and clears the count */
    int event_count;
} Assembler;

void assembler_add(Assembler *assembler, const Burst *burst);

/* Says that every burst which starts before this time has been added. */
void assembler_wait(Assembler *assembler, double seconds);

/* Says that no more bursts will come. */
void assembler_finish(Assembler *assembler);

#endif
