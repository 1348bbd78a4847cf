#include "cli/topology_text.h"

#include <string.h>

#include "base/json.h"
#include "base/units.h"
#include "cli/columns.h"
#include "fabric/segments.h"
#include "fabric/topology_file.h"

static int name_width(const struct topology *topology)
{
    size_t width = strlen("NODE");
    for (uint32_t v = 0; v < topology->vertex_count; v++)
        if (strlen(vertex_name(topology, v)) > width)
            width = strlen(vertex_name(topology, v));
    for (uint32_t a = 0; a < topology->anycast_count; a++) {
        size_t length = strlen(topology->anycasts[a].name);
        length = length > strlen("ANYCAST") ? length : strlen("ANYCAST");
        width = length > width ? length : width;
    }
    return (int)width;
}

static struct short_text number_or_dash(uint32_t number, uint32_t absent)
{
    struct short_text result = {"-"};
    if (number != absent)
        snprintf(result.text, sizeof result.text, "%u", number);
    return result;
}

static void print_nodes(const struct topology *topology, int width)
{
    printf("\n%-*s  %-10s %10s %6s %7s  %-15s  %-24s  %s\n", width, "NODE", "ROLE", "ASN", "INDEX",
           "LABEL", "LOOPBACK", "SID6", "NEIGHBOURS");
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const struct vertex *node = &topology->vertices[n];
        printf("%-*s  %-10s %10s %6s %7s  %-15s  %-24s ", width, node->name,
               node->role ? node->role : "-", number_or_dash(node->asn, 0).text,
               number_or_dash(node->index, NONE).text,
               number_or_dash(segment_label(topology, n, n), NONE).text,
               address_format(&node->loopback).text, address_format(&node->sid6).text);
        for (uint32_t l = topology->first_link[n]; l < topology->first_link[n + 1]; l++)
            printf(" %s", vertex_name(topology, topology->links[l].to));
        putchar('\n');
    }
}

static void print_hosts(const struct topology *topology, int width)
{
    printf("\n%-*s  %-*s  %-15s  %s\n", width, "HOST", width, "NODE", "ADDRESS", "ADDRESS6");
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        if (is_host(topology, cable->a) && !is_egress_peer(topology, cable->a))
            printf("%-*s  %-*s  %-15s  %s\n", width, vertex_name(topology, cable->a), width,
                   vertex_name(topology, cable->b), address_format(&cable->address).text,
                   address_format(&cable->address6).text);
    }
}

static void print_egress_peers(const struct topology *topology, int width)
{
    printf("\n%-*s  %-*s %10s %7s %7s %7s  %-15s  %s\n", width, "PEER", width, "NODE", "ASN",
           "LABEL", "LINK", "SET", "ADDRESS", "SID6");
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        const struct vertex *peer = &topology->vertices[cable->a];
        if (peer->is_peer)
            printf("%-*s  %-*s %10s %7s %7s %7s  %-15s  %s\n", width, peer->name, width,
                   vertex_name(topology, cable->b), number_or_dash(peer->asn, 0).text,
                   number_or_dash(peer->peer_node.label, 0).text,
                   number_or_dash(cable->at_b.label, 0).text,
                   number_or_dash(peer->peer_set.label, 0).text,
                   address_format(cable->address.family ? &cable->address : &cable->address6).text,
                   address_format(&peer->peer_node.sid6).text);
    }
}

static void print_anycasts(const struct topology *topology, int width)
{
    printf("\n%-*s  %6s  %-15s  %-24s  %s\n", width, "ANYCAST", "INDEX", "ADDRESS", "SID6",
           "MEMBERS");
    for (uint32_t a = 0; a < topology->anycast_count; a++) {
        const struct anycast *anycast = &topology->anycasts[a];
        printf("%-*s  %6s  %-15s  %-24s ", width, anycast->name,
               number_or_dash(anycast->index, NONE).text, address_format(&anycast->address).text,
               address_format(&anycast->sid6).text);
        for (uint32_t m = 0; m < anycast->members.count; m++)
            printf(" %s", vertex_name(topology, anycast->members.ids[m]));
        putchar('\n');
    }
}

static const char *reason_unprobed(const json_t *entry)
{
    return get_flag(entry, "management") ? "management" : "not probed";
}

static void add_unprobed_cable(json_t *rows, const char *from, const json_t *cable)
{
    bool is_link = json_object_get(cable, "a");
    json_array_append_new(rows,
                          json_pack("{sssO*sOsO*ss}", "a", is_link ? get_text(cable, "a") : from,
                                    "a_port", json_object_get(cable, is_link ? "a_port" : "port"),
                                    "b", json_object_get(cable, is_link ? "b" : "node"), "b_port",
                                    json_object_get(cable, is_link ? "b_port" : "node_port"),
                                    "kept_as", reason_unprobed(cable)));
}

/* Returns a row for each such cable. */
static json_t *list_unprobed_cables(const json_t *unprobed)
{
    json_t *rows = json_array();
    const json_t *links = json_object_get(unprobed, "links");
    for (size_t i = 0; i < json_array_size(links); i++)
        add_unprobed_cable(rows, NULL, json_array_get(links, i));
    for (struct member host = first_member(json_object_get(unprobed, "uplinks")); host.key;
         host = next_member(host))
        for (size_t i = 0; i < json_array_size(host.value); i++)
            add_unprobed_cable(rows, host.key, json_array_get(host.value, i));
    return rows;
}

static void print_unprobed(const struct topology *topology)
{
    static const struct column columns[] = {{"DEVICE", "a"},        {"PORT", "a_port"},
                                            {"DEVICE", "b"},        {"PORT", "b_port"},
                                            {"KEPT AS", "kept_as"}, {0}};
    json_t *rows = list_unprobed_cables(topology->unprobed);
    size_t cables = json_array_size(rows),
           devices = json_object_size(json_object_get(topology->unprobed, "nodes")) +
                     json_object_size(json_object_get(topology->unprobed, "hosts"));
    printf("\nNot probed: %zu of %zu devices, and %zu of %zu cables\n", devices,
           devices + topology->vertex_count, cables, cables + topology->cable_count);
    if (cables)
        print_columns(stdout, columns, rows);
    json_decref(rows);
}

void print_topology(const struct topology *topology, bool as_json)
{
    if (as_json) {
        print_json_line(stdout, topology_json(topology));
        return;
    }
    uint32_t peers = 0, cables = 0;
    for (uint32_t v = topology->node_count; v < topology->vertex_count; v++)
        peers += is_egress_peer(topology, v);
    uint32_t hosts = topology->vertex_count - topology->node_count - peers;
    for (uint32_t c = 0; c < topology->cable_count; c++)
        cables += !is_host(topology, topology->cables[c].a);
    printf("%u node%s, %u link%s, %u host%s\n", topology->node_count, plural(topology->node_count),
           cables, plural(cables), hosts, plural(hosts));
    print_nodes(topology, name_width(topology));
    if (hosts)
        print_hosts(topology, name_width(topology));
    if (peers)
        print_egress_peers(topology, name_width(topology));
    if (topology->anycast_count)
        print_anycasts(topology, name_width(topology));
    if (topology->unprobed)
        print_unprobed(topology);
}
