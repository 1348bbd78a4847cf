#include "correlate/plan_sweep.h"

#include "base/json.h"
#include "correlate/planning.h"

/* Planning and sharing out a slice of this size takes the collector about a second. */
#define MOST_SLICE_SIZE 100000

/* A slice is so small that each path gets its probes within a usual window, if the fabric's own
 * loops leave room for that. It lasts longer, as each new plan cuts the evidence short. */
#define PROBES_A_PATH 20
#define WINDOW_S 10
#define LEAST_SLICE_S 60

struct sweep sweep_for(const struct topology *topology, const struct plan_request *request,
                       uint32_t rate)
{
    uint64_t pairs =
        request->coverage == COVERAGE_PATHS ? count_pairs(topology, request->scope) : 0;
    if (pairs <= MOST_SLICE_SIZE)
        return (struct sweep){0};
    uint64_t agents = request->agents ? request->agents->count : topology_host_count(topology);
    uint64_t room = agents * rate * WINDOW_S / PROBES_A_PATH, links = topology->link_count;
    uint64_t size = room > 2 * links ? room - links : links;
    size = size < MOST_SLICE_SIZE ? size : MOST_SLICE_SIZE;
    size = size ? size : 1;
    return (struct sweep){pairs, (pairs + size - 1) / size, (uint32_t)size, rate, LEAST_SLICE_S};
}

struct slice sweep_slice(const struct sweep *sweep, uint64_t number)
{
    return (struct slice){sweep->slices ? number % sweep->slices * sweep->slice_size : 0,
                          sweep->slice_size};
}

void sweep_time(struct sweep *sweep, const struct topology *topology, const struct plan *plan)
{
    if (!sweep->slices)
        return;
    uint32_t *paths = xcalloc(topology->vertex_count, sizeof *paths), most = 0;
    for (uint32_t p = 0; p < plan_size(plan); p++) {
        uint32_t count = ++paths[plan_path(plan, p).hops[0]];
        most = count > most ? count : most;
    }
    free(paths);
    uint64_t needed_s = ((uint64_t)most * PROBES_A_PATH + sweep->rate - 1) / sweep->rate;
    sweep->slice_s = needed_s > LEAST_SLICE_S ? needed_s : LEAST_SLICE_S;
}

void put_sweep(json_t *object, const struct sweep *sweep)
{
    if (!sweep->slices)
        return;
    json_t *json = put_object(object, "sweep");
    put_count(json, "slices", sweep->slices);
    put_count(json, "rate", sweep->rate);
    put_count(json, "slice_s", sweep->slice_s);
    put_count(json, "sweep_s", sweep->slices * sweep->slice_s);
}

struct short_text format_sweep_time(uint64_t seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"seconds", 1}, {"minutes", 60}, {"hours", 3600}, {"days", 86400}};
    size_t unit = 0;
    while (unit + 1 < COUNT_OF(units) && (double)seconds >= 2 * units[unit + 1].seconds)
        unit++;
    double count = (double)seconds / units[unit].seconds;
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%.*f %s", unit && count < 100, count,
             units[unit].name);
    return result;
}

char *describe_sweep(const json_t *sweep)
{
    return xasprintf("one sweep of the ToR pairs takes %s: %s slices of %s, at %s probes a second "
                     "from each agent",
                     format_sweep_time(get_count(sweep, "sweep_s")).text,
                     format_count(get_count(sweep, "slices")).text,
                     format_sweep_time(get_count(sweep, "slice_s")).text,
                     format_count(get_count(sweep, "rate")).text);
}
