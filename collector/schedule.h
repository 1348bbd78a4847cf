/* When jobs run. Pure: the caller brings the clock, and keeps each job's run in Redis. */
#ifndef COLLECTOR_SCHEDULE_H
#define COLLECTOR_SCHEDULE_H

#include "collector/job.h"

/* Starts zeroed. */
struct run {
    int64_t started_ms, until_ms; /* of the last one */
    int64_t next_ms;              /* 0 if none is due */
    uint64_t schedule_id;         /* of the schedule by which that was set */
};

/* Starts a run if one is due or was asked for, and says whether anything changed. */
bool run_advance(struct run *run, const struct job *job, bool is_asked_for, int64_t now_ms);

static inline bool is_running(const struct run *run, const struct job *job, int64_t now_ms)
{
    return job->timing == TIMING_CONTINUOUS || now_ms < run->until_ms;
}

void put_run(json_t *object, const struct run *run);
struct run run_from_json(const json_t *object);

#endif
