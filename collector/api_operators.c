/* The status, the alerts and their history, and starting a run. */
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "collector/alert_book.h"
#include "collector/alert_list.h"
#include "collector/api.h"
#include "collector/health.h"
#include "collector/silence.h"

#define MOST_EPISODES_SHOWN 1000

static struct answer read_status(struct api *api, int64_t now_ms, bool has_resolved)
{
    struct error error;
    json_t *published = NULL, *alerts = NULL, *silences = NULL, *drains = NULL;
    bool ok = state_get(api->store, STATUS_KEY, NULL, &published, &error) &&
              (drains = state_get_all(api->store, DRAINS_KEY, &error)) &&
              (alerts = state_get_all(api->store, ALERTS_KEY, &error)) &&
              (silences = state_get_all(api->store, SILENCES_KEY, &error)) &&
              state_check_writes(api->store, &error);
    struct answer answer =
        ok ? (struct answer){OK, status_complete(published, alerts, silences, now_ms)}
           : api_refusal(UNAVAILABLE, error.message);
    if (ok)
        json_object_set_new(answer.body, "drains", list_marks(drains, now_ms));
    if (ok && has_resolved)
        json_object_set_new(answer.body, "alerts", list_alerts(alerts, silences, true, now_ms));
    json_decref(drains);
    json_decref(published);
    json_decref(alerts);
    json_decref(silences);
    return answer;
}

struct answer api_status(struct api *api, int64_t now_ms)
{
    return read_status(api, now_ms, false);
}

bool api_link_table(struct api *api, const json_t *status, struct link_table *table,
                    struct error *error)
{
    return (!get_flag(status, "fresh") ||
            state_get_text(api->store, LINKS_KEY, link_table_take, table, error)) &&
           (table->at_ms || FAIL(error, "no collector is correlating"));
}

struct answer api_links(struct api *api, int64_t now_ms)
{
    struct error error;
    struct link_table table = {0};
    struct answer status = api_status(api, now_ms);
    if (status.status != OK)
        return status;
    bool has_table = api_link_table(api, status.body, &table, &error);
    json_decref(status.body);
    if (!has_table)
        return api_refusal(UNAVAILABLE, error.message);
    json_t *body = json_pack("{sisI}", "version", 1, "at_ms", (json_int_t)table.at_ms),
           *links = put_list(body, "links");
    for (size_t i = 0; i < table.count; i++)
        json_array_append_new(links, link_row_json(&table.rows[i]));
    link_table_free(&table);
    return (struct answer){OK, body};
}

struct answer api_alerts(struct api *api, int64_t now_ms, const char *all)
{
    struct answer status = read_status(api, now_ms, is_asked_for(all));
    if (status.status != OK)
        return status;
    json_t *body = json_object();
    for (const char *const *key = KEYS("version", "now_ms", "health", "alerts"); *key; key++)
        json_object_set(body, *key, json_object_get(status.body, *key));
    json_decref(status.body);
    return (struct answer){OK, body};
}

/* As a silence names it; NULL for all. */
static bool read_place(struct history_query query, json_t **place, struct error *error)
{
    if (!query.from != !query.to || (query.from && query.node))
        return FAIL(error, "give both from and to, or a node, or neither");
    *place = query.from   ? json_pack("{s[ss]}", "link", query.from, query.to)
             : query.node ? json_pack("{ss}", "node", query.node)
                          : NULL;
    return *place || (!query.from && !query.node) || FAIL(error, "the request is not UTF-8");
}

/* A link is bad too while a switch at its end is. */
static bool concerns(const json_t *place, const json_t *episode)
{
    const json_t *ends = json_object_get(place, "link"),
                 *labels = json_object_get(episode, "labels");
    const json_t *node = json_object_get(labels, "entry") ? NULL : json_object_get(labels, "node");
    return !place || place_covers_alert(place, episode) ||
           json_equal(node, json_array_get(ends, 0)) || json_equal(node, json_array_get(ends, 1));
}

/* A name that is gone may still have a history; without one, it is more likely a slip. */
static bool check_names(const struct api *api, struct history_query query, struct error *error)
{
    uint32_t found;
    return query.from
               ? topology_require_link(api->patrols->known, query.from, query.to, &found, error)
               : !query.node || topology_require(api->patrols->known, query.node, &found, error);
}

struct answer api_history(struct api *api, int64_t now_ms, struct history_query query)
{
    struct error error;
    int64_t span_ns = now_ms * MILLISECOND;
    json_t *place = NULL, *alerts = NULL;
    if (!(!query.since || parse_duration(query.since, SECOND, 3660 * DAY, &span_ns, &error) ||
          FAIL_WITHIN(&error, "since")) ||
        !read_place(query, &place, &error))
        return api_refusal(BAD_REQUEST, error.message);
    json_t *all = state_get_episodes(api->store, now_ms - span_ns / MILLISECOND, &error);
    enum status status =
        all && (alerts = state_get_all(api->store, ALERTS_KEY, &error)) ? OK : UNAVAILABLE;
    for (struct member alert = first_member(alerts); alert.key; alert = next_member(alert))
        if (text_is(alert.value, "state", "firing"))
            json_array_insert_new(all, 0, alert_episode(alert.value));

    json_t *body = json_pack("{sisI}", "version", 1, "now_ms", (json_int_t)now_ms),
           *episodes = put_list(body, "episodes");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(all); i++)
        if (concerns(place, json_array_get(all, i)) && count++ < MOST_EPISODES_SHOWN)
            json_array_append(episodes, json_array_get(all, i));
    put_count(body, "total", count);
    status = status == OK && !count && !check_names(api, query, &error) ? BAD_REQUEST : status;
    json_decref(place);
    json_decref(alerts);
    json_decref(all);
    if (status == OK)
        return (struct answer){OK, body};
    json_decref(body);
    return api_refusal(status, error.message);
}

struct answer api_run(struct api *api, int64_t now_ms, const json_t *request)
{
    struct error error;
    if (json_object_size(request) != 1 || !*get_text(request, "job"))
        return api_refusal(BAD_REQUEST, "expected {\"job\": NAME}");
    const struct patrol *patrol = patrols_require(api->patrols, get_text(request, "job"), &error);
    if (!patrol)
        return api_refusal(NOT_FOUND, error.message);
    const char *name = patrol->fleet.job->name;
    json_t *run = NULL, *time = json_integer(now_ms);
    bool ok = state_get(api->store, RUNS_KEY, name, &run, &error);
    bool is_running = is_continuous(patrol) || now_ms < get_time(run, "until_ms");
    ok = ok && (is_running || state_put(api->store, REQUESTS_KEY, name, time, &error));
    json_t *body = json_pack("{sssssb}", "job", name, "schedule", patrol->fleet.job->schedule,
                             "was_running", is_running);
    /* The outcome of this run will have a "run_ms" that is no earlier. */
    if (!is_continuous(patrol))
        put_time(body, "run_ms",
                 is_running ? get_time(run, "started_ms") : get_time(run, "started_ms") + 1);
    json_decref(run);
    json_decref(time);
    if (ok)
        return (struct answer){is_running ? OK : ACCEPTED, body};
    json_decref(body);
    return api_refusal(UNAVAILABLE, error.message);
}
