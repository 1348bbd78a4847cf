/*
 * Times the isolator on simulated windows, and prints a line of JSON for each.
 * usage: isolating TOPOLOGY LINK_LOSS [FILE]; the file gets the window with faults, as results.
 */
#include <math.h>
#include <time.h>

#include "base/json.h"
#include "base/log.h"
#include "base/sample.h"
#include "correlate/aim.h"
#include "correlate/isolator.h"
#include "correlate/timeline.h"
#include "correlate/verdict_json.h"
#include "fabric/results_file.h"
#include "fabric/topology_file.h"
#include "probe/settings.h"
#include "tests/unit/simulation.h"

#define SLABS 9
#define SLAB_MS 1000
#define SLAB_PROBES 45
#define EPOCH_MS INT64_C(1800000000000)
#define FAULTS 20
#define RUNS 5

struct bench {
    struct world world;
    struct variety variety;
    struct results catalog;
    struct slab slabs[SLABS];
    struct results window;
    struct id_list planted;
};

static double cpu_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* Probe by probe, from the first that is lost. */
static void lose_probes(struct bench *bench, uint32_t path, double loss, uint32_t first,
                        int64_t start_ms, struct path_counts *counts)
{
    struct loss_detail *detail = counts->losses = xcalloc(1, sizeof *detail);
    uint32_t turn = (uint32_t)((start_ms - EPOCH_MS) / SLAB_MS) * SLAB_PROBES;
    bool was_lost = false;
    for (uint32_t i = 0; i < SLAB_PROBES; i++) {
        bool is_lost = i == first || (i > first && draw_share(&bench->world.rng) <= loss);
        struct shape shape = bench->variety.shapes[variety_shape(&bench->variety, path, turn + i)];
        loss_detail_add_shape(detail, (struct shape_tally){shape, 1, is_lost});
        if (is_lost)
            loss_detail_add_moment(detail, start_ms + (i * SLAB_MS + path % SLAB_MS) / SLAB_PROBES);
        counts->received -= is_lost;
        detail->of[LOSS_RUNS] += is_lost && !was_lost;
        was_lost = is_lost;
    }
}

static void probe_slabs(struct bench *bench, uint32_t count)
{
    struct world *world = &bench->world;
    for (uint32_t s = 0; s < count; s++) {
        int64_t start_ms = EPOCH_MS + (int64_t)(SLABS - 1 - s) * SLAB_MS;
        slab_free(&bench->slabs[s]);
        bench->slabs[s] = (struct slab){start_ms, start_ms + SLAB_MS};
        slab_widen(&bench->slabs[s], plan_size(&world->plan));
    }
    for (uint32_t p = 0; p < plan_size(&world->plan); p++) {
        struct path path = plan_path(&world->plan, p);
        double loss = path_loss(world, path), host_us = 20 + (double)(scramble(path.hops[0]) % 15);
        for (uint32_t s = 0; s < count; s++) {
            struct path_counts *counts = &bench->slabs[s].counts[p];
            double first = loss > 0 ? log(draw_share(&world->rng)) / log1p(-loss) : INFINITY;
            *counts = (struct path_counts){SLAB_PROBES, SLAB_PROBES};
            if (first < SLAB_PROBES)
                lose_probes(bench, p, loss, (uint32_t)first, bench->slabs[s].start_ms, counts);
            if (!counts->received)
                continue;
            counts->rtt_us = host_us + 2.5 * path.length + 6 * draw_share(&world->rng);
            counts->jitter_us = 15 + 15 * draw_share(&world->rng);
        }
    }
}

static void sum_window(struct bench *bench)
{
    struct slab sum = {0};
    for (uint32_t s = SLABS; s-- > 0;)
        slab_add(&sum, &bench->slabs[s]);
    results_free(&bench->window);
    bench->window = slab_to_results(&sum, &bench->catalog);
}

static void plant(struct bench *bench, double loss)
{
    uint32_t link = draw_fabric_link(&bench->world);
    bench->world.loss[link] = loss;
    id_list_add(&bench->planted, link);
}

static void isolate_window(struct bench *bench, struct verdict *verdict)
{
    isolate(bench->world.topology, &bench->window, verdict);
}

/* What the collector does with its evidence, twice a second. */
static void make_pass(struct bench *bench, struct verdict *verdict)
{
    const struct topology *topology = bench->world.topology;
    const struct slab *slabs[SLABS];
    for (uint32_t s = 0; s < SLABS; s++)
        slabs[s] = &bench->slabs[s];
    isolate_over_time(topology, (struct timeline){&bench->catalog, slabs, SLABS, SLABS}, verdict);
    json_decref(verdict_json(topology, verdict, WHOLE_FABRIC));
    troubles_to_plan_for(topology, verdict);
    struct aim aim = take_aim(topology, &bench->world.plan, verdict, &(struct question){NONE, 1});
    id_list_free(&aim.paths);
}

static void measure(struct bench *bench, const char *name,
                    void (*judge)(struct bench *bench, struct verdict *verdict))
{
    struct sample times = {0};
    json_t *line = json_pack("{ss}", "name", name);
    for (int run = 0; run < RUNS; run++) {
        struct verdict verdict;
        double start_ms = cpu_ms();
        judge(bench, &verdict);
        uint32_t named = 0, right = 0;
        for (; named < verdict.faults.count && verdict.faults.items[named].is_sure; named++)
            right += id_list_has(&bench->planted, verdict.faults.items[named].place.element);
        verdict_free(&verdict);
        sample_add(&times, cpu_ms() - start_ms);
        put_count(line, "right", right);
        put_count(line, "wrong", named - right);
    }
    put_real(line, "first_ms", times.values[0]);
    sample_sort(&times);
    put_real(line, "ms", sample_quantile(&times, 0.5));
    print_json_line(stdout, line);
    free(times.values);
}

/* The least that any isolator without an index must do. */
static void look_up_links(struct bench *bench, struct verdict *verdict)
{
    uint32_t elements[MAX_PATH_ELEMENTS];
    for (uint32_t r = 0; r < bench->window.paths.count; r++)
        path_elements(bench->world.topology, result_path(&bench->window, r), elements);
    *verdict = (struct verdict){0};
}

static void make_catalog(struct bench *bench)
{
    const struct plan *plan = &bench->world.plan;
    bench->catalog = (struct results){plan->paths, .shares_paths = true, path_index_new()};
    double start_ms = cpu_ms();
    results_index(bench->world.topology, &bench->catalog);
    print_json_line(stdout, json_pack("{sssfsi}", "name", "index", "ms", cpu_ms() - start_ms,
                                      "paths", (int)plan_size(plan)));
}

static void write_window(const struct bench *bench, const char *path)
{
    FILE *file = fopen(path, "we");
    for (uint32_t r = 0; file && r < bench->window.paths.count; r++)
        print_json_line(file, result_json(bench->world.topology, &bench->window, r));
    if (!file || fclose(file))
        log_fatal("cannot write %s", path);
}

int main(int argc, char **argv)
{
    static struct bench bench;
    struct error error;
    if (argc < 3)
        log_fatal("usage: isolating TOPOLOGY LINK_LOSS [FILE]");
    struct topology *topology = topology_read(argv[1], &error);
    if (!topology)
        log_fatal("%s", error.message);
    double link_loss = strtod(argv[2], NULL);
    world_build(&bench.world, topology, NULL, PLANE_MPLS);
    variety_init(&bench.variety, &DEFAULT_CLASSES, true, 1);
    make_catalog(&bench);

    world_heal(&bench.world, link_loss);
    probe_slabs(&bench, SLABS);
    sum_window(&bench);
    measure(&bench, "sweep", look_up_links);
    measure(&bench, "healthy", isolate_window);
    measure(&bench, "healthy pass", make_pass);

    plant(&bench, 1);
    probe_slabs(&bench, 1);
    measure(&bench, "black hole pass", make_pass);

    while (bench.planted.count < FAULTS)
        plant(&bench, draw_log_uniform(&bench.world.rng, 0.02, 0.5));
    probe_slabs(&bench, SLABS);
    sum_window(&bench);
    measure(&bench, "faults", isolate_window);
    measure(&bench, "faults pass", make_pass);
    if (argc > 3)
        write_window(&bench, argv[3]);
    return 0;
}
