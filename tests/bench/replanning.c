/* Takes a collector's plan through changes, for planning.py. Prints JSON: a line a step. */
#include <time.h>

#include "base/json.h"
#include "collector/fleet.h"
#include "fabric/topology_file.h"
#include "fabric/topology_merge.h"
#include "probe/settings.h"

#define WAVES 10
#define ROUNDS 5

static struct fleet fleet;
static struct error error;
static uint64_t *ids_before;
static double started_ms;

static double cpu_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static int compare_rates(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* In probes a second, on the busiest link between switches over those on the median one. */
static double load_ratio(void)
{
    const struct topology *topology = fleet.topology;
    double *rates = xcalloc(topology->link_count, sizeof *rates);
    for (uint32_t p = 0; p < plan_size(&fleet.plan); p++) {
        struct path path = plan_path(&fleet.plan, p);
        for (uint32_t i = 1; i < path.length; i++)
            rates[path_link(topology, path, i)] +=
                (double)DEFAULT_RATE / fleet.shares[path.hops[0]].path_count;
    }
    uint32_t count = 0;
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (is_fabric_link(topology, l))
            rates[count++] = rates[l];
    qsort(rates, count, sizeof *rates, compare_rates);
    double ratio = rates[count - 1] / rates[count / 2];
    free(rates);
    return ratio;
}

static void report(const char *step)
{
    json_t *line = json_pack("{sssf}", "step", step, "ms", cpu_ms() - started_ms);
    uint32_t changed = 0, most = 0;
    for (uint32_t v = 0; v < fleet.topology->vertex_count; v++) {
        changed += fleet.shares[v].text && fleet.shares[v].id != ids_before[v];
        most = fleet.shares[v].path_count > most ? fleet.shares[v].path_count : most;
        ids_before[v] = fleet.shares[v].id;
    }
    put_count(line, "agents", fleet.agents.count);
    put_count(line, "changed", changed);
    put_count(line, "paths", plan_size(&fleet.plan));
    put_count(line, "most_paths", most);
    put_real(line, "load_ratio", load_ratio());
    print_json_line(stdout, line);
    started_ms = cpu_ms();
}

/* The first `count` hosts of an order that spreads them over the fabric. */
static void enlist(uint32_t count)
{
    uint32_t first = fleet.topology->node_count, hosts = fleet.topology->vertex_count - first;
    fleet.agents.count = 0;
    for (uint64_t h = 0; h < hosts; h++)
        if (h * 1009 % hosts < count)
            id_list_add(&fleet.agents, first + (uint32_t)h);
    if (!fleet_follow_roll(&fleet, &error))
        exit(1);
}

static void flap(const struct topology *whole, uint32_t link)
{
    bool *is_down = xcalloc(whole->link_count, sizeof *is_down);
    is_down[link] = is_down[whole->links[link].reverse] = true;
    struct topology *less = topology_without(whole, is_down, NULL);
    started_ms = cpu_ms();
    fleet_change_topology(&fleet, less, link + 1, NULL);
    report("link down");
    fleet_change_topology(&fleet, whole, 0, NULL);
    report("link up");
    topology_free(less);
    free(is_down);
}

static void black_hole(uint32_t link)
{
    struct verdict verdict = {0};
    faults_add(&verdict.faults,
               (struct fault){.place = whole(link), .is_sure = true, .confidence = 1});
    fleet_extend(&fleet, &verdict);
    report("black hole");
    verdict_free(&verdict);
}

int main(int count, char **arguments)
{
    struct topology *topology = count == 2 ? topology_read(arguments[1], &error) : NULL;
    if (!topology)
        return 2;
    struct job job = {(char[]){"bench"}, .request = {.max_segments = DEFAULT_MAX_SEGMENTS}};
    uint32_t hosts = topology_host_count(topology),
             links = topology->first_link[topology->node_count];
    ids_before = xcalloc(topology->vertex_count, sizeof *ids_before);
    fleet = (struct fleet){&job, 1000};
    fleet_change_topology(&fleet, topology, 0, NULL);
    started_ms = cpu_ms();
    enlist(hosts);
    report("afresh");
    for (uint32_t round = 0; round < ROUNDS; round++) {
        uint32_t link = topology->first_link[topology->links[(size_t)links / ROUNDS * round].from];
        flap(topology, link);
        enlist(hosts - 1);
        report("agent goes");
        enlist(hosts);
        report("agent comes");
        black_hole(link);
    }
    for (uint32_t share = 4; share <= 16; share *= 4) {
        fleet.planned_agents = 0;
        enlist(hosts / share);
        report("few agents");
    }
    fleet.planned_agents = 0;
    for (uint32_t wave = 1; wave <= WAVES; wave++) {
        enlist(hosts * wave / WAVES);
        report("wave");
    }
    return 0;
}
