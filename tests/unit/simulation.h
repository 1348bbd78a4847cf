/* A fabric that loses probes as told, for tests and measurements of accuracy. All is seeded. */
#ifndef TESTS_SIMULATION_H
#define TESTS_SIMULATION_H

#include "correlate/inquest.h"
#include "probe/tallies.h"

struct world {
    struct topology *topology;
    struct id_list agents;
    struct plan_request request;
    struct plan plan;
    double *loss; /* by element */
    struct rng rng;
    /* For faults other than random loss; may be NULL. It may change the probe's fate and time. */
    void (*meddle)(struct world *world, struct path path, struct shape shape, struct flow flow,
                   struct probe *probe);
    double (*further_loss)(struct path path); /* beyond its hops, as on a spur; may be NULL */
};

/* Takes over the topology. With no `agent`, every host probes. */
void world_build(struct world *world, struct topology *topology, const char *agent,
                 enum plane plane);
void world_free(struct world *world);

double draw_share(struct rng *rng);
double draw_log_uniform(struct rng *rng, double least, double most);
uint32_t draw_fabric_link(struct world *world);

/* Every link loses that much, and no switch anything. */
void world_heal(struct world *world, double link_loss);

/* Links lose up to 0.02% each, and 0.005% on average. */
void world_heal_unevenly(struct world *world);

double path_loss(const struct world *world, struct path path);

/* Each of these replaces the results. */
void probe_evenly(struct world *world, uint64_t probes_a_path, struct results *results);

/* Half of each link's loss comes in bursts that drop all probes for 5 ms, on average. */
void probe_with_bursts(struct world *world, uint64_t probes_a_path, int64_t window_ms,
                       struct results *results);

struct trial {
    bool aims;
    uint64_t most_probes;
    /* Ends the trial; NULL leaves that to the inquest. */
    bool (*is_over)(const struct verdict *verdict);
};

/*
 * One agent's run at the default rate and timeout, probe by probe, through the engine's own rota
 * and tallies. Returns how many probes it sent. The caller frees the inquest, then the results.
 */
uint64_t probe_until_sure(struct world *world, struct trial trial, struct inquest *inquest,
                          struct results *results);

#endif
