/* A containerlab topology definition, with links in the brief or the extended form. */
#include <string.h>

#include "base/json.h"

#include "fabric/import/formats.h"
#include "fabric/topology_reader.h"

struct lab_reader {
    struct cabling *cabling;
    struct document *document;
    const json_t *topology;
    struct error *error;
};

static struct provenance place_of(const struct lab_reader *reader, const json_t *value)
{
    return (struct provenance){.document = reader->document, .value = value};
}

/* A node's settings come from itself, its group, its kind or the defaults, in that order. */
#define LEVELS 4

static const char *setting(const json_t *const *levels, const char *key)
{
    for (size_t i = 0; i < LEVELS; i++)
        if (json_is_string(document_member(levels[i], key)))
            return json_string_value(document_member(levels[i], key));
    return "";
}

static bool has_any(const char *text, const char *const *parts)
{
    while (*parts && !strcasestr(text, *parts))
        parts++;
    return *parts;
}

static void read_node(struct lab_reader *reader, const char *name, const json_t *node)
{
    const json_t *topology = reader->topology;
    const json_t *levels[LEVELS] = {node, [LEVELS - 1] = document_member(topology, "defaults")};
    const char *group = setting(levels, "group");
    levels[1] = document_member(document_member(topology, "groups"), group);
    const char *kind = setting(levels, "kind");
    levels[2] = document_member(document_member(topology, "kinds"), kind);

    const json_t *place = json_is_object(node) ? node : document_member(topology, "nodes");
    uint32_t id = cabling_device(reader->cabling, name, place_of(reader, place));
    struct device *device = &reader->cabling->devices[id];
    bool is_generic = !*kind || has_any(kind, KEYS("linux", "host", "container", "generic", "k8s"));
    if (!is_generic || has_any(kind, KEYS("srlinux")) ||
        has_any(setting(levels, "image"), KEYS("frr", "bird", "gobgp", "quagga", "sonic", "vyos")))
        device->hint = DEVICE_SWITCH;
    else if (has_any(setting(levels, "image"),
                     KEYS("alpine", "busybox", "multitool", "netshoot", "nginx", "iperf")))
        device->hint = DEVICE_HOST;
    /* A group that is named after a node holds what is racked with it. */
    if (!json_object_get(document_member(topology, "nodes"), group))
        describe_device_by_group(device, group);
    for (size_t i = LEVELS; i-- > 0;) {
        const json_t *labels = document_member(levels[i], "labels");
        copy_fields(device->fields, labels,
                    KEYS("asn", "index", "loopback", "sid6", "address", "address6", MARK_KEYS));
        if (json_is_string(document_member(labels, "role")))
            describe_device(device, json_string_value(document_member(labels, "role")));
    }
    if (has_any(kind, KEYS("bridge"))) {
        put_flag(device->fields, "probe", false);
        device->kind = DEVICE_SWITCH;
        cabling_note_gap(reader->cabling,
                         xasprintf("%s is a bridge, and what it joins is not probed", name));
    }
}

/* The lab's machine, or its networks, at the far end of a link. */
static uint32_t outside_device(struct lab_reader *reader, const char *name, const json_t *link)
{
    uint32_t id = cabling_device(reader->cabling, name, place_of(reader, link));
    reader->cabling->devices[id].kind = DEVICE_SWITCH;
    put_flag(reader->cabling->devices[id].fields, "management", !strcmp(name, "mgmt-net"));
    put_flag(reader->cabling->devices[id].fields, "probe", false);
    return id;
}

static bool find_end(struct lab_reader *reader, const json_t *end, const char *name,
                     uint32_t *device)
{
    *device = cabling_find(reader->cabling, name);
    for (const char *const *own = KEYS("host", "mgmt-net", "macvlan"); *device == NONE && *own;
         own++)
        if (!strcmp(name, *own))
            *device = outside_device(reader, name, end);
    if (*device != NONE)
        return true;
    cabling_describe_unknown(reader->cabling, name, reader->error);
    return fail_from(place_of(reader, end), reader->error);
}

/* "leaf1:e1-1", or a mapping with a node and an interface. The caller frees the port. */
static bool read_end(struct lab_reader *reader, const json_t *end, uint32_t *device, char **port)
{
    const char *text = json_string_value(end), *colon = text ? strchr(text, ':') : NULL;
    char *name = NULL;
    if (colon) {
        name = allocated(strndup(text, (size_t)(colon - text)));
        *port = xstrdup(colon + 1);
    }
    bool ok =
        colon || ((json_is_object(end) || FAIL_AT(reader->document, end, NULL, reader->error,
                                                  "expected an endpoint such as \"leaf1:eth1\"")) &&
                  document_require(reader->document, end, "an endpoint", KEYS("node", "interface"),
                                   reader->error) &&
                  document_text(reader->document, end, "node", &name, reader->error) &&
                  document_text(reader->document, end, "interface", port, reader->error));
    ok = ok && find_end(reader, end, name, device);
    free(name);
    return ok;
}

static bool read_ends(struct lab_reader *reader, const json_t *link, uint32_t *ends, char **ports)
{
    const json_t *list = document_member(link, "endpoints"),
                 *only = document_member(link, "endpoint");
    const char *type = json_string_value(document_member(link, "type"));
    if (only && type && !list) {
        ends[1] = outside_device(reader, type, link);
        return read_end(reader, only, &ends[0], &ports[0]) &&
               document_text(reader->document, link, "host-interface", &ports[1], reader->error);
    }
    return document_require(reader->document, link, "a link", KEYS("endpoints"), reader->error) &&
           (json_array_size(list) == 2 ||
            FAIL_AT(reader->document, link, "endpoints", reader->error,
                    "endpoints: expected a list of two")) &&
           read_end(reader, json_array_get(list, 0), &ends[0], &ports[0]) &&
           read_end(reader, json_array_get(list, 1), &ends[1], &ports[1]);
}

static bool read_link(struct lab_reader *reader, const json_t *link)
{
    uint32_t ends[2];
    char *ports[2] = {0};
    bool ok = read_ends(reader, link, ends, ports);
    if (ok)
        copy_fields(cabling_wire(reader->cabling, ends, (const char *const *)ports,
                                 place_of(reader, link), NULL)
                        ->fields,
                    document_member(link, "labels"), KEYS("delay_us", MARK_KEYS));
    free(ports[0]);
    free(ports[1]);
    return ok;
}

/* In a lab without routing software, plain Linux does the forwarding too. */
static void doubt_host_images(struct cabling *cabling)
{
    for (uint32_t d = 0; d < cabling->names.count; d++)
        if (cabling->devices[d].hint == DEVICE_SWITCH)
            return;
    for (uint32_t d = 0; d < cabling->names.count; d++)
        cabling->devices[d].hint = DEVICE_UNKNOWN;
}

bool import_containerlab(struct cabling *cabling, struct document *document, struct error *error)
{
    struct lab_reader reader = {cabling, document, document_member(document->root, "topology"),
                                error};
    const json_t *nodes = document_member(reader.topology, "nodes");
    json_t *links = NULL;
    cabling->documents[0] = document;
    document_warn_unknown(document, reader.topology,
                          KEYS("nodes", "links", "kinds", "groups", "defaults"));
    bool ok = document_require(document, reader.topology, "the topology", KEYS("nodes"), error) &&
              (json_is_object(nodes) || FAIL_AT(document, reader.topology, "nodes", error,
                                                "nodes: expected a mapping by name")) &&
              document_list(document, reader.topology, "links", &links, error);
    for (struct member node = first_member(nodes); ok && node.key; node = next_member(node))
        read_node(&reader, node.key, node.value);
    doubt_host_images(cabling);
    for (size_t i = 0; ok && i < json_array_size(links); i++)
        ok = read_link(&reader, json_array_get(links, i));
    return ok;
}
