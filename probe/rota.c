#include "probe/rota.h"

void rota_init(struct rota *rota, uint32_t path_count, uint64_t seed)
{
    *rota = (struct rota){.rng = {seed}};
    for (uint32_t p = 0; p < path_count; p++)
        id_list_add(&rota->all.paths, p);
}

void rota_free(struct rota *rota)
{
    id_list_free(&rota->all.paths);
    id_list_free(&rota->aimed.paths);
}

void rota_aim(struct rota *rota, const struct id_list *paths, double share)
{
    rota->aimed.paths.count = rota->aimed.position = 0;
    for (uint32_t i = 0; i < paths->count; i++)
        if (paths->ids[i] < rota->all.paths.count)
            id_list_add(&rota->aimed.paths, paths->ids[i]);
    rota->aimed_share = rota->aimed.paths.count ? share : 0;
}

static uint32_t take_turn(struct sweep *sweep, struct rng *rng)
{
    uint32_t path = rng_draw(rng, sweep->paths.ids, sweep->paths.count, sweep->position);
    if (++sweep->position == sweep->paths.count)
        sweep->position = 0;
    return path;
}

uint32_t rota_next(struct rota *rota)
{
    rota->aimed_credit += rota->aimed_share;
    if (rota->aimed_credit >= 1) {
        rota->aimed_credit -= 1;
        return take_turn(&rota->aimed, &rota->rng);
    }
    uint32_t path = take_turn(&rota->all, &rota->rng);
    rota->sweeps += rota->all.position == 0;
    return path;
}
