/* In place of flowlet.c, in a build without eBPF. Nothing can be opened, so the rest is idle. */
#include "probe/flowlet.h"

bool flowlets_check_built(struct error *error)
{
    return FAIL(error, "this spinewalk was built without eBPF, and has only --mode routes; install "
                       "libbpf and clang, and configure with --enable-bpf");
}

struct flowlets *flowlets_open(enum flowlet_unit unit, int64_t gap_ns, struct error *error)
{
    (void)unit, (void)gap_ns;
    flowlets_check_built(error);
    return NULL;
}

void flowlets_close(struct flowlets *flowlets)
{
    (void)flowlets;
}

bool flowlets_add_way(struct flowlets *flowlets, const struct flowlet_way *way, __u32 *number,
                      struct error *error)
{
    (void)flowlets, (void)way;
    *number = 0;
    return flowlets_check_built(error);
}

bool flowlets_put(struct flowlets *flowlets, const struct prefix *prefix,
                  const struct flowlet_slots *slots, struct error *error)
{
    (void)flowlets, (void)prefix, (void)slots;
    return flowlets_check_built(error);
}

void flowlets_sweep(struct flowlets *flowlets)
{
    (void)flowlets;
}

void flowlets_survey(struct flowlets *flowlets)
{
    (void)flowlets;
}

void flowlets_detach_all(void)
{
}
