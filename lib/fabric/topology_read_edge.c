/* What lies at the edge of the fabric: hosts, egress peers, and anycast segments. */

#include "fabric/topology_reader.h"

static bool read_uplink(struct topology_reader *reader, const json_t *entry, const char *what,
                        uint32_t host)
{
    uint32_t node;
    if (!document_require(reader->document, entry, what, KEYS("node"), reader->error) ||
        !read_node_name(reader, entry, "node", &node))
        return false;
    struct cable *cable = topology_add_cable(reader->topology, host, node);
    return read_own_address(reader, entry, "address", AF_INET, host, &cable->address) &&
           read_own_address(reader, entry, "address6", AF_INET6, host, &cable->address6) &&
           read_port(reader, entry, "port", host, &cable->a_port) &&
           read_port(reader, entry, "node_port", node, &cable->b_port) &&
           (!is_egress_peer(reader->topology, host) ||
            read_adjacency(reader, entry, "link_label", "link_sid6", node, &cable->at_b));
}

/* The list is the entry's own "uplinks", or holds just the entry. The caller releases it. */
static json_t *list_uplinks(struct topology_reader *reader, const json_t *entry, const char *what,
                            const char *const *keys)
{
    json_t *uplinks = NULL;
    if (!document_list(reader->document, entry, "uplinks", &uplinks, reader->error))
        return NULL;
    if (!json_array_size(uplinks))
        return json_pack("[O]", entry);
    for (const char *const *key = keys; *key; key++) {
        if (document_member(entry, *key)) {
            (void)REFUSE(reader, entry, *key, "%s with \"uplinks\" has its \"%s\" in each uplink",
                         what, *key);
            return NULL;
        }
    }
    return json_incref(uplinks);
}

/* Sets aside those that are not probed, and lists the others. The caller releases the list. */
static json_t *probed_uplinks(struct topology_reader *reader, const json_t *entry, bool is_peer,
                              bool is_unprobed)
{
    json_t *all = is_peer ? list_uplinks(reader, entry, "an egress peer", KEYS(PEER_LINK_KEYS))
                          : list_uplinks(reader, entry, "a host", KEYS(UPLINK_KEYS));
    json_t *probed = json_array();
    bool ok = all != NULL;
    for (size_t i = 0; ok && i < json_array_size(all); i++) {
        json_t *uplink = json_array_get(all, i);
        bool is_marked = false;
        if (uplink != entry)
            document_warn_unknown(reader->document, uplink,
                                  is_peer ? KEYS(PEER_LINK_KEYS, MARK_KEYS)
                                          : KEYS(UPLINK_KEYS, MARK_KEYS));
        /* A peer's own "probe" means something else. */
        ok = (is_peer && uplink == entry) ||
             read_unprobed_mark(reader, uplink, KEYS("node"), &is_marked);
        if (ok && !is_marked && !is_unprobed)
            json_array_append(probed, uplink);
        else if (ok && (uplink != entry || document_member(entry, "node")))
            ok = set_aside_uplink(reader, entry, uplink);
    }
    json_decref(all);
    if (!ok)
        json_decref(probed);
    return ok ? probed : NULL;
}

/* Releases the list. */
static bool read_uplinks(struct topology_reader *reader, const json_t *entry, const char *what,
                         json_t *uplinks, uint32_t host)
{
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(uplinks); i++)
        ok = read_uplink(reader, json_array_get(uplinks, i),
                         json_array_get(uplinks, i) == entry ? what : "an uplink", host);
    json_decref(uplinks);
    return ok;
}

bool read_host(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry, KEYS(HOST_KEYS, "uplinks", UPLINK_KEYS));
    uint32_t host = reader->topology->vertex_count;
    bool is_unprobed;
    json_t *uplinks =
        document_require(reader->document, entry, "a host", KEYS("name"), reader->error) &&
                read_unprobed_mark(reader, entry, NULL, &is_unprobed)
            ? probed_uplinks(reader, entry, false, is_unprobed)
            : NULL;
    if (!uplinks)
        return false;
    bool has_cables = json_array_size(uplinks) > 0;
    bool is_loose = reader->is_partial && json_array_get(uplinks, 0) == entry &&
                    !document_member(entry, "node");
    struct vertex *own = has_cables ? add_vertex(reader, entry, true) : NULL;
    if (own && !is_loose)
        return read_uplinks(reader, entry, "a host", uplinks, host);
    json_decref(uplinks);
    if (!has_cables)
        return set_aside_device(reader, entry, "hosts", KEYS(HOST_KEYS));
    return own && read_own_address(reader, entry, "address", AF_INET, host, &own->loopback) &&
           read_own_address(reader, entry, "address6", AF_INET6, host, &own->sid6);
}

/* The peers of a set all name its SIDs. */
static bool read_peer_set(struct topology_reader *reader, const json_t *entry, uint32_t node,
                          struct adjacency *set)
{
    const struct topology *topology = reader->topology;
    uint64_t label = 0;
    struct address sid6 = {0};
    if (!document_whole(reader->document, entry, "set_label", LAST_LABEL, &label, reader->error) ||
        !document_address(reader->document, entry, "set_sid6", AF_INET6, &sid6, reader->error))
        return false;
    for (uint32_t c = 0; (label || sid6.family) && c < topology->cable_count; c++) {
        const struct adjacency *other = &topology->vertices[topology->cables[c].a].peer_set;
        if (topology->cables[c].b == node && other->label == label &&
            address_equal(&other->sid6, &sid6)) {
            *set = *other;
            return true;
        }
    }
    return read_adjacency(reader, entry, "set_label", "set_sid6", node, set);
}

bool read_egress_peer(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry, KEYS(PEER_KEYS, "uplinks", PEER_LINK_KEYS));
    struct topology *topology = reader->topology;
    uint32_t id = topology->vertex_count, first_cable = topology->cable_count;
    struct vertex *peer = add_vertex(reader, entry, true);
    if (!peer)
        return false;
    peer->is_peer = true;
    json_t *uplinks = probed_uplinks(reader, entry, true, false);
    if (!uplinks || !read_uplinks(reader, entry, "an egress peer", uplinks, id))
        return false;
    if (first_cable == topology->cable_count)
        return REFUSE(reader, entry, "uplinks", "an egress peer needs a cable that is probed");
    uint32_t node = topology->cables[first_cable].b;
    for (uint32_t c = first_cable; c < topology->cable_count; c++)
        if (topology->cables[c].b != node)
            return REFUSE(reader, entry, "uplinks",
                          "an egress peer is a session of one node; list %s once for each",
                          peer->name);
    bool is_probed = true;
    if (!document_switch(reader->document, entry, "probe", &is_probed, reader->error))
        return false;
    if (document_member(entry, "probe"))
        peer->returns = is_probed ? RETURNS_PROBES : RETURNS_NOTHING;
    return document_asn(reader->document, entry, "asn", &peer->asn, reader->error) &&
           read_adjacency(reader, entry, "label", "sid6", node, &peer->peer_node) &&
           read_peer_set(reader, entry, node, &peer->peer_set);
}

static bool read_members(struct topology_reader *reader, const json_t *entry,
                         struct id_list *members)
{
    json_t *names = NULL;
    if (!document_list(reader->document, entry, "members", &names, reader->error))
        return false;
    for (size_t i = 0; i < json_array_size(names); i++) {
        char spare[32];
        const char *name = document_scalar(json_array_get(names, i), spare);
        uint32_t node;
        if (!find_node(reader, name ? name : "", &node))
            return document_fail_at_key(reader->document, entry, "members", reader->error);
        if (!id_list_has(members, node))
            id_list_add(members, node);
    }
    return members->count || REFUSE(reader, entry, "members", "an anycast segment needs members");
}

bool read_anycast(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry,
                          KEYS("name", "address", "index", "sid6", "members"));
    char *name = NULL;
    if (!document_require(reader->document, entry, "an anycast segment", KEYS("name", "members"),
                          reader->error) ||
        !document_text(reader->document, entry, "name", &name, reader->error))
        return false;
    struct anycast *anycast = topology_add_anycast(reader->topology, name);
    if (!anycast)
        (void)REFUSE(reader, entry, "name", "duplicate name \"%s\"", name);
    free(name);
    if (!anycast || !read_members(reader, entry, &anycast->members))
        return false;
    uint32_t first = anycast->members.ids[0];
    return read_index(reader, entry, first, &anycast->index) &&
           read_own_address(reader, entry, "address", AF_INET, first, &anycast->address) &&
           read_own_address(reader, entry, "sid6", AF_INET6, first, &anycast->sid6);
}
