#include "fabric/import/cabling.h"

#include <string.h>

#include "base/json.h"
#include "base/text.h"

#define MOST_GAPS 20

const struct side_key SIDE_KEYS[] = {
    {"port", {"a_port", "b_port"}, {"port", "node_port"}},
    {"label", {"a_label", "b_label"}, {NULL, "link_label"}},
    {"sid6", {"a_sid6", "b_sid6"}, {NULL, "link_sid6"}},
    {"address", {"a_address", "b_address"}, {"address", NULL}},
    {"address6", {"a_address6", "b_address6"}, {"address6", NULL}},
    {0},
};

void cabling_start(struct cabling *cabling, const char *name, bool is_partial)
{
    *cabling = (struct cabling){name, is_partial, .root = json_object(), .texts = json_array()};
}

void cabling_free(struct cabling *cabling)
{
    for (uint32_t d = 0; d < cabling->names.count; d++)
        json_decref(cabling->devices[d].fields);
    for (uint32_t w = 0; w < cabling->wire_count; w++) {
        json_decref(cabling->wires[w].sides[0]);
        json_decref(cabling->wires[w].sides[1]);
        json_decref(cabling->wires[w].fields);
    }
    free(cabling->devices);
    free(cabling->wires);
    intern_free(&cabling->names);
    intern_free(&cabling->plugs);
    id_list_free(&cabling->plug_wires);
    json_decref(cabling->root);
    json_decref(cabling->texts);
}

uint32_t cabling_find(const struct cabling *cabling, const char *name)
{
    size_t length = strlen(name);
    name = text_trim(name, &length);
    return intern_find(&cabling->names, name, length);
}

void cabling_describe_unknown(const struct cabling *cabling, const char *name, struct error *error)
{
    const char *similar = NULL;
    for (uint32_t d = 0; d < cabling->names.count; d++)
        if (!strcasecmp(name, device_name(cabling, d)) ||
            (!similar && text_resembles(name, device_name(cabling, d))))
            similar = device_name(cabling, d);
    if (similar)
        error_set(error, "%s has no device \"%s\"; did you mean \"%s\"?", cabling->name, name,
                  similar);
    else
        error_set(error, "%s has no device \"%s\"", cabling->name, name);
}

uint32_t cabling_device(struct cabling *cabling, const char *name, struct provenance provenance)
{
    uint32_t id;
    size_t length = strlen(name);
    name = text_trim(name, &length);
    if (!intern_add(&cabling->names, name, length, &id))
        return id;
    cabling->devices =
        array_reserve(cabling->devices, &cabling->device_capacity, id + 1, sizeof(struct device));
    cabling->devices[id] = (struct device){allocated(json_pack("{ss%}", "name", name, length)),
                                           .provenance = provenance};
    return id;
}

/* The number of the wire with these ends and ports, which is the next one if there is none. */
static uint32_t plug_in(struct cabling *cabling, const uint32_t *ends, const char *const *ports)
{
    int first = ends[0] != ends[1] ? ends[0] > ends[1] : strcmp(ports[0], ports[1]) > 0;
    char *key = xasprintf("%u %u %s\n%s", ends[first], ends[!first], ports[first], ports[!first]);
    uint32_t id;
    if (intern_add(&cabling->plugs, key, strlen(key), &id))
        id_list_add(&cabling->plug_wires, cabling->wire_count);
    free(key);
    return cabling->plug_wires.ids[id];
}

struct wire *cabling_wire(struct cabling *cabling, const uint32_t ends[static 2],
                          const char *const ports[static 2], struct provenance provenance,
                          int *flipped)
{
    bool has_ports = ports[0] && *ports[0] && ports[1] && *ports[1];
    uint32_t id = has_ports ? plug_in(cabling, ends, ports) : cabling->wire_count;
    if (id == cabling->wire_count) {
        cabling->wires = array_reserve(cabling->wires, &cabling->wire_capacity,
                                       ++cabling->wire_count, sizeof *cabling->wires);
        cabling->wires[id] = (struct wire){
            {ends[0], ends[1]}, {json_object(), json_object()}, json_object(), provenance};
        for (int end = 0; end < 2; end++)
            put_text(cabling->wires[id].sides[end], "port",
                     ports[end] && *ports[end] ? ports[end] : NULL);
    }
    if (flipped)
        *flipped = cabling->wires[id].ends[0] != ends[0];
    return &cabling->wires[id];
}

void cabling_note_gap(struct cabling *cabling, char *text)
{
    json_t *learning = json_object_get(cabling->root, "learning");
    learning = json_is_object(learning) ? learning : put_object(cabling->root, "learning");
    json_t *gaps = json_object_get(learning, "missing");
    gaps = gaps ? gaps : put_list(learning, "missing");
    if (json_array_size(gaps) <= MOST_GAPS) {
        json_t *sentence = json_string(json_array_size(gaps) < MOST_GAPS ? text : "and more");
        json_array_append_new(gaps, sentence ? sentence : json_string("a cable was left out"));
    }
    free(text);
}

bool fail_from(struct provenance provenance, struct error *error)
{
    if (provenance.document)
        document_locate(provenance.document, provenance.value, NULL, error);
    else if (provenance.line)
        error_prefix(error, "%s:%zu", provenance.file, provenance.line);
    else
        error_prefix(error, "%s", provenance.file);
    return false;
}

void copy_fields(json_t *to, const json_t *from, const char *const *keys)
{
    for (; json_object_size(from) && *keys; keys++)
        json_object_set(to, *keys, document_member(from, *keys));
}

/* A value that is no truth is left for the reader to refuse. */
static bool states(const json_t *fields, const char *key, bool wanted)
{
    const json_t *value = json_object_get(fields, key);
    struct error unused;
    bool on;
    return value && document_truth(value, &on, &unused) && on == wanted;
}

bool is_marked(const json_t *fields)
{
    return states(fields, "management", true) || states(fields, "probe", false);
}
