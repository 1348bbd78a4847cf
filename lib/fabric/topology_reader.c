#include "fabric/topology_reader.h"

#include <string.h>

bool claim_once(struct topology_reader *reader, const json_t *entry, const char *key,
                uint32_t vertex, char *claim)
{
    uint32_t id;
    bool ok = intern_add(&reader->claims, claim, strlen(claim), &id);
    if (ok)
        id_list_add(&reader->claimants, vertex);
    else
        ok = REFUSE(reader, entry, key, "duplicate %s: %s already has it", claim,
                    vertex_name(reader->topology, reader->claimants.ids[id]));
    free(claim);
    return ok;
}

bool read_own_address(struct topology_reader *reader, const json_t *entry, const char *key,
                      int family, uint32_t vertex, struct address *address)
{
    return document_address(reader->document, entry, key, family, address, reader->error) &&
           (!address->family || claim_once(reader, entry, key, vertex,
                                           xasprintf("address %s", address_format(address).text)));
}

bool read_port(struct topology_reader *reader, const json_t *entry, const char *key,
               uint32_t vertex, char **port)
{
    return document_text(reader->document, entry, key, port, reader->error) &&
           (!*port || claim_once(reader, entry, key, vertex,
                                 xasprintf("port \"%s\" on %s", *port,
                                           vertex_name(reader->topology, vertex))));
}

struct vertex *add_vertex(struct topology_reader *reader, const json_t *entry, bool host)
{
    char *name = NULL;
    if (!document_require(reader->document, entry, host ? "a host" : "a node", KEYS("name"),
                          reader->error) ||
        !document_text(reader->document, entry, "name", &name, reader->error))
        return NULL;
    struct vertex *vertex =
        unprobed_device(reader->topology, name)
            ? NULL
            : (host ? topology_add_host : topology_add_node)(reader->topology, name);
    if (!vertex)
        (void)REFUSE(reader, entry, "name", "duplicate name \"%s\"", name);
    free(name);
    return vertex;
}

bool find_node(struct topology_reader *reader, const char *name, uint32_t *node)
{
    struct address address;
    uint32_t id = NONE;
    if (reader->is_partial && address_parse(name, AF_UNSPEC, &address, reader->error)) {
        char *claim = xasprintf("address %s", address_format(&address).text);
        id = intern_find(&reader->claims, claim, strlen(claim));
        free(claim);
    }
    *node = id < reader->claimants.count ? reader->claimants.ids[id] : NONE;
    return (*node != NONE || topology_require(reader->topology, name, node, reader->error)) &&
           (!is_host(reader->topology, *node) ||
            FAIL(reader->error, "\"%s\" is a host, not a node", name));
}

bool read_node_name(struct topology_reader *reader, const json_t *entry, const char *key,
                    uint32_t *node)
{
    char *name = NULL;
    if (!document_text(reader->document, entry, key, &name, reader->error))
        return false;
    bool ok = find_node(reader, name, node);
    if (!ok)
        document_locate(reader->document, entry, key, reader->error);
    free(name);
    return ok;
}

bool read_adjacency(struct topology_reader *reader, const json_t *entry, const char *label_key,
                    const char *sid_key, uint32_t node, struct adjacency *adjacency)
{
    const struct topology *topology = reader->topology;
    uint64_t label = NONE;
    if (!document_whole(reader->document, entry, label_key, LAST_LABEL, &label, reader->error) ||
        !read_own_address(reader, entry, sid_key, AF_INET6, node, &adjacency->sid6))
        return false;
    if (label == NONE)
        return true;
    adjacency->label = (uint32_t)label;
    if (label < FIRST_LABEL || srgb_holds(topology_srgb(topology, node), adjacency->label))
        return REFUSE(reader, entry, label_key, "%s: label %u is reserved, or in the SRGB of %s",
                      label_key, adjacency->label, vertex_name(topology, node));
    return claim_once(reader, entry, label_key, node,
                      xasprintf("label %u on %s", adjacency->label, vertex_name(topology, node)));
}

bool read_index(struct topology_reader *reader, const json_t *entry, uint32_t node,
                uint32_t *result)
{
    uint64_t number = NONE;
    if (!document_whole(reader->document, entry, "index", LAST_LABEL, &number, reader->error))
        return false;
    uint32_t index = *result = (uint32_t)number;
    if (index == NONE)
        return true;
    uint32_t size = srgb_size(topology_srgb(reader->topology, node));
    if (size && index >= size)
        return REFUSE(reader, entry, "index",
                      "index %u of %s is outside the SRGB, which holds indexes 0 to %u", index,
                      vertex_name(reader->topology, node), size - 1);
    return claim_once(reader, entry, "index", node, xasprintf("index %u", index));
}
