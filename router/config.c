#include "router/config.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "label/fib.h"
#include "router/peer_config.h"

#define DEFAULT_PATHS 64
#define FIRST_DYNAMIC_LABEL 24000

static bool read_prefix(const struct document *document, const json_t *value, struct prefix *prefix,
                        struct error *error)
{
    if (json_is_string(value) ? prefix_parse(json_string_value(value), prefix, error)
                              : FAIL(error, "expected a prefix such as 192.0.2.0/24"))
        return true;
    document_locate(document, value, NULL, error);
    return false;
}

static bool read_network(const struct document *document, const json_t *entry,
                         struct network *network, struct error *error)
{
    *network = (struct network){.index = NONE, .aigp = UINT64_MAX};
    if (!json_is_object(entry))
        return read_prefix(document, entry, &network->prefix, error);
    uint64_t index = NONE;
    bool ok = document_refuse_unknown(
                  document, entry, KEYS("prefix", "index", "loopback", "anycast", "aigp"), error) &&
              document_require(document, entry, "a network", KEYS("prefix"), error) &&
              read_prefix(document, document_member(entry, "prefix"), &network->prefix, error) &&
              document_whole(document, entry, "index", LAST_LABEL, &index, error) &&
              document_whole(document, entry, "aigp", INT64_MAX, &network->aigp, error) &&
              document_switch(document, entry, "anycast", &network->is_anycast, error);
    network->index = (uint32_t)index;
    network->has_aigp = network->aigp != UINT64_MAX;
    network->is_loopback = ok && index != NONE && prefix_is_host(&network->prefix);
    return ok && document_switch(document, entry, "loopback", &network->is_loopback, error) &&
           (!network->is_loopback || prefix_is_host(&network->prefix) ||
            FAIL_AT(document, entry, "loopback", error, "a loopback is a single address"));
}

static bool check_network(const struct speaker_config *config, const struct network *network,
                          struct error *error)
{
    for (const struct network *other = config->networks; other < network; other++) {
        if (!prefix_compare(&other->prefix, &network->prefix))
            return FAIL(error, "%s is listed twice", prefix_format(&network->prefix).text);
        if (network->index != NONE && other->index == network->index)
            return FAIL(error, "duplicate index %u: %s already has it", network->index,
                        prefix_format(&other->prefix).text);
    }
    if (network->index == NONE || config->lacks_prefix_sid ||
        srgb_label(&config->srgb, network->index) != NONE)
        return true;
    return config->srgb.count
               ? FAIL(error, "index %u is outside the SRGB, which holds indexes 0 to %u",
                      network->index, srgb_size(&config->srgb) - 1)
               : FAIL(error, "an index needs an \"srgb\"");
}

static bool read_networks(const struct document *document, struct speaker_config *config,
                          struct error *error)
{
    json_t *list = NULL;
    if (!document_list(document, document->root, "networks", &list, error))
        return false;
    config->networks = xcalloc(json_array_size(list), sizeof *config->networks);
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct network *network = &config->networks[config->network_count++];
        if (!read_network(document, json_array_get(list, i), network, error))
            return false;
        network->is_loopback |= prefix_is_host(&network->prefix) &&
                                address_id(&network->prefix.address) == config->router_id;
        if (!check_network(config, network, error)) {
            document_locate(document, json_array_get(list, i), NULL, error);
            return false;
        }
    }
    return true;
}

bool read_prefix_list(const struct document *document, const json_t *object, const char *key,
                      struct prefix_list *prefixes, struct error *error)
{
    json_t *list = NULL;
    bool ok = document_list(document, object, key, &list, error);
    for (size_t i = 0; ok && i < json_array_size(list); i++) {
        struct prefix prefix;
        if ((ok = read_prefix(document, json_array_get(list, i), &prefix, error)))
            prefix_list_add(prefixes, &prefix);
    }
    return ok;
}

static bool read_listen(const struct document *document, struct speaker_config *config,
                        struct error *error)
{
    const json_t *value = document_member(document->root, "listen");
    config->listen_port = BGP_PORT;
    config->listens = true;
    if (!value || document_truth(value, &config->listens, error) ||
        (json_is_string(value) ? config_parse_listen(json_string_value(value), config, error)
                               : FAIL(error, "expected ADDRESS[:PORT], or false")))
        return true;
    return document_fail_at_key(document, document->root, "listen", error);
}

static bool read_identity(const struct document *document, struct speaker_config *config,
                          struct error *error)
{
    const json_t *root = document->root;
    struct address router_id = {0}, cluster_id = {0};
    bool ok = document_asn(document, root, "asn", &config->asn, error) &&
              (config->asn || FAIL_AT(document, root, "asn", error, "asn: 0 is reserved")) &&
              document_address(document, root, "router_id", AF_INET, &router_id, error) &&
              document_address(document, root, "cluster_id", AF_INET, &cluster_id, error);
    config->router_id = address_id(&router_id);
    config->cluster_id = address_id(cluster_id.family ? &cluster_id : &router_id);
    return ok;
}

static bool read_forwarding(const struct document *document, struct router_config *config,
                            struct error *error)
{
    const json_t *root = document->root;
    uint64_t paths = DEFAULT_PATHS;
    bool has_prefix_sid = true;
    config->uses_kernel = true;
    bool ok =
        document_srgb(document, root, "srgb", &config->speaker.srgb, error) &&
        document_srgb(document, root, "dynamic_labels", &config->dynamic_labels, error) &&
        document_whole(document, root, "max_paths", MAX_NEXT_HOPS, &paths, error) &&
        (paths || FAIL_AT(document, root, "max_paths", error, "max_paths: expected at least 1")) &&
        document_switch(document, root, "prefix_sid", &has_prefix_sid, error) &&
        document_switch(document, root, "mpls_only", &config->is_mpls_only, error) &&
        document_switch(document, root, "kernel", &config->uses_kernel, error) &&
        document_switch(document, root, "dry_run", &config->is_dry_run, error);
    config->speaker.most_paths = (uint32_t)paths;
    config->speaker.lacks_prefix_sid = !has_prefix_sid;
    /* The kernel's table ends one short of the last label. */
    return ok && (config->dynamic_labels.count ||
                  srgb_add(&config->dynamic_labels, FIRST_DYNAMIC_LABEL, LAST_LABEL - 1, error));
}

bool router_config_from_document(const struct document *document, struct router_config *config,
                                 struct error *error)
{
    const json_t *root = document->root;
    *config = (struct router_config){0};
    return document_check_version(document, ROUTER_CONFIG_VERSION, error) &&
           document_refuse_unknown(
               document, root,
               KEYS("version", "asn", "router_id", "cluster_id", "listen", "control", "srgb",
                    "dynamic_labels", "max_paths", "prefix_sid", "mpls_only", "kernel", "dry_run",
                    "internal", "networks", "peer_defaults", "peers", "egress", "site", "ingress"),
               error) &&
           document_require(document, root, "the config", KEYS("asn", "router_id"), error) &&
           read_identity(document, &config->speaker, error) &&
           read_listen(document, &config->speaker, error) &&
           document_text(document, root, "control", &config->control_path, error) &&
           read_forwarding(document, config, error) &&
           read_prefix_list(document, root, "internal", &config->speaker.internal, error) &&
           read_networks(document, &config->speaker, error) &&
           read_peers(document, &config->speaker, error) &&
           read_egress(document, &config->speaker, &config->egress, error) &&
           read_site(document, &config->speaker, &config->gateway, error) &&
           read_ingress(document, &config->speaker, &config->ingress, error);
}

bool router_config_read(const char *path, struct router_config *config, struct error *error)
{
    struct document document;
    *config = (struct router_config){0};
    bool ok = document_read(&document, path, error) &&
              router_config_from_document(&document, config, error);
    document_free(&document);
    return ok;
}

void router_config_free(struct router_config *config)
{
    speaker_config_free(&config->speaker);
    free(config->control_path);
    egress_config_free(&config->egress);
    free(config->ingress.targets.items);
}
