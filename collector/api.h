/* What the collector answers, apart from how HTTP carries it: see docs/openapi.yaml. */
#ifndef COLLECTOR_API_H
#define COLLECTOR_API_H

#include "collector/lease.h"
#include "collector/patrol.h"

enum status {
    OK = 200,
    CREATED = 201,
    ACCEPTED = 202,
    BAD_REQUEST = 400,
    UNAUTHORIZED = 401,
    FORBIDDEN = 403,
    NOT_FOUND = 404,
    BAD_METHOD = 405,
    CONFLICT = 409,
    TOO_LARGE = 413,
    UNSUPPORTED_TYPE = 415,
    UNAVAILABLE = 503,
};

struct api {
    struct patrols *patrols;
    struct store *store;
    uint64_t reports_stored, reports_repeated, reports_refused;
    struct prober_counts prober;
};

struct answer {
    enum status status;
    json_t *body;
};

struct answer api_refusal(enum status status, const char *cause);

/* Parameters that the request lacks are NULL. */

/* api_agents.c */
struct agent_query {
    const char *agent, *addresses, *job;
};
struct answer api_plan(struct api *api, int64_t now_ms, struct agent_query query);

/* The first notes that the agent is running; the second only looks again. */
struct answer api_orders(struct api *api, int64_t now_ms, struct agent_query query);
struct answer api_orders_again(struct api *api, int64_t now_ms, const char *agent);

/* With `query.agent`, only that agent's reports are taken. */
struct answer api_report(struct api *api, int64_t now_ms, struct agent_query query,
                         const struct buffer *packed);

/* Registers the agents that have come to other collectors. */
bool api_follow_claims(struct api *api, struct error *error);

/* api.c */
struct verdict_query {
    const char *window, *detect, *from, *to, *source, *destination, *explain, *job;
};
struct answer api_verdict(struct api *api, int64_t now_ms, struct verdict_query query);
struct answer api_topology(struct api *api);
struct answer api_health(struct api *api);

/* api_operators.c */
struct history_query {
    const char *since, *from, *to, *node;
};
struct answer api_status(struct api *api, int64_t now_ms);
struct answer api_links(struct api *api, int64_t now_ms);
struct answer api_alerts(struct api *api, int64_t now_ms, const char *all);
struct answer api_history(struct api *api, int64_t now_ms, struct history_query query);
struct answer api_run(struct api *api, int64_t now_ms, const json_t *request);

/* api_silences.c */
struct answer api_silences(struct api *api, int64_t now_ms);
struct answer api_silence(struct api *api, int64_t now_ms, const json_t *request, const char *by);
struct answer api_end_silence(struct api *api, const char *id);

#endif
