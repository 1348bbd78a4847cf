#include "correlate/policy.h"

#include <string.h>

#define MOST_POLICIES 10000

static bool fits(const struct topology *topology, const struct policy *policy, uint32_t vertex)
{
    if (!is_egress_peer(topology, vertex))
        return false;
    uint32_t border = topology->links[topology->first_link[vertex]].to;
    return (!policy->peer || !strcmp(policy->peer, vertex_name(topology, vertex))) &&
           (!policy->node || !strcmp(policy->node, vertex_name(topology, border))) &&
           (!policy->asn || policy->asn == topology->vertices[vertex].asn);
}

static bool follow_policy(const struct topology *topology, const struct policy *policy,
                          struct destination *destination, struct error *error)
{
    destination->is_policy = true;
    if (policy->anycast) {
        const struct anycast *anycast = topology_find_anycast(topology, policy->anycast);
        destination->targets[destination->target_count++] = (struct target){NONE, anycast};
        return anycast || FAIL(error, "unknown anycast segment \"%s\"", policy->anycast);
    }
    for (uint32_t v = topology->node_count; v < topology->vertex_count; v++) {
        if (!fits(topology, policy, v))
            continue;
        if (policy->cable && !link_cable(topology, topology->first_link[v], policy->cable))
            return FAIL(error, "%s has no cable %u", vertex_name(topology, v), policy->cable);
        if (destination->target_count == MOST_TARGETS)
            return FAIL(error, "over %d egress peers fit it", MOST_TARGETS);
        destination->targets[destination->target_count++] =
            (struct target){v, NULL, policy->peering, policy->cable};
    }
    return destination->target_count || FAIL(error, "no egress peer of the topology fits it");
}

static bool read_policy(const struct document *config, const json_t *entry, struct policy *policy,
                        struct error *error)
{
    char *prefix = NULL;
    uint64_t cable = 0;
    bool by_set = false;
    bool ok = document_require(config, entry, "a policy", KEYS("prefix"), error) &&
              document_refuse_unknown(
                  config, entry, KEYS("prefix", "peer", "asn", "node", "cable", "set", "anycast"),
                  error) &&
              document_refuse_empty(config, entry, error) &&
              document_text(config, entry, "prefix", &prefix, error) &&
              (prefix_parse(prefix, &policy->prefix, error) ||
               document_fail_at_key(config, entry, "prefix", error)) &&
              document_text(config, entry, "peer", &policy->peer, error) &&
              document_asn(config, entry, "asn", &policy->asn, error) &&
              document_text(config, entry, "node", &policy->node, error) &&
              document_whole(config, entry, "cable", UINT16_MAX, &cable, error) &&
              document_switch(config, entry, "set", &by_set, error) &&
              document_text(config, entry, "anycast", &policy->anycast, error);
    free(prefix);
    policy->cable = (uint32_t)cable;
    policy->peering = cable ? BY_PEER_ADJACENCY : by_set ? BY_PEER_SET : BY_PEER_NODE;
    bool names_peers = policy->peer || policy->asn || policy->node;
    return ok &&
           ((policy->anycast ? !names_peers && !cable && !by_set : names_peers) ||
            FAIL_AT(config, entry, NULL, error,
                    "a policy names either an anycast segment, or egress peers by peer, asn or "
                    "node")) &&
           (!cable || !by_set ||
            FAIL_AT(config, entry, "set", error, "give a cable or set, not both"));
}

bool policies_read(const struct document *config, const struct topology *topology,
                   struct policies *policies, struct error *error)
{
    json_t *list = NULL;
    *policies = (struct policies){0};
    if (!config || !document_list(config, config->root, "policies", &list, error))
        return !config;
    if (json_array_size(list) > MOST_POLICIES)
        return FAIL_AT(config, config->root, "policies", error, "expected at most %d policies",
                       MOST_POLICIES);
    policies->items = xcalloc(json_array_size(list), sizeof *policies->items);
    while (policies->count < json_array_size(list)) {
        const json_t *entry = json_array_get(list, policies->count);
        struct policy *policy = &policies->items[policies->count++];
        if (!read_policy(config, entry, policy, error))
            return false;
        for (const struct policy *other = policies->items; other < policy; other++)
            if (!prefix_compare(&other->prefix, &policy->prefix))
                return FAIL_AT(config, entry, "prefix", error, "%s has two policies",
                               prefix_format(&policy->prefix).text);
        if (topology && !follow_policy(topology, policy, &(struct destination){0}, error))
            return document_fail_at_key(config, entry, "prefix", error);
    }
    return true;
}

void policies_free(struct policies *policies)
{
    for (size_t i = 0; i < policies->count; i++) {
        free(policies->items[i].peer);
        free(policies->items[i].anycast);
        free(policies->items[i].node);
    }
    free(policies->items);
    *policies = (struct policies){0};
}

static void add_addresses(const struct topology *topology, uint32_t host, struct prefix_list *list)
{
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++) {
        for (uint32_t c = topology->links[l].cable; c != NONE;
             c = topology->cables[c].next_parallel) {
            struct prefix own[] = {host_prefix(&topology->cables[c].address),
                                   host_prefix(&topology->cables[c].address6)};
            for (size_t i = 0; i < COUNT_OF(own); i++)
                if (own[i].address.family)
                    prefix_list_add(list, &own[i]);
        }
    }
}

/* A host in the prefix, if all those in it are on one switch; else NONE. */
static uint32_t host_within(const struct topology *topology, const struct prefix *prefix)
{
    const struct cable *found = NULL;
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        struct prefix own =
            host_prefix(prefix->address.family == AF_INET ? &cable->address : &cable->address6);
        if (!own.address.family || is_egress_peer(topology, cable->a) ||
            !prefix_covers(prefix, &own))
            continue;
        if (found && found->a != cable->a && found->b != cable->b)
            return NONE;
        found = found ? found : cable;
    }
    return found ? found->a : NONE;
}

static bool find_by_prefix(const struct topology *topology, const struct policies *policies,
                           const struct prefix *prefix, struct destination *destination,
                           struct error *error)
{
    const struct policy *longest = NULL;
    prefix_list_add(&destination->prefixes, prefix);
    for (size_t i = 0; i < policies->count; i++)
        if (prefix_covers(&policies->items[i].prefix, prefix) &&
            (!longest || policies->items[i].prefix.length > longest->prefix.length))
            longest = &policies->items[i];
    uint32_t host =
        longest && longest->prefix.length == prefix->length ? NONE : host_within(topology, prefix);
    if (host != NONE) {
        destination->targets[destination->target_count++] = (struct target){host};
        return true;
    }
    if (!longest)
        return FAIL(error, "%s does not lead to the hosts of one switch, and no policy covers it",
                    destination->name);
    return follow_policy(topology, longest, destination, error) ||
           FAIL_WITHIN(error, "the policy for %s", prefix_format(&longest->prefix).text);
}

bool find_destination(const struct topology *topology, const struct policies *policies,
                      const char *name, struct destination *destination, struct error *error)
{
    *destination = (struct destination){name};
    struct target target = {topology_find(topology, name), topology_find_anycast(topology, name)};
    struct prefix prefix;
    if (target.anycast || (target.vertex != NONE && is_egress_peer(topology, target.vertex))) {
        destination->is_policy = true;
    } else if (target.vertex == NONE && (prefix_parse(name, &prefix, error) || strchr(name, '/'))) {
        return prefix_parse(name, &prefix, error) &&
               find_by_prefix(topology, policies, &prefix, destination, error);
    } else {
        if (!topology_require_host(topology, name, &target.vertex, error))
            return false;
        add_addresses(topology, target.vertex, &destination->prefixes);
    }
    destination->targets[destination->target_count++] = target;
    return true;
}
