/* Makes anycast segments of the addresses that several nodes announce, or that are marked so. */
#include <string.h>

#include "correlate/learning.h"

struct candidate {
    const struct origin *origin;
    struct id_list members; /* in order */
};

/* Without an index or a mark it may as well be a server on two switches. */
static bool is_anycast(const struct origin *origin)
{
    return prefix_is_host(&origin->prefix) && address_is_unicast(&origin->prefix.address) &&
           !origin->is_loopback &&
           (origin->kind == ORIGIN_ANYCAST || (origin->has_many && origin->index != NONE));
}

/* The route's router, or else the only node of its AS; NONE if neither is known. */
static uint32_t announcer(const struct learning *learning, const struct sighting *sighting)
{
    if (sighting->originator)
        return device_node(learning, sighting->originator);
    uint32_t node = NONE, count = 0;
    for (uint32_t n = 0; n < learning->topology->node_count; n++) {
        bool is_in_as = learning->topology->vertices[n].asn == sighting->origin_as;
        node = is_in_as ? n : node;
        count += is_in_as;
    }
    return count == 1 ? node : NONE;
}

static void add_member(struct id_list *members, uint32_t node)
{
    if (node == NONE || id_list_has(members, node))
        return;
    id_list_add(members, node);
    for (uint32_t i = members->count - 1; i && members->ids[i - 1] > node; i--) {
        members->ids[i] = members->ids[i - 1];
        members->ids[i - 1] = node;
    }
}

/* `places` gives, by a prefix's number, its place among the candidates or NONE. */
static void find_members(const struct learning *learning, const uint32_t *places,
                         struct candidate *candidates)
{
    for (size_t v = 0; v < learning->vantage_count; v++) {
        const struct sighting *sighting;
        for (size_t at = 0; (sighting = next_sighting(learning->vantages[v].feed, &at));) {
            uint32_t id = places[sighting->prefix];
            if (id != NONE)
                add_member(&candidates[id].members, announcer(learning, sighting));
        }
    }
}

/* The one of the other family, where just those two have these members; else NONE. */
static uint32_t partner_of(const struct candidate *candidates, uint32_t count, uint32_t own)
{
    const struct id_list *members = &candidates[own].members;
    uint32_t partner = NONE, alike = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i == own || candidates[i].members.count != members->count ||
            memcmp(candidates[i].members.ids, members->ids, members->count * sizeof(uint32_t)) != 0)
            continue;
        alike++;
        if (candidates[i].origin->prefix.address.family !=
            candidates[own].origin->prefix.address.family)
            partner = i;
    }
    return alike == 1 ? partner : NONE;
}

static void add_segment(struct topology *topology, const struct candidate *candidates,
                        uint32_t count, uint32_t own)
{
    const struct origin *origin = candidates[own].origin;
    const struct address *address = &origin->prefix.address;
    uint32_t partner = partner_of(candidates, count, own);
    struct anycast *anycast = address->family == AF_INET6 && partner != NONE
                                  ? NULL
                                  : topology_add_anycast(topology, address_format(address).text);
    if (!anycast)
        return;
    *(address->family == AF_INET ? &anycast->address : &anycast->sid6) = *address;
    anycast->index = origin->index <= LAST_LABEL ? origin->index : NONE;
    if (partner != NONE)
        anycast->sid6 = candidates[partner].origin->prefix.address;
    for (uint32_t m = 0; m < candidates[own].members.count; m++)
        id_list_add(&anycast->members, candidates[own].members.ids[m]);
}

void add_anycasts(struct learning *learning)
{
    struct candidate *candidates = xcalloc(learning->origin_count, sizeof *candidates);
    uint32_t *places = xcalloc(learning->view->prefixes.count, sizeof *places), count = 0;
    for (size_t i = 0; i < learning->origin_count; i++) {
        const struct origin *origin = learning->origins[i];
        places[origin - learning->numbered] = is_anycast(origin) ? count : NONE;
        if (is_anycast(origin))
            candidates[count++].origin = origin;
    }
    if (count)
        find_members(learning, places, candidates);
    for (uint32_t id = 0; id < count; id++)
        if (candidates[id].members.count)
            add_segment(learning->topology, candidates, count, id);
    for (uint32_t id = 0; id < count; id++)
        id_list_free(&candidates[id].members);
    free(places);
    free(candidates);
}
