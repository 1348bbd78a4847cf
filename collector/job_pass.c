/* One job's part of a pass: its run, its plan, its verdict and its alerts. */
#include "base/json.h"
#include "base/log.h"
#include "collector/correlator.h"
#include "collector/fault_alerts.h"
#include "collector/fleet_verdict.h"
#include "collector/silence.h"
#include "fabric/fault_words.h"

/* The other agents take over from a dead one in about half of this. */
#define COVERAGE_WAIT_MS 25000
#define UNEXPLAINED_WAIT_MS 60000
#define MOST_UNMONITORED 4000
/* After an outage, the reports of a run that ended in it are still in the spools. */
#define SPOOL_WAIT_MS 5000

/* Why the verdict does not speak for all of the job's scope; NULL if it does. The caller frees it.
 */
static char *lack_of_coverage(const struct pass *pass, const struct review *review,
                              const json_t *verdict)
{
    const char *gap = get_text(json_object_get(verdict, "bgp"), "missing");
    if (*review->patrol->trouble.message)
        return xstrdup(review->patrol->trouble.message);
    if (*gap)
        return xasprintf("the topology is incomplete: %s", gap);
    if (!review->evidence.reporting_agents)
        return xstrdup(*get_text(verdict, "reason") ? get_text(verdict, "reason")
                                                    : "no data: no agent reports probes");
    const json_t *unmonitored = json_object_get(verdict, "unmonitored"), *first = NULL;
    const json_t *summary = json_object_get(verdict, "summary");
    size_t lacking = get_count(summary, "links") - get_count(summary, "links_monitored");
    size_t count = lacking > MOST_UNMONITORED ? lacking - MOST_UNMONITORED : 0; /* not listed */
    for (size_t i = json_array_size(unmonitored); i-- > 0;) {
        if (!is_silenced(pass->silences, json_array_get(unmonitored, i), pass->now_ms)) {
            first = json_array_get(unmonitored, i);
            count++;
        }
    }
    if (!count)
        return NULL;
    if (!first)
        return xasprintf("too little evidence on %s links", format_count(count).text);
    char *place = printed(print_element, first);
    char *text = count == 1
                     ? xasprintf("too little evidence on %s: %s", place, get_text(first, "reason"))
                     : xasprintf("too little evidence on %s links, such as %s: %s",
                                 format_count(count).text, place, get_text(first, "reason"));
    free(place);
    return text;
}

static bool has_unexplained_loss(const struct review *review)
{
    return review->verdict.unexplained.count || review->verdict.has_stray_loss;
}

static json_t *outcome_json(const struct review *review, const json_t *verdict, const char *lack)
{
    const json_t *summary = json_object_get(verdict, "summary");
    json_t *outcome = json_object();
    for (const char *const *key = KEYS("status", "reason"); *key; key++)
        json_object_set(outcome, *key, json_object_get(verdict, *key));
    for (const char *const *key =
             KEYS("links", "links_monitored", "paths", "sent", "received", "loss_bound");
         *key; key++)
        json_object_set(outcome, *key, json_object_get(summary, *key));
    json_object_set(outcome, "faults", json_object_get(verdict, "faults"));
    put_count(outcome, "suspects", json_array_size(json_object_get(verdict, "suspects")));
    put_count(outcome, "agents", review->evidence.reporting_agents);
    put_text(outcome, "lacks", lack);
    /* Other doubts have alerts of their own, which silences can cover. */
    put_flag(outcome, "has_unplaced_loss",
             review->evidence.reporting_agents &&
                 (get_count(outcome, "suspects") || has_unexplained_loss(review)));
    return outcome;
}

static void add_job_finding(json_t *findings, const char *name, const char *job, const char *text,
                            int64_t wait_ms)
{
    char *summary = xasprintf("job %s: %s", job, text);
    json_array_append_new(findings,
                          finding_new(name, json_pack("{ss}", "probe_job", job), summary, wait_ms));
    free(summary);
}

static void hear_doubts(struct pass *pass, const struct review *review, const json_t *verdict,
                        const char *lack, struct testimony testimony)
{
    const struct job *job = review->patrol->fleet.job;
    json_t *findings = json_array();
    /* Who starts a job by hand sees how it went, and nothing would clear the alert. */
    if (lack && job->timing != TIMING_MANUAL)
        add_job_finding(findings, COVERAGE_ALERT, job->name, lack, COVERAGE_WAIT_MS);
    if (has_unexplained_loss(review) && job->timing != TIMING_MANUAL)
        add_job_finding(findings, UNEXPLAINED_ALERT, job->name,
                        verdict_health(verdict) == HEALTH_UNKNOWN
                            ? get_text(verdict, "reason")
                            : "there is loss that the known faults do not account for",
                        UNEXPLAINED_WAIT_MS);
    char *witness = xasprintf(DOUBTS_WITNESS, job->name);
    testimony.witness = witness;
    testimony.findings = findings;
    testimony.elapsed_ms = pass->elapsed_ms;
    /* A run lacks evidence as it starts, so only its end tells. */
    if (!testimony.is_passing || testimony.is_last)
        book_hear(&pass->correlator->book, &testimony, pass->now_ms);
    json_decref(findings);
    free(witness);
}

static void judge(struct pass *pass, struct duty *duty, const struct review *review, bool is_last)
{
    const struct evidence *evidence = &review->evidence;
    int64_t new_since_ms =
        duty->judged_until_ms > evidence->start_ms ? duty->judged_until_ms : evidence->start_ms;
    struct testimony testimony = {
        .witness = review->patrol->fleet.job->name,
        .elapsed_ms = evidence->end_ms > new_since_ms ? evidence->end_ms - new_since_ms : 0,
        .is_passing = !is_continuous(review->patrol),
        .is_last = is_last,
    };
    json_t *verdict =
        job_verdict(pass->patrols, review,
                    (struct question){NONE, LOOSEST_BOUND, .most_unmonitored = MOST_UNMONITORED});
    char *lack = lack_of_coverage(pass, review, verdict);
    hear_faults(&pass->correlator->book, pass->patrols, review, verdict, testimony, pass->now_ms);
    hear_doubts(pass, review, verdict, lack, testimony);

    duty->reporters = evidence->reporting_agents;
    duty->judged_until_ms = duty->reporters ? evidence->end_ms : duty->judged_until_ms;
    if (!testimony.is_passing || is_last) {
        json_decref(duty->outcome);
        duty->outcome = outcome_json(review, verdict, lack);
        if (is_last)
            put_time(duty->outcome, "run_ms", duty->run.started_ms);
    }
    free(lack);
    json_decref(verdict);
}

static bool plan(struct pass *pass, struct patrol *patrol, const struct run *run,
                 struct error *error)
{
    struct fleet *fleet = &patrol->fleet;
    bool has_changed, has_new_end = fleet->until_ms != run->until_ms;
    if (!fleet->topology || patrol->lacks_scope)
        return true;
    if (!fleet_call_roll(fleet, pass->patrols->store, pass->muster, &has_changed, error))
        return false;
    fleet->until_ms = run->until_ms;
    if (has_changed || has_new_end)
        patrol->trouble = (struct error){0};
    if (!fleet->agents.count) {
        fleet_rest(fleet);
        return true;
    }
    /* Every share names the end of its run. */
    bool ok = has_new_end ? fleet_plan(fleet, &patrol->trouble)
                          : !has_changed || fleet_follow_roll(fleet, &patrol->trouble);
    if (!ok || !fleet_sweep(fleet, pass->now_ms, &patrol->trouble))
        log_warning("job %s: %s", fleet->job->name, patrol->trouble.message);
    return true;
}

static void save_run(struct pass *pass, const char *job, const struct duty *duty)
{
    json_t *saved = json_object();
    put_run(saved, &duty->run);
    put_count(saved, "schedule_id", duty->run.schedule_id);
    json_object_set(saved, "outcome", duty->outcome);
    batch_put(&pass->batch, RUNS_KEY, job, saved);
    json_decref(saved);
}

/* A run is open until it has been judged, whichever collector saw it start. */
static bool is_open(const struct duty *duty)
{
    return duty->run.started_ms > get_time(duty->outcome, "run_ms");
}

static void keep_schedule(struct pass *pass, const struct job *job, struct duty *duty)
{
    bool is_asked_for = json_object_get(pass->requests, job->name), was_open = is_open(duty);
    bool has_agents = false;
    for (uint32_t v = 0; v < pass->patrols->known->vertex_count; v++)
        has_agents |= pass->muster.is_present[v];
    if (was_open ? !is_running(&duty->run, job, pass->now_ms)
                 : !has_agents && !is_asked_for && job->timing == TIMING_INTERVAL)
        return;
    if (is_asked_for)
        batch_put(&pass->batch, REQUESTS_KEY, job->name, NULL);
    if (run_advance(&duty->run, job, is_asked_for, pass->now_ms))
        save_run(pass, job->name, duty);
    if (!was_open && is_open(duty))
        log_info("job %s: a run starts", job->name);
}

bool pass_over_job(struct pass *pass, size_t job, struct error *error)
{
    struct patrol *patrol = &pass->correlator->patrols->items[job];
    struct duty *duty = &pass->correlator->duties[job];
    struct review *review = &pass->reviews[job];
    if (!is_continuous(patrol))
        keep_schedule(pass, patrol->fleet.job, duty);
    if (!is_continuous(patrol) && !is_open(duty)) {
        fleet_rest(&patrol->fleet); /* in case another collector saw the run end */
        return true;
    }
    bool is_last = !is_running(&duty->run, patrol->fleet.job, pass->now_ms);
    int64_t loaded_ms = pass->correlator->loaded_ms;
    if (is_last && duty->run.until_ms < loaded_ms && pass->now_ms < loaded_ms + SPOOL_WAIT_MS)
        return true;
    if ((!is_last && !plan(pass, patrol, &duty->run, error)) ||
        !patrol_review(pass->patrols, patrol, is_last ? duty->run.until_ms : pass->now_ms, 0,
                       review, error))
        return false;
    judge(pass, duty, review, is_last);
    if (!is_last)
        return marksman_act(&duty->marksman, pass->patrols, patrol, review, pass->now_ms, error);
    log_info("job %s: the run ends; it is %s", patrol->fleet.job->name,
             get_text(duty->outcome, "status"));
    save_run(pass, patrol->fleet.job->name, duty);
    fleet_rest(&patrol->fleet);
    duty->reporters = 0;
    return true;
}
