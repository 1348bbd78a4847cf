#include "collector/schedule.h"

#include <string.h>

#include "base/json.h"

/* A run that was set for the night must not start at noon, when the collectors are back. */
#define MOST_CRON_DELAY_MS 300000

static int64_t next_after(const struct job *job, int64_t due_ms, int64_t now_ms)
{
    if (job->timing == TIMING_CRON)
        return cron_next(&job->cron, now_ms);
    if (job->timing != TIMING_INTERVAL)
        return 0;
    /* A short delay does not shift the later runs. */
    return due_ms + job->every_ms > now_ms + job->duration_ms ? due_ms + job->every_ms
                                                              : now_ms + job->every_ms;
}

bool run_advance(struct run *run, const struct job *job, bool is_asked_for, int64_t now_ms)
{
    struct run before = *run;
    uint64_t schedule_id = hash_bytes(job->schedule, strlen(job->schedule)) >> 12;
    if (run->schedule_id != schedule_id) {
        run->schedule_id = schedule_id;
        run->next_ms = job->timing == TIMING_INTERVAL ? now_ms : next_after(job, now_ms, now_ms);
        if (run->until_ms > now_ms + job->duration_ms)
            run->until_ms = now_ms + job->duration_ms;
    }
    bool is_due = run->next_ms && now_ms >= run->next_ms;
    bool is_missed = job->timing == TIMING_CRON && now_ms - run->next_ms > MOST_CRON_DELAY_MS;
    if (is_due)
        run->next_ms = next_after(job, run->next_ms, now_ms);
    if ((is_asked_for || (is_due && !is_missed)) && !is_running(run, job, now_ms)) {
        run->started_ms = now_ms;
        run->until_ms = now_ms + job->duration_ms;
    }
    return memcmp(&before, run, sizeof before) != 0;
}

void put_run(json_t *object, const struct run *run)
{
    if (run->started_ms) {
        put_time(object, "started_ms", run->started_ms);
        put_time(object, "until_ms", run->until_ms);
    }
    if (run->next_ms)
        put_time(object, "next_ms", run->next_ms);
}

struct run run_from_json(const json_t *object)
{
    return (struct run){get_time(object, "started_ms"), get_time(object, "until_ms"),
                        get_time(object, "next_ms"), get_count(object, "schedule_id")};
}
