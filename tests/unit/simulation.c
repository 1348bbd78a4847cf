#include "tests/unit/simulation.h"

#include <math.h>

#include "base/clock.h"
#include "base/log.h"
#include "probe/rota.h"
#include "probe/settings.h"

#define MEAN_BURST_MS 5.0
#define EPOCH_MS INT64_C(1800000000000)
#define ROUND_PROBES UINT64_C(100)
#define PROBES_IN_FLIGHT (DEFAULT_RATE * DEFAULT_TIMEOUT / SECOND)
#define LEAST_LARGE 256
#define MTU 1500
#define LINK_US 2.5

void world_build(struct world *world, struct topology *topology, const char *agent,
                 enum plane plane)
{
    *world = (struct world){topology, .request = {plane, .max_segments = DEFAULT_MAX_SEGMENTS}};
    world->loss = xcalloc(element_count(topology), sizeof *world->loss);
    if (agent) {
        id_list_add(&world->agents, topology_find(topology, agent));
        world->request.agents = &world->agents;
    }
    struct error error;
    if (!plan_fabric(topology, &world->request, &world->plan, &error))
        log_fatal("%s", error.message);
}

void world_free(struct world *world)
{
    free(world->loss);
    plan_free(&world->plan);
    id_list_free(&world->agents);
    topology_free(world->topology);
    *world = (struct world){0};
}

double draw_share(struct rng *rng)
{
    return (double)((rng_next(rng) >> 11) + 1) / 0x1p53;
}

double draw_log_uniform(struct rng *rng, double least, double most)
{
    return least * pow(most / least, draw_share(rng));
}

static double draw_exponential(struct rng *rng, double mean)
{
    return -mean * log(draw_share(rng));
}

uint32_t draw_fabric_link(struct world *world)
{
    for (;;) {
        uint32_t link = rng_below(&world->rng, world->topology->link_count);
        if (is_fabric_link(world->topology, link))
            return link;
    }
}

void world_heal(struct world *world, double link_loss)
{
    for (uint32_t e = 0; e < element_count(world->topology); e++)
        world->loss[e] = element_is_link(world->topology, e) ? link_loss : 0;
}

void world_heal_unevenly(struct world *world)
{
    world_heal(world, 0);
    for (uint32_t l = 0; l < world->topology->link_count; l++)
        world->loss[l] = fmin(draw_exponential(&world->rng, 5e-5), 2e-4);
}

double path_loss(const struct world *world, struct path path)
{
    uint32_t elements[MAX_PATH_ELEMENTS];
    double passes = world->further_loss ? 1 - world->further_loss(path) : 1;
    for (uint32_t i = path_elements(world->topology, path, elements); i-- > 0;)
        passes *= 1 - world->loss[elements[i]];
    return 1 - passes;
}

static uint64_t draw_losses(struct rng *rng, uint64_t probes, double chance)
{
    uint64_t lost = 0;
    for (double position = 0; chance > 0 && chance < 1; lost++) {
        position += 1 + floor(log(draw_share(rng)) / log1p(-chance));
        if (position > (double)probes)
            break;
    }
    return chance < 1 ? lost : probes;
}

void probe_evenly(struct world *world, uint64_t probes_a_path, struct results *results)
{
    results_free(results);
    for (uint32_t p = 0; p < plan_size(&world->plan); p++) {
        struct path path = plan_path(&world->plan, p);
        uint64_t lost = draw_losses(&world->rng, probes_a_path, path_loss(world, path));
        results_add(results, path, &(struct path_counts){probes_a_path, probes_a_path - lost});
    }
}

static void lose_probe(struct path_counts *counts, double at_ms)
{
    if (!counts->received)
        return;
    counts->received--;
    counts->losses = counts->losses ? counts->losses : xcalloc(1, sizeof *counts->losses);
    loss_detail_add_moment(counts->losses, EPOCH_MS + (int64_t)at_ms);
}

static void drop_burst(struct world *world, uint32_t link, double start_ms, double gap_ms,
                       struct results *results)
{
    double end_ms = start_ms + draw_exponential(&world->rng, MEAN_BURST_MS);
    for (uint32_t r = 0; r < results->paths.count; r++) {
        if (!path_crossings(world->topology, result_path(results, r), whole(link)))
            continue;
        double first_ms = start_ms + gap_ms * draw_share(&world->rng);
        for (int n = 0; first_ms + n * gap_ms < end_ms; n++)
            lose_probe(&results->counts[r], first_ms + n * gap_ms);
    }
}

void probe_with_bursts(struct world *world, uint64_t probes_a_path, int64_t window_ms,
                       struct results *results)
{
    results_free(results);
    for (uint32_t p = 0; p < plan_size(&world->plan); p++) {
        struct path path = plan_path(&world->plan, p);
        results_add(results, path, &(struct path_counts){probes_a_path, probes_a_path});
        for (uint64_t left = draw_losses(&world->rng, probes_a_path, path_loss(world, path) / 2);
             left > 0; left--)
            lose_probe(&results->counts[p], (double)window_ms * draw_share(&world->rng));
    }
    for (uint32_t l = 0; l < world->topology->link_count; l++)
        for (uint64_t left =
                 draw_losses(&world->rng, (uint64_t)window_ms, world->loss[l] / 2 / MEAN_BURST_MS);
             left > 0; left--)
            drop_burst(world, l, (double)window_ms * draw_share(&world->rng),
                       (double)window_ms / (double)probes_a_path, results);
}

/* What an engine holds for one plan. */
struct prober {
    struct variety variety;
    struct tallies tallies;
    struct rota rota;
    uint32_t *turns;
    struct probe in_flight[PROBES_IN_FLIGHT];
    uint64_t sent;
};

static void send_probe(struct world *world, struct prober *prober, int64_t now_ns)
{
    struct probe *probe = &prober->in_flight[prober->sent % PROBES_IN_FLIGHT];
    if (prober->sent++ >= PROBES_IN_FLIGHT)
        tallies_add(&prober->tallies, probe);
    uint32_t id = rota_next(&prober->rota), turn = prober->turns[id]++;
    struct path path = plan_path(&world->plan, id);
    struct shape shape = prober->variety.shapes[variety_shape(&prober->variety, id, turn)];
    *probe = (struct probe){
        now_ns, id, turn,
        .fate = draw_share(&world->rng) <= path_loss(world, path) ? FATE_UNANSWERED : FATE_ANSWERED,
        .rtt_us = (float)(LINK_US * path.length + draw_exponential(&world->rng, 10))};
    if (shape.padding)
        probe->size = size_search_next(&prober->tallies.memories[id].sizes,
                                       &prober->tallies.size_hint, LEAST_LARGE, MTU, &world->rng);
    if (world->meddle)
        world->meddle(world, path, shape, variety_flow(&prober->variety, id, turn), probe);
}

static void read_tallies(const struct world *world, const struct tallies *tallies,
                         const struct results *earlier, struct results *results)
{
    struct path_counts *counts = xcalloc(tallies->path_count, sizeof *counts);
    tallies_read(tallies, EPOCH_MS * MILLISECOND, counts);
    results_free(results);
    results_merge(results, earlier);
    for (uint32_t p = 0; p < tallies->path_count; p++)
        results_add(results, plan_path(&world->plan, p), &counts[p]);
    path_counts_clear(counts, tallies->path_count);
    free(counts);
}

uint64_t probe_until_sure(struct world *world, struct trial trial, struct inquest *inquest,
                          struct results *results)
{
    *inquest = (struct inquest){world->topology, &world->request, {NONE, 0.01}, &world->plan};
    uint64_t sent = 0;
    *results = (struct results){0};
    for (bool is_over = false; !is_over;) {
        uint32_t paths = plan_size(&world->plan);
        struct results earlier = {0};
        struct prober prober = {.turns = xcalloc(paths, sizeof *prober.turns)};
        results_merge(&earlier, results);
        variety_init(&prober.variety, &DEFAULT_CLASSES, true, rng_next(&world->rng));
        tallies_init(&prober.tallies, paths, &prober.variety);
        rota_init(&prober.rota, paths, rng_next(&world->rng));
        while (!is_over && plan_size(&world->plan) == paths) {
            /* Rounds lengthen only to save time, where they cannot add more than 1%. */
            for (uint64_t left = trial.aims || sent < ROUND_PROBES * 100 ? ROUND_PROBES
                                                                         : sent / 100;
                 left > 0; left--)
                send_probe(world, &prober, (int64_t)sent++ * SECOND / DEFAULT_RATE);
            read_tallies(world, &prober.tallies, &earlier, results);
            inquest_review(inquest, results, (int64_t)sent * 1000 / DEFAULT_RATE);
            if (trial.aims)
                rota_aim(&prober.rota, &inquest->aimed, AIMED_SHARE);
            is_over = sent >= trial.most_probes ||
                      (trial.is_over ? trial.is_over(&inquest->verdict) : inquest->is_sure);
        }
        rota_free(&prober.rota);
        tallies_free(&prober.tallies);
        free(prober.turns);
        results_free(&earlier);
    }
    return sent;
}
