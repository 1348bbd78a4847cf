/* Says what the peers do not show, and whom else to peer with. */
#include <string.h>

#include "base/json.h"
#include "correlate/learning.h"

/* Every link of a Clos joins an odd tier to an even one, so the nodes of either side show all. */
enum side { NO_SIDE, ONE_SIDE, OTHER_SIDE };

struct survey {
    struct learning *learning;
    uint8_t *sides, *distances;
    bool *is_doubtful; /* it has a link that we do not know */
};

static uint8_t side_at(uint8_t side, unsigned hops)
{
    return hops % 2 ? (uint8_t)(ONE_SIDE + OTHER_SIDE - side) : side;
}

/* A route that is shorter than the learned links allow has taken one that we do not know. */
static void look_from(struct survey *survey, const struct vantage *vantage)
{
    const struct topology *topology = survey->learning->topology;
    memset(survey->distances, UNREACHABLE, topology->node_count);
    survey->distances[vantage->node] = 0;
    topology_spread_distance(topology, survey->distances);
    uint8_t *own_side = &survey->sides[vantage->node];
    for (int pass = *own_side != NO_SIDE; pass < 2; pass++) {
        const struct sighting *sighting;
        *own_side = pass && !*own_side ? ONE_SIDE : *own_side;
        for (size_t at = 0; (sighting = next_sighting(vantage->feed, &at));) {
            const struct origin *origin = origin_of(survey->learning, sighting);
            if (!origin->is_loopback || sighting->hops == UNKNOWN_HOPS)
                continue;
            uint8_t *side = &survey->sides[origin->node];
            if (*side && !*own_side)
                *own_side = side_at(*side, sighting->hops);
            if (*own_side && !*side)
                *side = side_at(*own_side, sighting->hops);
            survey->is_doubtful[origin->node] |= sighting->hops < survey->distances[origin->node];
        }
    }
}

/* Two switches of one tier that are linked have a neighbour in common, and then there are no sides.
 */
static bool has_triangle(const struct topology *topology)
{
    for (uint32_t l = 0; l < topology->link_count; l++) {
        const struct link *link = &topology->links[l];
        if (!topology->vertices[link->from].is_observed ||
            !topology->vertices[link->to].is_observed)
            continue;
        for (uint32_t k = topology->first_link[link->from];
             k < topology->first_link[link->from + 1]; k++)
            if (topology_link(topology, link->to, topology->links[k].to) != NONE)
                return true;
    }
    return false;
}

/* A link between two nodes that are no peers makes no route shorter if it is one of equal paths. */
static void doubt_opposite_sides(struct survey *survey)
{
    const struct topology *topology = survey->learning->topology;
    bool has_unobserved[OTHER_SIDE + 1] = {0};
    for (uint32_t n = 0; n < topology->node_count; n++)
        has_unobserved[survey->sides[n]] |= !topology->vertices[n].is_observed;
    if (!has_unobserved[ONE_SIDE] || !has_unobserved[OTHER_SIDE] || has_triangle(topology))
        return;
    for (uint32_t n = 0; n < topology->node_count; n++)
        survey->is_doubtful[n] = !topology->vertices[n].is_observed;
}

static void advise(const struct survey *survey, const struct id_list *doubtful)
{
    struct learning *learning = survey->learning;
    const struct topology *topology = learning->topology;
    struct id_list unobserved[OTHER_SIDE + 1] = {{0}};
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (!topology->vertices[n].is_observed)
            id_list_add(&unobserved[survey->sides[n]], n);
    uint32_t one = unobserved[ONE_SIDE].count, other = unobserved[OTHER_SIDE].count;
    const struct id_list *advice = !one && !other                    ? doubtful
                                   : one && (!other || one <= other) ? &unobserved[ONE_SIDE]
                                                                     : &unobserved[OTHER_SIDE];
    for (uint32_t i = 0; i < advice->count; i++)
        json_array_append_new(json_object_get(topology->learning, "peer_with"),
                              json_string(vertex_name(topology, advice->ids[i])));
    char *hidden = list_nodes(learning, doubtful), *peers = list_nodes(learning, advice);
    note(learning, "missing", "links on the way to %s may be missing; also peer with %s", hidden,
         peers);
    free(hidden);
    free(peers);
    for (size_t side = 0; side < COUNT_OF(unobserved); side++)
        id_list_free(&unobserved[side]);
}

static void check_vantage(struct learning *learning, const struct vantage *vantage)
{
    const struct feed *feed = vantage->feed;
    if (feed->kind != FEED_SESSION)
        return;
    if (vantage->hides_hops)
        note(learning, "missing", "peer %s passes on routes of its own AS %s", feed->name,
             feed->is_external ? "without their hops; peer with it by iBGP, as a reflector client"
                               : "as if they were its own, which shows no links");
    else if (!feed->sightings.count)
        note(learning, "missing", "peer %s sent no routes; check its export policy", feed->name);
    else if (!vantage->is_transit)
        note(learning, "missing", "peer %s sent only its own routes; %s", feed->name,
             feed->is_external ? "check its export policy" : "make us its reflector client");
}

/* BGP hides a plane from the routers that share an AS with its own: RFC 7938 section 5.2.2. */
static void check_planes(struct learning *learning)
{
    const struct topology *topology = learning->topology;
    const struct learned *learned = learning->learned;
    for (size_t i = 0; i < learned->server_count; i++)
        if (switch_degree(topology, learned->servers[i].node) != 1)
            return;
    if (learned->server_count)
        note(learning, "assumed",
             "each ToR has one uplink; if they have more, peer with the switches that those lead "
             "to");
}

void find_gaps(struct learning *learning)
{
    const struct topology *topology = learning->topology;
    struct survey survey = {learning, xcalloc(topology->node_count, 1),
                            xcalloc(topology->node_count, 1),
                            xcalloc(topology->node_count, sizeof(bool))};
    for (size_t i = 0; i < learning->vantage_count; i++) {
        const struct vantage *vantage = &learning->vantages[i];
        check_vantage(learning, vantage);
        if (vantage->node != NONE && !vantage->hides_hops && vantage->feed->sightings.count)
            look_from(&survey, vantage);
    }
    if (!memchr(survey.is_doubtful, true, topology->node_count))
        doubt_opposite_sides(&survey);
    struct id_list doubtful = {0};
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (survey.is_doubtful[n] ||
            (!switch_degree(topology, n) && !topology->vertices[n].is_observed &&
             topology->node_count > 1))
            id_list_add(&doubtful, n);
    if (doubtful.count)
        advise(&survey, &doubtful);
    else
        check_planes(learning);
    id_list_free(&doubtful);
    free(survey.sides);
    free(survey.distances);
    free(survey.is_doubtful);
}
