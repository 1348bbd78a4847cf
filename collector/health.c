#include "collector/health.h"

#include <stdlib.h>

#include "base/buffer.h"
#include "base/json.h"
#include "collector/alert_list.h"
#include "collector/silence.h"
#include "fabric/fault_words.h"

/* A change of plan, or BGP converging, leaves a shorter gap in the evidence. */
#define EVIDENCE_GRACE_MS 5000
/* Where no job is continuous, a run speaks for so long after its end. */
#define RUN_LIFE_MS 900000
#define MOST_NAMED 3

/* Adds the summaries of the alerts of that severity that are not silenced. */
static bool tell_alerts(const json_t *status, const char *severity, struct buffer *text)
{
    const json_t *alerts = json_object_get(status, "alerts");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        const json_t *alert = json_array_get(alerts, i);
        if (text_is(alert, "severity", severity) && !get_time(alert, "silenced_until_ms") &&
            count++ < MOST_NAMED)
            buffer_printf(text, "%s%s", count > 1 ? "; " : "", get_text(alert, "summary"));
    }
    if (count > MOST_NAMED)
        buffer_printf(text, "; and %zu more", count - MOST_NAMED);
    return count > 0;
}

/* The last run of a job on a schedule stands until the next; one by hand stands for nothing. */
static const json_t *standing_outcome(const json_t *job)
{
    bool is_standing = text_is(job, "schedule", "continuous") || get_time(job, "next_ms");
    return is_standing ? json_object_get(job, "outcome") : NULL;
}

static bool has_continuous_job(const json_t *jobs)
{
    for (size_t j = 0; j < json_array_size(jobs); j++)
        if (text_is(json_array_get(jobs, j), "schedule", "continuous"))
            return true;
    return false;
}

bool has_fresh_evidence(const json_t *status, int64_t now_ms)
{
    const json_t *jobs = json_object_get(status, "jobs");
    int64_t since_ms = now_ms - EVIDENCE_GRACE_MS - 2 * get_time(status, "interval_ms");
    bool has_recent = false, has_run = false;
    for (size_t j = 0; j < json_array_size(jobs); j++) {
        const json_t *job = json_array_get(jobs, j);
        has_recent |= get_time(job, "evidence_ms") >= since_ms;
        has_run |= get_count(standing_outcome(job), "agents") > 0 &&
                   get_time(job, "evidence_ms") >= now_ms - RUN_LIFE_MS;
    }
    return has_recent || (!has_continuous_job(jobs) && has_run);
}

/* Beside a continuous job, what another's last run lacked is only a warning. */
static bool tell_lack(const json_t *status, struct buffer *text)
{
    const json_t *jobs = json_object_get(status, "jobs");
    bool has_any = false;
    for (size_t j = 0; j < json_array_size(jobs); j++) {
        const json_t *outcome = standing_outcome(json_array_get(jobs, j));
        has_any |= outcome != NULL;
        if (!*get_text(outcome, "lacks") ||
            (has_continuous_job(jobs) &&
             !text_is(json_array_get(jobs, j), "schedule", "continuous")))
            continue;
        if (json_array_size(jobs) > 1)
            buffer_printf(text, "job %s: ", get_text(json_array_get(jobs, j), "name"));
        buffer_printf(text, "%s", get_text(outcome, "lacks"));
        return true;
    }
    if (!has_any)
        buffer_printf(text, "no data: no job on a schedule has finished a run");
    return !has_any;
}

/* A fault that has no alert yet, or a doubt that no silence explains. */
static bool tell_doubt(const json_t *status, const json_t *silences, int64_t now_ms,
                       struct buffer *text)
{
    const json_t *jobs = json_object_get(status, "jobs");
    for (size_t j = 0; j < json_array_size(jobs); j++) {
        const json_t *job = json_array_get(jobs, j), *outcome = standing_outcome(job);
        const json_t *faults =
            text_is(job, "schedule", "continuous") ? json_object_get(outcome, "faults") : NULL;
        for (size_t i = 0; i < json_array_size(faults); i++) {
            json_t *fault = json_array_get(faults, i),
                   *alert = json_pack("{sOsO}", "labels", fault, "fault", fault);
            bool is_quiet = silence_of_alert(silences, alert, now_ms);
            json_decref(alert);
            if (is_quiet)
                continue;
            char *line = printed(print_fault_line, fault);
            buffer_printf(text, "not confirmed yet: %s", line);
            free(line);
            return true;
        }
        bool is_unknown = text_is(outcome, "status", "unknown");
        if (get_flag(outcome, "has_unplaced_loss") || (is_unknown && !json_object_size(silences))) {
            buffer_printf(text, "%s",
                          is_unknown ? get_text(outcome, "reason")
                                     : "there is loss that the known faults do not account for");
            return true;
        }
    }
    return false;
}

static void tell_all_is_well(const json_t *status, struct buffer *text)
{
    const json_t *coverage = json_object_get(status, "coverage");
    size_t silenced = json_array_size(json_object_get(status, "alerts"));
    buffer_printf(text, "no %s%s; %s of %s links are being probed",
                  silenced ? "fault but those under maintenance" : "fault",
                  has_continuous_job(json_object_get(status, "jobs")) ? "" : " in the last runs",
                  format_count(get_count(coverage, "links_monitored")).text,
                  format_count(get_count(coverage, "links")).text);
    if (silenced)
        buffer_printf(text, "; %zu alert%s silenced", silenced, plural(silenced));
}

static const char *judge(const json_t *status, const json_t *silences, int64_t now_ms,
                         struct buffer *text)
{
    if (!get_flag(status, "fresh")) {
        buffer_printf(text, "no data: no collector is correlating");
        return "unknown";
    }
    if (!has_fresh_evidence(status, now_ms)) {
        if (!tell_lack(status, text))
            buffer_printf(text, "no data: no agent has reported probes lately");
        return "unknown";
    }
    if (tell_alerts(status, "critical", text))
        return "critical";
    if (tell_lack(status, text))
        return "unknown";
    if (tell_alerts(status, "warning", text) || tell_doubt(status, silences, now_ms, text))
        return "warning";
    tell_all_is_well(status, text);
    return "ok";
}

json_t *status_complete(const json_t *published, const json_t *alerts, const json_t *silences,
                        int64_t now_ms)
{
    json_t *status =
        json_pack("{sis{}s[]s[]s[]s[]s{sisi}}", "version", 1, "health", "jobs", "agents", "peers",
                  "unmonitored", "coverage", "links", 0, "links_monitored", 0);
    json_object_update(status, (json_t *)published);
    put_time(status, "now_ms", now_ms);
    put_flag(status, "fresh", now_ms <= get_time(published, "fresh_until_ms"));
    json_object_del(status, "fresh_until_ms");
    json_object_set_new(status, "alerts", list_alerts(alerts, silences, false, now_ms));
    json_object_set_new(status, "silences", list_marks(silences, now_ms));
    struct buffer text = {0};
    json_t *health = json_object_get(status, "health");
    put_text(health, "state", judge(status, silences, now_ms, &text));
    put_text(health, "summary", text.bytes);
    buffer_free(&text);
    return status;
}
