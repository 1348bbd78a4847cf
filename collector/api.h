/* What the collector answers, apart from how HTTP carries it: see docs/openapi.yaml. */
#ifndef COLLECTOR_API_H
#define COLLECTOR_API_H

#include <string.h>

#include "collector/lease.h"
#include "collector/link_table.h"
#include "collector/patrol.h"
#include "correlate/path_health.h"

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
    TOO_MANY_REQUESTS = 429,
    UNAVAILABLE = 503,
};

/* What the path service last read. */
struct outlook {
    struct conditions conditions;
    json_t *observations;
    bool is_fresh;
    int64_t made_ms;
    uint64_t generation; /* of the topology */
};

enum report_outcome {
    REPORT_STORED,
    REPORT_REPEATED,
    REPORT_REFUSED,
    REPORT_SHED,
    REPORT_OUTCOMES
};

struct api {
    struct patrols *patrols;
    struct store *store;
    bool is_overloaded;
    uint64_t reports[REPORT_OUTCOMES];
    struct prober_counts prober;
    struct outlook outlook;

    /* These spare a poll its round trips to Redis; the daemon sets them, and tends them. By agent:
     */
    json_t *known_orders; /* as they were read since the last change of any plan */
    json_t *callers;      /* those that have polled, and are yet to be noted as heard */
};

struct answer {
    enum status status;
    json_t *body;
};

struct answer api_refusal(enum status status, const char *cause);

/* Parameters that the request lacks are NULL. */
static inline bool is_asked_for(const char *parameter)
{
    return parameter && strcmp(parameter, "0") != 0;
}

/* api_agents.c */
struct agent_query {
    const char *agent, *addresses, *job;
};
struct answer api_plan(struct api *api, int64_t now_ms, struct agent_query query);

/* The first notes that the agent is running; the second only looks again. */
struct answer api_orders(struct api *api, int64_t now_ms, struct agent_query query);
struct answer api_orders_again(struct api *api, int64_t now_ms, const json_t *query);

/* The job that the query means; NULL if it cannot be one. */
const char *api_job_of(const struct api *api, struct agent_query query, struct error *error);

/* Each answer to an agent keeps it in step with the collectors' clock, plan and aim. */
struct answer api_brief_agent(struct answer answer, int64_t now_ms, const json_t *order);

bool api_note_callers(struct api *api, int64_t now_ms, struct error *error);

/* Registers the agents that have come to other collectors. */
bool api_follow_claims(struct api *api, struct error *error);

/* api_reports.c: with `query.agent`, only that agent's report is taken. */
struct delivery {
    struct agent_query query;
    struct buffer packed; /* borrowed */
    struct answer answer; /* the outcome */
};
void api_reports(struct api *api, int64_t now_ms, struct delivery *deliveries, size_t count);

/* api.c */
struct verdict_query {
    const char *window, *detect, *from, *to, *source, *destination, *explain, *job, *svg;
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

/* Leaves the table empty unless that answer of api_status, which may be a refusal, is fresh. */
bool api_link_table(struct api *api, const json_t *status, struct link_table *table,
                    struct error *error);
struct answer api_alerts(struct api *api, int64_t now_ms, const char *all);
struct answer api_history(struct api *api, int64_t now_ms, struct history_query query);
struct answer api_run(struct api *api, int64_t now_ms, const json_t *request);

/* api_map.c: the query has lists of names to "open", "show" and "trace". */
struct answer api_map(struct api *api, int64_t now_ms, const json_t *query);

/* api_devices.c */
struct answer api_devices(struct api *api, const char *text);

/* api_marks.c */
enum mark { MARK_SILENCE, MARK_DRAIN };
struct answer api_marks(struct api *api, int64_t now_ms, enum mark mark);
struct answer api_mark(struct api *api, int64_t now_ms, enum mark mark, const json_t *request,
                       const char *by);
struct answer api_end_mark(struct api *api, enum mark mark, const char *id);

/* api_paths.c: the query has "from", and any "plane" and list of "to". */
struct answer api_paths(struct api *api, int64_t now_ms, const json_t *query);
struct answer api_observe(struct api *api, int64_t now_ms, const json_t *request);
void api_forget_outlook(struct api *api);

#endif
