/* Named probe jobs, as the collector's config gives them: see spinewalk-collector(5). */
#ifndef COLLECTOR_JOB_H
#define COLLECTOR_JOB_H

#include "base/cron.h"
#include "base/document.h"
#include "correlate/planner.h"
#include "correlate/scope.h"

#define DEFAULT_JOB "default"

enum timing { TIMING_CONTINUOUS, TIMING_INTERVAL, TIMING_CRON, TIMING_MANUAL };

struct job {
    char *name;
    enum timing timing;
    int64_t every_ms, duration_ms;
    struct cron cron;
    char *schedule; /* in words */
    struct scope scope;
    struct plan_request request;
    bool chooses_plane; /* by each topology that is learned */
    json_t *probing;    /* "rate", "dscp" and "size" for its plans, or NULL */
};

struct jobs {
    struct job *items;
    size_t count, capacity;
};

/*
 * Reads the "jobs" of the config, which may be NULL; with none there is one continuous job. What a
 * job leaves out comes from `model`. With a topology, each is checked against it. Call jobs_free
 * whatever the outcome.
 */
bool jobs_read(struct document *config, const struct job *model, const struct topology *topology,
               struct jobs *jobs, struct error *error);
void jobs_free(struct jobs *jobs);

/* Names go into Redis keys and URLs as they are. */
bool is_job_name(const char *name);

/* Its "name", "schedule", "scope", "coverage", and what it sets of the probing. */
json_t *job_json(const struct job *job);

#endif
