/* One job's plan as the agent has it, and whether the agent will follow it. */
#ifndef PROBE_ORDERS_H
#define PROBE_ORDERS_H

#include "probe/settings.h"

#define MOST_JOBS 64
#define MOST_JOB_NAME 255
#define MOST_PLAN_RATE 10000000

struct orders {
    char *job; /* empty if the collector has no names for jobs */
    uint64_t plan_id, topology_id;
    int64_t interval_ns;
    int64_t until_ns; /* on the collector's clock; INT64_MAX for no end */
    unsigned report_version;
    uint32_t path_count; /* 0 if the agent is only to reflect */
    struct error flaw;   /* unless it is empty, what follows is of no use */

    struct assignment assignment;
    struct prefix_list callers; /* whose probes to reflect */
    uint32_t rate;              /* 0 for the agent's own */
    struct classes classes;     /* none for the agent's own */
    uint32_t large_size;        /* NONE for the agent's own */

    _Atomic uint32_t holders;
};

/* Always gives orders, as even a plan that cannot be followed gets reports. */
struct orders *orders_read(const char *job, uint64_t plan_id, const json_t *plan);

/* They are freed when the reader and each holder have released them. */
struct orders *orders_hold(struct orders *orders);
void orders_release(struct orders *orders);

/* Changes the agent's own settings as the plan asks. */
void orders_apply(const struct orders *orders, struct engine_settings *settings);

/* Fails if the plan is flawed, or would send anything beyond the settings' fence. */
bool orders_check(const struct orders *orders, const struct engine_settings *settings,
                  struct error *error);

/* The "plan_id" of a collector's answer, or 0. */
uint64_t plan_id_in(const json_t *body);

/* For people. */
static inline const char *job_title(const char *job)
{
    return *job ? job : "default";
}

#endif
