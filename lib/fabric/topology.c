#include "fabric/topology.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"

struct topology *topology_new(void)
{
    return xcalloc(1, sizeof(struct topology));
}

void topology_free(struct topology *topology)
{
    if (!topology)
        return;
    for (uint32_t v = 0; v < topology->vertex_count; v++) {
        free(topology->vertices[v].name);
        free(topology->vertices[v].role);
        free(topology->vertices[v].labels);
    }
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        free(topology->cables[c].a_port);
        free(topology->cables[c].b_port);
    }
    for (uint32_t a = 0; a < topology->anycast_count; a++) {
        free(topology->anycasts[a].name);
        id_list_free(&topology->anycasts[a].members);
    }
    free(topology->anycasts);
    free(topology->vertices);
    free(topology->cables);
    free(topology->links);
    free(topology->first_link);
    free(topology->far_ends);
    json_decref(topology->learning);
    json_decref(topology->unprobed);
    intern_free(&topology->names);
    free(topology);
}

struct vertex *topology_add_host(struct topology *topology, const char *name)
{
    uint32_t id;
    if (!intern_add(&topology->names, name, strlen(name), &id))
        return NULL;
    topology->vertices = array_reserve(topology->vertices, &topology->vertex_capacity,
                                       ++topology->vertex_count, sizeof *topology->vertices);
    topology->vertices[id] =
        (struct vertex){.name = xstrdup(name), .index = NONE, .unusable_index = NONE};
    return &topology->vertices[id];
}

struct vertex *topology_add_node(struct topology *topology, const char *name)
{
    assert(topology->node_count == topology->vertex_count);
    struct vertex *node = topology_add_host(topology, name);
    topology->node_count = topology->vertex_count;
    return node;
}

struct cable *topology_add_cable(struct topology *topology, uint32_t a, uint32_t b)
{
    assert(a != b && !is_host(topology, b));
    topology->cables = array_reserve(topology->cables, &topology->cable_capacity,
                                     topology->cable_count + 1, sizeof *topology->cables);
    struct cable *cable = &topology->cables[topology->cable_count++];
    *cable = (struct cable){.a = a, .b = b, .next_parallel = NONE};
    return cable;
}

struct anycast *topology_add_anycast(struct topology *topology, const char *name)
{
    if (topology_find(topology, name) != NONE || topology_find_anycast(topology, name))
        return NULL;
    topology->anycasts = array_reserve(topology->anycasts, &topology->anycast_capacity,
                                       topology->anycast_count + 1, sizeof *topology->anycasts);
    struct anycast *anycast = &topology->anycasts[topology->anycast_count++];
    *anycast = (struct anycast){.name = xstrdup(name), .index = NONE};
    return anycast;
}

void topology_set_label(struct topology *topology, uint32_t reader, uint32_t target, uint32_t label)
{
    struct vertex *node = &topology->vertices[reader];
    uint32_t place = node->label_count;
    const struct vertex *end = &topology->vertices[target];
    bool is_derived =
        !end->lacks_prefix_sid && label == srgb_label(topology_srgb(topology, reader), end->index);
    while (place && node->labels[place - 1].target >= target)
        place--;
    if (place == node->label_count || node->labels[place].target != target) {
        if (is_derived)
            return;
        node->labels =
            allocated(reallocarray(node->labels, node->label_count + 1, sizeof *node->labels));
        memmove(node->labels + place + 1, node->labels + place,
                (node->label_count++ - place) * sizeof *node->labels);
    }
    node->labels[place] = (struct own_label){target, label};
}

static int compare_links(const void *left, const void *right)
{
    const struct link *a = left, *b = right;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    if (a->to != b->to)
        return a->to < b->to ? -1 : 1;
    return (a->cable > b->cable) - (a->cable < b->cable);
}

static void build_links(struct topology *topology)
{
    size_t ends = 0;
    struct link *links = xcalloc(topology->cable_count, 2 * sizeof *links);
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        links[ends++] = (struct link){.from = cable->a, .to = cable->b, .cable = c};
        links[ends++] = (struct link){.from = cable->b, .to = cable->a, .cable = c};
    }
    qsort(links, ends, sizeof *links, compare_links);

    topology->first_link = xcalloc(topology->vertex_count + 1, sizeof *topology->first_link);
    struct link previous = {.from = NONE};
    for (size_t i = 0; i < ends; i++) {
        struct link link = links[i];
        if (link.from == previous.from && link.to == previous.to) {
            topology->cables[previous.cable].next_parallel = link.cable;
        } else {
            links[topology->link_count++] = link;
            topology->first_link[link.from + 1]++;
        }
        previous = link;
    }
    for (uint32_t v = 0; v < topology->vertex_count; v++)
        topology->first_link[v + 1] += topology->first_link[v];
    topology->links = links;
    topology->far_ends = xcalloc(topology->link_count, sizeof *topology->far_ends);
    for (uint32_t l = 0; l < topology->link_count; l++)
        topology->far_ends[l] = links[l].to;
    for (uint32_t l = 0; l < topology->link_count; l++)
        links[l].reverse = topology_link(topology, links[l].to, links[l].from);
}

uint32_t topology_host_count(const struct topology *topology)
{
    uint32_t count = 0;
    for (uint32_t v = topology->node_count; v < topology->vertex_count; v++)
        count += !is_egress_peer(topology, v);
    return count;
}

void topology_finish(struct topology *topology)
{
    static _Atomic uint64_t finished;
    topology->serial = ++finished;
    build_links(topology);
    topology_assign_tiers(topology);
}

uint32_t topology_find(const struct topology *topology, const char *name)
{
    return intern_find(&topology->names, name, strlen(name));
}

const json_t *unprobed_device(const struct topology *topology, const char *name)
{
    const json_t *node = json_object_get(json_object_get(topology->unprobed, "nodes"), name);
    return node ? node : json_object_get(json_object_get(topology->unprobed, "hosts"), name);
}

const struct anycast *topology_find_anycast(const struct topology *topology, const char *name)
{
    for (uint32_t a = 0; a < topology->anycast_count; a++)
        if (!strcmp(topology->anycasts[a].name, name))
            return &topology->anycasts[a];
    return NULL;
}

uint32_t topology_link(const struct topology *topology, uint32_t from, uint32_t to)
{
    uint32_t link = topology->first_link[from], count = topology->first_link[from + 1] - link;
    /* Halves without a branch, which the processor would guess wrong every other time. */
    for (; count > 1; count -= count / 2)
        link += topology->far_ends[link + count / 2] <= to ? count / 2 : 0;
    return count && topology->far_ends[link] == to ? link : NONE;
}

/* Switch names differ by a digit, so a slip is suggested only where one name fits it. */
static const char *only_similar_name(const struct topology *topology, const char *name)
{
    const char *similar = NULL;
    uint32_t count = 0;
    for (uint32_t v = 0; v < topology->vertex_count; v++) {
        if (strcasecmp(name, vertex_name(topology, v)) == 0)
            return vertex_name(topology, v);
        if (text_resembles(name, vertex_name(topology, v))) {
            similar = vertex_name(topology, v);
            count++;
        }
    }
    return count == 1 ? similar : NULL;
}

static bool require_vertex(const struct topology *topology, const char *what, const char *name,
                           uint32_t *vertex, struct error *error)
{
    *vertex = topology_find(topology, name);
    if (*vertex != NONE)
        return true;
    if (unprobed_device(topology, name))
        return FAIL(error, "\"%s\" is marked as management or as not probed, or all its cables are",
                    name);
    const char *similar = only_similar_name(topology, name);
    if (similar)
        return FAIL(error, "unknown %s \"%s\"; did you mean \"%s\"?", what, name, similar);
    return FAIL(error, "unknown %s \"%s\"", what, name);
}

bool topology_require(const struct topology *topology, const char *name, uint32_t *vertex,
                      struct error *error)
{
    return require_vertex(topology, "node", name, vertex, error);
}

bool topology_require_host(const struct topology *topology, const char *name, uint32_t *host,
                           struct error *error)
{
    return require_vertex(topology, "host", name, host, error) &&
           (is_host(topology, *host) ||
            FAIL(error, "\"%s\" is a switch; agents run on the topology's hosts", name)) &&
           (!is_egress_peer(topology, *host) ||
            FAIL(error, "\"%s\" is an egress peer, not a host", name));
}

bool topology_require_link(const struct topology *topology, const char *from, const char *to,
                           uint32_t *link, struct error *error)
{
    uint32_t a, b;
    if (!topology_require(topology, from, &a, error) || !topology_require(topology, to, &b, error))
        return false;
    *link = topology_link(topology, a, b);
    return *link != NONE || FAIL(error, "no link joins %s and %s", from, to);
}

const struct srgb *topology_srgb(const struct topology *topology, uint32_t node)
{
    static const struct srgb none;
    const struct vertex *vertex = &topology->vertices[node];
    return vertex->lacks_prefix_sid ? &none : vertex->srgb.count ? &vertex->srgb : &topology->srgb;
}

const char *cable_port(const struct cable *cable, uint32_t vertex)
{
    return cable->a == vertex ? cable->a_port : cable->b_port;
}

const struct cable *link_cable(const struct topology *topology, uint32_t link, uint32_t number)
{
    uint32_t cable = topology->links[link].cable;
    while (--number && cable != NONE)
        cable = topology->cables[cable].next_parallel;
    return cable == NONE ? NULL : &topology->cables[cable];
}

bool parse_usid_block(const char *text, struct prefix *block, struct error *error)
{
    return prefix_parse(text, block, error) &&
           ((block->address.family == AF_INET6 && block->length % 8 == 0 && block->length >= 16 &&
             block->length <= 96) ||
            FAIL(error,
                 "expected an IPv6 prefix of 16 to 96 bits, in whole bytes, such as fc00:0::/32, "
                 "not \"%s\"",
                 text));
}

bool is_usid(const struct prefix *block, const struct address *sid)
{
    if (!block->address.family || sid->family != AF_INET6)
        return false;
    struct prefix locator = prefix_of(sid, block->length + 8U * USID_BYTES);
    return prefix_covers(block, &locator) && address_equal(&locator.address, sid) &&
           !address_equal(&block->address, sid);
}
