#include "correlate/path_offer.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "correlate/path_observations.h"
#include "fabric/fault_words.h"
#include "fabric/path_service.h"

#define MOST_PATHS 20000

/* Why a destination is listed: by name, among all, or only to keep it out of a policy's prefix. */
enum wish { WISH_NAMED, WISH_ANY, WISH_PLAIN };

struct offer {
    const struct conditions *conditions;
    struct path_query query;
    struct segment_compiler compiler;
    uint32_t source;
    struct crossings crossings;
    json_t *destinations, *missing, *listed; /* the last has the names as its keys */
    bool has_vouched_peer;                   /* among the targets of the destination at hand */
    size_t path_count;
    uint64_t hash; /* of all that steering goes by */
};

static void put_reason(json_t *path, const json_t *cause, enum standing standing)
{
    if (!cause)
        return;
    char *text = standing == STANDS_DRAINED ? printed(print_marked_place, cause)
                                            : printed(print_fault_line, cause);
    json_object_set_new(
        path, "reason",
        json_sprintf("%s%s", text, standing == STANDS_DRAINED ? " is drained" : ""));
    free(text);
}

/* UNKNOWN for an egress peer that is probed and does not answer. */
static enum standing exit_standing(const struct offer *offer, struct target target)
{
    const struct topology *topology = offer->compiler.topology;
    if (target.anycast || !is_egress_peer(topology, target.vertex) ||
        topology->vertices[target.vertex].returns == RETURNS_NOTHING)
        return STANDS_SUSPECT;
    return offer->conditions->of[topology->links[topology->first_link[target.vertex]].reverse]
        .standing;
}

static json_t *path_json(struct offer *offer, const char *to, const struct choice *choice,
                         double top_share)
{
    const struct topology *topology = offer->compiler.topology;
    const char *via = choice->via == NONE ? NULL : vertex_name(topology, choice->via);
    char *key = observation_key(offer->query.from, to, via);
    json_t *observed = json_object_get(offer->query.observations, key);
    free(key);
    choice_crossings(&offer->compiler, choice, &offer->crossings);
    struct condition condition = worst_condition(offer->conditions, &offer->crossings);
    bool is_silent =
        offer->has_vouched_peer && exit_standing(offer, choice->target) == STANDS_UNKNOWN;
    bool is_usable = condition.standing < STANDS_DRAINED && !is_silent,
         is_doubted = observed_loss(observed) > 0;
    if (is_doubted && condition.standing < STANDS_SUSPECT)
        condition.standing = STANDS_SUSPECT;

    json_t *path =
        json_pack("{ss?sosb}", "via", via, offer->query.plane == PLANE_MPLS ? "labels" : "sids",
                  choice_segments(&offer->compiler, choice), "usable", is_usable);
    put_text(path, "status", STANDING_NAMES[condition.standing]);
    double weight = (via ? choice->share / top_share : 1) * FULL_WEIGHT / (is_doubted ? 2 : 1);
    put_count(path, "weight", is_usable ? (uint64_t)fmax(1, round(weight)) : 0);
    put_text(path, "uplink", vertex_name(topology, topology->links[choice->uplink].to));
    put_text(path, "exit", choice->last == NONE ? NULL : vertex_name(topology, choice->last));
    if (!choice->target.anycast && is_egress_peer(topology, choice->target.vertex))
        put_text(path, "peer", vertex_name(topology, choice->target.vertex));
    char *text = json_line(path);
    offer->hash = offer->hash * 31 + hash_bytes(text, strlen(text));
    free(text);

    if (condition.standing != STANDS_UNKNOWN && condition.standing != STANDS_DRAINED)
        put_real(path, "loss", condition.loss);
    put_text(path, "reason",
             is_silent ? "probes vouch for another peer, and not for this one" : NULL);
    put_reason(path, condition.cause, condition.standing);
    json_object_set(path, "observed", observed);
    return path;
}

static bool is_member_out(const struct offer *offer, const struct anycast *anycast, uint32_t member)
{
    const struct topology *topology = offer->compiler.topology;
    struct crossing *items =
        xcalloc(1 + topology->first_link[member + 1] - topology->first_link[member], sizeof *items);
    struct crossings near = {items, 1};
    items[0] = (struct crossing){node_element(topology, member), anycast->name};
    for (uint32_t l = topology->first_link[member]; l < topology->first_link[member + 1]; l++)
        if (is_fabric_link(topology, l))
            items[near.count++] = (struct crossing){topology->links[l].reverse};
    bool is_out = worst_condition(offer->conditions, &near).standing >= STANDS_DRAINED;
    free(items);
    return is_out;
}

/* An anycast segment cannot avoid a member, so while one is out each is offered by name too. */
static void add_members(struct offer *offer, struct target target, struct choices *choices)
{
    const struct id_list *members = &target.anycast->members;
    bool has_one_out = false;
    for (uint32_t m = 0; m < members->count; m++)
        has_one_out |= is_member_out(offer, target.anycast, members->ids[m]);
    /* Any switch's entry for the segment may be at fault, too. */
    const json_t *entries = offer->conditions->entries;
    for (size_t e = 0; e < json_array_size(entries); e++)
        has_one_out |=
            text_is(json_object_get(json_array_get(json_array_get(entries, e), 1), "entry"),
                    "target", target.anycast->name);
    for (uint32_t m = 0; has_one_out && m < members->count; m++)
        list_choices(&offer->compiler, offer->source, target, members->ids[m], choices);
}

static json_t *destination_json(struct offer *offer, const struct destination *destination,
                                enum wish wish)
{
    struct choices choices = {0};
    offer->has_vouched_peer = false;
    for (uint32_t t = 0; t < destination->target_count; t++) {
        list_choices(&offer->compiler, offer->source, destination->targets[t], NONE, &choices);
        if (destination->targets[t].anycast)
            add_members(offer, destination->targets[t], &choices);
        offer->has_vouched_peer |= exit_standing(offer, destination->targets[t]) == STANDS_HEALTHY;
    }
    if (wish == WISH_PLAIN && choices.count)
        choices.count = 1;
    json_t *json =
        json_pack("{sssb}", "to", destination->name, "is_policy", destination->is_policy);
    json_t *prefixes = put_list(json, "prefixes"), *paths = put_list(json, "paths");
    for (size_t i = 0; i < destination->prefixes.count; i++) {
        const struct prefix *prefix = &destination->prefixes.items[i];
        json_array_append_new(prefixes, json_string(prefix_format(prefix).text));
        offer->hash = offer->hash * 31 + hash_bytes(prefix, sizeof *prefix);
    }
    double top_share = 0;
    for (uint32_t i = 0; i < choices.count; i++)
        top_share = fmax(top_share, choices.items[i].via == NONE ? 0 : choices.items[i].share);
    for (uint32_t i = 0; i < choices.count; i++)
        json_array_append_new(paths,
                              path_json(offer, destination->name, &choices.items[i], top_share));
    offer->path_count += choices.count;
    free(choices.items);
    return json;
}

/* What was not asked for by name is left out if there is no way to it. */
static bool add_destination(struct offer *offer, const char *name, enum wish wish,
                            struct error *error)
{
    const struct topology *topology = offer->compiler.topology;
    struct destination destination;
    if (json_object_get(offer->listed, name))
        return true;
    put_flag(offer->listed, name, true);
    bool is_found =
        find_destination(topology, offer->query.policies, name, &destination, error) &&
        (destination.targets->vertex != offer->source || FAIL(error, "%s is the source", name));
    json_t *json = is_found ? destination_json(offer, &destination, wish) : NULL;
    is_found = is_found && (json_array_size(json_object_get(json, "paths")) ||
                            FAIL(error,
                                 "there is no %s path from %s to %s: the topology lacks a "
                                 "link, or a segment on the way",
                                 plane_name(offer->query.plane), offer->query.from, name));
    if (is_found)
        json_array_append(offer->destinations, json);
    else if (wish == WISH_NAMED && offer->query.lists_missing)
        json_array_append_new(offer->missing,
                              json_pack("{ssss?}", "to", name, "reason", error->message));
    json_decref(json);
    free(destination.prefixes.items);
    return (is_found || wish != WISH_NAMED || offer->query.lists_missing) &&
           (offer->path_count <= MOST_PATHS ||
            FAIL(error, "that is over %d paths; name fewer destinations", MOST_PATHS));
}

static bool lies_within(const struct prefix_list *prefixes, const struct cable *cable)
{
    struct prefix ipv4 = host_prefix(&cable->address), ipv6 = host_prefix(&cable->address6);
    return (ipv4.address.family && prefix_list_covers(prefixes, &ipv4)) ||
           (ipv6.address.family && prefix_list_covers(prefixes, &ipv6));
}

/* A route to a policy's prefix would catch the hosts and narrower policies within it. */
static bool add_exceptions(struct offer *offer, struct error *error)
{
    const struct topology *topology = offer->compiler.topology;
    const struct policies *policies = offer->query.policies;
    struct prefix_list caught = {0};
    struct prefix prefix;
    for (size_t i = 0; i < json_array_size(offer->destinations); i++) {
        const json_t *to = json_array_get(offer->destinations, i);
        const char *text = json_string_value(json_array_get(json_object_get(to, "prefixes"), 0));
        if (get_flag(to, "is_policy") && text && prefix_parse(text, &prefix, error))
            prefix_list_add(&caught, &prefix);
    }
    bool ok = true;
    for (uint32_t c = 0; ok && caught.count && c < topology->cable_count; c++)
        if (!is_egress_peer(topology, topology->cables[c].a) &&
            lies_within(&caught, &topology->cables[c]))
            ok = add_destination(offer, vertex_name(topology, topology->cables[c].a), WISH_PLAIN,
                                 error);
    for (size_t i = 0; ok && i < policies->count; i++)
        if (prefix_list_covers(&caught, &policies->items[i].prefix))
            ok = add_destination(offer, prefix_format(&policies->items[i].prefix).text, WISH_ANY,
                                 error);
    free(caught.items);
    return ok;
}

static bool add_destinations(struct offer *offer, struct error *error)
{
    const struct topology *topology = offer->compiler.topology;
    const struct policies *policies = offer->query.policies;
    size_t named = json_array_size(offer->query.to);
    bool ok = true;
    for (size_t i = 0; ok && i < named; i++)
        ok = add_destination(offer, json_string_value(json_array_get(offer->query.to, i)),
                             WISH_NAMED, error);
    if (named)
        return ok && add_exceptions(offer, error);
    for (uint32_t v = topology->node_count; ok && v < topology->vertex_count; v++)
        ok = is_egress_peer(topology, v) ||
             add_destination(offer, vertex_name(topology, v), WISH_ANY, error);
    for (size_t i = 0; ok && i < policies->count; i++)
        ok =
            add_destination(offer, prefix_format(&policies->items[i].prefix).text, WISH_ANY, error);
    return ok;
}

static void put_uplinks(json_t *answer, const struct topology *topology, uint32_t host)
{
    json_t *uplinks = put_list(answer, "uplinks");
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++) {
        json_t *uplink = json_pack("{ss}", "node", vertex_name(topology, topology->links[l].to));
        put_address(uplink, "address", &link_cable(topology, l, 1)->address);
        put_address(uplink, "address6", &link_cable(topology, l, 1)->address6);
        json_array_append_new(uplinks, uplink);
    }
}

json_t *offer_paths(const struct conditions *conditions, struct path_query query,
                    struct error *error)
{
    const struct topology *topology = conditions->topology;
    struct offer offer = {conditions, query};
    if (!topology_require_host(topology, query.from, &offer.source, error))
        return NULL;
    json_t *answer =
        json_pack("{sissss}", "version", 1, "from", query.from, "plane", plane_name(query.plane));
    if (query.plane == PLANE_SRV6 && topology->usid_block.address.family)
        put_text(answer, "usid_block", prefix_format(&topology->usid_block).text);
    put_uplinks(answer, topology, offer.source);
    offer.destinations = put_list(answer, "destinations");
    offer.missing = put_list(answer, "missing");
    offer.listed = json_object();
    segment_compiler_init(&offer.compiler, topology, query.plane, MAX_SEGMENTS);
    bool ok = add_destinations(&offer, error);
    segment_compiler_free(&offer.compiler);
    free(offer.crossings.items);
    json_decref(offer.listed);
    json_object_set_new(answer, "revision", json_sprintf("%016" PRIx64, offer.hash));
    if (!ok)
        json_decref(answer);
    return ok ? answer : NULL;
}
