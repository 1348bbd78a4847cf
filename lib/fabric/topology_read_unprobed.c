/* Keeps the devices and cables that no probe uses, apart from the fabric. */
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "fabric/topology_reader.h"

/* Files also use these keys for notes of their own, such as a management address. */
static bool read_mark(const struct topology_reader *reader, const json_t *entry, const char *key,
                      bool value)
{
    struct error error;
    if (!document_switch(reader->document, entry, key, &value, &error))
        log_warning("%s; ignoring it", error.message);
    return value;
}

static bool is_for_management(const json_t *entry)
{
    const json_t *value = document_member(entry, "management");
    struct error unused;
    bool is_on = false;
    return value && document_truth(value, &is_on, &unused) && is_on;
}

bool read_unprobed_mark(struct topology_reader *reader, const json_t *entry,
                        const char *const *ends, bool *is_unprobed)
{
    bool is_management = read_mark(reader, entry, "management", false);
    bool is_probed = read_mark(reader, entry, "probe", true), ok = true;
    *is_unprobed = is_management || !is_probed;
    for (; ok && reader->topology->unprobed && ends && *ends; ends++) {
        char *name = NULL;
        ok = document_text(reader->document, entry, *ends, &name, reader->error);
        *is_unprobed |= name && unprobed_device(reader->topology, name);
        free(name);
    }
    return ok;
}

static json_t *section(struct topology_reader *reader, const char *key)
{
    if (!reader->topology->unprobed)
        reader->topology->unprobed =
            json_pack("{s{}s{}s{}s[]}", "nodes", "hosts", "uplinks", "links");
    return json_object_get(reader->topology->unprobed, key);
}

/* The `names` among the keys are checked as text. NULL if one is not. */
static json_t *copy_entry(struct topology_reader *reader, const json_t *entry,
                          const char *const *keys, const char *const *names)
{
    json_t *copy = json_object();
    for (; *keys; keys++)
        json_object_set(copy, *keys, document_member(entry, *keys));
    bool ok = true;
    for (; ok && *names; names++) {
        char *text = NULL;
        ok = document_text(reader->document, entry, *names, &text, reader->error);
        put_text(copy, *names, json_object_get(copy, *names) ? text : NULL);
        free(text);
    }
    json_object_del(copy, "management");
    json_object_del(copy, "probe");
    if (is_for_management(entry))
        put_flag(copy, "management", true);
    put_flag(copy, "probe", false);
    if (!ok)
        json_decref(copy);
    return ok ? copy : NULL;
}

bool set_aside_device(struct topology_reader *reader, const json_t *entry, const char *key,
                      const char *const *keys)
{
    json_t *copy = document_require(reader->document, entry, "a node", KEYS("name"), reader->error)
                       ? copy_entry(reader, entry, keys, KEYS("name", "role"))
                       : NULL;
    const char *name = get_text(copy, "name");
    bool ok = copy && ((topology_find(reader->topology, name) == NONE &&
                        !unprobed_device(reader->topology, name)) ||
                       REFUSE(reader, entry, "name", "duplicate name \"%s\"", name));
    if (ok && !strcmp(key, "hosts"))
        put_list(copy, "uplinks");
    if (ok)
        json_object_set(section(reader, key), name, copy);
    json_decref(copy);
    return ok;
}

/* A cable to a management device is one for management. Takes over the copy, which may be NULL. */
static bool keep_cable(struct topology_reader *reader, const json_t *entry, json_t *copy,
                       const char *const *ends, json_t *list)
{
    bool ok = copy != NULL;
    for (; ok && *ends; ends++) {
        const char *name = get_text(copy, *ends);
        const json_t *device = unprobed_device(reader->topology, name);
        uint32_t vertex = topology_find(reader->topology, name);
        if (get_flag(device, "management"))
            put_flag(copy, "management", true);
        ok = device || vertex != NONE || read_node_name(reader, entry, *ends, &vertex);
        if (ok && !device)
            put_text(copy, *ends, vertex_name(reader->topology, vertex));
    }
    json_object_del(copy, "probe"); /* it goes last, wherever the other mark came from */
    put_flag(copy, "probe", false);
    json_array_append_new(list, copy);
    return ok;
}

bool set_aside_link(struct topology_reader *reader, const json_t *entry)
{
    return keep_cable(
        reader, entry,
        copy_entry(reader, entry, KEYS(LINK_KEYS), KEYS("a", "b", "a_port", "b_port")),
        KEYS("a", "b"), section(reader, "links"));
}

bool set_aside_uplink(struct topology_reader *reader, const json_t *owner, const json_t *uplink)
{
    char *name = NULL;
    if (!document_require(reader->document, uplink, "an uplink", KEYS("node"), reader->error) ||

        !document_text(reader->document, owner, "name", &name, reader->error))
        return false;
    json_t *lists = section(reader, "uplinks"), *list = json_object_get(lists, name);
    json_t *copy =
        copy_entry(reader, uplink, KEYS(PEER_LINK_KEYS), KEYS("node", "port", "node_port"));
    if (copy && is_for_management(owner))
        put_flag(copy, "management", true);
    list = list ? list : put_list(lists, name);
    free(name);
    return keep_cable(reader, uplink, copy, KEYS("node"), list);
}
