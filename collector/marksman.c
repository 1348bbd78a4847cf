#include "collector/marksman.h"

#include "correlate/aim.h"
#include "correlate/renumber.h"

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
        return fleet_retract(fleet, error);
    if (is_news) {
        marksman->planned_for = troubles + fleet->plan_count;
        fleet_extend(fleet, verdict);
    }
    return true;
}

bool marksman_act(struct marksman *marksman, const struct patrols *patrols, struct patrol *patrol,
                  const struct review *review, int64_t now_ms, struct error *error)
{
    struct fleet *fleet = &patrol->fleet;
    if (!plan_size(&fleet->plan) || (patrols->live && patrols->live->is_converging))
        return true;
    /* Plans know nothing of links that are down, and so number the others differently. */
    struct verdict own = {0};
    bool is_renumbered = patrols->known->link_count != fleet->topology->link_count;
    const struct verdict *verdict = is_renumbered ? &own : &review->verdict;
    if (is_renumbered)
        verdict_renumber(patrols->known, fleet->topology, &review->verdict, &own);
    bool ok = replan(marksman, fleet, verdict, now_ms, error);
    if (ok) {
        struct aim aim =
            take_aim(fleet->topology, &fleet->plan, verdict, &(struct question){NONE, 1});
        fleet_aim(fleet, &aim.paths);
        id_list_free(&aim.paths);
    }
    verdict_free(&own);
    return ok;
}
