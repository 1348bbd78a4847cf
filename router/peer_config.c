#include "router/peer_config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SHARED_KEYS                                                                                \
    "asn", "local_address", "passive", "hold_time", "connect_retry", "password", "ttl_security",   \
        "families", "add_path", "max_prefixes", "next_hop", "next_hop6", "reflector_client",       \
        "next_hop_self", "prefix_sid", "aigp", "aigp_cost", "boundary", "backbone", "import",      \
        "export"

struct peer_reader {
    const struct document *document;
    const json_t *entry, *defaults;
    struct error *error;
};

/* The mapping that the key is to be read from. */
static const json_t *holder(const struct peer_reader *reader, const char *key)
{
    return document_member(reader->entry, key) || !reader->defaults ? reader->entry
                                                                    : reader->defaults;
}

static bool fail_at(const struct peer_reader *reader, const char *key)
{
    return document_fail_at_key(reader->document, holder(reader, key), key, reader->error);
}

#define REFUSE(reader, key, ...) (error_set((reader)->error, __VA_ARGS__), fail_at(reader, key))

static bool read_switch(const struct peer_reader *reader, const char *key, bool *on)
{
    return document_switch(reader->document, holder(reader, key), key, on, reader->error);
}

static bool read_number(const struct peer_reader *reader, const char *key, uint32_t most,
                        uint32_t *value)
{
    uint64_t number = *value;
    bool ok =
        document_whole(reader->document, holder(reader, key), key, most, &number, reader->error);
    *value = (uint32_t)number;
    return ok;
}

static bool read_address(const struct peer_reader *reader, const char *key, int family,
                         struct address *address)
{
    return document_address(reader->document, holder(reader, key), key, family, address,
                            reader->error);
}

static bool read_text(const struct peer_reader *reader, const char *key, char *text, size_t size)
{
    char *copy = NULL;
    bool ok =
        document_text(reader->document, holder(reader, key), key, &copy, reader->error) &&
        (!copy || strlen(copy) < size || REFUSE(reader, key, "longer than %zu bytes", size - 1));
    if (ok && copy)
        snprintf(text, size, "%s", copy);
    free(copy);
    return ok;
}

static bool read_families(const struct peer_reader *reader, family_set *families)
{
    json_t *list = NULL;
    if (!document_list(reader->document, holder(reader, "families"), "families", &list,
                       reader->error))
        return false;
    *families = list ? 0 : *families;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name = json_string_value(json_array_get(list, i));
        enum family family = 0;
        while (family < FAMILY_COUNT && (!name || strcasecmp(name, family_name(family)) != 0))
            family++;
        *families |= family_bit(family);
    }
    return (*families && *families <= ALL_FAMILIES) ||
           REFUSE(reader, "families", "expected some of %s, %s, %s, %s and %s", family_name(0),
                  family_name(1), family_name(2), family_name(3), family_name(4));
}

static bool read_add_path(const struct peer_reader *reader, struct peer_config *peer)
{
    char word[64] = "none";
    if (!read_text(reader, "add_path", word, sizeof word))
        return false;
    peer->receives_paths = !strcasecmp(word, "receive") || !strcasecmp(word, "both");
    peer->sends_paths = !strcasecmp(word, "send") || !strcasecmp(word, "both");
    return peer->receives_paths || peer->sends_paths || !strcasecmp(word, "none") ||
           REFUSE(reader, "add_path", "expected receive, send, both or none");
}

static bool read_filter(const struct peer_reader *reader, const char *key, struct filter *filter)
{
    json_t *list = NULL;
    if (!document_list(reader->document, holder(reader, key), key, &list, reader->error))
        return false;
    filter->is_set = list != NULL;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *rule = json_string_value(json_array_get(list, i));
        if (!filter_add(filter, rule ? rule : "", reader->error)) {
            error_prefix(reader->error, "%s", key);
            document_locate(reader->document, json_array_get(list, i), NULL, reader->error);
            return false;
        }
    }
    return true;
}

static bool read_session(const struct peer_reader *reader, struct peer_config *peer)
{
    const struct document *document = reader->document;
    char address[sizeof peer->name] = "";
    return read_text(reader, "address", address, sizeof address) &&
           (peer_parse_address(address, peer, reader->error) || fail_at(reader, "address")) &&
           read_text(reader, "name", peer->name, sizeof peer->name) &&
           document_asn(document, holder(reader, "asn"), "asn", &peer->asn, reader->error) &&
           (peer->asn ||
            FAIL_AT(document, reader->entry, NULL, reader->error, "a peer has no \"asn\"")) &&
           read_address(reader, "local_address", peer->address.family, &peer->local_address) &&
           read_switch(reader, "passive", &peer->is_passive) &&
           document_duration(document, holder(reader, "hold_time"), "hold_time", 0,
                             UINT16_MAX * SECOND, &peer->hold_ns, reader->error) &&
           (!peer->hold_ns || peer->hold_ns >= 3 * SECOND ||
            REFUSE(reader, "hold_time", "expected 0, or at least 3 seconds")) &&
           document_duration(document, holder(reader, "connect_retry"), "connect_retry",
                             10 * MILLISECOND, HOUR, &peer->retry_ns, reader->error) &&
           read_text(reader, "password", peer->password, sizeof peer->password) &&
           read_number(reader, "ttl_security", UINT8_MAX, &peer->most_hops) &&
           read_families(reader, &peer->families) && read_add_path(reader, peer) &&
           read_number(reader, "max_prefixes", UINT32_MAX - 1, &peer->most_routes);
}

static bool read_policy(const struct peer_reader *reader, const struct speaker_config *config,
                        struct peer_config *peer)
{
    bool is_internal = peer->has_aigp = peer->asn == config->asn;
    if (!read_switch(reader, "backbone", &peer->is_backbone))
        return false;
    peer->gets_prefix_sid = is_internal || peer->is_backbone;
    bool ok = read_address(reader, "next_hop", AF_INET, &peer->next_hop) &&
              read_address(reader, "next_hop6", AF_INET6, &peer->next_hop6) &&
              read_switch(reader, "reflector_client", &peer->is_client) &&
              read_switch(reader, "next_hop_self", &peer->sets_next_hop_self) &&
              read_switch(reader, "prefix_sid", &peer->gets_prefix_sid) &&
              read_switch(reader, "aigp", &peer->has_aigp) &&
              read_number(reader, "aigp_cost", UINT32_MAX, &peer->aigp_cost) &&
              (peer->aigp_cost || REFUSE(reader, "aigp_cost", "expected at least 1")) &&
              read_switch(reader, "boundary", &peer->is_boundary) &&
              read_filter(reader, "import", &peer->import) &&
              read_filter(reader, "export", &peer->export);
    peer->is_client &= is_internal;
    peer->gets_prefix_sid &= !peer->is_boundary;
    peer->has_aigp &= !peer->is_boundary;
    return ok &&
           (!peer->is_boundary || !peer->is_backbone ||
            REFUSE(reader, "backbone", "no tunnel attribute crosses a \"boundary\"")) &&
           (!peer->is_boundary || config->internal.count ||
            REFUSE(reader, "boundary", "needs \"internal\", the prefixes of this domain"));
}

static bool read_peer(const struct peer_reader *reader, struct speaker_config *config)
{
    struct peer_config *peer = config_add_peer(config);
    return document_refuse_unknown(reader->document, reader->entry,
                                   KEYS("address", "name", SHARED_KEYS), reader->error) &&
           document_require(reader->document, reader->entry, "a peer", KEYS("address"),
                            reader->error) &&
           read_session(reader, peer) && read_policy(reader, config, peer) &&
           (config_check_peer(config, reader->error) || fail_at(reader, "address")) &&
           (!peer->is_passive || config->listens ||
            REFUSE(reader, "passive", "a passive peer needs \"listen\""));
}

bool read_peers(const struct document *document, struct speaker_config *config, struct error *error)
{
    struct peer_reader reader = {document, NULL, document_member(document->root, "peer_defaults"),
                                 error};
    json_t *list = NULL;
    bool ok = (!reader.defaults || json_is_object(reader.defaults) ||
               FAIL_AT(document, document->root, "peer_defaults", error,
                       "peer_defaults: expected a mapping")) &&
              document_refuse_unknown(document, reader.defaults, KEYS(SHARED_KEYS), error) &&
              document_list(document, document->root, "peers", &list, error);
    for (size_t i = 0; ok && i < json_array_size(list); i++) {
        reader.entry = json_array_get(list, i);
        ok = read_peer(&reader, config);
    }
    return ok;
}
