#include "router/egress_config.h"

#include <stdio.h>
#include <string.h>

#define LINK_KEYS "interface", "address", "address6", "link_label", "link_sid6"
#define MOST_LINKS 64 /* of a peer */
#define MOST_IN_SET 64

struct egress_reader {
    const struct document *document;
    const struct speaker_config *speaker;
    struct egress_config *config;
    struct error *error;
};

#define REFUSE(reader, entry, key, ...)                                                            \
    FAIL_AT((reader)->document, entry, key, (reader)->error, __VA_ARGS__)

bool read_interface(const struct document *document, const json_t *object, const char *key,
                    char name[static IF_NAMESIZE], struct error *error)
{
    char *text = NULL;
    bool ok = document_text(document, object, key, &text, error) &&
              (!text || (*text && strlen(text) < IF_NAMESIZE) ||
               FAIL_AT(document, object, key, error, "\"%s\" is no name of an interface", text));
    if (ok && text)
        snprintf(name, IF_NAMESIZE, "%s", text);
    free(text);
    return ok;
}

/* `shared` has the parts of it that may be there already. */
static bool claim_sid(const struct egress_reader *reader, const json_t *entry,
                      const struct peering_sid *sid, struct peering_sid shared)
{
    uint32_t id;
    if (sid->label && !intern_add(&reader->config->labels, &sid->label, sizeof sid->label, &id) &&
        !shared.label)
        return REFUSE(reader, entry, NULL, "label %u is there twice", sid->label);
    return !sid->sid6.family ||
           intern_add(&reader->config->sids, &sid->sid6, sizeof sid->sid6, &id) ||
           shared.sid6.family ||
           REFUSE(reader, entry, NULL, "the SID %s is there twice",
                  address_format(&sid->sid6).text);
}

static bool read_sid(const struct egress_reader *reader, const json_t *entry, const char *label_key,
                     const char *sid_key, struct peering_sid *sid)
{
    uint64_t label = NONE;
    if (!document_whole(reader->document, entry, label_key, LAST_LABEL - 1, &label,
                        reader->error) ||
        !document_address(reader->document, entry, sid_key, AF_INET6, &sid->sid6, reader->error))
        return false;
    sid->label = label == NONE ? 0 : (uint32_t)label;
    return label == NONE ||
           (label >= FIRST_LABEL && !srgb_holds(&reader->speaker->srgb, sid->label)) ||
           REFUSE(reader, entry, label_key, "%s: label %u is reserved, or in the SRGB", label_key,
                  sid->label);
}

static bool claim_set(const struct egress_reader *reader, const json_t *entry,
                      const struct egress_peer *peer)
{
    struct peering_sid shared = {0};
    size_t members = 1;
    for (const struct egress_peer *other = reader->config->peers; other < peer; other++) {
        bool has_label = peer->set.label && other->set.label == peer->set.label;
        bool has_sid = peer->set.sid6.family && address_equal(&other->set.sid6, &peer->set.sid6);
        shared.label = has_label ? peer->set.label : shared.label;
        shared.sid6 = has_sid ? peer->set.sid6 : shared.sid6;
        members += has_label || has_sid;
    }
    return claim_sid(reader, entry, &peer->set, shared) &&
           (members <= MOST_IN_SET ||
            REFUSE(reader, entry, NULL, "a set holds at most %d peers", MOST_IN_SET));
}

static bool read_link(const struct egress_reader *reader, const json_t *entry,
                      const struct egress_peer *peer, struct egress_link *link)
{
    const struct document *document = reader->document;
    if (!document_require(document, entry, "an egress link", KEYS("interface"), reader->error) ||
        !read_interface(document, entry, "interface", link->interface, reader->error) ||
        !document_address(document, entry, "address", AF_INET, &link->address, reader->error) ||
        !document_address(document, entry, "address6", AF_INET6, &link->address6, reader->error) ||
        !read_sid(reader, entry, "link_label", "link_sid6", &link->sid) ||
        !claim_sid(reader, entry, &link->sid, (struct peering_sid){0}))
        return false;
    if (peer->session != NONE && peer->link_count == 1) {
        const struct address *address = &reader->speaker->peers[peer->session].address;
        struct address *slot = address->family == AF_INET ? &link->address : &link->address6;
        *slot = slot->family ? *slot : *address;
    }
    if (!link->address.family && !link->address6.family)
        return REFUSE(reader, entry, NULL, "an egress link needs the peer's \"address\"");
    /* End.X looks its next hop up with no interface. */
    return !(link->sid.sid6.family || peer->sid.sid6.family || peer->set.sid6.family) ||
           (link->address6.family && !address_is_link_local(&link->address6)) ||
           REFUSE(reader, entry, NULL, "an SRv6 SID needs an \"address6\" that is not link-local");
}

static bool read_links(const struct egress_reader *reader, const json_t *entry,
                       struct egress_peer *peer)
{
    json_t *list = NULL;
    if (!document_list(reader->document, entry, "links", &list, reader->error))
        return false;
    peer->link_count = json_array_size(list) ? json_array_size(list) : 1;
    peer->links = xcalloc(peer->link_count, sizeof *peer->links);
    if (!json_array_size(list))
        return read_link(reader, entry, peer, peer->links);
    const char *const *keys = KEYS(LINK_KEYS);
    for (const char *const *key = keys; *key; key++)
        if (document_member(entry, *key))
            return REFUSE(reader, entry, *key, "with \"links\", \"%s\" goes in each link", *key);
    bool ok = peer->link_count <= MOST_LINKS ||
              REFUSE(reader, entry, "links", "a peer has at most %d links", MOST_LINKS);
    for (size_t i = 0; ok && i < peer->link_count; i++)
        ok = document_refuse_unknown(reader->document, json_array_get(list, i), keys,
                                     reader->error) &&
             read_link(reader, json_array_get(list, i), peer, &peer->links[i]);
    return ok;
}

static bool read_session(const struct egress_reader *reader, const json_t *entry,
                         struct egress_peer *peer)
{
    char *name = NULL;
    if (!document_text(reader->document, entry, "session", &name, reader->error))
        return false;
    peer->session = NONE;
    for (uint32_t i = 0; name && i < reader->speaker->peer_count; i++)
        peer->session = strcmp(reader->speaker->peers[i].name, name) ? peer->session : i;
    bool ok = !name || peer->session != NONE ||
              REFUSE(reader, entry, "session", "session: no peer is named \"%s\"", name);
    free(name);
    return ok;
}

static bool read_node(const struct egress_reader *reader, const json_t *entry,
                      struct egress_peer *peer)
{
    if (peer->session != NONE) {
        peer->node.asn = reader->speaker->peers[peer->session].asn;
        return (!document_member(entry, "asn") && !document_member(entry, "router_id")) ||
               REFUSE(reader, entry, "session", "a session gives the \"asn\" and \"router_id\"");
    }
    struct address id = peer->links[0].address;
    bool ok = document_asn(reader->document, entry, "asn", &peer->node.asn, reader->error) &&
              document_address(reader->document, entry, "router_id", AF_INET, &id, reader->error);
    peer->node.router_id = address_id(&id);
    return ok && ((peer->node.asn && peer->node.router_id) ||
                  REFUSE(reader, entry, NULL,
                         "an egress peer needs a \"session\", or an \"asn\" and a \"router_id\""));
}

static bool read_peer(const struct egress_reader *reader, const json_t *entry,
                      struct egress_peer *peer)
{
    return document_require(reader->document, entry, "an egress peer", (const char *[]){NULL},
                            reader->error) &&
           document_refuse_unknown(reader->document, entry,
                                   KEYS("session", "asn", "router_id", "label", "sid6", "set_label",
                                        "set_sid6", "links", LINK_KEYS),
                                   reader->error) &&
           read_session(reader, entry, peer) &&
           read_sid(reader, entry, "label", "sid6", &peer->sid) &&
           claim_sid(reader, entry, &peer->sid, (struct peering_sid){0}) &&
           read_sid(reader, entry, "set_label", "set_sid6", &peer->set) &&
           claim_set(reader, entry, peer) && read_links(reader, entry, peer) &&
           read_node(reader, entry, peer);
}

bool read_egress(const struct document *document, const struct speaker_config *speaker,
                 struct egress_config *config, struct error *error)
{
    struct egress_reader reader = {document, speaker, config, error};
    json_t *list = NULL;
    bool ok = document_list(document, document->root, "egress", &list, error);
    config->peers = xcalloc(json_array_size(list), sizeof *config->peers);
    for (size_t i = 0; ok && i < json_array_size(list); i++)
        ok = read_peer(&reader, json_array_get(list, i), &config->peers[config->count++]);
    return ok;
}

void egress_config_free(struct egress_config *config)
{
    for (size_t i = 0; i < config->count; i++)
        free(config->peers[i].links);
    free(config->peers);
    intern_free(&config->labels);
    intern_free(&config->sids);
}
