#include "correlate/path_health.h"

#include <math.h>

#include "base/json.h"
#include "correlate/verdict.h"
#include "fabric/topology_file.h"

const char *const STANDING_NAMES[] = {"healthy", "unknown", "suspect", "drained", "faulty"};

/* A host with no agent has no probes on its link, which says nothing against its paths. */
static bool needs_vouching(const struct topology *topology, uint32_t link)
{
    return is_fabric_link(topology, link) || is_egress_peer(topology, topology->links[link].to);
}

void conditions_start(struct conditions *conditions, const struct topology *topology,
                      enum standing standing)
{
    *conditions =
        (struct conditions){topology, xcalloc(element_count(topology), sizeof *conditions->of),
                            json_array(), json_array()};
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (needs_vouching(topology, l))
            conditions->of[l].standing = standing;
}

void conditions_free(struct conditions *conditions)
{
    free(conditions->of);
    json_decref(conditions->entries);
    json_decref(conditions->causes);
    *conditions = (struct conditions){0};
}

static void worsen(struct condition *condition, struct condition other)
{
    other.loss = condition->loss = fmax(condition->loss, other.loss);
    if (other.standing > condition->standing)
        *condition = other;
}

static void mark(struct conditions *conditions, uint32_t element, struct condition condition)
{
    if (element != NONE)
        worsen(&conditions->of[element], condition);
}

void conditions_set_link(struct conditions *conditions, const char *from, const char *to,
                         struct condition condition)
{
    const struct topology *topology = conditions->topology;
    uint32_t a = topology_find(topology, from), b = topology_find(topology, to);
    uint32_t link = a == NONE || b == NONE ? NONE : topology_link(topology, a, b);
    if (link != NONE && needs_vouching(topology, link))
        conditions->of[link] = condition;
}

static struct condition condition_of(const json_t *fault, const json_t *place)
{
    bool is_likely = place == fault || get_real(fault, "confidence") < FIRM_CONFIDENCE;
    return (struct condition){is_likely ? STANDS_FAULTY : STANDS_SUSPECT,
                              is_likely ? get_real(fault, "loss") : 0, fault};
}

void conditions_add_fault(struct conditions *conditions, json_t *fault)
{
    const json_t *alternatives = json_object_get(fault, "alternatives");
    json_array_append(conditions->causes, fault);
    for (size_t i = 0; i <= json_array_size(alternatives); i++) {
        json_t *place = i ? json_array_get(alternatives, i - 1) : fault;
        if (json_object_get(place, "entry"))
            json_array_append_new(conditions->entries, json_pack("[OO]", fault, place));
        else
            mark(conditions, element_from_json(conditions->topology, place),
                 condition_of(fault, place));
    }
}

void conditions_add_drain(struct conditions *conditions, json_t *drain)
{
    const json_t *ends = json_object_get(drain, "link");
    struct condition drained = {STANDS_DRAINED, .cause = drain};
    const struct topology *topology = conditions->topology;
    json_array_append(conditions->causes, drain);
    uint32_t a = topology_find(topology, ends ? json_string_value(json_array_get(ends, 0))
                                              : get_text(drain, "node"));
    uint32_t b = ends ? topology_find(topology, json_string_value(json_array_get(ends, 1))) : NONE;
    if (a == NONE)
        return;
    if (!ends && !is_host(topology, a))
        mark(conditions, node_element(topology, a), drained);
    for (uint32_t l = topology->first_link[a]; l < topology->first_link[a + 1]; l++) {
        if (!ends || topology->links[l].to == b) {
            mark(conditions, l, drained);
            mark(conditions, topology->links[l].reverse, drained);
        }
    }
}

struct condition worst_condition(const struct conditions *conditions,
                                 const struct crossings *crossings)
{
    struct condition worst = {0};
    for (uint32_t i = 0; i < crossings->count; i++)
        worsen(&worst, conditions->of[crossings->items[i].element]);
    for (size_t e = 0; e < json_array_size(conditions->entries); e++) {
        const json_t *pair = json_array_get(conditions->entries, e),
                     *place = json_array_get(pair, 1);
        uint32_t element = element_from_json(conditions->topology, place);
        for (uint32_t i = 0; i < crossings->count; i++)
            if (crossings->items[i].element == element && crossings->items[i].segment_end &&
                text_is(json_object_get(place, "entry"), "target", crossings->items[i].segment_end))
                worsen(&worst, condition_of(json_array_get(pair, 0), place));
    }
    return worst;
}
