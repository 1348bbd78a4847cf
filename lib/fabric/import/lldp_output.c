/* The JSON changes its shape with the number of things, and with whether they have names. */
#include "fabric/import/lldp_output.h"

#include <string.h>

#include "base/json.h"
#include "base/text.h"

static size_t count_of(const json_t *value)
{
    return json_is_array(value) ? json_array_size(value) : value != NULL;
}

static const json_t *item_of(const json_t *value, size_t index)
{
    return json_is_array(value) ? json_array_get(value, index) : value;
}

static const json_t *first_at(const json_t *object, const char *key)
{
    return item_of(document_member(object, key), 0);
}

/* Text stands by itself, or under "value". NULL if it is absent or empty. */
static const char *text_at(const json_t *object, const char *key, char spare[static 32])
{
    const json_t *value = first_at(object, key);
    const char *text =
        document_scalar(json_is_object(value) ? document_member(value, "value") : value, spare);
    return text && *text ? text : NULL;
}

static bool is_word(const json_t *object, const char *key, const char *word)
{
    char spare[32];
    const char *text = text_at(object, key, spare);
    return text && !strcasecmp(text, word);
}

/* Gives the chassis's own members, which are one level down if it is keyed by its name. */
static const json_t *put_chassis_name(json_t *to, const json_t *chassis)
{
    char spare[32];
    struct member only = first_member(chassis);
    bool is_keyed = json_object_size(chassis) == 1 && document_member(only.value, "id");
    put_text(to, "name", is_keyed ? only.key : text_at(chassis, "name", spare));
    return is_keyed ? only.value : chassis;
}

static bool is_station(const json_t *chassis)
{
    const json_t *capabilities = document_member(chassis, "capability");
    bool has_any = false;
    for (size_t i = 0; i < count_of(capabilities); i++) {
        const json_t *capability = item_of(capabilities, i);
        if (!json_is_true(document_member(capability, "enabled")) &&
            !is_word(capability, "enabled", "on"))
            continue;
        if (is_word(capability, "type", "bridge") || is_word(capability, "type", "router"))
            return false;
        has_any = true;
    }
    return has_any;
}

/* lldpd identifies a port by its MAC address, and Junos by a number; both describe it by name. */
static void put_far_port(json_t *to, const json_t *port)
{
    char spares[2][32];
    const char *id = text_at(port, "id", spares[0]),
               *description = text_at(port, "descr", spares[1]);
    bool is_name =
        id && !is_word(first_at(port, "id"), "type", "mac") && id[strspn(id, "0123456789")];
    put_text(to, "far_port",
             !is_name && description && !strchr(description, ' ') ? description : id);
    put_flag(to, "is_far_port_alias", is_word(first_at(port, "id"), "type", "local"));
}

static bool add_neighbour(const struct document *document, const char *port, const json_t *entry,
                          json_t *list, struct error *error)
{
    char spare[32];
    json_t *neighbour = json_pack("{ss}", "port", port);
    json_array_append_new(list, neighbour);
    const json_t *chassis = put_chassis_name(neighbour, first_at(entry, "chassis"));
    put_text(neighbour, "chassis", text_at(chassis, "id", spare));
    put_far_port(neighbour, first_at(entry, "port"));
    put_flag(neighbour, "is_station", is_station(chassis));
    put_flag(neighbour, "is_lldp", !text_at(entry, "via", spare) || is_word(entry, "via", "lldp"));
    return *get_text(neighbour, "name") || *get_text(neighbour, "chassis") ||
           FAIL_AT(document, entry, NULL, error, "the neighbour on %s has no chassis", port);
}

static bool add_neighbours(const struct document *document, const json_t *item, json_t *list,
                           struct error *error)
{
    const char *port = json_string_value(document_member(item, "name"));
    if (port)
        return add_neighbour(document, port, item, list, error);
    bool ok = json_is_object(item) || FAIL_AT(document, item, NULL, error, "expected an interface");
    for (struct member m = first_member(item); ok && m.key; m = next_member(m))
        ok = add_neighbour(document, m.key, m.value, list, error);
    return ok;
}

/* "leaf1" of "lldp/leaf1.lldp.json" or "lldp-leaf1.json". NULL unless it is UTF-8. */
static json_t *name_from_file(const char *path)
{
    char *name = xstrdup(strrchr(path, '/') ? strrchr(path, '/') + 1 : path), *start = name;
    for (const char *const *end =
             KEYS(".txt", ".json", ".lldp", "-lldp", "_lldp", ".lldpctl", "-lldpctl", "_lldpctl");
         *end; end++)
        if (strlen(name) > strlen(*end) && text_ends_with(name, *end))
            name[strlen(name) - strlen(*end)] = '\0';
    if (!strncasecmp(name, "lldp", 4) && name[4] && strchr("-_.", name[4]) && name[5])
        start += 5;
    json_t *text = json_string(start);
    free(name);
    return text;
}

json_t *read_lldp_output(const struct document *document, struct error *error)
{
    const json_t *root = document->root, *wrapper = document_member(root, "lldp_loc_chassis");
    if (!document_require(document, root, "the output of `lldpctl -f json`", KEYS("lldp"), error))
        return NULL;
    json_t *output = json_object(), *neighbours = put_list(output, "neighbours");
    json_object_set_new(output, "name", name_from_file(document->name));
    put_chassis_name(output,
                     first_at(first_at(wrapper ? wrapper : root, "local-chassis"), "chassis"));
    const json_t *interfaces = document_member(first_at(root, "lldp"), "interface");

    bool ok = json_object_get(output, "name") ||
              FAIL(error, "%s: the file's name is not UTF-8", document->name);
    if (ok && !interfaces && json_object_size(first_at(root, "lldp")))
        ok = document_require(document, first_at(root, "lldp"), "\"lldp\"", KEYS("interface"),
                              error);
    for (size_t i = 0; ok && i < count_of(interfaces); i++)
        ok = add_neighbours(document, item_of(interfaces, i), neighbours, error);
    if (!ok)
        json_decref(output);
    return ok ? output : NULL;
}
