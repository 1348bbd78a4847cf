#include <ctype.h>
#include <string.h>

#include "base/log.h"
#include "base/units.h"
#include "fabric/topology_file.h"

#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct topology_reader {
    struct document *document;
    struct topology *topology;
    struct error *error;
    struct intern claims; /* indexes, addresses and ports that may be used only once */
    struct id_list claimants;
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

static bool add_label_range(struct srgb *srgb, const json_t *range, struct error *error)
{
    uint64_t bounds[2];
    for (size_t i = 0; i < 2; i++) {
        char spare[32];
        const char *text = document_scalar(json_array_get(range, i), spare);
        if (!text || json_array_size(range) != 2)
            return FAIL(error, "expected [FIRST, LAST], or a list of such ranges");
        if (!parse_whole(text, FIRST_LABEL, LAST_LABEL, &bounds[i], error))
            return false;
    }
    if (bounds[0] > bounds[1])
        return FAIL(error, "the first label is above the last");
    if (srgb->count == MAX_SRGB_RANGES)
        return FAIL(error, "more than %d ranges", MAX_SRGB_RANGES);
    for (uint32_t r = 0; r < srgb->count; r++)
        if (bounds[0] <= srgb->ranges[r].last && srgb->ranges[r].first <= bounds[1])
            return FAIL(error, "its ranges overlap");
    srgb->ranges[srgb->count].first = (uint32_t)bounds[0];
    srgb->ranges[srgb->count++].last = (uint32_t)bounds[1];
    return true;
}

static bool read_srgb(struct topology_reader *reader, const json_t *entry, struct srgb *srgb)
{
    const json_t *value = document_member(entry, "srgb");
    bool several = json_is_array(json_array_get(value, 0));
    for (size_t i = 0; value && i < (several ? json_array_size(value) : 1); i++) {
        struct error cause;
        if (!add_label_range(srgb, several ? json_array_get(value, i) : value, &cause))
            return REFUSE(reader, entry, "srgb", "srgb: %s", cause.message);
    }
    return true;
}

/* Plain, or dotted as in RFC 5396. A JSON number cannot be dotted: 1.10 would read as 1.1. */
static bool read_asn(struct topology_reader *reader, const json_t *entry, uint32_t *asn)
{
    const char *text = json_string_value(document_member(entry, "asn"));
    const char *dot = text ? strchr(text, '.') : NULL;
    uint64_t high = 0, low = 0;
    if (dot) {
        char *front = xasprintf("%.*s", (int)(dot - text), text);
        bool ok = parse_whole(front, 0, UINT16_MAX, &high, reader->error) &&
                  parse_whole(dot + 1, 0, UINT16_MAX, &low, reader->error);
        free(front);
        if (!ok)
            return REFUSE(reader, entry, "asn", "asn: \"%s\" is not an AS number", text);
    } else if (!document_whole(reader->document, entry, "asn", UINT32_MAX, &low, reader->error)) {
        return false;
    }
    *asn = (uint32_t)(high << 16 | low);
    return true;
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

static bool read_node(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry,
                          KEYS("name", "role", "asn", "index", "srgb", "loopback", "sid6"));
    uint32_t id = reader->topology->vertex_count;
    struct vertex *node = add_vertex(reader, entry, false);
    if (!node || !document_text(reader->document, entry, "role", &node->role, reader->error))
        return false;
    for (char *letter = node->role; letter && *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return read_asn(reader, entry, &node->asn) && read_srgb(reader, entry, &node->srgb) &&
           read_index(reader, entry, id) &&
           read_own_address(reader, entry, "loopback", AF_INET, id, &node->loopback) &&
           read_own_address(reader, entry, "sid6", AF_INET6, id, &node->sid6);
}

static bool read_node_name(struct topology_reader *reader, const json_t *entry, const char *key,
                           uint32_t *node)
{
    char *name = NULL;
    if (!document_text(reader->document, entry, key, &name, reader->error))
        return false;
    bool ok = topology_require(reader->topology, name, node, reader->error) &&
              (!is_host(reader->topology, *node) ||
               FAIL(reader->error, "\"%s\" is a host, not a node", name));
    if (!ok)
        document_locate(reader->document, entry, key, reader->error);
    free(name);
    return ok;
}

static bool read_link(struct topology_reader *reader, const json_t *entry)
{
    document_warn_unknown(reader->document, entry, KEYS("a", "b", "a_port", "b_port"));
    uint32_t a, b;
    if (!document_require(reader->document, entry, "a link", KEYS("a", "b"), reader->error) ||
        !read_node_name(reader, entry, "a", &a) || !read_node_name(reader, entry, "b", &b))
        return false;
    if (a == b)
        return REFUSE(reader, entry, "b", "this link joins %s to itself",
                      vertex_name(reader->topology, a));
    struct cable *cable = topology_add_cable(reader->topology, a, b);
    return read_port(reader, entry, "a_port", a, &cable->a_port) &&
           read_port(reader, entry, "b_port", b, &cable->b_port);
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

static bool read_root(struct topology_reader *reader)
{
    const json_t *root = reader->document->root;
    document_warn_unknown(reader->document, root,
                          KEYS("version", "srgb", "nodes", "links", "hosts"));
    return document_check_version(reader->document, TOPOLOGY_VERSION, reader->error) &&
           document_require(reader->document, root, "the topology", KEYS("nodes"), reader->error) &&
           read_srgb(reader, root, &reader->topology->srgb) &&
           read_section(reader, "nodes", read_node) &&
           (reader->topology->node_count ||
            REFUSE(reader, root, "nodes", "the topology has no nodes")) &&
           read_section(reader, "hosts", read_host) && read_section(reader, "links", read_link);
}

struct topology *topology_from_document(struct document *document, struct error *error)
{
    struct topology_reader reader = {
        .document = document, .topology = topology_new(), .error = error};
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

struct topology *topology_read(const char *path, struct error *error)
{
    struct document document;
    struct topology *topology =
        document_read(&document, path, error) ? topology_from_document(&document, error) : NULL;
    document_free(&document);
    return topology;
}
