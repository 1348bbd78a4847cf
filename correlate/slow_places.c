#include "correlate/slow_places.h"

#include <math.h>

#include "correlate/isolation.h"

#define PRETENDED_PROBES 2000
#define COUNT_OF_LEAST 8.0
#define COUNT_OF_MOST 400.0
#define OUTLIERS 2 /* so many paths do not set the scale */

#define SLOW_DEVIATIONS 6.0
#define LEAST_OTHERS 2
#define EVEN_SPREAD 0.05
#define LEAST_EVEN_PATHS 4
#define LEAST_SLOW_SHARE 0.75
#define MOST_CHANCE 1e-4 /* that any of the fabric's elements has as many slow paths by luck */

/* What the place adds to each of its paths, and what it was found to add before, if it was. */
struct additions {
    struct sample alone, beside_others;
    double known_us;
    bool trusts_suspects; /* to account for their paths, which then say nothing of the noise */
};

static void propose(const struct inquiry *inquiry, struct findings *findings)
{
    const struct timings *timings = &inquiry->timings;
    struct sample large = {0};
    for (uint32_t i = 0; i < timings->count; i++)
        if (timings->items[i].excess_us > timings->least_us)
            sample_add(&large, timings->items[i].excess_us);
    *findings = (struct findings){0};
    if (large.count < 2) {
        free(large.values);
        return;
    }
    sample_sort(&large);
    double most_us = large.values[large.count > OUTLIERS ? large.count - 1 - OUTLIERS : 0];
    double unit_us = fmax(timings->least_us / COUNT_OF_LEAST, most_us / COUNT_OF_MOST);
    free(large.values);

    struct results pretended = results_recount(
        inquiry->results, xcalloc(inquiry->results->paths.count, sizeof *pretended.counts));
    for (uint32_t i = 0; i < timings->count; i++) {
        double excess_us = timings->items[i].excess_us;
        double lost = excess_us > timings->least_us / 2
                          ? fmin(excess_us / unit_us, PRETENDED_PROBES / 2.0)
                          : 0;
        pretended.counts[timings->items[i].result] =
            (struct path_counts){PRETENDED_PROBES, PRETENDED_PROBES - (uint64_t)lost};
    }
    /* A forwarding entry is not slow. */
    find_faults(inquiry->topology, &pretended, BLAME_NO_ENTRIES, findings);
    results_free(&pretended);
}

/* By result. */
struct marks {
    uint8_t *crossings; /* of the place in question */
    bool *is_excused;   /* from being quick */
};

static struct marks mark_paths(const struct inquiry *inquiry, struct place place,
                               const struct places *suspects)
{
    const struct results *results = inquiry->results;
    struct places excused = {0};
    for (uint32_t i = 0; suspects && i < suspects->count; i++)
        if (!place_equal(suspects->items[i], place))
            places_add(&excused, suspects->items[i]);
    struct marks marks = {xcalloc(results->paths.count, sizeof *marks.crossings),
                          mark_meeting(inquiry->topology, results, &excused)};
    struct id_run over =
        id_lists_get(&results_index(inquiry->topology, results)->over, place.element);
    for (uint32_t i = 0; i < over.count; i++)
        marks.crossings[over.ids[i]] =
            (uint8_t)path_crossings(inquiry->topology, result_path(results, over.ids[i]), place);
    places_free(&excused);
    return marks;
}

/* Compares one agent's paths. Its noise is read off its quicker ones, as others may be at fault. */
static void compare_group(const struct inquiry *inquiry, const struct timing *group, uint32_t count,
                          const struct marks *marks, struct additions *added,
                          struct comparison *comparison)
{
    uint32_t crossing = 0;
    for (uint32_t i = 0; i < count; i++)
        crossing += marks->crossings[group[i].result];
    if (!crossing)
        return;
    struct sample others = {0};
    for (int is_strict = added->trusts_suspects; is_strict >= 0 && others.count < LEAST_OTHERS;
         is_strict--) {
        others.count = 0;
        for (uint32_t i = 0; i < count; i++)
            if (!marks->crossings[group[i].result] &&
                !(is_strict && marks->is_excused[group[i].result]))
                sample_add(&others, group[i].excess_us);
    }
    double deviation = sample_select(&others, 0.4);
    deviation = (deviation - sample_select(&others, 0.05)) / 1.4;
    double usual = sample_select(&others, 0.25) + 0.67 * deviation;
    double slow = usual + fmax(inquiry->timings.least_us, SLOW_DEVIATIONS * deviation);
    bool compares = others.count > 0;
    free(others.values);

    for (uint32_t i = 0; compares && i < count; i++) {
        uint32_t crossings = marks->crossings[group[i].result];
        bool is_excused = marks->is_excused[group[i].result];
        if (crossings) {
            sample_add(is_excused ? &added->beside_others : &added->alone,
                       (group[i].excess_us - usual) / crossings);
            comparison->over++;
            comparison->slow_over += group[i].excess_us >= slow;
            if (group[i].excess_us >= slow && !is_excused) {
                uint32_t agent = result_path(inquiry->results, group[i].result).hops[0];
                comparison->has_several_agents |=
                    comparison->slow_agent && comparison->slow_agent != agent;
                comparison->slow_agent = agent;
            }
        } else if (!is_excused) {
            comparison->others++;
            comparison->slow_others +=
                group[i].excess_us >= fmax(slow, usual + added->known_us / 2);
        }
    }
}

static struct comparison compare_once(const struct inquiry *inquiry, struct place place,
                                      const struct places *suspects, struct additions added)
{
    const struct timings *timings = &inquiry->timings;
    struct comparison comparison = {0};
    struct marks marks = mark_paths(inquiry, place, suspects);
    for (uint32_t start = 0, end = 0; start < timings->count; start = end) {
        while (end < timings->count && timings->items[end].group == timings->items[start].group)
            end++;
        compare_group(inquiry, timings->items + start, end - start, &marks, &added, &comparison);
    }
    struct sample *best = added.alone.count ? &added.alone : &added.beside_others;
    sample_sort(best);
    comparison.added_us = sample_quantile(best, best == &added.alone ? 0.4 : 0);
    comparison.spread_us = added.alone.count < LEAST_EVEN_PATHS
                               ? INFINITY
                               : sample_quantile(best, 1) - sample_quantile(best, 0);
    free(added.alone.values);
    free(added.beside_others.values);
    free(marks.crossings);
    free(marks.is_excused);
    return comparison;
}

bool is_consistently_slow(const struct comparison *comparison)
{
    return comparison->slow_over >= 2 &&
           comparison->slow_over >= LEAST_SLOW_SHARE * comparison->over;
}

/*
 * Other faults can make most of an agent's paths slow, and pass for its noise. But then a fault
 * adds much the same to each of its paths, as noise would not.
 */
struct comparison compare_place(const struct inquiry *inquiry, struct place place,
                                const struct places *suspects, double known_us)
{
    struct comparison wary =
        compare_once(inquiry, place, suspects, (struct additions){.known_us = known_us});
    if (is_consistently_slow(&wary))
        return wary;
    struct comparison trusting =
        compare_once(inquiry, place, suspects,
                     (struct additions){.known_us = known_us, .trusts_suspects = true});
    return trusting.spread_us <= EVEN_SPREAD * trusting.added_us ? trusting : wary;
}

static bool is_beyond_chance(const struct topology *topology, const struct comparison *comparison)
{
    double slow = comparison->slow_over, quick = comparison->over - slow;
    double log_ways = lgamma(slow + quick + 1) - lgamma(slow + 1) - lgamma(quick + 1);
    double chance = (comparison->slow_others + 0.5) / (comparison->others + 1);
    return log(element_count(topology)) + log_ways + slow * log(chance) <= log(MOST_CHANCE);
}

void list_slow_places(const struct inquiry *inquiry, struct faults *slow)
{
    struct findings findings;
    struct places proposed = {0}, consistent = {0};
    propose(inquiry, &findings);
    for (uint32_t i = 0; i < findings.count; i++)
        if (findings.items[i].result == NONE && findings.items[i].place.cable != HASHED_CABLE)
            places_add(&proposed, findings.items[i].place);
    for (uint32_t i = 0; i < proposed.count; i++) {
        struct comparison comparison = compare_place(inquiry, proposed.items[i], &proposed, 0);
        if (is_consistently_slow(&comparison))
            places_add(&consistent, proposed.items[i]);
    }
    places_free(&proposed);
    for (uint32_t i = 0; i < findings.count; i++) {
        struct finding *finding = &findings.items[i];
        if (!places_have(&consistent, finding->place))
            continue;
        double added_us = compare_place(inquiry, finding->place, &consistent, 0).added_us;
        struct comparison comparison =
            compare_place(inquiry, finding->place, &consistent, added_us);
        if (!is_consistently_slow(&comparison) || !is_beyond_chance(inquiry->topology, &comparison))
            continue;
        faults_add(slow, (struct fault){.place = finding->place,
                                        .confidence = finding->confidence,
                                        .is_sure = true,
                                        .alternatives = finding->alternatives,
                                        .signs.delay_us = comparison.added_us});
        finding->alternatives = (struct places){0};
    }
    places_free(&consistent);
    findings_free(&findings);
}
