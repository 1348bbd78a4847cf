#include "collector/patrol.h"

#include <string.h>

#include "base/json.h"
#include "collector/state.h"
#include "correlate/path_observations.h"
#include "fabric/topology_file.h"

#define HORIZON_MARGIN_MS 3000

static void change_topology(struct patrols *patrols, const struct topology *usable, uint64_t id)
{
    for (struct patrol *patrol = patrols->items; patrol < patrols->items + patrols->count;
         patrol++) {
        free(patrol->covered);
        patrol->trouble = (struct error){0};
        patrol->lacks_scope = !scope_mark(patrols->known, &patrol->fleet.job->scope,
                                          &patrol->covered, &patrol->trouble);
        if (patrol->lacks_scope)
            fleet_rest(&patrol->fleet);
        fleet_change_topology(&patrol->fleet, usable, id,
                              scope_carry_over(patrols->known, patrol->covered, usable));
        patrol->fleet.changed_ms = patrols->live ? patrols->live->changed_ms : 0;
    }
}

void patrols_follow(struct patrols *patrols)
{
    const struct fabric_state *adopted = &patrols->live->adopted;
    patrols->known = adopted->known;
    patrols->is_down = adopted->is_down;
    change_topology(patrols, adopted->usable, adopted->id);
}

static uint64_t hash_topology(const struct topology *topology)
{
    json_t *json = topology_json(topology);
    char *text = json_line(json);
    uint64_t hash = hash_bytes(text, strlen(text));
    free(text);
    json_decref(json);
    return hash;
}

void patrols_start(struct patrols *patrols, const struct jobs *jobs, struct patrol_times times,
                   struct store *store, struct live_topology *live, const struct topology *file)
{
    static uint32_t no_links;
    static const struct policies no_policies;
    static const struct topology nothing = {.first_link = &no_links};
    int64_t intervals = (times.window_ms + times.interval_ms - 1) / times.interval_ms;
    *patrols = (struct patrols){xcalloc(jobs->count, sizeof *patrols->items),
                                jobs->count,
                                store,
                                live,
                                live ? &nothing : file,
                                .window_ms = intervals * times.interval_ms,
                                .policies = &no_policies};
    /* Up to a slab of the history can lie between it and the window. */
    int64_t horizon_ms =
        (times.history_ms ? 2 : 1) * patrols->window_ms + 2 * times.interval_ms + HORIZON_MARGIN_MS;
    for (size_t i = 0; i < jobs->count; i++)
        patrols->items[i] = (struct patrol){{&jobs->items[i], times.interval_ms},
                                            {times.history_ms, patrols->window_ms},
                                            {&patrols->items[i].fleet, store, horizon_ms}};
    if (!live)
        change_topology(patrols, file, hash_topology(file));
    else if (live->adopted.known)
        patrols_follow(patrols);
}

void patrols_free(struct patrols *patrols)
{
    for (size_t i = 0; i < patrols->count; i++) {
        fleet_free(&patrols->items[i].fleet);
        history_free(&patrols->items[i].history);
        archive_free(&patrols->items[i].archive);
        free(patrols->items[i].covered);
    }
    json_decref(patrols->observations);
    free(patrols->items);
    *patrols = (struct patrols){0};
}

struct patrol *patrols_find(const struct patrols *patrols, const char *name)
{
    for (struct patrol *patrol = patrols->items; patrol < patrols->items + patrols->count; patrol++)
        if (name ? !strcmp(patrol->fleet.job->name, name) : is_continuous(patrol))
            return patrol;
    return name ? NULL : patrols->items;
}

struct patrol *patrols_require(const struct patrols *patrols, const char *name, struct error *error)
{
    struct buffer names = {0};
    for (size_t i = 0; i < patrols->count; i++)
        buffer_printf(&names, "%s%s", i ? ", " : "", patrols->items[i].fleet.job->name);
    error_set(error, "unknown job \"%s\"; the collector has %s", name, names.bytes);
    buffer_free(&names);
    return patrols_find(patrols, name);
}

bool patrols_read_episodes(struct patrols *patrols, int64_t now_ms, struct error *error)
{
    json_t *episodes =
        state_get_episodes(patrols->store, now_ms - patrols->items->history.span_ms, error);
    for (size_t j = 0; episodes && j < patrols->count; j++) {
        json_decref(patrols->items[j].history.episodes);
        patrols->items[j].history.episodes = json_incref(episodes);
    }
    json_decref(episodes);
    return episodes != NULL;
}

bool patrols_read_history(struct patrols *patrols, int64_t now_ms, struct error *error)
{
    for (struct patrol *patrol = patrols->items; patrol < patrols->items + patrols->count; patrol++)
        if (!history_refresh(&patrol->history, &patrol->archive, now_ms, error))
            return false;
    json_decref(patrols->observations);
    return (patrols->observations = state_get_all(patrols->store, OBSERVATIONS_KEY, error)) &&
           patrols_read_episodes(patrols, now_ms, error);
}

bool patrol_review(const struct patrols *patrols, struct patrol *patrol, int64_t now_ms,
                   int64_t span_ms, struct review *review, struct error *error)
{
    *review = (struct review){patrol, span_ms ? span_ms : patrols->window_ms};
    archive_open(&patrol->archive, now_ms);
    bool has_evidence = patrol->fleet.topology && !(patrols->live && patrols->live->is_converging);
    bool ok = (!has_evidence || evidence_gather(&patrol->archive, now_ms, review->span_ms, !span_ms,
                                                &review->evidence, error)) &&
              judge_evidence(patrols->known, &patrol->archive, &review->evidence,
                             span_ms ? NULL : &patrol->history, &review->verdict, error);
    if (ok && review->evidence.reporting_agents)
        weigh_observations(patrols->known, patrols->policies, patrols->observations,
                           &review->verdict);
    return ok;
}

void review_free(struct review *review)
{
    verdict_free(&review->verdict);
    evidence_free(&review->evidence);
    *review = (struct review){0};
}

struct link_health *reviewed_links(const struct patrols *patrols, const struct review *reviews)
{
    const struct topology *topology = patrols->known;
    struct link_health *links = xcalloc(topology->link_count, sizeof *links);
    for (size_t j = 0; j < patrols->count; j++)
        if (reviews[j].patrol)
            link_health_add(topology, &reviews[j].verdict, links);
    for (uint32_t l = 0; patrols->is_down && l < topology->link_count; l++)
        if (patrols->is_down[l])
            links[l] = (struct link_health){.is_faulty = true, .fault_loss = 1};
    return links;
}
