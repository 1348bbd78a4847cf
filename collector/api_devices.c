/* Searches the switches and hosts. */
#include <string.h>

#include "base/json.h"
#include "collector/api.h"

#define MOST_MATCHES 12

static json_t *device_json(const struct topology *topology, uint32_t vertex)
{
    const struct vertex *device = &topology->vertices[vertex];
    uint32_t link = topology->first_link[vertex], links = topology->first_link[vertex + 1] - link;
    json_t *entry = json_pack("{sssssi}", "name", device->name, "kind",
                              device->is_peer             ? "egress peer"
                              : is_host(topology, vertex) ? "host"
                                                          : "switch",
                              "links", (int)links);
    put_text(entry, "role", device->role);
    if (device->asn)
        put_count(entry, "asn", device->asn);
    if (device->index != NONE)
        put_count(entry, "index", device->index);
    const struct cable *cable =
        is_host(topology, vertex) && links ? link_cable(topology, link, 1) : NULL;
    put_address(entry, "address", cable ? &cable->address : &device->loopback);
    put_address(entry, "address6", cable ? &cable->address6 : &device->sid6);
    return entry;
}

/* 2 for its very name, 1 for a part of its name or the start of an address, and else 0. */
static int likeness(const json_t *device, const char *text)
{
    if (text_is(device, "name", text))
        return 2;
    return strcasestr(get_text(device, "name"), text) ||
           !strncmp(get_text(device, "address"), text, strlen(text)) ||
           !strncasecmp(get_text(device, "address6"), text, strlen(text));
}

struct answer api_devices(struct api *api, const char *text)
{
    const struct topology *topology = api->patrols->known;
    json_t *body = json_pack("{si}", "version", 1), *matches = put_list(body, "devices");
    uint64_t total = 0;
    for (uint32_t v = 0; v < topology->vertex_count; v++) {
        json_t *device = device_json(topology, v);
        int fit = likeness(device, text ? text : "");
        total += fit > 0;
        if (fit)
            json_array_insert(matches, fit > 1 ? 0 : json_array_size(matches), device);
        json_array_remove(matches, MOST_MATCHES);
        json_decref(device);
    }
    put_count(body, "total", total);
    return (struct answer){OK, body};
}
