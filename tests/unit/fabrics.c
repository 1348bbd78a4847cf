#include "tests/unit/fabrics.h"

#include <stdio.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/rng.h"
#include "fabric/topology_file.h"

struct topology *figure1(void)
{
    struct error error;
    struct topology *topology = topology_read(SOURCE_FOLDER "/examples/figure1.yaml", &error);
    if (!topology)
        log_fatal("%s", error.message);
    return topology;
}

struct builder {
    struct topology *topology;
    struct clos shape;
    struct rng rng;
};

/* Returns the first one's number. Those with the same `group` may share an AS. */
static uint32_t add_nodes(struct builder *builder, const char *role, uint32_t count, uint32_t group)
{
    uint32_t first = builder->topology->node_count;
    for (uint32_t n = first; n < first + count; n++) {
        char name[32];
        snprintf(name, sizeof name, "%s%u", role, n);
        struct vertex *node = topology_add_node(builder->topology, name);
        node->role = xstrdup(role);
        node->index = n;
        node->asn = builder->shape.shares_as && group ? 65000 + group : n + 1;
        node->sid6 =
            (struct address){AF_INET6, {0x20, 1, 0xd, 0xb8, [14] = (uint8_t)(n >> 8), (uint8_t)n}};
    }
    return first;
}

static void join(struct builder *builder, uint32_t node, uint32_t first, uint32_t count)
{
    for (uint32_t other = first; other < first + count; other++)
        if (rng_below(&builder->rng, 100) >= builder->shape.missing_percent)
            topology_add_cable(builder->topology, node, other);
}

struct topology *make_clos(struct clos shape)
{
    struct builder builder = {topology_new(), shape, {shape.seed}};
    struct topology *topology = builder.topology;
    topology->srgb = (struct srgb){1, {{16000, 23999}}};
    uint32_t tors = add_nodes(&builder, "tor", shape.pods * shape.tors, 0);
    uint32_t spines = add_nodes(&builder, "spine", shape.leaves * shape.spines, 1);
    uint32_t cores = add_nodes(&builder, "core", shape.cores, 2);
    for (uint32_t c = 0; c < shape.cores; c++)
        join(&builder, cores + c, spines, shape.leaves * shape.spines);
    for (uint32_t pod = 0; pod < shape.pods; pod++) {
        uint32_t leaves = add_nodes(&builder, "leaf", shape.leaves, 3 + pod);
        for (uint32_t plane = 0; plane < shape.leaves; plane++) {
            join(&builder, leaves + plane, tors + pod * shape.tors, shape.tors);
            join(&builder, leaves + plane, spines + plane * shape.spines, shape.spines);
        }
    }
    for (uint32_t h = 0; h < shape.hosts; h++) {
        char name[32];
        snprintf(name, sizeof name, "host%u", h);
        topology_add_host(topology, name);
        topology_add_cable(topology, topology->vertex_count - 1,
                           tors + h * shape.pods * shape.tors / shape.hosts);
    }
    topology_finish(topology);
    return topology;
}
