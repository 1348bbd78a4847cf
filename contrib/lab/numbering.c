/* A cabling plan has no SIDs or addresses. These come from ranges set aside for tests. */
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "contrib/lab/lab.h"

#define FIRST_PRIVATE_AS 4200000000U
#define LOOPBACKS 0xc6120000U /* 198.18.0.0/16 */
#define HOSTS 0xc6130000U     /* 198.19.0.0/16 */

struct numbering {
    json_t *taken; /* what the file has already, as keys */
    uint32_t next;
};

static bool has_sids(const struct topology *topology)
{
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (topology->vertices[n].index != NONE || topology->vertices[n].sid6.family)
            return true;
    return false;
}

static void note_taken(json_t *taken, const json_t *value)
{
    char spare[32];
    if (document_scalar(value, spare))
        put_flag(taken, document_scalar(value, spare), true);
    for (size_t i = 0; i < json_array_size(value); i++)
        note_taken(taken, json_array_get(value, i));
    for (struct member m = first_member(value); m.key; m = next_member(m))
        note_taken(taken, m.value);
}

/* Takes the next number whose values are all free, and gives the entry those that it lacks. */
static void number_entry(struct numbering *numbering, json_t *entry, bool is_node)
{
    for (bool is_free = false; !is_free;) {
        uint32_t number = ++numbering->next;
        struct address ipv4 = address_from_id((is_node ? LOOPBACKS : HOSTS) + number);
        json_t *values = json_object();
        put_address(values, is_node ? "loopback" : "address", &ipv4);
        json_object_set_new(values, is_node ? "sid6" : "address6",
                            json_sprintf(is_node ? "2001:db8::%x" : "2001:db8:a:%x::2", number));
        if (is_node)
            put_count(values, "asn", FIRST_PRIVATE_AS + number);
        is_free = true;
        for (struct member m = first_member(values); m.key; m = next_member(m)) {
            char spare[32];
            is_free &= !json_object_get(numbering->taken, document_scalar(m.value, spare));
        }
        if (is_free)
            json_object_update_missing(entry, values);
        json_decref(values);
    }
}

static void number_host(struct numbering *numbering, json_t *host)
{
    json_t *uplinks = json_object_get(host, "uplinks");
    if (json_object_get(host, "node"))
        number_entry(numbering, host, false);
    for (size_t i = 0; i < json_array_size(uplinks); i++)
        if (!json_object_get(json_array_get(uplinks, i), "probe"))
            number_entry(numbering, json_array_get(uplinks, i), false);
}

static void add_host(const struct topology *topology, json_t *hosts)
{
    uint32_t node = 0;
    for (uint32_t n = topology->node_count; n-- > 0;)
        node = topology_is_tor(topology, n) ? n : node;
    json_array_append_new(
        hosts, json_pack("{ssss}", "name", "lab-host", "node", vertex_name(topology, node)));
    log_info("added the host lab-host to %s, as there was none to probe from",
             vertex_name(topology, node));
}

bool number_if_bare(struct topology **topology, struct error *error)
{
    const struct topology *bare = *topology;
    if (!bare->node_count)
        return FAIL(error, "every device is marked as management or as not probed");
    if (!bare->is_imported || has_sids(bare))
        return true;
    struct document document = {"the lab's numbering", topology_json(bare)};
    json_t *nodes = json_object_get(document.root, "nodes"),
           *hosts = json_object_get(document.root, "hosts");
    struct numbering numbering = {json_object()};
    note_taken(numbering.taken, document.root);
    if (!bare->srgb.count)
        json_object_set_new(document.root, "srgb",
                            json_pack("[ii]", 16000, 16000 + USUAL_SRGB_SIZE - 1));
    for (uint32_t n = 0; n < bare->node_count; n++) {
        if (!bare->vertices[n].lacks_prefix_sid)
            put_count(json_array_get(nodes, n), "index", n + 1);
        number_entry(&numbering, json_array_get(nodes, n), true);
    }
    if (!topology_host_count(bare))
        add_host(bare, hosts);
    numbering.next = 0;
    for (size_t h = 0; h < json_array_size(hosts); h++)
        number_host(&numbering, json_array_get(hosts, h));
    json_decref(numbering.taken);

    /* As text, so that an error has lines to point at. */
    struct buffer text = {0};
    char *line = json_line(document.root);
    buffer_append(&text, line, strlen(line));
    free(line);
    json_decref(document.root);
    struct topology *numbered = document_parse(&document, document.name, &text, error)
                                    ? topology_from_document(&document, false, error)
                                    : NULL;
    document_free(&document);
    if (!numbered)
        return false;
    log_info(
        "the topology has no SIDs, so the lab chose some; 'spinewalk-lab topology' prints them");
    topology_free(*topology);
    *topology = numbered;
    return true;
}
