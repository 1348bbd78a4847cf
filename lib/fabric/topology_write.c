#include "base/json.h"
#include "fabric/topology_file.h"

static json_t *node_json(const struct topology *topology, const struct vertex *node)
{
    json_t *entry = json_object();
    put_text(entry, "name", node->name);
    put_text(entry, "role", node->role);
    if (node->asn)
        put_count(entry, "asn", node->asn);
    if (node->index != NONE)
        put_count(entry, "index", node->index);
    put_srgb(entry, &node->srgb);
    put_address(entry, "loopback", &node->loopback);
    put_address(entry, "sid6", &node->sid6);
    if (node->unusable_index != NONE)
        put_count(entry, "unusable_index", node->unusable_index);
    if (node->lacks_prefix_sid)
        json_object_set_new(entry, "prefix_sid", json_false());
    if (node->is_observed)
        json_object_set_new(entry, "observed", json_true());
    json_t *labels = node->label_count ? put_object(entry, "labels") : NULL;
    for (uint32_t i = 0; i < node->label_count; i++)
        put_count(labels, vertex_name(topology, node->labels[i].target), node->labels[i].label);
    return entry;
}

static void put_adjacency(json_t *entry, const char *label_key, const char *sid_key,
                          const struct adjacency *adjacency)
{
    if (adjacency->label)
        put_count(entry, label_key, adjacency->label);
    put_address(entry, sid_key, &adjacency->sid6);
}

static json_t *link_json(const struct topology *topology, const struct cable *cable)
{
    json_t *entry = json_object();
    put_text(entry, "a", vertex_name(topology, cable->a));
    put_text(entry, "b", vertex_name(topology, cable->b));
    put_text(entry, "a_port", cable->a_port);
    put_text(entry, "b_port", cable->b_port);
    put_adjacency(entry, "a_label", "a_sid6", &cable->at_a);
    put_adjacency(entry, "b_label", "b_sid6", &cable->at_b);
    if (cable->delay_us)
        put_count(entry, "delay_us", cable->delay_us);
    return entry;
}

static json_t *uplink_json(const struct topology *topology, const struct cable *cable)
{
    json_t *entry = json_object();
    put_text(entry, "node", vertex_name(topology, cable->b));
    put_address(entry, "address", &cable->address);
    put_address(entry, "address6", &cable->address6);
    put_text(entry, "port", cable->a_port);
    put_text(entry, "node_port", cable->b_port);
    put_adjacency(entry, "link_label", "link_sid6", &cable->at_b);
    return entry;
}

/* A host with one cable has that cable's keys in place of "uplinks", unless it has a mark. */
static void flatten_single_uplink(json_t *host)
{
    json_t *uplinks = json_object_get(host, "uplinks");
    const json_t *first = json_array_get(uplinks, 0);
    if (json_array_size(uplinks) == 1 && !json_object_get(first, "probe")) {
        json_object_update(host, json_array_get(uplinks, 0));
        json_object_del(host, "uplinks");
    }
}

static json_t *host_json(const struct vertex *host)
{
    json_t *entry = json_pack("{ss}", "name", host->name);
    if (host->asn)
        put_count(entry, "asn", host->asn);
    put_adjacency(entry, "label", "sid6", &host->peer_node);
    put_adjacency(entry, "set_label", "set_sid6", &host->peer_set);
    if (host->returns != RETURNS_MAYBE)
        put_flag(entry, "probe", host->returns == RETURNS_PROBES);
    put_list(entry, "uplinks");
    return entry;
}

static json_t *anycast_json(const struct topology *topology, const struct anycast *anycast)
{
    json_t *entry = json_pack("{ss}", "name", anycast->name);
    put_address(entry, "address", &anycast->address);
    if (anycast->index != NONE)
        put_count(entry, "index", anycast->index);
    put_address(entry, "sid6", &anycast->sid6);
    json_t *members = put_list(entry, "members");
    for (uint32_t m = 0; m < anycast->members.count; m++)
        json_array_append_new(members, json_string(vertex_name(topology, anycast->members.ids[m])));
    return entry;
}

/* Makes the list if this is its first item, so that a fabric without such things has no key. */
static void append_to(json_t *root, const char *key, json_t *item)
{
    json_t *list = json_object_get(root, key);
    json_array_append(list ? list : put_list(root, key), item);
}

static bool has_device(const struct topology *topology, const json_t *entry, const char *key)
{
    return topology_find(topology, get_text(entry, key)) != NONE ||
           unprobed_device(topology, get_text(entry, key));
}

/* After a merge, BGP may have shown such a device to be a node, or not have shown a cable's end. */
static void add_unprobed_devices(const struct topology *topology, const char *section, json_t *list)
{
    for (struct member device = first_member(json_object_get(topology->unprobed, section));
         device.key; device = next_member(device))
        if (topology_find(topology, device.key) == NONE)
            json_array_append_new(list, json_deep_copy(device.value));
}

static void add_unprobed_cables(const struct topology *topology, const json_t *cables, json_t *list)
{
    for (size_t i = 0; i < json_array_size(cables); i++) {
        json_t *cable = json_array_get(cables, i);
        if (has_device(topology, cable, "node") ||
            (has_device(topology, cable, "a") && has_device(topology, cable, "b")))
            json_array_append_new(list, json_deep_copy(cable));
    }
}

json_t *topology_json(const struct topology *topology)
{
    json_t *root = json_object();
    put_count(root, "version", TOPOLOGY_VERSION);
    put_srgb(root, &topology->srgb);
    if (topology->usid_block.address.family)
        put_text(root, "usid_block", prefix_format(&topology->usid_block).text);
    json_t *nodes = put_list(root, "nodes");
    json_t *links = put_list(root, "links");
    json_t *hosts = json_array(); /* with the egress peers */
    put_list(root, "hosts");
    for (uint32_t n = 0; n < topology->node_count; n++)
        json_array_append_new(nodes, node_json(topology, &topology->vertices[n]));
    for (uint32_t h = topology->node_count; h < topology->vertex_count; h++)
        json_array_append_new(hosts, host_json(&topology->vertices[h]));
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        if (is_host(topology, cable->a)) {
            json_t *host = json_array_get(hosts, cable->a - topology->node_count);
            json_array_append_new(json_object_get(host, "uplinks"), uplink_json(topology, cable));
        } else {
            json_array_append_new(links, link_json(topology, cable));
        }
    }
    add_unprobed_devices(topology, "nodes", nodes);
    add_unprobed_devices(topology, "hosts", hosts);
    add_unprobed_cables(topology, json_object_get(topology->unprobed, "links"), links);
    for (uint32_t h = 0; h < json_array_size(hosts); h++) {
        json_t *host = json_array_get(hosts, h);
        uint32_t vertex = topology->node_count + h;
        add_unprobed_cables(
            topology,
            json_object_get(json_object_get(topology->unprobed, "uplinks"), get_text(host, "name")),
            json_object_get(host, "uplinks"));
        flatten_single_uplink(host);
        append_to(root,
                  vertex < topology->vertex_count && is_egress_peer(topology, vertex) ? "egress"
                                                                                      : "hosts",
                  host);
    }
    json_decref(hosts);
    for (uint32_t a = 0; a < topology->anycast_count; a++) {
        json_t *anycast = anycast_json(topology, &topology->anycasts[a]);
        append_to(root, "anycast", anycast);
        json_decref(anycast);
    }
    if (topology->learning)
        json_object_set(root, "learning", topology->learning);
    return root;
}

static void put_ports(json_t *object, const char *key, const struct topology *topology,
                      const struct link *link, uint32_t end)
{
    json_t *ports = put_list(object, key);
    for (uint32_t c = link->cable; c != NONE; c = topology->cables[c].next_parallel)
        if (cable_port(&topology->cables[c], end))
            json_array_append_new(ports, json_string(cable_port(&topology->cables[c], end)));
    if (!json_array_size(ports))
        json_object_del(object, key);
}

json_t *element_json(const struct topology *topology, uint32_t element)
{
    if (!element_is_link(topology, element))
        return json_pack("{ssss}", "kind", "node", "node",
                         vertex_name(topology, element_node(topology, element)));
    const struct link *link = &topology->links[element];
    json_t *entry = json_pack("{ssssss}", "kind", "link", "from", vertex_name(topology, link->from),
                              "to", vertex_name(topology, link->to));
    put_ports(entry, "from_ports", topology, link, link->from);
    put_ports(entry, "to_ports", topology, link, link->to);
    uint32_t cables = 0;
    for (uint32_t c = link->cable; c != NONE; c = topology->cables[c].next_parallel)
        cables++;
    if (cables > 1)
        put_count(entry, "cables", cables);
    return entry;
}

uint32_t element_from_json(const struct topology *topology, const json_t *json)
{
    if (json_object_get(json, "node")) {
        uint32_t node = topology_find(topology, get_text(json, "node"));
        return node == NONE || is_host(topology, node) ? NONE : node_element(topology, node);
    }
    uint32_t from = topology_find(topology, get_text(json, "from"));
    uint32_t to = topology_find(topology, get_text(json, "to"));
    return from == NONE || to == NONE ? NONE : topology_link(topology, from, to);
}
