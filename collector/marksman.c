#include "collector/marksman.h"

#include "correlate/aim.h"

/* A new plan cuts the evidence short, so added loops stay until well after the repair. */
#define KEEP_EXTENSIONS_MS 300000
#define MOST_EXTENSIONS 16

static bool replan(struct marksman *marksman, struct fleet *fleet, const struct verdict *verdict,
                   int64_t now_ms, struct error *error)
{
    uint64_t troubles = troubles_to_plan_for(fleet->topology, verdict);
    bool is_news = troubles && troubles + fleet->plan_count != marksman->planned_for;
    marksman->troubled_ms = troubles ? now_ms : marksman->troubled_ms;
    if (fleet->extensions && (now_ms - marksman->troubled_ms > KEEP_EXTENSIONS_MS ||
                              (is_news && fleet->extensions >= MOST_EXTENSIONS)))
        return fleet_plan(fleet, error);
    if (is_news) {
        marksman->planned_for = troubles + fleet->plan_count;
        fleet_extend(fleet, verdict);
    }
    return true;
}

bool marksman_review(struct marksman *marksman, struct fleet *fleet, struct store *store,
                     const struct history *history, int64_t now_ms, struct error *error)
{
    if (!plan_size(&fleet->plan))
        return true;
    struct evidence evidence;
    struct verdict verdict = {0};
    bool ok = evidence_gather(fleet, store, now_ms, history->slab_ms, true, &evidence, error) &&
              judge_evidence(fleet->topology, fleet, store, &evidence, history, &verdict, error);
    if (ok) {
        ok = replan(marksman, fleet, &verdict, now_ms, error);

        struct aim aim =
            take_aim(fleet->topology, &fleet->plan, &verdict, &(struct question){NONE, 1});
        fleet_aim(fleet, &aim.paths);
        id_list_free(&aim.paths);
    }
    verdict_free(&verdict);
    evidence_free(&evidence);
    return ok;
}
