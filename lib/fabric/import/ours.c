/* Reads our own form into a cabling. An overlay changes what is there before it adds to it. */
#include <string.h>

#include "base/json.h"
#include "base/log.h"

#include "fabric/import/formats.h"
#include "fabric/topology_file.h"
#include "fabric/topology_reader.h"

struct walker {
    struct cabling *cabling;
    struct document *document;
    struct error *error;
    bool is_overlay;
    json_t *aliases;      /* device numbers, by the addresses and other names that they go by */
    uint32_t *first_wire; /* of those that were there: by the lower end's number... */
    uint32_t *next_wire;  /* ...and then by wire */
    uint32_t known_devices;
};

static struct provenance place_of(const struct walker *walker, const json_t *entry)
{
    return (struct provenance){.document = walker->document, .value = entry};
}

/* NULL if the text is no address. */
static const char *canonical(const char *text, struct address_text *room)
{
    struct address address;
    struct error unused;
    if (!text || !address_parse(text, AF_UNSPEC, &address, &unused))
        return NULL;
    *room = address_format(&address);
    return room->text;
}

static void note_addresses(struct walker *walker, uint32_t device)
{
    for (const char *const *key = KEYS("loopback", "sid6"); *key; key++) {
        struct address_text room;
        if (canonical(get_text(walker->cabling->devices[device].fields, *key), &room))
            put_count(walker->aliases, room.text, device);
    }
}

static uint32_t find_device(const struct walker *walker, const char *name)
{
    struct address_text room;
    uint32_t device = name ? cabling_find(walker->cabling, name) : NONE;
    const char *alias = canonical(name, &room) ? room.text : name;
    return device == NONE && alias && json_object_get(walker->aliases, alias)
               ? (uint32_t)get_count(walker->aliases, alias)
               : device;
}

static bool refuse_name(const struct walker *walker, const json_t *entry, const char *key,
                        const char *name)
{
    cabling_describe_unknown(walker->cabling, name, walker->error);
    document_locate(walker->document, entry, key, walker->error);
    return false;
}

static bool read_end(struct walker *walker, const json_t *entry, const char *key, uint32_t *device)
{
    char *name = NULL;
    struct address_text room;
    if (!document_require(walker->document, entry, "a cable", KEYS(key), walker->error) ||
        !document_text(walker->document, entry, key, &name, walker->error))
        return false;
    *device = find_device(walker, name);
    if (*device == NONE && walker->cabling->is_partial && canonical(name, &room)) {
        *device = cabling_device(walker->cabling, room.text, place_of(walker, entry));
        walker->cabling->devices[*device].kind = DEVICE_SWITCH;
        put_text(walker->cabling->devices[*device].fields, strchr(name, ':') ? "sid6" : "loopback",
                 room.text);
    }
    bool ok = *device != NONE || refuse_name(walker, entry, key, name);
    free(name);
    return ok;
}

/* A mark, once stated, stands in place of both that were there. */
static void take_marks(json_t *fields, const json_t *entry)
{
    if (!document_member(entry, "management") && !document_member(entry, "probe"))
        return;
    json_object_del(fields, "management");
    json_object_del(fields, "probe");
    copy_fields(fields, entry, KEYS(MARK_KEYS));
}

/* A cable as the file has it: a link, or an uplink with the host at end 0. */
struct listed {
    const json_t *entry;
    bool is_uplink, has_marks;
    uint32_t ends[2];
    char *ports[2];
};

static json_t *side_value(const struct listed *cable, const struct side_key *key, int end)
{
    const char *name = cable->is_uplink ? key->in_uplink[end] : key->in_link[end];
    return name ? document_member(cable->entry, name) : NULL;
}

static bool has_side_values(const struct listed *cable)
{
    const struct side_key *key = SIDE_KEYS;
    while (key->side && !side_value(cable, key, 0) && !side_value(cable, key, 1))
        key++;
    return key->side;
}

static void fill_wire(struct wire *wire, int flipped, const struct listed *cable)
{
    for (const struct side_key *key = SIDE_KEYS; key->side; key++)
        for (int end = 0; end < 2; end++)
            json_object_set(wire->sides[end ^ flipped], key->side, side_value(cable, key, end));
    copy_fields(wire->fields, cable->entry, KEYS("delay_us"));
    if (cable->has_marks)
        take_marks(wire->fields, cable->entry);
}

static bool fits(const struct wire *wire, int flipped, const struct listed *cable)
{
    for (int end = 0; end < 2; end++) {
        const char *port = get_text(wire->sides[end ^ flipped], "port");
        if (wire->ends[end ^ flipped] != cable->ends[end] ||
            (*port && cable->ports[end] && strcmp(port, cable->ports[end]) != 0))
            return false;
    }
    return true;
}

/* With a port it changes one cable, and without all between its ends. Gives how many. */
static size_t change_wires(struct walker *walker, const struct listed *cable)
{
    uint32_t lower = cable->ends[cable->ends[0] > cable->ends[1]];
    bool has_ports = cable->ports[0] || cable->ports[1];
    size_t count = 0;
    uint32_t none = NONE, *at = lower < walker->known_devices ? &walker->first_wire[lower] : &none;
    while (*at != NONE) {
        struct wire *wire = &walker->cabling->wires[*at];
        int flipped = !fits(wire, 0, cable);
        bool is_same = fits(wire, flipped, cable);
        if (is_same)
            fill_wire(wire, flipped, cable);
        count += is_same;
        if (is_same && has_ports) {
            *at = walker->next_wire[*at];
            break;
        }
        at = &walker->next_wire[*at];
    }
    return count;
}

static bool read_cable(struct walker *walker, struct listed cable)
{
    const char *const *port_keys = cable.is_uplink ? SIDE_KEYS->in_uplink : SIDE_KEYS->in_link;
    bool ok = (cable.is_uplink || read_end(walker, cable.entry, "a", &cable.ends[0])) &&
              read_end(walker, cable.entry, cable.is_uplink ? "node" : "b", &cable.ends[1]);
    for (int end = 0; ok && end < 2; end++)
        ok = document_text(walker->document, cable.entry, port_keys[end], &cable.ports[end],
                           walker->error);
    size_t changed = ok ? change_wires(walker, &cable) : 0;
    if (changed > 1 && has_side_values(&cable))
        ok = FAIL_AT(walker->document, cable.entry, NULL, walker->error,
                     "%zu cables join %s and %s; say which one with \"%s\"", changed,
                     device_name(walker->cabling, cable.ends[0]),
                     device_name(walker->cabling, cable.ends[1]), port_keys[0]);
    if (ok && !changed) {
        int flipped;
        struct wire *wire =
            cabling_wire(walker->cabling, cable.ends, (const char *const *)cable.ports,
                         place_of(walker, cable.entry), &flipped);
        fill_wire(wire, flipped, &cable);
        if (cable.ends[0] < walker->known_devices && cable.ends[1] < walker->known_devices)
            log_warning("%s adds a cable from %s to %s that %s lacks", walker->document->name,
                        device_name(walker->cabling, cable.ends[0]),
                        device_name(walker->cabling, cable.ends[1]), walker->cabling->name);
    }
    free(cable.ports[0]);
    free(cable.ports[1]);
    return ok;
}

static bool read_uplinks(struct walker *walker, const json_t *entry, uint32_t device)
{
    json_t *uplinks = NULL;
    bool ok = document_list(walker->document, entry, "uplinks", &uplinks, walker->error);
    for (size_t i = 0; ok && i < json_array_size(uplinks); i++) {
        document_warn_unknown(walker->document, json_array_get(uplinks, i),
                              KEYS(PEER_LINK_KEYS, MARK_KEYS));
        ok = read_cable(walker, (struct listed){json_array_get(uplinks, i), true, true, {device}});
    }
    if (document_member(entry, "node"))
        return ok && read_cable(walker, (struct listed){entry, true, false, {device}});
    if (ok && walker->is_overlay &&
        (document_member(entry, "port") || document_member(entry, "node_port")))
        return document_require(walker->document, entry, "a host with a port", KEYS("node"),
                                walker->error);
    copy_fields(walker->cabling->devices[device].fields, entry, KEYS("address", "address6"));
    return ok;
}

/* An overlay may add a host that it says where to put, but no switch. */
static bool find_or_add(struct walker *walker, const json_t *entry, enum device_kind kind,
                        const char *name, uint32_t *device)
{
    struct cabling *cabling = walker->cabling;
    *device = find_device(walker, name);
    if (!walker->is_overlay && *device != NONE)
        return FAIL_AT(walker->document, entry, "name", walker->error, "duplicate name \"%s\"",
                       name);
    if (*device == NONE && walker->is_overlay && kind == DEVICE_SWITCH)
        *device = find_device(walker, json_string_value(document_member(entry, "loopback")));
    bool is_placed =
        cabling->is_partial || document_member(entry, "node") || document_member(entry, "uplinks");
    if (*device == NONE && walker->is_overlay && (kind == DEVICE_SWITCH || !is_placed))
        return refuse_name(walker, entry, "name", name);
    if (*device == NONE)
        *device = cabling_device(cabling, name, place_of(walker, entry));
    else
        put_count(walker->aliases, name, *device);
    return true;
}

static bool read_device(struct walker *walker, const json_t *entry, enum device_kind kind)
{
    const char *const *keys = kind == DEVICE_SWITCH ? KEYS(NODE_KEYS)
                              : kind == DEVICE_HOST ? KEYS(HOST_KEYS, "uplinks", UPLINK_KEYS)
                                                    : KEYS(PEER_KEYS, "uplinks", PEER_LINK_KEYS);
    document_warn_unknown(walker->document, entry, keys);
    char *name = NULL;
    uint32_t id = NONE;
    bool ok = document_require(walker->document, entry, "a device", KEYS("name"), walker->error) &&
              document_text(walker->document, entry, "name", &name, walker->error) &&
              find_or_add(walker, entry, kind, name, &id);
    free(name);
    if (!ok)
        return false;
    struct device *device = &walker->cabling->devices[id];
    device->kind = kind;
    take_marks(device->fields, entry);
    /* The name comes first among the keys, and stays. */
    copy_fields(device->fields, entry,
                1 + (kind == DEVICE_SWITCH ? KEYS(NODE_KEYS) : KEYS(PEER_KEYS)));
    note_addresses(walker, id);
    return kind == DEVICE_SWITCH || read_uplinks(walker, entry, id);
}

static bool read_section(struct walker *walker, const char *key, enum device_kind kind)
{
    json_t *list = NULL;
    bool ok = document_list(walker->document, walker->document->root, key, &list, walker->error);
    for (size_t i = 0; ok && i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        if (!kind)
            document_warn_unknown(walker->document, entry, KEYS(LINK_KEYS));
        ok = kind ? read_device(walker, entry, kind)
                  : read_cable(walker, (struct listed){entry, .has_marks = true});
    }
    return ok;
}

static void index_what_is_there(struct walker *walker)
{
    const struct cabling *cabling = walker->cabling;
    walker->known_devices = cabling->names.count;
    walker->first_wire = xcalloc(cabling->names.count, sizeof *walker->first_wire);
    walker->next_wire = xcalloc(cabling->wire_count, sizeof *walker->next_wire);
    for (uint32_t d = 0; d < cabling->names.count; d++) {
        walker->first_wire[d] = NONE;
        note_addresses(walker, d);
    }
    for (uint32_t w = cabling->wire_count; w-- > 0;) {
        const uint32_t *ends = cabling->wires[w].ends;
        walker->next_wire[w] = walker->first_wire[ends[ends[0] > ends[1]]];
        walker->first_wire[ends[ends[0] > ends[1]]] = w;
    }
}

static bool walk(struct cabling *cabling, struct document *document, bool is_overlay,
                 struct error *error)
{
    struct walker walker = {cabling, document, error, is_overlay, json_object()};
    const json_t *root = document->root;
    cabling->documents[is_overlay] = document;
    index_what_is_there(&walker);
    document_warn_unknown(document, root, KEYS(ROOT_KEYS, SECTION_KEYS));
    copy_fields(cabling->root, root, KEYS(ROOT_KEYS));
    bool ok = (json_is_object(root) || FAIL_AT(document, root, NULL, error,
                                               "expected a mapping with \"nodes\" or \"hosts\"")) &&
              read_section(&walker, "nodes", DEVICE_SWITCH) &&
              read_section(&walker, "hosts", DEVICE_HOST) &&
              read_section(&walker, "egress", DEVICE_PEER) &&
              read_section(&walker, "links", DEVICE_UNKNOWN);
    json_decref(walker.aliases);
    free(walker.first_wire);
    free(walker.next_wire);
    return ok;
}

bool import_ours(struct cabling *cabling, struct document *document, struct error *error)
{
    cabling->is_explicit = true;
    return document_check_version(document, TOPOLOGY_VERSION, error) &&
           walk(cabling, document, false, error);
}

bool apply_overlay(struct cabling *cabling, struct document *document, struct error *error)
{
    return walk(cabling, document, true, error);
}
