/*
 * The model takes a fault to hit all its paths alike. Where one does not, what the model adds to
 * make up the difference is an artefact, so each fault must show on paths of its own.
 */
#include <math.h>

#include "correlate/isolation.h"

/* Paths that would lose this many if a fault were real refute it by losing under a share of that.
 */
#define TELLING_LOSSES 8.0
#define LEAST_SHOWN 0.25
#define LEAST_OWN_LOSSES 2

#define LEAST_HASHED_PATHS 3
#define BUNDLE_CONFIDENCE 0.9

static double explained(const struct fault *fault)
{
    return (double)tally_lost(&fault->evidence) * fault->loss.value;
}

/* A cable that probes picked by name goes before what ECMP made of it. */
static bool goes_before(const struct fault *a, const struct fault *b)
{
    bool a_is_member = a->place.cable < HASHED_CABLE, b_is_member = b->place.cable < HASHED_CABLE;
    return a_is_member != b_is_member ? a_is_member : explained(a) > explained(b);
}

static bool is_other_way(const struct topology *topology, struct place a, struct place b)
{
    return element_is_link(topology, a.element) && topology->links[a.element].reverse == b.element;
}

static struct tally tally_avoiding(const struct topology *topology, const struct verdict *verdict,
                                   const struct fault *fault, bool only_uneven)
{
    struct places stronger = {0};
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *other = &verdict->faults.items[i];
        if (other->is_sure && goes_before(other, fault) && (other->is_uneven || !only_uneven) &&
            !is_other_way(topology, other->place, fault->place))
            places_add(&stronger, other->place);
    }
    struct id_list own = results_over(topology, verdict->results, fault->place, &stronger);
    struct tally tally = tally_of(verdict->results, &own);
    id_list_free(&own);
    places_free(&stronger);
    return tally;
}

/* False if the fault is refuted. */
static bool weigh_own_paths(const struct topology *topology, const struct verdict *verdict,
                            struct fault *fault)
{
    struct tally own = tally_avoiding(topology, verdict, fault, false);
    double expected = (double)own.sent *
                      fmin(fault->loss.value,
                           (double)tally_lost(&fault->evidence) / (double)fault->evidence.sent);
    if (expected >= TELLING_LOSSES && (double)tally_lost(&own) < LEAST_SHOWN * expected)
        return false;
    own = tally_avoiding(topology, verdict, fault, true);
    if (own.sent == fault->evidence.sent || tally_lost(&own) >= LEAST_OWN_LOSSES)
        return true;
    fault->is_sure = false;
    return is_whole(fault->place);
}

/* Loss among the probes that ECMP spreads confirms loss on the cable that others picked by name. */
static void confirm_members(struct faults *faults)
{
    for (uint32_t i = 0; i < faults->count; i++) {
        struct fault *member = &faults->items[i];
        const struct fault *hashed =
            faults_find(faults, (struct place){member->place.element, NONE, HASHED_CABLE});
        if (member->place.cable < HASHED_CABLE && hashed && hashed->is_sure) {
            member->is_sure = true;
            member->confidence = fmax(member->confidence, hashed->confidence);
            places_free(&member->alternatives);
        }
    }
}

/*
 * An entry does not choose by size or class. But the labels that a probe still has decide both its
 * size and its class, so a link that does choose can spare the probes of its other entries.
 */
static void doubt_choosy_entries(const struct topology *topology, struct verdict *verdict)
{
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        struct fault *fault = &verdict->faults.items[i];
        if (fault->place.target == NONE || fault->symptom == SYMPTOM_FORWARDING)
            continue;
        struct id_list over = results_over(topology, verdict->results, fault->place, NULL);
        struct path path = result_path(verdict->results, over.ids[0]);
        for (uint32_t hop = 1; hop < path.length; hop++)
            if (target_over(topology, path, path_link(topology, path, hop)) == fault->place.target)
                places_add(&fault->alternatives, whole(path_link(topology, path, hop)));
        fault->is_sure = false;
        fault->confidence /= fault->alternatives.count + 1;
        id_list_free(&over);
    }
}

void corroborate(const struct topology *topology, struct verdict *verdict)
{
    struct faults *faults = &verdict->faults;
    confirm_members(faults);
    doubt_choosy_entries(topology, verdict);
    if (faults->count > 1 && has_loss_details(verdict->results))
        for (uint32_t i = faults->count; i-- > 0;)
            if (!weigh_own_paths(topology, verdict, &faults->items[i]))
                faults_drop(faults, i);
    /* No cable of it shows the loss by name, so the link is all that can be said. */
    for (uint32_t i = 0; i < faults->count; i++)
        if (faults->items[i].place.cable == HASHED_CABLE)
            faults->items[i].place.cable = NONE;
}

/* Lists the dead paths that no link or switch accounts for; an entry does not count as one. */
static struct id_list orphans(const struct topology *topology, const struct verdict *verdict)
{
    struct id_list paths = {0};
    struct places causes = {0};
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        if (verdict->faults.items[i].place.target == NONE)
            places_add(&causes, verdict->faults.items[i].place);
    for (uint32_t r = 0; r < verdict->results->paths.count; r++) {
        const struct path_counts *counts = &verdict->results->counts[r];
        if ((double)counts->sent >= TELLING_LOSSES && !counts->received && !counts->detoured &&
            !path_meets(topology, result_path(verdict->results, r), &causes))
            id_list_add(&paths, r);
    }
    places_free(&causes);
    return paths;
}

static struct places common_bundles(const struct topology *topology, const struct results *results,
                                    const struct id_list *paths)
{
    struct places bundles = {0};
    struct place parts[MAX_PATH_PARTS];
    for (uint32_t p = path_parts(topology, result_path(results, paths->ids[0]), parts); p-- > 0;) {
        bool is_common = parts[p].cable == HASHED_CABLE;
        for (uint32_t i = 1; is_common && i < paths->count; i++)
            is_common = path_crossings(topology, result_path(results, paths->ids[i]), parts[p]);
        if (is_common)
            places_add(&bundles, whole(parts[p].element));
    }
    return bundles;
}

static bool one_entry_explains(const struct verdict *verdict, uint32_t paths)
{
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        if (verdict->faults.items[i].place.target != NONE &&
            verdict->faults.items[i].evidence.lossy_paths >= paths)
            return paths >= LEAST_PATHS_OF_AN_ENTRY;
    return false;
}

/*
 * A switch that hashes on labels and addresses alone, as Linux does for MPLS, keeps each path on
 * one cable of a bundle. A dead cable then kills some paths over the link and spares the rest.
 */
void blame_bundles(const struct topology *topology, struct verdict *verdict)
{
    struct id_list dead = orphans(topology, verdict);
    struct places bundles = {0};
    if (dead.count > 1 && !one_entry_explains(verdict, dead.count))
        bundles = common_bundles(topology, verdict->results, &dead);
    if (bundles.count) {
        for (uint32_t i = verdict->faults.count; i-- > 0;)
            if (verdict->faults.items[i].place.target != NONE)
                faults_drop(&verdict->faults, i);
        struct fault fault = {.place = bundles.items[--bundles.count],
                              SYMPTOM_FLOWS,
                              .is_sure = dead.count >= LEAST_HASHED_PATHS,
                              .is_uneven = true};
        for (uint32_t i = 0; !fault.is_sure && i < dead.count; i++)
            if (!id_list_has(&verdict->unexplained, dead.ids[i]))
                id_list_add(&verdict->unexplained, dead.ids[i]);
        struct id_list over = results_over(topology, verdict->results, fault.place, NULL);
        fault.evidence = tally_of(verdict->results, &over);
        fault.loss = estimate_share(dead.count, fault.evidence.paths);
        fault.confidence = BUNDLE_CONFIDENCE / (bundles.count + 1);
        fault.alternatives = bundles;
        faults_add(&verdict->faults, fault);
        id_list_free(&over);
    }
    id_list_free(&dead);
}
