/* Every key of the topology becomes an attribute, so that the DOT reads back the same. */
#include <string.h>

#include "base/json.h"
#include "fabric/import/cabling.h"
#include "fabric/topology_file.h"

/* DOT has no escape for a backslash, so those before a quote or the end are doubled. */
static void write_string(FILE *out, const char *text)
{
    fputc('"', out);
    for (; *text; text++) {
        size_t slashes = strspn(text, "\\");
        if (*text == '"' || (slashes == 1 && (text[1] == '"' || !text[1])))
            fputc('\\', out);
        fputc(*text, out);
    }
    fputc('"', out);
}

static void write_attribute(FILE *out, const char *before, const char *key, const json_t *value)
{
    char *text = json_is_string(value) ? xstrdup(json_string_value(value)) : json_line(value);
    fprintf(out, "%s%s=", before, key);
    write_string(out, text);
    free(text);
}

static void write_attributes(FILE *out, const json_t *attributes)
{
    const char *before = " [";
    for (struct member m = first_member(attributes); m.key; m = next_member(m), before = " ")
        write_attribute(out, before, strcmp(m.key, "label") ? m.key : "peer_label", m.value);
    fputs(json_object_size(attributes) ? "]\n" : "\n", out);
}

/* Takes the end's name and port out of the link. */
static void write_end(FILE *out, json_t *link, const char *key, const char *port_key)
{
    write_string(out, get_text(link, key));
    if (json_object_get(link, port_key)) {
        fputc(':', out);
        write_string(out, get_text(link, port_key));
    }
    json_object_del(link, key);
    json_object_del(link, port_key);
}

static void move_key(json_t *to, const char *new_key, json_t *from, const char *key)
{
    json_object_set(to, new_key, json_object_get(from, key));
    json_object_del(from, key);
}

/* Takes the cable's keys out of `uplink`, which may be the host itself. */
static json_t *uplink_as_link(const json_t *host, json_t *uplink)
{
    json_t *link = json_pack("{ss}", "a", get_text(host, "name"));
    move_key(link, "b", uplink, "node");
    for (const struct side_key *key = SIDE_KEYS; key->side; key++)
        for (int end = 0; end < 2; end++)
            if (key->in_uplink[end])
                move_key(link, key->in_link[end], uplink, key->in_uplink[end]);
    if (uplink != host)
        json_object_update(link, uplink);
    return link;
}

static void write_devices(FILE *out, json_t *devices, const char *function, json_t *links)
{
    for (size_t i = 0; i < json_array_size(devices); i++) {
        json_t *device = json_array_get(devices, i), *uplinks = json_object_get(device, "uplinks");
        if (json_object_get(device, "node"))
            json_array_append_new(links, uplink_as_link(device, device));
        for (size_t u = 0; u < json_array_size(uplinks); u++)
            json_array_append_new(links, uplink_as_link(device, json_array_get(uplinks, u)));
        json_t *attributes = json_pack("{ss}", "function", function);
        json_object_update(attributes, device);
        json_object_del(attributes, "name");
        json_object_del(attributes, "uplinks");
        fputs("  ", out);
        write_string(out, get_text(device, "name"));
        write_attributes(out, attributes);
        json_decref(attributes);
    }
}

void topology_write_dot(FILE *out, const struct topology *topology)
{
    json_t *root = topology_json(topology), *links = json_object_get(root, "links");
    fprintf(out, "graph fabric {\n  spinewalk_version=%d\n", TOPOLOGY_VERSION);
    for (const char *const *key = KEYS("srgb", "usid_block", "anycast", "learning"); *key; key++) {
        if (json_object_get(root, *key)) {
            write_attribute(out, "  ", *key, json_object_get(root, *key));
            fputc('\n', out);
        }
    }
    write_devices(out, json_object_get(root, "nodes"), "switch", links);
    write_devices(out, json_object_get(root, "hosts"), "host", links);
    write_devices(out, json_object_get(root, "egress"), "egress", links);
    for (size_t i = 0; i < json_array_size(links); i++) {
        json_t *link = json_array_get(links, i);
        fputs("  ", out);
        write_end(out, link, "a", "a_port");
        fputs(" -- ", out);
        write_end(out, link, "b", "b_port");
        write_attributes(out, link);
    }
    fputs("}\n", out);
    json_decref(root);
}
