/* Puts a cabling into our own form, and has that read with the places of the original files. */
#include "base/json.h"
#include "fabric/import/cabling.h"
#include "fabric/topology_file.h"
#include "fabric/topology_reader.h"

struct assembly {
    const struct cabling *cabling;
    json_t *root;
    json_t **entries; /* by device */
    struct intern placed;
    struct provenance *provenances; /* by the number of an entry's address in `placed` */
    size_t capacity;
};

static json_t *add_entry(struct assembly *assembly, json_t *list, struct provenance provenance)
{
    json_t *entry = allocated(json_object());
    uintptr_t address = (uintptr_t)entry;
    uint32_t id;
    intern_add(&assembly->placed, &address, sizeof address, &id);
    assembly->provenances =
        array_reserve(assembly->provenances, &assembly->capacity, id + 1, sizeof provenance);
    assembly->provenances[id] = provenance;
    json_array_append_new(list, entry);
    return entry;
}

static void locate(const void *context, const json_t *value, const char *key, struct error *error)
{
    const struct assembly *assembly = context;
    const json_t *member = key ? document_member(value, key) : NULL;
    for (size_t i = COUNT_OF(assembly->cabling->documents); i-- > 0;) {
        const struct document *document = assembly->cabling->documents[i];
        if (document && document_holds(document, member ? member : value)) {
            document_locate(document, member ? member : value, NULL, error);
            return;
        }
    }
    uintptr_t address = (uintptr_t)value;
    uint32_t id = intern_find(&assembly->placed, &address, sizeof address);
    fail_from(id == NONE ? (struct provenance){assembly->cabling->name} : assembly->provenances[id],
              error);
}

static void add_device(struct assembly *assembly, uint32_t id)
{
    const struct device *device = &assembly->cabling->devices[id];
    bool is_switch = device->kind == DEVICE_SWITCH, is_peer = device->kind == DEVICE_PEER;
    json_t *list = json_object_get(assembly->root, is_switch ? "nodes"
                                                   : is_peer ? "egress"
                                                             : "hosts");
    json_t *entry = assembly->entries[id] = add_entry(assembly, list, device->provenance);
    copy_fields(entry, device->fields,
                is_switch ? KEYS(NODE_KEYS)
                : is_peer ? KEYS(PEER_KEYS)
                          : KEYS(HOST_KEYS));
    if (!is_switch)
        put_list(entry, "uplinks");
}

static void put_field(json_t *entry, const char *key, const json_t *side, const char *side_key)
{
    if (key)
        json_object_set(entry, key, json_object_get(side, side_key));
}

static void add_uplink(struct assembly *assembly, const struct wire *wire, int host)
{
    const struct cabling *cabling = assembly->cabling;
    json_t *entry =
        add_entry(assembly, json_object_get(assembly->entries[wire->ends[host]], "uplinks"),
                  wire->provenance);
    put_text(entry, "node", device_name(cabling, wire->ends[!host]));
    for (const struct side_key *key = SIDE_KEYS; key->side; key++) {
        put_field(entry, key->in_uplink[0], wire->sides[host], key->side);
        put_field(entry, key->in_uplink[1], wire->sides[!host], key->side);
    }
    copy_fields(entry, wire->fields, KEYS(MARK_KEYS));
}

static void add_link(struct assembly *assembly, const struct wire *wire, bool joins_switches)
{
    json_t *entry = add_entry(assembly, json_object_get(assembly->root, "links"), wire->provenance);
    for (int end = 0; end < 2; end++) {
        put_text(entry, end ? "b" : "a", device_name(assembly->cabling, wire->ends[end]));
        /* Addresses are of use only at a host's end. */
        for (const struct side_key *key = SIDE_KEYS; key->side; key++)
            put_field(entry, key->in_uplink[1] ? key->in_link[end] : NULL, wire->sides[end],
                      key->side);
    }
    copy_fields(entry, wire->fields, KEYS("delay_us", MARK_KEYS));
    if (!joins_switches || (wire->ends[0] == wire->ends[1] && !assembly->cabling->is_explicit))
        put_flag(entry, "probe", false);
}

static void add_wire(struct assembly *assembly, const struct wire *wire)
{
    bool is_switch[2];
    for (int end = 0; end < 2; end++)
        is_switch[end] = assembly->cabling->devices[wire->ends[end]].kind == DEVICE_SWITCH;
    if (is_switch[0] == is_switch[1])
        add_link(assembly, wire, is_switch[0]);
    else
        add_uplink(assembly, wire, is_switch[0]);
}

/* A host's own addresses go on its first cable that is probed. */
static void place_addresses(const struct assembly *assembly, uint32_t id)
{
    const struct cabling *cabling = assembly->cabling;
    json_t *entry = assembly->entries[id], *uplinks = json_object_get(entry, "uplinks");
    json_t *holder = json_array_size(uplinks) ? json_array_get(uplinks, 0) : entry;
    for (size_t i = json_array_size(uplinks); i-- > 0;) {
        json_t *uplink = json_array_get(uplinks, i);
        uint32_t node = cabling_find(cabling, get_text(uplink, "node"));
        holder = is_marked(uplink) || is_marked(cabling->devices[node].fields) ? holder : uplink;
    }
    copy_fields(holder, cabling->devices[id].fields, KEYS("address", "address6"));
    if (holder == entry && !cabling->is_partial && !cabling->is_explicit)
        put_flag(entry, "probe", false);
}

struct topology *cabling_to_topology(const struct cabling *cabling, struct error *error)
{
    struct assembly assembly = {cabling, json_copy(cabling->root),
                                xcalloc(cabling->names.count, sizeof(json_t *))};
    for (const char *const *section = KEYS(SECTION_KEYS); *section; section++)
        put_list(assembly.root, *section);
    for (uint32_t d = 0; d < cabling->names.count; d++)
        add_device(&assembly, d);
    for (uint32_t w = 0; w < cabling->wire_count; w++)
        add_wire(&assembly, &cabling->wires[w]);
    for (uint32_t d = 0; d < cabling->names.count; d++)
        if (cabling->devices[d].kind != DEVICE_SWITCH)
            place_addresses(&assembly, d);

    struct document document = {cabling->name, assembly.root, .locate = locate,
                                .context = &assembly};
    struct topology *topology = topology_from_document(&document, cabling->is_partial, error);
    document_free(&document);
    free(assembly.entries);
    free(assembly.provenances);
    intern_free(&assembly.placed);
    return topology;
}
