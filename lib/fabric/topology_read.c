#include <ctype.h>
#include <string.h>

#include "base/log.h"
#include "base/units.h"
#include "fabric/topology_file.h"
#include "fabric/topology_reader.h"

#define MOST_DELAY_US 1000000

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
    document_warn_unknown(reader->document, entry, KEYS(NODE_KEYS));
    bool is_unprobed;
    if (!read_unprobed_mark(reader, entry, NULL, &is_unprobed))
        return false;
    if (is_unprobed)
        return set_aside_device(reader, entry, "nodes", KEYS(NODE_KEYS));
    uint32_t id = reader->topology->vertex_count;
    struct vertex *node = add_vertex(reader, entry, false);
    if (!node || !document_text(reader->document, entry, "role", &node->role, reader->error))
        return false;
    for (char *letter = node->role; letter && *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return document_asn(reader->document, entry, "asn", &node->asn, reader->error) &&
           document_srgb(reader->document, entry, "srgb", &node->srgb, reader->error) &&
           read_learned_facts(reader, entry, node) && read_index(reader, entry, id, &node->index) &&
           read_own_address(reader, entry, "loopback", AF_INET, id, &node->loopback) &&
           read_own_address(reader, entry, "sid6", AF_INET6, id, &node->sid6);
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
    for (void *it = node == NONE ? NULL : json_object_iter(labels); it;
         it = json_object_iter_next(labels, it)) {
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

static bool read_link(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry, KEYS(LINK_KEYS));
    uint32_t a, b;
    bool is_unprobed;
    if (!document_require(reader->document, entry, "a link", KEYS("a", "b"), reader->error) ||
        !read_unprobed_mark(reader, entry, KEYS("a", "b"), &is_unprobed))
        return false;
    if (is_unprobed)
        return set_aside_link(reader, entry);
    if (!read_node_name(reader, entry, "a", &a) || !read_node_name(reader, entry, "b", &b))
        return false;
    if (a == b)
        return REFUSE(reader, entry, "b",
                      "this link joins %s to itself; if that is meant, give it \"probe: false\"",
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
        imply_nodes(reader, document_member(root, "egress"));
        imply_nodes(reader, document_member(root, "links"));
    }
    return (reader->topology->node_count || reader->topology->unprobed || reader->is_partial ||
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
    document_warn_unknown(reader->document, root, KEYS(ROOT_KEYS, SECTION_KEYS));
    read_learning(reader, root);
    bool needs_nodes = !reader->is_partial || !document_member(root, "hosts");
    return document_check_version(reader->document, TOPOLOGY_VERSION, reader->error) &&
           (!needs_nodes || document_require(reader->document, root, "the topology", KEYS("nodes"),
                                             reader->error)) &&
           document_srgb(reader->document, root, "srgb", &reader->topology->srgb, reader->error) &&
           read_usid_block(reader, root) && read_nodes(reader, root) &&
           read_section(reader, "hosts", read_host) &&
           read_section(reader, "egress", read_egress_peer) &&
           read_section(reader, "anycast", read_anycast) &&
           read_section(reader, "links", read_link);
}

struct topology *topology_from_document(struct document *document, bool is_partial,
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
