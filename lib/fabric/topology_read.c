#include <ctype.h>
#include <string.h>

#include "base/log.h"
#include "base/units.h"
#include "fabric/topology_file.h"

#define MOST_DELAY_US 1000000

struct topology_reader {
    struct document *document;
    struct topology *topology;
    struct error *error;
    struct intern claims; /* indexes, addresses and ports that may be used only once */
    struct id_list claimants;
    bool is_partial;
};

#define REFUSE(reader, value, key, ...)                                                            \
    FAIL_AT((reader)->document, value, key, (reader)->error, __VA_ARGS__)

/* Takes over `claim`, a description such as "index 5". */
static bool claim_once(struct topology_reader *reader, const json_t *entry, const char *key,
                       uint32_t vertex, char *claim)
{
    uint32_t id;
    bool ok = intern_add(&reader->claims, claim, strlen(claim), &id);
    if (ok)
        id_list_add(&reader->claimants, vertex);
    else
        ok = REFUSE(reader, entry, key, "duplicate %s: %s already has it", claim,
                    vertex_name(reader->topology, reader->claimants.ids[id]));
    free(claim);
    return ok;
}

static bool read_own_address(struct topology_reader *reader, const json_t *entry, const char *key,
                             int family, uint32_t vertex, struct address *address)
{
    return document_address(reader->document, entry, key, family, address, reader->error) &&
           (!address->family || claim_once(reader, entry, key, vertex,
                                           xasprintf("address %s", address_format(address).text)));
}

static bool read_port(struct topology_reader *reader, const json_t *entry, const char *key,
                      uint32_t vertex, char **port)
{
    return document_text(reader->document, entry, key, port, reader->error) &&
           (!*port || claim_once(reader, entry, key, vertex,
                                 xasprintf("port \"%s\" on %s", *port,
                                           vertex_name(reader->topology, vertex))));
}

static bool read_index(struct topology_reader *reader, const json_t *entry, uint32_t node)
{
    uint64_t number = NONE;
    if (!document_whole(reader->document, entry, "index", LAST_LABEL, &number, reader->error))
        return false;
    uint32_t index = reader->topology->vertices[node].index = (uint32_t)number;
    if (index == NONE)
        return true;
    uint32_t size = srgb_size(topology_srgb(reader->topology, node));
    if (size && index >= size)
        return REFUSE(reader, entry, "index",
                      "index %u of %s is outside the SRGB, which holds indexes 0 to %u", index,
                      vertex_name(reader->topology, node), size - 1);
    return claim_once(reader, entry, "index", node, xasprintf("index %u", index));
}

static struct vertex *add_vertex(struct topology_reader *reader, const json_t *entry, bool host)
{
    char *name = NULL;
    if (!document_require(reader->document, entry, host ? "a host" : "a node", KEYS("name"),
                          reader->error) ||
        !document_text(reader->document, entry, "name", &name, reader->error))
        return NULL;
    struct vertex *vertex = (host ? topology_add_host : topology_add_node)(reader->topology, name);
    if (!vertex)
        (void)REFUSE(reader, entry, "name", "duplicate name \"%s\"", name);
    free(name);
    return vertex;
}

static bool read_learned_facts(struct topology_reader *reader, const json_t *entry,
                               struct vertex *node)
{
    uint64_t index = NONE;
    bool has_prefix_sid = true;
    bool ok =
        document_whole(reader->document, entry, "unusable_index", NONE - 1, &index,
                       reader->error) &&
        document_switch(reader->document, entry, "prefix_sid", &has_prefix_sid, reader->error) &&
        document_switch(reader->document, entry, "observed", &node->is_observed, reader->error);
    node->unusable_index = (uint32_t)index;
    node->lacks_prefix_sid = !has_prefix_sid;
    return ok;
}

static bool read_node(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry,
                          KEYS("name", "role", "asn", "index", "srgb", "loopback", "sid6",
                               "unusable_index", "prefix_sid", "observed", "labels"));
    uint32_t id = reader->topology->vertex_count;
    struct vertex *node = add_vertex(reader, entry, false);
    if (!node || !document_text(reader->document, entry, "role", &node->role, reader->error))
        return false;
    for (char *letter = node->role; letter && *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return document_asn(reader->document, entry, "asn", &node->asn, reader->error) &&
           document_srgb(reader->document, entry, "srgb", &node->srgb, reader->error) &&
           read_learned_facts(reader, entry, node) && read_index(reader, entry, id) &&
           read_own_address(reader, entry, "loopback", AF_INET, id, &node->loopback) &&
           read_own_address(reader, entry, "sid6", AF_INET6, id, &node->sid6);
}

/* In a partial file, a node also goes by its address. */
static bool find_node(struct topology_reader *reader, const char *name, uint32_t *node)
{
    struct address address;
    uint32_t id = NONE;
    if (reader->is_partial && address_parse(name, AF_UNSPEC, &address, reader->error)) {
        char *claim = xasprintf("address %s", address_format(&address).text);
        id = intern_find(&reader->claims, claim, strlen(claim));
        free(claim);
    }
    *node = id < reader->claimants.count ? reader->claimants.ids[id] : NONE;
    return (*node != NONE || topology_require(reader->topology, name, node, reader->error)) &&
           (!is_host(reader->topology, *node) ||
            FAIL(reader->error, "\"%s\" is a host, not a node", name));
}

/* Adds the nodes that a partial file knows only as addresses in its hosts and links. */
static void imply_nodes(struct topology_reader *reader, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        imply_nodes(reader, document_member(entry, "uplinks"));
        for (const char *const *key = KEYS("node", "a", "b"); *key; key++) {
            const char *name = json_string_value(document_member(entry, *key));
            struct address address;
            uint32_t id = reader->topology->node_count;
            if (!name || find_node(reader, name, &id) ||
                !address_parse(name, AF_UNSPEC, &address, reader->error))
                continue;
            id = reader->topology->node_count;
            struct vertex *node =
                topology_add_node(reader->topology, address_format(&address).text);
            if (node && claim_once(reader, entry, *key, id, xasprintf("address %s", node->name)))
                *(address.family == AF_INET ? &node->loopback : &node->sid6) = address;
        }
    }
    *reader->error->message = '\0';
}

static bool read_labels(struct topology_reader *reader, const json_t *entry)
{
    json_t *labels = document_member(entry, "labels");
    if (labels && !json_is_object(labels))
        return REFUSE(reader, entry, "labels", "labels: expected a mapping from nodes to labels");
    char *name = NULL;
    if (labels && !document_text(reader->document, entry, "name", &name, reader->error))
        return false;
    uint32_t node = name ? topology_find(reader->topology, name) : NONE, target = NONE;
    free(name);
    for (void *it = json_object_iter(labels); it; it = json_object_iter_next(labels, it)) {
        char spare[32];
        const char *key = json_object_iter_key(it),
                   *text = document_scalar(json_object_iter_value(it), spare);
        uint64_t label;
        if (!find_node(reader, key, &target) ||
            !parse_whole(text ? text : "", FIRST_LABEL, LAST_LABEL, &label, reader->error))
            return document_fail_at_key(reader->document, labels, key, reader->error);
        topology_set_label(reader->topology, node, target, (uint32_t)label);
    }
    return true;
}

static bool read_node_name(struct topology_reader *reader, const json_t *entry, const char *key,
                           uint32_t *node)
{
    char *name = NULL;
    if (!document_text(reader->document, entry, key, &name, reader->error))
        return false;
    bool ok = find_node(reader, name, node);
    if (!ok)
        document_locate(reader->document, entry, key, reader->error);
    free(name);
    return ok;
}

static bool read_adjacency(struct topology_reader *reader, const json_t *entry,
                           const char *label_key, const char *sid_key, uint32_t node,
                           struct adjacency *adjacency)
{
    const struct topology *topology = reader->topology;
    uint64_t label = NONE;
    if (!document_whole(reader->document, entry, label_key, LAST_LABEL, &label, reader->error) ||
        !read_own_address(reader, entry, sid_key, AF_INET6, node, &adjacency->sid6))
        return false;
    if (label == NONE)
        return true;
    adjacency->label = (uint32_t)label;
    if (label < FIRST_LABEL || srgb_holds(topology_srgb(topology, node), adjacency->label))
        return REFUSE(reader, entry, label_key, "%s: label %u is reserved, or in the SRGB of %s",
                      label_key, adjacency->label, vertex_name(topology, node));
    return claim_once(reader, entry, label_key, node,
                      xasprintf("label %u on %s", adjacency->label, vertex_name(topology, node)));
}

static bool read_link(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(
        reader->document, entry,
        KEYS("a", "b", "a_port", "b_port", "a_label", "b_label", "a_sid6", "b_sid6", "delay_us"));
    uint32_t a, b;
    if (!document_require(reader->document, entry, "a link", KEYS("a", "b"), reader->error) ||
        !read_node_name(reader, entry, "a", &a) || !read_node_name(reader, entry, "b", &b))
        return false;
    if (a == b)
        return REFUSE(reader, entry, "b", "this link joins %s to itself",
                      vertex_name(reader->topology, a));
    struct cable *cable = topology_add_cable(reader->topology, a, b);
    uint64_t delay_us = 0;
    bool ok = read_port(reader, entry, "a_port", a, &cable->a_port) &&
              read_port(reader, entry, "b_port", b, &cable->b_port) &&
              read_adjacency(reader, entry, "a_label", "a_sid6", a, &cable->at_a) &&
              read_adjacency(reader, entry, "b_label", "b_sid6", b, &cable->at_b) &&
              document_whole(reader->document, entry, "delay_us", MOST_DELAY_US, &delay_us,
                             reader->error);
    cable->delay_us = (uint32_t)delay_us;
    return ok;
}

#define UPLINK_KEYS "node", "address", "address6", "port", "node_port"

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
           read_port(reader, entry, "node_port", node, &cable->b_port);
}

static bool read_host(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry, KEYS("name", "uplinks", UPLINK_KEYS));
    uint32_t host = reader->topology->vertex_count;
    json_t *uplinks = NULL;
    if (!add_vertex(reader, entry, true) ||
        !document_list(reader->document, entry, "uplinks", &uplinks, reader->error))
        return false;
    struct vertex *own = &reader->topology->vertices[host];
    if (reader->is_partial && !json_array_size(uplinks) && !document_member(entry, "node"))
        return read_own_address(reader, entry, "address", AF_INET, host, &own->loopback) &&
               read_own_address(reader, entry, "address6", AF_INET6, host, &own->sid6);
    if (!json_array_size(uplinks))
        return read_uplink(reader, entry, "a host", host);

    for (const char *const *key = KEYS(UPLINK_KEYS); *key; key++)
        if (document_member(entry, *key))
            return REFUSE(reader, entry, *key,
                          "a host with \"uplinks\" has its \"%s\" in each uplink", *key);
    for (size_t i = 0; i < json_array_size(uplinks); i++) {
        document_warn_unknown(reader->document, json_array_get(uplinks, i), KEYS(UPLINK_KEYS));
        if (!read_uplink(reader, json_array_get(uplinks, i), "an uplink", host))
            return false;
    }
    return true;
}

static bool read_section(struct topology_reader *reader, const char *key,
                         bool (*read_entry)(struct topology_reader *, const json_t *))
{
    json_t *list = NULL;
    bool ok = document_list(reader->document, reader->document->root, key, &list, reader->error);
    for (size_t i = 0; ok && i < json_array_size(list); i++)
        ok = read_entry(reader, json_array_get(list, i));
    return ok;
}

/* Such a switch gives the prefix a dynamic label (RFC 8669 section 4.1), which a file cannot know.
 */
static void warn_of_small_srgbs(const struct topology *topology, const char *file)
{
    uint32_t highest = NONE;
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (topology->vertices[n].index != NONE &&
            (highest == NONE || topology->vertices[n].index > topology->vertices[highest].index))
            highest = n;
    for (uint32_t n = 0; highest != NONE && n < topology->node_count; n++) {
        uint32_t size = srgb_size(topology_srgb(topology, n)),
                 index = topology->vertices[highest].index;
        if (size && index >= size) {
            log_warning("%s: the SRGB of %s is too small for index %u of %s; no segment will run "
                        "from the one to the other",
                        file, vertex_name(topology, n), index, vertex_name(topology, highest));
            return;
        }
    }
}

static bool read_nodes(struct topology_reader *reader, const json_t *root)
{
    if (!read_section(reader, "nodes", read_node))
        return false;
    if (reader->is_partial) {
        imply_nodes(reader, document_member(root, "hosts"));
        imply_nodes(reader, document_member(root, "links"));
    }
    return (reader->topology->node_count || reader->is_partial ||
            REFUSE(reader, root, "nodes", "the topology has no nodes")) &&
           read_section(reader, "nodes", read_labels);
}

static void read_learning(struct topology_reader *reader, const json_t *root)
{
    json_t *learning = document_member(root, "learning");
    reader->topology->learning = json_is_object(learning) ? json_incref(learning) : NULL;
    const char *gap = json_string_value(json_array_get(json_object_get(learning, "missing"), 0));
    if (gap)
        log_warning("%s was learned only in part, so probes may take links that it lacks: %s",
                    reader->document->name, gap);
}

static bool read_usid_block(struct topology_reader *reader, const json_t *root)
{

    char *text = NULL;
    if (!document_text(reader->document, root, "usid_block", &text, reader->error))
        return false;
    bool ok = !text || parse_usid_block(text, &reader->topology->usid_block, reader->error);
    free(text);
    return ok || document_fail_at_key(reader->document, root, "usid_block", reader->error);
}

static bool read_root(struct topology_reader *reader)
{
    const json_t *root = reader->document->root;
    document_warn_unknown(
        reader->document, root,
        KEYS("version", "srgb", "usid_block", "nodes", "links", "hosts", "learning"));
    read_learning(reader, root);
    bool needs_nodes = !reader->is_partial || !document_member(root, "hosts");
    return document_check_version(reader->document, TOPOLOGY_VERSION, reader->error) &&
           (!needs_nodes || document_require(reader->document, root, "the topology", KEYS("nodes"),
                                             reader->error)) &&
           document_srgb(reader->document, root, "srgb", &reader->topology->srgb, reader->error) &&
           read_usid_block(reader, root) && read_nodes(reader, root) &&
           read_section(reader, "hosts", read_host) && read_section(reader, "links", read_link);
}

static struct topology *read_document(struct document *document, bool is_partial,
                                      struct error *error)
{
    struct topology_reader reader = {
        .document = document, .topology = topology_new(), .error = error, .is_partial = is_partial};
    bool ok = read_root(&reader);
    intern_free(&reader.claims);
    id_list_free(&reader.claimants);
    if (!ok) {
        topology_free(reader.topology);
        return NULL;
    }
    topology_finish(reader.topology);
    warn_of_small_srgbs(reader.topology, document->name);
    return reader.topology;
}

struct topology *topology_from_document(struct document *document, struct error *error)
{
    return read_document(document, false, error);
}

static struct topology *read_file(const char *path, bool is_partial, struct error *error)
{
    struct document document;
    struct topology *topology =
        document_read(&document, path, error) ? read_document(&document, is_partial, error) : NULL;
    document_free(&document);
    return topology;
}

struct topology *topology_read(const char *path, struct error *error)
{
    return read_file(path, false, error);
}

struct topology *topology_read_partial(const char *path, struct error *error)
{
    return read_file(path, true, error);
}
