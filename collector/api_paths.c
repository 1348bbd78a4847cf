/* The path service: hosts' choices with their health, and what applications saw on them. */
#include <string.h>

#include "base/json.h"
#include "collector/api.h"
#include "collector/health.h"
#include "correlate/path_observations.h"
#include "correlate/path_offer.h"

/* Changes that matter come with a new stamp. This is for measures, and for evidence going stale. */
#define OUTLOOK_LIFE_MS 1000
#define OBSERVATION_LIFE_MS 60000
#define MOST_OBSERVATIONS 2000

void api_forget_outlook(struct api *api)
{
    conditions_free(&api->outlook.conditions);
    json_decref(api->outlook.observations);
    api->outlook = (struct outlook){0};
}

static void add_faults(struct conditions *conditions, const json_t *status)
{
    const json_t *alerts = json_object_get(status, "alerts"),
                 *jobs = json_object_get(status, "jobs");
    /* An alert outlasts its fault until probes have shown the repair, but may wait to fire. */
    for (size_t i = 0; i < json_array_size(alerts); i++)
        if (json_object_get(json_array_get(alerts, i), "fault"))
            conditions_add_fault(conditions, json_object_get(json_array_get(alerts, i), "fault"));
    for (size_t j = 0; j < json_array_size(jobs); j++) {
        const json_t *job = json_array_get(jobs, j),
                     *faults = json_object_get(json_object_get(job, "outcome"), "faults");
        for (size_t i = 0; text_is(job, "schedule", "continuous") && i < json_array_size(faults);
             i++)
            conditions_add_fault(conditions, json_array_get(faults, i));
    }
}

static bool renew_outlook(struct api *api, int64_t now_ms, struct error *error)
{
    const struct fleet *fleet = &api->patrols->items->fleet;
    struct outlook *outlook = &api->outlook;
    if (outlook->made_ms + OUTLOOK_LIFE_MS > now_ms && outlook->generation == fleet->generation)
        return true;
    api_forget_outlook(api);
    struct answer status = api_status(api, now_ms);
    struct link_table links = {0};
    api_link_table(api, status.body, &links, error);
    error_set(error, "%s", get_text(status.body, "error"));
    bool ok = status.status == OK &&
              (outlook->observations = state_get_all(api->store, OBSERVATIONS_KEY, error));
    const json_t *drains = json_object_get(status.body, "drains");
    conditions_start(&outlook->conditions, fleet->topology, STANDS_UNKNOWN);
    for (const struct link_row *row = links.rows; row < links.rows + links.count; row++)
        if (!strcmp(row->fields[LINK_STATUS], "healthy"))
            conditions_set_link(
                &outlook->conditions, row->fields[LINK_FROM], row->fields[LINK_TO],
                (struct condition){STANDS_HEALTHY, strtod(row->fields[LINK_LOSS], NULL)});
    add_faults(&outlook->conditions, status.body);
    for (size_t i = 0; i < json_array_size(drains); i++)
        conditions_add_drain(&outlook->conditions, json_array_get(drains, i));
    outlook->is_fresh = get_flag(status.body, "fresh") && has_fresh_evidence(status.body, now_ms);
    outlook->made_ms = ok ? now_ms : 0;
    outlook->generation = fleet->generation;
    json_decref(status.body);
    link_table_free(&links);
    return ok;
}

struct answer api_paths(struct api *api, int64_t now_ms, const json_t *query)
{
    const struct fleet *fleet = &patrols_find(api->patrols, NULL)->fleet;
    const char *plane = get_text(query, "plane");
    struct path_query asked = {get_text(query, "from"), json_object_get(query, "to"),
                               !*plane                                 ? fleet->request.plane
                               : strcmp(plane, plane_name(PLANE_MPLS)) ? PLANE_SRV6
                                                                       : PLANE_MPLS,
                               api->patrols->policies};
    struct error error;
    if (!*asked.from || (*plane && strcmp(plane, plane_name(asked.plane)) != 0))
        return api_refusal(BAD_REQUEST,
                           "expected \"from\", a host, and any \"plane\" to be mpls or srv6");
    if (!fleet->topology)
        return api_refusal(UNAVAILABLE, "the topology has not been learned yet");
    if (!renew_outlook(api, now_ms, &error))
        return api_refusal(UNAVAILABLE, error.message);
    asked.observations = api->outlook.observations;
    asked.lists_missing = text_is(query, "missing", "1");
    json_t *body = offer_paths(&api->outlook.conditions, asked, &error);
    if (!body)
        return api_refusal(NOT_FOUND, error.message);
    put_time(body, "now_ms", now_ms);
    put_flag(body, "fresh", api->outlook.is_fresh);
    if (!api->outlook.is_fresh)
        json_object_set_new(body, "revision", json_sprintf("%s-stale", get_text(body, "revision")));
    return (struct answer){OK, body};
}

static bool check_observation(const struct api *api, const json_t *request, struct error *error)
{
    for (struct member m = first_member(request); m.key; m = next_member(m)) {
        bool is_name = !strcmp(m.key, "from") || !strcmp(m.key, "to") || !strcmp(m.key, "via");
        if (!is_name && strcmp(m.key, "sent") != 0 && strcmp(m.key, "lost") != 0 &&
            strcmp(m.key, "retransmissions") != 0 && strcmp(m.key, "rtt_us") != 0)
            return FAIL(error,
                        "unknown key \"%s\"; expected from, to, via, sent, lost, "
                        "retransmissions or rtt_us",
                        m.key);
        if (is_name ? !json_is_string(m.value) && !json_is_null(m.value)
                    : !json_is_number(m.value) || json_number_value(m.value) < 0)
            return FAIL(error, "%s: expected %s", m.key, is_name ? "a name" : "a number from 0");
    }
    if (get_real(request, "sent") < 1 || get_real(request, "lost") > get_real(request, "sent"))
        return FAIL(error, "expected how many packets were \"sent\", and no more \"lost\"");
    struct id_list elements = {0};
    bool ok =
        trace_observation(api->patrols->known, api->patrols->policies, request, &elements, error);
    id_list_free(&elements);
    return ok;
}

struct answer api_observe(struct api *api, int64_t now_ms, const json_t *request)
{
    struct error error;
    uint64_t count;
    if (!check_observation(api, request, &error))
        return api_refusal(BAD_REQUEST, error.message);
    json_t *observation = json_deep_copy(request), *old = NULL;
    char *key = observation_key(get_text(request, "from"), get_text(request, "to"),
                                get_text(request, "via"));
    put_time(observation, "until_ms", now_ms + OBSERVATION_LIFE_MS);
    bool ok = state_count(api->store, OBSERVATIONS_KEY, &count, &error) &&
              state_get(api->store, OBSERVATIONS_KEY, key, &old, &error) &&
              (old || count < MOST_OBSERVATIONS ||
               FAIL(&error, "there are observations of %d paths already", MOST_OBSERVATIONS)) &&
              state_put(api->store, OBSERVATIONS_KEY, key, observation, &error);
    free(key);
    json_decref(old);
    if (ok)
        return (struct answer){ACCEPTED, observation};
    json_decref(observation);
    return api_refusal(UNAVAILABLE, error.message);
}
