#include "fabric/results.h"

#include <assert.h>

#include "base/json.h"

const char *prober_count_name(enum prober_count count)
{
    static const char *const names[PROBER_COUNTS] = {
        [PROBER_SEND_FAILURES] = "send_failures",    [PROBER_CAPTURE_DROPS] = "capture_drops",
        [PROBER_DISCARDED] = "discarded_probes",     [PROBER_LATE] = "late_replies",
        [PROBER_DUPLICATES] = "duplicate_replies",   [PROBER_STRAYS] = "stray_packets",
        [PROBER_UNREFLECTED] = "unreflected_probes",
    };
    return names[count];
}

void prober_counts_add(struct prober_counts *total, const struct prober_counts *more)
{
    for (int i = 0; i < PROBER_COUNTS; i++)
        total->of[i] += more->of[i];
}

json_t *prober_counts_json(const struct prober_counts *counts)
{
    json_t *object = json_object();
    for (enum prober_count i = 0; i < PROBER_COUNTS; i++)
        put_count(object, prober_count_name(i), counts->of[i]);
    return object;
}

void path_counts_clear(struct path_counts *counts, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        free(counts[i].losses);
        counts[i] = (struct path_counts){0};
    }
}

static void merge_time(double *total_us, double more_us, double share)
{
    if (more_us > 0)
        *total_us = *total_us > 0 ? *total_us + (more_us - *total_us) * share : more_us;
}

void path_counts_add(struct path_counts *total, const struct path_counts *more)
{
    if (more->losses && !total->losses) {
        total->losses = xcalloc(1, sizeof *total->losses);
        total->losses->lacks_moments = lost_of(total) > 0;
    }
    if (more->losses)
        loss_detail_add(total->losses, more->losses);
    else if (total->losses && lost_of(more))
        total->losses->lacks_moments = true;
    total->sent += more->sent;
    total->received += more->received;
    total->detoured += more->detoured;
    double share = more->received ? (double)more->received / (double)total->received : 0;
    merge_time(&total->rtt_us, more->rtt_us, share);
    merge_time(&total->jitter_us, more->jitter_us, share);
}

void results_add(struct results *results, struct path path, const struct path_counts *counts)
{
    uint32_t id = results->shares_paths ? path_set_find(&results->paths, path) : NONE;
    assert(id != NONE || !results->shares_paths);
    if (id == NONE && path_set_add(&results->paths, path, &id)) {
        results->counts =
            array_reserve(results->counts, &results->capacity, id + 1, sizeof *results->counts);
        results->counts[id] = (struct path_counts){0};
        results->index = results->index ? results->index : path_index_new();
    }
    path_counts_add(&results->counts[id], counts);
}

void results_merge(struct results *results, const struct results *more)
{
    for (uint32_t r = 0; r < more->paths.count; r++)
        results_add(results, result_path(more, r), &more->counts[r]);
}

const struct path_index *results_index(const struct topology *topology,
                                       const struct results *results)
{
    static const struct path_index none;
    if (!results->paths.count)
        return &none;
    assert(results->index);
    path_index_update(results->index, topology, &results->paths);
    return results->index;
}

struct results results_recount(const struct results *results, struct path_counts *counts)
{
    return (struct results){results->paths, counts, results->paths.count, true, results->index};
}

enum plane results_plane(const struct results *results)
{
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (result_path(results, r).pinning.ends)
            return result_path(results, r).pinning.plane;
    return PLANE_MPLS;
}

bool has_loss_details(const struct results *results)
{
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (results->counts[r].losses)
            return true;
    return false;
}

void results_free(struct results *results)
{
    if (results->counts)
        path_counts_clear(results->counts, results->paths.count);
    if (!results->shares_paths) {
        intern_free(&results->paths);
        path_index_free(results->index);
    }
    free(results->counts);
    *results = (struct results){0};
}
