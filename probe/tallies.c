#include "probe/tallies.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

#define SAMPLE_BUDGET 262144
#define MOST_SAMPLES 1023
#define LEAST_SAMPLES 15
#define LEAST_JITTER_SAMPLES 8

/* Three losses in a row start an outage and three passes end it, which chance seldom mimics. */
#define STREAK_LENGTH 3
#define STREAK ((1 << STREAK_LENGTH) - 1)

void tallies_init(struct tallies *tallies, uint32_t path_count, const struct variety *variety)
{
    uint32_t samples = SAMPLE_BUDGET / path_count;
    *tallies = (struct tallies){
        .variety = variety,
        .path_count = path_count,
        .counts = xcalloc(path_count, sizeof *tallies->counts),
        .memories = xcalloc(path_count, sizeof *tallies->memories),
        .shapes_sent = xcalloc(path_count, variety->shape_count * sizeof *tallies->shapes_sent),
        .timed = xcalloc(path_count, sizeof *tallies->timed),
        .samples_a_path = samples > MOST_SAMPLES    ? MOST_SAMPLES
                          : samples < LEAST_SAMPLES ? LEAST_SAMPLES
                                                    : samples,
    };
    tallies->rtt_samples = xcalloc(path_count, tallies->samples_a_path * sizeof(float));
}

void tallies_free(struct tallies *tallies)
{
    path_counts_clear(tallies->counts, tallies->path_count);
    free(tallies->counts);
    free(tallies->memories);
    free(tallies->shapes_sent);
    free(tallies->rtt_samples);
    free(tallies->timed);
}

static float *samples_of(const struct tallies *tallies, uint32_t path)
{
    return tallies->rtt_samples + (size_t)path * tallies->samples_a_path;
}

static uint64_t *shapes_sent_on(const struct tallies *tallies, uint32_t path)
{
    return tallies->shapes_sent + (size_t)path * tallies->variety->shape_count;
}

static void sample_rtt(struct tallies *tallies, const struct probe *probe)
{
    uint64_t slot = tallies->timed[probe->path]++;
    if (slot >= tallies->samples_a_path)
        slot = rng_next(&tallies->rng) % (slot + 1);
    if (slot < tallies->samples_a_path)
        samples_of(tallies, probe->path)[slot] = probe->rtt_us;
}

static void note_loss(struct tallies *tallies, const struct probe *probe, uint32_t shape)
{
    struct path_counts *counts = &tallies->counts[probe->path];
    struct path_memory *memory = &tallies->memories[probe->path];
    if (!counts->losses)
        counts->losses = xcalloc(1, sizeof *counts->losses);
    struct loss_detail *detail = counts->losses;
    counts->detoured += probe->fate == FATE_DETOURED;
    detail->shapes[shape].lost++;
    detail->of[LOSS_CORRUPTED] += probe->fate == FATE_CORRUPTED;
    detail->of[LOSS_FORWARD] += probe->fate == FATE_LOST_FORWARD;
    detail->of[LOSS_RETURN] += probe->fate == FATE_LOST_ON_RETURN;
    detail->of[LOSS_RUNS] += !(memory->latest & 2);
    if (memory->is_calm && (memory->latest & STREAK) == STREAK) {
        memory->is_calm = false;
        detail->of[LOSS_OUTAGES]++;
    }
    loss_detail_add_moment(detail, probe->sent_ns / MILLISECOND);
}

/* A pair that a restart splits is left out, whatever became of its second probe. */
static void note_flow(struct tallies *tallies, const struct probe *probe, bool is_lost)
{
    uint32_t *lost_turn = &tallies->memories[probe->path].lost_turns[probe->turn % REPEAT_DISTANCE];
    struct loss_detail *detail = tallies->counts[probe->path].losses;
    if (!is_repeat(probe->turn)) {
        *lost_turn = is_lost ? probe->turn + 1 : 0;
    } else if (detail && *lost_turn == probe->turn + 1 - REPEAT_DISTANCE) {
        detail->of[LOSS_REPEATS]++;
        detail->of[LOSS_REPEATS_LOST] += is_lost;
        if (is_lost)
            loss_detail_add_flow(detail, variety_flow(tallies->variety, probe->path, probe->turn));
    }
}

void tallies_add(struct tallies *tallies, const struct probe *probe)
{
    struct path_memory *memory = &tallies->memories[probe->path];
    uint32_t shape = variety_shape(tallies->variety, probe->path, probe->turn);
    bool is_lost = probe->fate != FATE_ANSWERED;
    tallies->counts[probe->path].sent++;
    tallies->counts[probe->path].received += !is_lost;
    shapes_sent_on(tallies, probe->path)[shape]++;
    if (memory->seen < STREAK_LENGTH)
        memory->seen++;
    memory->latest = (uint8_t)(memory->latest << 1 | is_lost);
    memory->is_calm |= !(memory->latest & STREAK) && memory->seen >= STREAK_LENGTH;
    if (is_lost)
        note_loss(tallies, probe, shape);
    else if (!probe->size && !probe->is_untimed) /* a large one takes longer on the wire */
        sample_rtt(tallies, probe);
    note_flow(tallies, probe, is_lost);
    if (probe->size) {
        size_search_note(&memory->sizes, probe->size, !is_lost || probe->fate == FATE_CORRUPTED);
        if (memory->sizes.smallest_failed && memory->sizes.largest_passed)
            tallies->size_hint = memory->sizes;
    }
}

static int compare_floats(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static void put_times(const struct tallies *tallies, uint32_t path, struct path_counts *counts)
{
    uint64_t timed = tallies->timed[path];
    size_t count = timed < tallies->samples_a_path ? timed : tallies->samples_a_path;
    if (!count)
        return;
    float *samples = samples_of(tallies, path);
    qsort(samples, count, sizeof *samples, compare_floats);
    counts->rtt_us = (double)(samples[(count - 1) / 2] + samples[count / 2]) / 2;
    size_t tail = (count + 2) / 10;
    if (count >= LEAST_JITTER_SAMPLES)
        counts->jitter_us = samples[count - 1 - tail] - samples[tail];
}

/* Until now, its shapes were only counts of losses, by the variety's numbers. */
static struct loss_detail *complete_detail(const struct tallies *tallies, uint32_t path,
                                           int64_t offset_ms)
{
    const struct loss_detail *partial = tallies->counts[path].losses;
    const struct size_search *sizes = &tallies->memories[path].sizes;
    struct loss_detail *detail = xcalloc(1, sizeof *detail);
    *detail = *partial;
    for (uint32_t s = 0; s < tallies->variety->shape_count; s++)
        loss_detail_add_shape(detail, (struct shape_tally){tallies->variety->shapes[s],
                                                           shapes_sent_on(tallies, path)[s],
                                                           partial->shapes[s].lost});
    for (uint32_t i = 0; i < detail->moment_count; i++)
        detail->moments_ms[i] += offset_ms;
    detail->smallest_failed = sizes->smallest_failed;
    detail->largest_passed = sizes->smallest_failed ? sizes->largest_passed : 0;
    return detail;
}

void tallies_read(const struct tallies *tallies, int64_t clock_offset_ns,
                  struct path_counts *counts)
{
    path_counts_clear(counts, tallies->path_count);
    for (uint32_t p = 0; p < tallies->path_count; p++) {
        counts[p] = tallies->counts[p];
        put_times(tallies, p, &counts[p]);
        if (counts[p].losses)
            counts[p].losses = complete_detail(tallies, p, clock_offset_ns / MILLISECOND);
    }
}

void tallies_restart(struct tallies *tallies)
{
    path_counts_clear(tallies->counts, tallies->path_count);
    memset(tallies->shapes_sent, 0,
           (size_t)tallies->path_count * tallies->variety->shape_count * sizeof(uint64_t));
    for (uint32_t p = 0; p < tallies->path_count; p++) {
        memset(tallies->memories[p].lost_turns, 0, sizeof tallies->memories[p].lost_turns);
        tallies->timed[p] = tallies->timed[p] < LEAST_SAMPLES ? tallies->timed[p] : 0;
    }
}

void tallies_forget(struct tallies *tallies)
{
    tallies_restart(tallies);
    memset(tallies->memories, 0, tallies->path_count * sizeof *tallies->memories);
    memset(tallies->timed, 0, tallies->path_count * sizeof *tallies->timed);
    tallies->size_hint = (struct size_search){0};
}
