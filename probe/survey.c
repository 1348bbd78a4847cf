#include "probe/survey.h"

#include "base/stop.h"
#include "probe/plane_check.h"

#define LEAST_ROUND (100 * MILLISECOND)
/* No probe is sent during a review, so reviews get about a tenth of the time at most. */
#define ROUND_OVER_REVIEW 10

/* The switches have found their neighbours by the time that paths are added. */
#define SECOND_WARM_UP (100 * MILLISECOND)

struct run {
    const struct survey *survey;
    const struct plan *plan;
    struct assignment assignment;
    struct engine *engine;
    int64_t elapsed_ns, round_ns;
    struct course_change change;
    struct results earlier, *results; /* of engines that are closed, and with this one's too */
    struct prober_counts earlier_prober, *prober;
};

static bool assign_all(const struct topology *topology, const struct plan *plan,
                       struct assignment *assignment, struct error *error)
{
    struct id_list paths = {0};
    for (uint32_t p = 0; p < plan_size(plan); p++)
        id_list_add(&paths, p);
    json_t *json = assignment_json(topology, plan, plan_path(plan, 0).hops[0], &paths);
    bool ok = assignment_from_json(json, assignment, error);
    json_decref(json);
    id_list_free(&paths);
    return ok;
}

static void read_results(struct run *run)
{
    uint32_t count = run->assignment.path_count;
    struct path_counts *counts = xcalloc(count, sizeof *counts);
    engine_read(run->engine, wall_ns() - monotonic_ns(), counts, run->prober);
    prober_counts_add(run->prober, &run->earlier_prober);
    results_free(run->results);
    results_merge(run->results, &run->earlier);
    for (uint32_t p = 0; p < count; p++)
        results_add(run->results, plan_path(run->plan, p), &counts[p]);
    path_counts_clear(counts, count);
    free(counts);
}

/* Returns how long it took. */
static int64_t review(struct run *run)
{
    int64_t start = monotonic_ns();
    read_results(run);
    run->change = run->survey->review(run->survey->context, run->results, run->elapsed_ns);
    engine_aim(run->engine, run->change.aimed ? run->change.aimed : &(struct id_list){0},
               run->change.aimed_share);
    engine_excuse_pause(run->engine);
    int64_t took_ns = monotonic_ns() - start, round_ns = ROUND_OVER_REVIEW * took_ns;
    run->round_ns = round_ns > LEAST_ROUND ? round_ns : LEAST_ROUND;
    return took_ns;
}

static bool has_time(const struct run *run)
{
    return run->elapsed_ns < run->survey->duration_ns && !stop_requested();
}

static bool has_new_paths(const struct run *run)
{
    return plan_size(run->plan) > run->assignment.path_count;
}

static bool probe_until_change(struct run *run, struct error *error)
{
    int64_t duration = run->survey->duration_ns, start = monotonic_ns() - run->elapsed_ns;
    while (has_time(run) && !run->change.is_done && !has_new_paths(run)) {
        int64_t end = monotonic_ns() - start + run->round_ns;
        run->elapsed_ns = run->survey->review && end < duration ? end : duration;
        if (!engine_run(run->engine, start + run->elapsed_ns, error))
            return false;
        /* What the pacer cannot make up for does not count towards the duration. */
        int64_t pause_ns = has_time(run) ? review(run) : 0;
        start += pause_ns > MOST_BACKLOG ? pause_ns - MOST_BACKLOG : 0;
    }
    return engine_finish(run->engine, error) && engine_check_gateways(run->engine, error);
}

static bool probe_plan(struct run *run, struct error *error)
{
    do {
        if (!probe_until_change(run, error))
            return false;
        /* The probes that were in flight may have opened the question again. */
        if (run->change.is_done && has_time(run))
            review(run);
    } while (has_time(run) && !run->change.is_done && !has_new_paths(run));
    read_results(run);
    results_free(&run->earlier);
    results_merge(&run->earlier, run->results);
    run->earlier_prober = *run->prober;
    return true;
}

static bool start_engine(struct run *run, const struct topology *topology, struct error *error)
{
    const struct engine_settings *settings = &run->survey->settings;
    if (!assign_all(topology, run->plan, &run->assignment, error) ||
        !(run->engine = engine_open(&run->assignment, settings, error)))
        return false;
    if (run->elapsed_ns)
        return engine_warm_up(run->engine, SECOND_WARM_UP, error);
    return engine_warm_up(run->engine, WARM_UP_PATIENCE, error) &&
           (!engine_is_unanswered(run->engine) || check_plane(&run->assignment, settings, error));
}

bool survey_run(const struct survey *survey, const struct topology *topology,
                const struct plan *plan, struct results *results, struct prober_counts *prober,
                struct error *error)
{
    if (!plan_size(plan))
        return FAIL(error, "the plan has no path to probe; 'spinewalk plan --summary' says why");
    struct run run = {survey, plan, .round_ns = LEAST_ROUND, .results = results, .prober = prober};
    bool ok;
    do {
        ok = start_engine(&run, topology, error) && probe_plan(&run, error);
        engine_close(run.engine);
        run.engine = NULL;
        assignment_free(&run.assignment);
    } while (ok && has_time(&run) && !run.change.is_done);
    results_free(&run.earlier);
    return ok;
}
