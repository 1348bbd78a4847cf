#include "correlate/learning.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"

#define MOST_NAMES 8
#define MOST_NOTES 20

void note(struct learning *learning, const char *list, const char *format, ...)
{
    json_t *notes = json_object_get(learning->topology->learning, list);
    va_list arguments;
    va_start(arguments, format);
    if (json_array_size(notes) <= MOST_NOTES)
        json_array_append_new(notes, json_array_size(notes) < MOST_NOTES
                                         ? json_vsprintf(format, arguments)
                                         : json_string("and more"));
    va_end(arguments);
}

char *list_nodes(const struct learning *learning, const struct id_list *nodes)
{
    struct buffer text = {0};
    for (uint32_t i = 0; i < nodes->count && i < MOST_NAMES; i++)
        buffer_printf(&text, "%s%s", i ? ", " : "", vertex_name(learning->topology, nodes->ids[i]));
    if (nodes->count > MOST_NAMES)
        buffer_printf(&text, " and %u more", nodes->count - MOST_NAMES);
    return text.bytes;
}

bool is_vouched_for(const struct learning *learning, const struct prefix *prefix)
{
    return (learning->hints->loopbacks && prefix_list_covers(learning->hints->loopbacks, prefix)) ||
           intern_find(&learning->known_addresses, &prefix->address, sizeof prefix->address) <
               learning->addresses_in_file;
}

bool is_hinted(const struct learning *learning, const struct prefix *prefix)
{
    return is_vouched_for(learning, prefix) ||
           intern_find(&learning->known_addresses, &prefix->address, sizeof prefix->address) !=
               NONE;
}

static void take_hints(struct learning *learning)
{
    for (size_t i = 0; i < COUNT_OF(learning->hints->known); i++) {
        const struct topology *known = learning->hints->known[i];
        learning->addresses_in_file = learning->known_addresses.count;
        for (uint32_t n = 0, id; known && n < known->node_count; n++) {
            intern_add(&learning->known_addresses, &known->vertices[n].loopback,
                       sizeof(struct address), &id);
            intern_add(&learning->known_addresses, &known->vertices[n].sid6, sizeof(struct address),
                       &id);
        }
    }
}

uint32_t device_node(const struct learning *learning, uint32_t router_id)
{
    uint32_t id = intern_find(&learning->devices, &router_id, sizeof router_id);
    return id == NONE ? NONE : learning->device_nodes.ids[id];
}

/* Gives NONE if the address names a node already. */
static uint32_t add_node(struct learning *learning, const struct address *address, uint32_t asn,
                         uint32_t router_id)
{
    const struct vantage *vantage = find_vantage(learning, router_id);
    bool has_name = vantage && vantage->feed->kind == FEED_MONITOR && *vantage->feed->name;
    for (size_t i = 0; has_name && i < learning->vantage_count; i++)
        has_name = learning->vantages[i].feed->router_id == router_id ||
                   strcmp(learning->vantages[i].feed->name, vantage->feed->name) != 0;
    uint32_t id;
    if (!intern_add(&learning->node_addresses, address, sizeof *address, &id))
        return NONE;
    struct vertex *node =
        has_name ? topology_add_node(learning->topology, vantage->feed->name) : NULL;
    node = node ? node : topology_add_node(learning->topology, address_format(address).text);
    if (!node)
        return NONE;
    node->asn = asn;
    if (address_is_unicast(address)) /* a router ID need not be */
        *(address->family == AF_INET ? &node->loopback : &node->sid6) = *address;
    if (router_id && intern_add(&learning->devices, &router_id, sizeof router_id, &id))
        id_list_add(&learning->device_nodes, learning->topology->node_count - 1);
    return learning->topology->node_count - 1;
}

static void add_nodes(struct learning *learning)
{
    struct learned *learned = learning->learned;
    learned->witnesses =
        xcalloc(learning->origin_count + learning->vantage_count, sizeof(uint32_t));
    for (size_t i = 0; i < learning->origin_count; i++) {
        struct origin *origin = learning->origins[i];
        if (origin->is_loopback)
            origin->node =
                add_node(learning, &origin->prefix.address, origin->as, origin->originator);
        origin->is_loopback = origin->node != NONE;
        if (origin->is_loopback)
            learned->witnesses[origin->node] = origin->witness;
    }
    /* A switch that announces no loopback goes by its router ID. */
    for (size_t i = 0; i < learning->vantage_count; i++) {
        struct vantage *vantage = &learning->vantages[i];
        const struct feed *feed = vantage->feed;
        struct address id = address_from_id(feed->router_id);
        vantage->node = device_node(learning, feed->router_id);
        if (vantage->node == NONE && !vantage->hides_hops &&
            (vantage->is_transit || feed->kind == FEED_MONITOR))
            vantage->node = add_node(learning, &id, feed->asn, feed->router_id);
        if (feed->kind == FEED_SESSION && vantage->is_transit)
            id_list_add(&learned->speakers, feed->router_id);
        if (vantage->node != NONE && !vantage->hides_hops)
            learning->topology->vertices[vantage->node].is_observed |=
                feed->kind == FEED_MONITOR || (feed->kind == FEED_SESSION && feed->sightings.count);
    }
}

static void add_link(struct intern *links, uint32_t a, uint32_t b)
{
    uint32_t ends[] = {a < b ? a : b, a < b ? b : a}, id;
    if (a != b && ends[1] != NONE)
        intern_add(links, ends, sizeof ends, &id);
}

/* A session between loopbacks may cross any number of links. */
static bool is_over_one_link(const struct learning *learning, const struct feed *feed)
{
    struct prefix address = host_prefix(&feed->address);
    return address_id(&feed->address) != feed->router_id && !find_origin(learning, &address);
}

static int compare_ends(const void *left, const void *right)
{
    const uint32_t *a = left, *b = right;
    return a[0] != b[0] ? (a[0] > b[0]) - (a[0] < b[0]) : (a[1] > b[1]) - (a[1] < b[1]);
}

static void add_links(struct learning *learning)
{
    struct intern links = {0};
    for (size_t i = 0; i < learning->origin_count; i++) {
        const struct origin *origin = learning->origins[i];
        for (uint32_t n = 0; origin->is_loopback && n < origin->near.count; n++)
            add_link(&links, origin->node, device_node(learning, origin->near.ids[n]));
    }
    for (size_t i = 0; i < learning->vantage_count; i++) {
        const struct feed *feed = learning->vantages[i].feed;
        if (feed->monitor && is_over_one_link(learning, feed))
            add_link(&links, learning->vantages[i].node,
                     device_node(learning, feed->monitor->router_id));
    }
    /* In order, so that the same fabric gives the same topology whoever shows it. */
    uint32_t(*ends)[2] = (void *)links.keys.bytes;
    if (links.count)
        qsort(ends, links.count, sizeof *ends, compare_ends);
    for (uint32_t i = 0; i < links.count; i++)
        topology_add_cable(learning->topology, ends[i][0], ends[i][1]);
    intern_free(&links);
}

void learn_topology(const struct view *view, const struct learn_hints *hints,
                    struct learned *learned)
{
    *learned = (struct learned){.topology = topology_new()};
    learned->topology->learning =
        json_pack("{s[]s[]s[]s[]}", "missing", "peer_with", "assumed", "anycast");
    struct learning learning = {view, hints, learned, learned->topology};
    take_hints(&learning);
    gather_origins(&learning);
    choose_loopbacks(&learning);
    add_nodes(&learning);
    add_links(&learning);
    add_egress_peers(&learning);
    topology_finish(learning.topology);
    learn_labels(&learning);
    assign_prefixes(&learning);
    add_anycasts(&learning);
    find_gaps(&learning);

    for (size_t i = 0; i < learning.origin_count; i++)
        id_list_free(&learning.origins[i]->near);
    free(learning.numbered);
    free(learning.origins);
    free(learning.vantages);
    intern_free(&learning.known_addresses);
    intern_free(&learning.node_addresses);
    intern_free(&learning.devices);
    id_list_free(&learning.device_nodes);
}

void learned_free(struct learned *learned)
{
    topology_free(learned->topology);
    free(learned->servers);
    free(learned->witnesses);
    id_list_free(&learned->speakers);
    intern_free(&learned->aliases);
    intern_free(&learned->guesses);
    *learned = (struct learned){0};
}
