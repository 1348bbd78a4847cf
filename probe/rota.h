/* Which path gets the next probe: sweeps over all, with a share of the turns for those aimed at. */
#ifndef PROBE_ROTA_H
#define PROBE_ROTA_H

#include "base/id_list.h"
#include "base/rng.h"

/* Each sweep is shuffled, so that no periodic loss keeps hitting one path. */
struct sweep {
    struct id_list paths;
    uint32_t position;
};

struct rota {
    struct sweep all, aimed;
    double aimed_share, aimed_credit;
    uint64_t sweeps; /* over all, completed */
    struct rng rng;
};

void rota_init(struct rota *rota, uint32_t path_count, uint64_t seed);
void rota_free(struct rota *rota);

/* A path may be listed several times, and gets as many turns. An empty list ends the aiming. */
void rota_aim(struct rota *rota, const struct id_list *paths, double share);

uint32_t rota_next(struct rota *rota);

#endif
