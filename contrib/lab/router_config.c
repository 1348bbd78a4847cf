/* Words each node's settings as RFC 8670 section 4 has them, for eBGP and for iBGP. */
#include <stdlib.h>

#include "base/json.h"
#include "base/memory.h"
#include "contrib/lab/lab.h"

/* For what a topology leaves out: the top of the private AS numbers, and 10.255.0.0/16. */
#define SPARE_AS 4290000000U
#define SPARE_IDS 0x0aff0000U
#define OBSERVER_AS 64999

uint32_t node_asn(const struct lab *lab, uint32_t node)
{
    uint32_t asn = lab->topology->vertices[node].asn;
    return asn ? asn : SPARE_AS + 1 + node;
}

uint32_t observer_asn(const struct lab *lab)
{
    uint32_t count = lab->topology->node_count, asn = OBSERVER_AS;
    bool is_one_as = count > 1;
    for (uint32_t n = 0; n < count; n++) {
        is_one_as &= node_asn(lab, n) == node_asn(lab, 0);
        asn = node_asn(lab, n) == OBSERVER_AS ? SPARE_AS : asn;
    }
    return is_one_as ? node_asn(lab, 0) : asn;
}

static struct address router_id(const struct topology *topology, uint32_t node)
{
    const struct address *loopback = &topology->vertices[node].loopback;
    return loopback->family ? *loopback : address_from_id(SPARE_IDS + 1 + node);
}

/* Reflectors of one tier that are joined from below share a cluster, named after the first. */
static uint32_t first_of_cluster(const struct topology *topology, uint32_t node)
{
    uint8_t tier = topology->vertices[node].tier;
    bool *is_seen = xcalloc(topology->node_count, sizeof *is_seen);
    uint32_t *queue = xcalloc(topology->node_count, sizeof *queue), first = queue[0] = node;
    is_seen[node] = true;
    for (uint32_t head = 0, length = 1; head < length; head++) {
        uint32_t here = queue[head];
        first = topology->vertices[here].tier == tier && here < first ? here : first;
        for (uint32_t l = topology->first_link[here]; l < topology->first_link[here + 1]; l++) {
            uint32_t there = topology->links[l].to;
            if (is_host(topology, there) || is_seen[there] ||
                topology->vertices[there].tier > tier ||
                topology->vertices[there].tier == topology->vertices[here].tier)
                continue;
            is_seen[there] = true;
            queue[length++] = there;
        }
    }
    free(is_seen);
    free(queue);
    return first;
}

/* Gives NULL for an absent address, which jansson's setters take. */
static json_t *add_network(json_t *networks, const struct address *address)
{
    if (!address->family)
        return NULL;
    json_t *network = json_object();
    put_address(network, "prefix", address);
    json_array_append_new(networks, network);
    return network;
}

static void add_cable(const struct lab *lab, uint32_t node, uint32_t index, json_t *config)
{
    const struct cable *cable = &lab->topology->cables[index];
    uint32_t other = cable->a == node ? cable->b : cable->a;
    if (is_host(lab->topology, other)) {
        add_network(json_object_get(config, "networks"), &cable->address);
        add_network(json_object_get(config, "networks"), &cable->address6);
        return;
    }
    struct address address = cable_address(cable, other), own = cable_address(cable, node);
    json_t *peer = json_pack(
        "{so}", "address",
        json_sprintf("%s%%%s", address_format(&address).text, port_name(lab, index, node)));
    put_count(peer, "asn", node_asn(lab, other));
    put_address(peer, "local_address", &own);
    json_array_append_new(json_object_get(config, "peers"), peer);
}

/* End.X needs a routed address, so a peer with a cable that has none gets no SRv6 SID. */
static bool has_address6(const struct topology *topology, uint32_t link)
{
    for (uint32_t c = topology->links[link].cable; c != NONE; c = topology->cables[c].next_parallel)
        if (!topology->cables[c].address6.family)
            return false;
    return true;
}

static void put_sid(json_t *entry, const char *label_key, const char *sid_key,
                    const struct adjacency *sid, bool has_srv6)
{
    if (sid->label)
        put_count(entry, label_key, sid->label);
    if (has_srv6)
        put_address(entry, sid_key, &sid->sid6);
}

/* The lab's peers speak no BGP, so their SIDs follow their cables alone. */
static json_t *egress_entry(const struct lab *lab, uint32_t link)
{
    const struct topology *topology = lab->topology;
    uint32_t node = topology->links[link].from, peer = topology->links[link].to;
    bool has_srv6 = has_address6(topology, link);
    struct address id = router_id(topology, peer);
    json_t *entry = json_object(), *links = put_list(entry, "links");
    put_count(entry, "asn", node_asn(lab, peer));
    put_address(entry, "router_id", &id);
    put_sid(entry, "label", "sid6", &topology->vertices[peer].peer_node, has_srv6);
    put_sid(entry, "set_label", "set_sid6", &topology->vertices[peer].peer_set, has_srv6);
    for (uint32_t c = topology->links[link].cable; c != NONE;
         c = topology->cables[c].next_parallel) {
        const struct cable *cable = &topology->cables[c];
        struct address link_local = cable_address(cable, peer);
        json_t *end = json_pack("{ss}", "interface", port_name(lab, c, node));
        put_address(end, "address", &cable->address);
        put_address(end, "address6", cable->address6.family ? &cable->address6 : &link_local);
        put_sid(end, "link_label", "link_sid6", &cable->at_b, has_srv6);
        json_array_append_new(links, end);
    }
    return entry;
}

/* Every node passes BGP-LS on, so that a learner at any of them hears of all egress peers. */
static void add_egress(const struct lab *lab, uint32_t node, json_t *config)
{
    const struct topology *topology = lab->topology;
    json_t *entries = NULL;
    for (uint32_t peer = topology->node_count; peer < topology->vertex_count; peer++) {
        if (!is_egress_peer(topology, peer))
            continue;
        entries = entries ? entries : put_list(config, "egress");
        if (topology_link(topology, node, peer) != NONE)
            json_array_append_new(entries, egress_entry(lab, topology_link(topology, node, peer)));
    }
    if (entries)
        json_array_append_new(json_object_get(json_object_get(config, "peer_defaults"), "families"),
                              json_string("link-state"));
}

static void announce_anycasts(const struct topology *topology, uint32_t node, json_t *networks)
{
    for (uint32_t a = 0; a < topology->anycast_count; a++) {
        const struct anycast *anycast = &topology->anycasts[a];
        if (!id_list_has(&anycast->members, node))
            continue;
        json_t *network = add_network(networks, &anycast->address);
        json_object_set_new(network, "anycast", json_true());
        if (srgb_label(topology_srgb(topology, node), anycast->index) != NONE)
            put_count(network, "index", anycast->index);
        json_object_set_new(add_network(networks, &anycast->sid6), "anycast", json_true());
    }
}

json_t *router_config(const struct lab *lab, uint32_t node)
{
    const struct topology *topology = lab->topology;
    const struct vertex *vertex = &topology->vertices[node];
    struct address id = router_id(topology, node);
    struct address cluster = router_id(topology, first_of_cluster(topology, node));
    json_t *config =
        json_pack("{sIsbs{s[ss]sssbsbsb}s[]s[]}", "asn", (json_int_t)node_asn(lab, node),
                  "prefix_sid", !vertex->lacks_prefix_sid, "peer_defaults", "families",
                  "ipv4-labeled", "ipv6-unicast", "connect_retry", "250ms", "prefix_sid", true,
                  "reflector_client", true, "next_hop_self", true, "peers", "networks");
    put_address(config, "router_id", &id);
    put_address(config, "cluster_id", &cluster);
    put_srgb(config, topology_srgb(topology, node));

    json_t *networks = json_object_get(config, "networks"), *loopback = add_network(networks, &id);
    if (vertex->index != NONE && topology_srgb(topology, node)->count)
        put_count(loopback, "index", vertex->index);
    json_object_set_new(add_network(networks, &vertex->sid6), "loopback", json_true());
    struct prefix locator;
    if (find_locator(topology, node, &locator))
        json_array_append_new(networks, json_pack("{ss}", "prefix", prefix_format(&locator).text));
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        for (uint32_t c = topology->links[l].cable; c != NONE;
             c = topology->cables[c].next_parallel)
            add_cable(lab, node, c, config);
    add_egress(lab, node, config);
    announce_anycasts(topology, node, networks);
    /* The best path alone would show a learner just one member of an anycast segment. */
    json_array_append_new(json_object_get(config, "peers"),
                          json_pack("{sssssIsbs[]ss}", "name", OBSERVER_NAME, "address",
                                    MANAGEMENT_ADDRESS, "asn", (json_int_t)observer_asn(lab),
                                    "passive", true, "import", "add_path",
                                    topology->anycast_count ? "send" : "none"));
    return config;
}
