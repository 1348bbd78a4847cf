#include "probe/ledger.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

/* At the top rate the ring is far larger than the cache. */
#define LOOK_AHEAD 64

/* A group shares one send time, and its paths often share a link, which would get the blame. */
#define LONGEST_DEPARTURE (5 * MILLISECOND)

void ledger_init(struct ledger *ledger, uint64_t most_in_flight, int64_t timeout_ns,
                 struct echoes *echoes)
{
    *ledger = (struct ledger){.timeout_ns = timeout_ns, .capacity = 1, .echoes = echoes};
    while (ledger->capacity < most_in_flight)
        ledger->capacity *= 2;
    ledger->probes = xcalloc(ledger->capacity, sizeof *ledger->probes);
    /* Else the page faults come while probing, and make it late. */
    explicit_bzero(ledger->probes, ledger->capacity * sizeof *ledger->probes);
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->probes);
}

static struct probe *probe_at(const struct ledger *ledger, uint64_t sequence)
{
    return &ledger->probes[sequence & (ledger->capacity - 1)];
}

static void set_fate(struct ledger *ledger, struct probe *probe, enum fate fate)
{
    ledger->unanswered -= probe->fate == FATE_UNANSWERED;
    probe->fate = (uint8_t)fate;
}

uint32_t ledger_enter(struct ledger *ledger, const struct probe *probe)
{
    struct probe *entry = probe_at(ledger, ledger->next);
    __builtin_prefetch(probe_at(ledger, ledger->next + LOOK_AHEAD), 1);
    *entry = *probe;
    entry->fate = FATE_UNANSWERED;
    ledger->unanswered++;
    return (uint32_t)ledger->next++;
}

void ledger_send_failed(struct ledger *ledger, uint32_t sequence)
{
    set_fate(ledger, probe_at(ledger, sequence), FATE_STRUCK_OUT);
    ledger->prober.of[PROBER_SEND_FAILURES]++;
}

void ledger_note_departure(struct ledger *ledger, uint32_t count, int64_t now_ns)
{
    if (now_ns - probe_at(ledger, ledger->next - count)->sent_ns <= LONGEST_DEPARTURE)
        return;
    for (uint64_t sequence = ledger->next - count; sequence < ledger->next; sequence++)
        probe_at(ledger, sequence)->is_untimed = true;
}

struct probe *ledger_reply(struct ledger *ledger, const struct stamp *stamp,
                           int64_t arrival_wall_ns)
{
    uint64_t age = (uint32_t)((uint32_t)ledger->next - stamp->sequence);
    struct probe *probe = probe_at(ledger, stamp->sequence);
    bool remembered = age >= 1 && age <= ledger->capacity && probe->path == stamp->path;
    int64_t rtt_ns = arrival_wall_ns - stamp->wall_ns;
    if (remembered && probe->fate == FATE_STRUCK_OUT)
        return NULL;
    if (remembered && probe->fate != FATE_UNANSWERED) {
        ledger->prober.of[PROBER_DUPLICATES]++;
        return NULL;
    }
    if (!remembered || age > ledger->next - ledger->oldest || rtt_ns > ledger->timeout_ns) {
        ledger->prober.of[PROBER_LATE]++;
        return NULL;
    }
    set_fate(ledger, probe, FATE_ANSWERED);
    probe->rtt_us = (float)(rtt_ns > 0 ? rtt_ns : 0) / MICROSECOND;
    return probe;
}

void ledger_discard(struct ledger *ledger)
{
    for (; ledger->oldest < ledger->next; ledger->oldest++) {
        struct probe *probe = probe_at(ledger, ledger->oldest);
        ledger->prober.of[PROBER_DISCARDED] += probe->fate != FATE_STRUCK_OUT;
        set_fate(ledger, probe, FATE_STRUCK_OUT);
    }
    echoes_forget(ledger->echoes);
}

void ledger_settle(struct ledger *ledger, int64_t now_ns)
{
    for (; ledger->oldest < ledger->next; ledger->oldest++) {
        const struct probe *probe = probe_at(ledger, ledger->oldest);
        __builtin_prefetch(probe_at(ledger, ledger->oldest + LOOK_AHEAD));
        if (probe->sent_ns + ledger->timeout_ns >= now_ns)
            break;
        ledger->unanswered -= probe->fate == FATE_UNANSWERED;
        if (probe->fate != FATE_STRUCK_OUT)
            ledger->prober.of[PROBER_UNREFLECTED] += echoes_add(ledger->echoes, probe);
    }
}
