/* libFuzzer's target for the receiver. decoder.py builds it and writes its seeds.
 *
 * Random samples never get past the preamble, so the input is a script that makes sound: two bytes
 * of rate, one for the cutting into chunks, and then steps, each a letter and its arguments. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "modulator.h"
#include "receiver.h"

#define CHECK(holds)                                                                               \
    ((holds) ? (void)0 : (fprintf(stderr, "line %d: not true: %s\n", __LINE__, #holds), abort()))

enum {
    /* At the lowest rate, room for a message to time out. */
    MAX_SAMPLES = 145 * SAME_MIN_RATE,
    MAX_EVENTS = 4096,
    MAX_BURST = 2 * SAME_MAX_BURST_BYTES,
};

typedef struct {
    const uint8_t *next, *end;
    uint32_t rate, random;
    size_t at, length; /* where the next sound goes, and the end of all sound */
    int gain, noise, skew, echo_gain, echo_delay;
    uint8_t burst[MAX_BURST];
    size_t burst_length;
} Script;

typedef struct {
    Event events[MAX_EVENTS];
    int count;
} Heard;

static int16_t sound[MAX_SAMPLES], piece[MAX_SAMPLES];

static int take(Script *script)
{
    return script->next < script->end ? *script->next++ : 0;
}

static size_t take_two(Script *script)
{
    const size_t high = (size_t)take(script);
    return high << 8 | (size_t)take(script);
}

static uint32_t random_below(uint32_t *state, uint32_t bound)
{
    *state = *state * 1664525u + 1013904223u;
    return (*state >> 8) % bound;
}

/* Adds the first samples of `piece` to the sound, through the channel. */
static void play(Script *script, size_t count)
{
    const size_t delay = (size_t)script->echo_delay;
    for (size_t i = 0; i < count && script->at < MAX_SAMPLES; i++, script->at++) {
        int value = piece[i] * script->gain / 64;
        value += i >= delay ? piece[i - delay] * script->echo_gain / 128 : 0;
        value += ((int)random_below(&script->random, 257) - 128) * script->noise;
        value += script->at < script->length ? sound[script->at] : 0;
        sound[script->at] = (int16_t)(value > 32767 ? 32767 : value < -32768 ? -32768 : value);
    }
    script->length = script->at > script->length ? script->at : script->length;
}

static void play_burst(Script *script)
{
    const uint32_t rate = (uint32_t)((int)script->rate + (int)script->rate * script->skew / 2000);
    modulator_write(piece, script->burst, script->burst_length, rate, 0.4);
    play(script, modulator_length(script->burst_length, rate));
}

static void play_silence(Script *script, size_t hundredths)
{
    const size_t wanted = hundredths * script->rate / 100, room = MAX_SAMPLES - script->at;
    const size_t count = wanted < room ? wanted : room;
    memset(piece, 0, count * sizeof *piece);
    play(script, count);
}

static void step(Script *script)
{
    size_t count;
    switch (take(script)) {
    case 'B': /* a burst: the length of its preamble, and its text up to a line feed */
        count = (size_t)take(script) % 64;
        memset(script->burst, SAME_PREAMBLE_BYTE, count);
        while (script->next < script->end && *script->next != '\n' && count < MAX_BURST) {
            script->burst[count++] = (uint8_t)take(script);
        }
        script->burst_length = count;
        play_burst(script);
        break;
    case 'A': /* the last burst again */
        play_burst(script);
        break;
    case 'F': /* flips one of its bits */
        count = take_two(script) % (MAX_BURST * 8);
        script->burst[count / 8] ^= (uint8_t)(1 << count % 8);
        break;
    case 'P': /* a pause */
        play_silence(script, (size_t)take(script));
        break;
    case 'W': /* a long one */
        play_silence(script, (size_t)take(script) * 100);
        break;
    case 'O': /* back in time, so that sounds overlap */
        count = take_two(script);
        script->at -= count < script->at ? count : script->at;
        break;
    case 'C': /* the channel */
        script->gain = (int8_t)take(script) * 2;
        script->noise = take(script);
        script->skew = (int8_t)take(script);
        script->echo_gain = (int8_t)take(script);
        script->echo_delay = take(script);
        break;
    case 'S': /* recorded samples, of eight bits */
        count = take_two(script);
        for (size_t i = 0; i < count; i++) {
            piece[i] = (int16_t)((int8_t)take(script) * 256);
        }
        play(script, count);
        break;
    }
}

static int collect(Receiver *receiver, Heard *heard)
{
    const Event *events;
    const int count = receiver_events(receiver, &events);
    CHECK(count >= 0 && count <= ASSEMBLER_EVENTS && heard->count + count <= MAX_EVENTS);
    memcpy(heard->events + heard->count, events, (size_t)count * sizeof *events);
    heard->count += count;
    return count;
}

/* Whole if `cutting` is 0. Each chunk is copied to an odd address, with nothing readable after. */
static void listen_to(const Script *script, uint32_t cutting, Heard *heard)
{
    Receiver *receiver = receiver_new(script->rate);
    CHECK(receiver);
    heard->count = 0;
    for (size_t at = 0; at < script->length;) {
        size_t left = script->length - at;
        if (cutting) {
            const size_t size = 1 + random_below(&cutting, 1u << random_below(&cutting, 14));
            left = size < left ? size : left;
        }
        char *chunk = malloc(1 + left * sizeof *sound), *next = chunk + 1;
        CHECK(chunk);
        memcpy(next, sound + at, left * sizeof *sound);
        at += left;
        do {
            const size_t taken = receiver_feed(receiver, next, left);
            CHECK(taken <= left);
            next += taken * sizeof *sound;
            left -= taken;
        } while (collect(receiver, heard));
        CHECK(left == 0);
        free(chunk);
    }
    receiver_flush(receiver);
    collect(receiver, heard);
    free(receiver);
}

static void check_event(const Event *event, const Event *twin, double seconds)
{
    const Reading *reading = &event->reading;
    CHECK(0 <= event->start && event->start <= event->end && event->end <= seconds);
    CHECK(0 <= reading->confidence && reading->confidence <= 1);
    CHECK(0 <= event->exact_bursts && event->exact_bursts <= event->bursts);
    CHECK(0 <= reading->length && reading->length <= SAME_MAX_TEXT_BYTES);
    for (int i = 0; i < reading->length; i++) {
        CHECK((unsigned char)reading->text[i] < 0x80); /* Python reads it as UTF-8 */
    }
    if (event->kind == EVENT_HEADER) {
        CHECK(event->bursts == 2 || event->bursts == 3);
    }
    CHECK(event->kind == twin->kind && event->start == twin->start && event->end == twin->end);
    CHECK(event->bursts == twin->bursts && event->exact_bursts == twin->exact_bursts);
    CHECK(reading->length == twin->reading.length);
    CHECK(reading->confidence == twin->reading.confidence);
    CHECK(!memcmp(reading->text, twin->reading.text, (size_t)reading->length));
}

/* Sends a well-formed header twice over a clean channel, its characters chosen by the script. */
static void play_header(Script *script)
{
    char form[SAME_MAX_TEXT_BYTES] = "ZCZC-aaa-aaa";
    for (int locations = 1 + take(script) % 31; locations; locations--) {
        strcat(form, "-999999");
    }
    strcat(form, "+9999-9999999-????????-");
    memset(script->burst, SAME_PREAMBLE_BYTE, SAME_PREAMBLE_BYTES);
    script->burst_length = SAME_PREAMBLE_BYTES;
    for (const char *place = form; *place; place++) {
        int letter = *place;
        if (letter == '?') {
            letter = ' ' + take(script) % 95;
            letter = letter == '+' || letter == '-' ? '/' : letter;
        } else if (letter == 'a' || letter == '9') {
            letter = letter == 'a' ? 'A' + take(script) % 26 : '0' + take(script) % 10;
        }
        script->burst[script->burst_length++] = (uint8_t)letter;
    }
    play_burst(script);
    play_silence(script, 100);
    play_burst(script);
}

static void check_header_came_back(const Script *script, const Heard *heard)
{
    int headers = 0;
    for (const Event *event = heard->events; event < heard->events + heard->count; event++) {
        if (event->kind == EVENT_HEADER) {
            const size_t length = script->burst_length - SAME_PREAMBLE_BYTES;
            CHECK((size_t)event->reading.length == length && event->exact_bursts == 2);
            CHECK(!memcmp(event->reading.text, script->burst + SAME_PREAMBLE_BYTES, length));
            headers++;
        }
    }
    CHECK(headers == 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static Heard whole, cut;
    Script script = {.next = data, .end = data + size, .gain = 64};
    const size_t above = take_two(&script) * (SAME_MAX_RATE - SAME_MIN_RATE) / 0xFFFF;
    script.rate = SAME_MIN_RATE + (uint32_t)above;
    const uint32_t cutting = 1 + (uint32_t)take(&script);

    const bool clean = script.next < script.end && *script.next == 'H';
    if (clean) {
        take(&script);
        play_header(&script);
    }
    while (!clean && script.next < script.end && script.at < MAX_SAMPLES) {
        step(&script);
    }
    listen_to(&script, 0, &whole);
    listen_to(&script, cutting, &cut);
    CHECK(whole.count == cut.count);
    for (int i = 0; i < whole.count; i++) {
        check_event(&whole.events[i], &cut.events[i], (double)script.length / script.rate);
    }
    if (clean) {
        check_header_came_back(&script, &whole);
    }
    return 0;
}
