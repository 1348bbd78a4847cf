/* Joins devices' LLDP outputs. A cable that both ends see is one, with each end's own port name. */
#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/json.h"
#include "base/log.h"
#include "base/text.h"
#include "fabric/import/formats.h"
#include "fabric/import/lldp_names.h"
#include "fabric/import/lldp_output.h"
#include "fabric/import/vocabulary.h"

struct joining {
    struct cabling *cabling;
    json_t *outputs;   /* each with the "file" that it is from */
    json_t *sightings; /* lists of neighbours, by "DEVICE NEIGHBOUR" in numbers */
};

static struct provenance place_of(const json_t *item)
{
    return (struct provenance){get_text(item, "file")};
}

static json_t *sightings_of(const struct joining *joining, uint32_t device, uint32_t other,
                            bool adds)
{
    char key[32];
    snprintf(key, sizeof key, "%u %u", device, other);
    json_t *list = json_object_get(joining->sightings, key);
    return list || !adds ? list : put_list(joining->sightings, key);
}

static void note_sightings(struct joining *joining, const json_t *output)
{
    struct cabling *cabling = joining->cabling;
    uint32_t device = cabling_find(cabling, get_text(output, "name"));
    const json_t *neighbours = json_object_get(output, "neighbours");
    for (size_t i = 0; i < json_array_size(neighbours); i++) {
        json_t *neighbour = json_array_get(neighbours, i);
        uint32_t other = cabling_device(cabling, get_text(neighbour, "name"), place_of(output));
        if (get_flag(neighbour, "is_station"))
            cabling->devices[other].hint = DEVICE_HOST;
        json_object_set(neighbour, "file", json_object_get(output, "file"));
        put_count(neighbour, "device", device);
        put_count(neighbour, "other", other);
        /* A neighbour that also speaks CDP shows twice. */
        json_t *list = sightings_of(joining, device, other, true);
        bool is_new = true;
        for (size_t s = 0; s < json_array_size(list); s++)
            is_new &= !text_is(json_array_get(list, s), "port", get_text(neighbour, "port"));
        if (is_new)
            json_array_append(list, neighbour);
    }
}

/* Whether the far port is named just as the reply names its own, but for the numbers. */
static bool contradicts(const json_t *seen, const json_t *reply)
{
    const char *far = get_text(seen, "far_port"), *own = get_text(reply, "port");
    for (; !get_flag(seen, "is_far_port_alias"); far++, own++) {
        far += strspn(far, "0123456789");
        own += strspn(own, "0123456789");
        if (*far != *own || !*far)
            return *far == *own;
    }
    return false;
}

/* The other end's sighting of the cable: by a port's name, or with `takes_any` one that may be. */
static json_t *find_reply(const json_t *seen, const json_t *replies, bool takes_any)
{
    for (size_t i = 0; i < json_array_size(replies); i++) {
        json_t *reply = json_array_get(replies, i);
        if (reply != seen && !get_flag(reply, "is_taken") &&
            ((takes_any && !contradicts(seen, reply)) ||
             text_is(reply, "port", get_text(seen, "far_port")) ||
             text_is(reply, "far_port", get_text(seen, "port"))))
            return reply;
    }
    return NULL;
}

static void add_cables(struct joining *joining, const json_t *list, bool is_last_pass)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *seen = json_array_get(list, i);
        uint32_t ends[] = {(uint32_t)get_count(seen, "device"), (uint32_t)get_count(seen, "other")};
        const json_t *replies = sightings_of(joining, ends[1], ends[0], false);
        json_t *reply = find_reply(seen, replies, is_last_pass);
        if (get_flag(seen, "is_taken") || (!reply && replies && !is_last_pass))
            continue;
        bool is_sure = reply && (!is_last_pass || json_array_size(replies) == 1);
        const char *const ports[] = {
            get_text(seen, "port"),
            get_text(is_sure ? reply : seen, is_sure ? "port" : "far_port")};
        cabling_wire(joining->cabling, ends, ports, place_of(seen), NULL);
        put_flag(seen, "is_taken", true);
        if (reply)
            put_flag(reply, "is_taken", true);
    }
}

static void set_aside_rivals(struct cabling *cabling, struct wire *wires[static 2], uint32_t device,
                             const char *port)
{
    const char *others[2];
    for (int i = 0; i < 2; i++) {
        others[i] = device_name(cabling, wires[i]->ends[wires[i]->ends[0] == device]);
        put_flag(wires[i]->fields, "probe", false);
    }
    if (port_style(port) == PORT_MANAGEMENT || !strcmp(port, "eth0"))
        return;
    cabling_note_gap(
        cabling,
        xasprintf("port %s of %s is said to lead to both %s and %s, so neither cable is probed; "
                  "is each output fresh, and named after its device?",
                  port, device_name(cabling, device), others[0], others[1]));
}

/* As behind a hub, or where outputs were taken before and after a cable was moved. */
static void find_shared_ports(struct cabling *cabling)
{
    json_t *users = json_object();
    for (uint32_t w = 0; w < cabling->wire_count; w++) {
        for (int end = 0; end < 2; end++) {
            struct wire *wire = &cabling->wires[w];
            const char *port = get_text(wire->sides[end], "port");
            char *key = xasprintf("%u %s", wire->ends[end], port);
            if (*port && json_object_get(users, key))
                set_aside_rivals(cabling,
                                 (struct wire *[]){&cabling->wires[get_count(users, key)], wire},
                                 wire->ends[end], port);
            put_count(users, key, w);
            free(key);
        }
    }
    json_decref(users);
}

/* The outputs stay with the cabling, which points to their files' names. */
static bool join(struct cabling *cabling, struct error *error)
{
    if (!settle_lldp_names(cabling->texts, error))
        return false;
    struct joining joining = {cabling, cabling->texts, json_object()};
    for (size_t i = 0; i < json_array_size(joining.outputs); i++) {
        const json_t *output = json_array_get(joining.outputs, i);
        cabling_device(cabling, get_text(output, "name"), place_of(output));
    }
    for (size_t i = 0; i < json_array_size(joining.outputs); i++)
        note_sightings(&joining, json_array_get(joining.outputs, i));
    for (int pass = 0; pass < 2; pass++)
        for (struct member m = first_member(joining.sightings); m.key; m = next_member(m))
            add_cables(&joining, m.value, pass);
    find_shared_ports(cabling);
    json_decref(joining.sightings);
    return true;
}

static bool add_output(struct cabling *cabling, const struct document *document,
                       struct error *error)
{
    json_t *output = read_lldp_output(document, error);
    json_object_set_new(output, "file", json_string_nocheck(document->name));
    return json_array_append_new(cabling->texts, output) == 0;
}

bool import_lldp(struct cabling *cabling, const struct document *document, struct error *error)
{
    return add_output(cabling, document, error) && join(cabling, error);
}

static bool add_file(struct cabling *cabling, const char *path, struct error *error)
{
    struct stat status;
    struct buffer text = {0};
    struct document document = {0};
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return true;
    bool is_read = text_read(path, MAX_DOCUMENT_BYTES, &text, error), ok = true;
    if (text_ends_with(path, ".json") || (is_read && document_is_json(path, text.bytes)))
        ok = is_read && document_parse(&document, path, &text, error) &&
             add_output(cabling, &document, error);
    else
        log_warning("passing over %s, which is not JSON", path);
    buffer_free(&text);
    document_free(&document);
    return ok;
}

bool import_lldp_folder(struct cabling *cabling, struct error *error)
{
    struct dirent **entries;
    int count = scandir(cabling->name, &entries, NULL, versionsort);
    if (count < 0)
        return FAIL(error, "%s: %s", cabling->name, strerror(errno));
    bool ok = true;
    for (int i = 0; i < count; i++) {
        char *path = xasprintf("%s%s%s", cabling->name,
                               text_ends_with(cabling->name, "/") ? "" : "/", entries[i]->d_name);
        ok = ok && (*entries[i]->d_name == '.' || add_file(cabling, path, error));
        free(path);
        free(entries[i]);
    }
    free(entries);
    if (ok && !json_array_size(cabling->texts))
        return FAIL(error, "%s is a folder, but holds no output of `lldpctl -f json`",
                    cabling->name);
    if (ok)
        *error->message = '\0';
    return ok && join(cabling, error);
}
