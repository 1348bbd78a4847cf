#include "probe/ledger.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

#define SAMPLE_BUDGET 262144
#define MOST_SAMPLES 1023
#define LEAST_SAMPLES 15

enum probe_state { STRUCK_OUT, UNANSWERED, ANSWERED, DETOURED };

struct ledger_entry {
    int64_t sent_ns;
    uint32_t path : 30;
    uint32_t state : 2;
    float rtt_us;
};

void ledger_init(struct ledger *ledger, uint32_t path_count, uint64_t most_in_flight,
                 int64_t timeout_ns)
{
    uint32_t samples = SAMPLE_BUDGET / path_count;
    *ledger = (struct ledger){
        .timeout_ns = timeout_ns,
        .capacity = 1,
        .path_count = path_count,
        .counts = xcalloc(path_count, sizeof *ledger->counts),
        .samples_a_path = samples > MOST_SAMPLES    ? MOST_SAMPLES
                          : samples < LEAST_SAMPLES ? LEAST_SAMPLES
                                                    : samples,
    };
    while (ledger->capacity < most_in_flight)
        ledger->capacity *= 2;
    ledger->entries = xcalloc(ledger->capacity, sizeof *ledger->entries);
    ledger->rtt_samples = xcalloc(path_count, ledger->samples_a_path * sizeof(float));
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->entries);
    free(ledger->counts);
    free(ledger->rtt_samples);
}

static struct ledger_entry *entry_at(const struct ledger *ledger, uint64_t sequence)
{
    return &ledger->entries[sequence & (ledger->capacity - 1)];
}

static void set_state(struct ledger *ledger, struct ledger_entry *entry, enum probe_state state)
{
    ledger->unanswered -= entry->state == UNANSWERED;
    entry->state = state & 3;
}

uint32_t ledger_enter(struct ledger *ledger, uint32_t path, int64_t now_ns)
{
    *entry_at(ledger, ledger->next) =
        (struct ledger_entry){.sent_ns = now_ns, .path = path & 0x3fffffff, .state = UNANSWERED};
    ledger->unanswered++;
    return (uint32_t)ledger->next++;
}

void ledger_send_failed(struct ledger *ledger, uint32_t sequence)
{
    set_state(ledger, entry_at(ledger, sequence), STRUCK_OUT);
    ledger->prober.of[PROBER_SEND_FAILURES]++;
}

void ledger_reply(struct ledger *ledger, const struct stamp *stamp, int64_t arrival_wall_ns,
                  bool detoured)
{
    uint64_t age = (uint32_t)((uint32_t)ledger->next - stamp->sequence);
    struct ledger_entry *entry = entry_at(ledger, stamp->sequence);
    bool remembered = age >= 1 && age <= ledger->capacity && entry->path == stamp->path;
    int64_t rtt_ns = arrival_wall_ns - stamp->wall_ns;
    if (remembered && entry->state == STRUCK_OUT)
        return;
    if (remembered && entry->state != UNANSWERED) {
        ledger->prober.of[PROBER_DUPLICATES]++;
    } else if (!remembered || age > ledger->next - ledger->oldest || rtt_ns > ledger->timeout_ns) {
        ledger->prober.of[PROBER_LATE]++;
    } else {
        set_state(ledger, entry, detoured ? DETOURED : ANSWERED);
        entry->rtt_us = (float)(rtt_ns > 0 ? rtt_ns : 0) / MICROSECOND;
    }
}

void ledger_discard(struct ledger *ledger)
{
    for (; ledger->oldest < ledger->next; ledger->oldest++) {
        struct ledger_entry *entry = entry_at(ledger, ledger->oldest);
        ledger->prober.of[PROBER_DISCARDED] += entry->state != STRUCK_OUT;
        set_state(ledger, entry, STRUCK_OUT);
    }
}

static float *samples_of(const struct ledger *ledger, uint32_t path)
{
    return ledger->rtt_samples + (size_t)path * ledger->samples_a_path;
}

static void count_probe(struct ledger *ledger, const struct ledger_entry *entry)
{
    struct path_counts *counts = &ledger->counts[entry->path];
    counts->sent++;
    counts->detoured += entry->state == DETOURED;
    ledger->unanswered -= entry->state == UNANSWERED;
    if (entry->state != ANSWERED)
        return;
    uint64_t slot = counts->received++;
    if (slot >= ledger->samples_a_path)
        slot = rng_next(&ledger->rng) % counts->received;
    if (slot < ledger->samples_a_path)
        samples_of(ledger, entry->path)[slot] = entry->rtt_us;
}

void ledger_settle(struct ledger *ledger, int64_t now_ns)
{
    for (; ledger->oldest < ledger->next; ledger->oldest++) {
        const struct ledger_entry *entry = entry_at(ledger, ledger->oldest);
        if (entry->sent_ns + ledger->timeout_ns >= now_ns)
            break;
        if (entry->state != STRUCK_OUT)
            count_probe(ledger, entry);
    }
}

static int compare_floats(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static double median_rtt(const struct ledger *ledger, uint32_t path)
{
    uint64_t received = ledger->counts[path].received;
    size_t count = received < ledger->samples_a_path ? received : ledger->samples_a_path;
    if (!count)
        return 0;
    float *samples = samples_of(ledger, path);
    qsort(samples, count, sizeof *samples, compare_floats);
    return (double)(samples[(count - 1) / 2] + samples[count / 2]) / 2;
}

void ledger_harvest(struct ledger *ledger, struct path_counts *counts, struct prober_counts *prober)
{
    for (uint32_t p = 0; p < ledger->path_count; p++) {
        counts[p] = ledger->counts[p];
        counts[p].rtt_us = median_rtt(ledger, p);
    }
    memset(ledger->counts, 0, ledger->path_count * sizeof *ledger->counts);
    *prober = ledger->prober;
    ledger->prober = (struct prober_counts){0};
}
