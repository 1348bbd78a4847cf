#include "probe/survey.h"

#include "base/stop.h"
#include "probe/plane_check.h"

#define PROGRESS_PERIOD (200 * MILLISECOND)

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

static bool probe_one_round(const struct survey *survey, struct engine *engine, struct error *error)
{
    int64_t start = monotonic_ns();
    for (int64_t elapsed = 0; elapsed < survey->duration_ns && !stop_requested();) {
        int64_t left = survey->duration_ns - elapsed;
        elapsed += left < PROGRESS_PERIOD ? left : PROGRESS_PERIOD;
        if (!engine_run(engine, start + elapsed, error))
            return false;
        if (survey->on_progress)
            survey->on_progress(elapsed, survey->duration_ns, engine_totals(engine));
    }
    return engine_finish(engine, error) && engine_check_gateways(engine, error);
}

static void harvest(struct engine *engine, const struct plan *plan, struct results *results,
                    struct prober_counts *prober)
{
    struct path_counts *counts = xcalloc(plan_size(plan), sizeof *counts);
    struct prober_counts troubles;
    engine_harvest(engine, counts, &troubles);
    prober_counts_add(prober, &troubles);
    for (uint32_t p = 0; p < plan_size(plan); p++)
        results_add(results, plan_path(plan, p), &counts[p]);
    free(counts);
}

bool survey_run(const struct survey *survey, const struct topology *topology,
                const struct plan *plan, struct results *results, struct prober_counts *prober,
                struct error *error)
{
    if (!plan_size(plan))
        return FAIL(error, "the plan has no path to probe; 'spinewalk plan --summary' says why");
    struct assignment assignment;
    struct engine *engine = assign_all(topology, plan, &assignment, error)
                                ? engine_open(&assignment, &survey->settings, error)
                                : NULL;
    bool ok = engine && engine_warm_up(engine, error) &&
              (!engine_is_unanswered(engine) || check_plane(&assignment, &survey->settings, error));
    *prober = (struct prober_counts){0};
    while (ok && (ok = probe_one_round(survey, engine, error))) {
        harvest(engine, plan, results, prober);
        if (stop_requested() || !survey->wants_more ||
            !survey->wants_more(survey->context, results))
            break;
    }
    engine_close(engine);
    assignment_free(&assignment);
    return ok;
}
