/*
 * Seen from a ToR, every way through a Clos ends at another ToR: those are the nodes that have no
 * neighbour farther off. A spine that lacks a link can look so too, but not from every pod.
 */
#include "fabric/roles.h"

#include <string.h>

#define MOST_VIEWPOINTS 8

/* Gives a vote to each node that is at a far end from `tor`, and to that one. */
static void vote_from(const struct topology *topology, uint32_t tor, uint32_t *votes)
{
    uint8_t *distance = xcalloc(topology->node_count, 1);
    memset(distance, UNREACHABLE, topology->node_count);
    distance[tor] = 0;
    topology_spread_distance(topology, distance);
    for (uint32_t n = 0; n < topology->node_count; n++) {
        bool is_far_end = distance[n] % 2 == 0;
        for (uint32_t l = topology->first_link[n]; l < topology->first_link[n + 1]; l++)
            is_far_end &=
                !is_fabric_link(topology, l) || distance[topology->links[l].to] <= distance[n];
        votes[n] += n == tor || distance[n] == UNREACHABLE || is_far_end;
    }
    free(distance);
}

/* Gives each node's votes from some of the ToRs, which the caller frees, and how many voted. */
static uint32_t *hold_vote(const struct topology *topology, const struct id_list *tors,
                           uint32_t *voters)
{
    uint32_t *votes = xcalloc(topology->node_count, sizeof *votes);
    *voters = 0;
    for (uint32_t i = 0; i < tors->count; i += 1 + tors->count / MOST_VIEWPOINTS, ++*voters)
        vote_from(topology, tors->ids[i], votes);
    return votes;
}

/* Any switch may announce a subnet. One that most of the others do not take for a ToR is none. */
static void add_likely_tors(const struct topology *topology, const struct id_list *with_servers,
                            struct id_list *tors)
{
    uint32_t voters, *votes = hold_vote(topology, tors->count ? tors : with_servers, &voters);
    for (uint32_t i = 0; i < with_servers->count; i++)
        if (2 * votes[with_servers->ids[i]] > voters)
            id_list_add(tors, with_servers->ids[i]);
    free(votes);
}

/* ToRs have an AS each (RFC 7938), and the fewest links. */
static uint32_t guess_a_tor(const struct topology *topology)
{
    uint32_t best = 0;
    uint64_t best_rank = UINT64_MAX;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        uint64_t sharers = 0;
        for (uint32_t other = 0; other < topology->node_count; other++)
            sharers += topology->vertices[other].asn == topology->vertices[n].asn;
        uint64_t rank = (uint64_t)(sharers > 1) << 32 | (uint32_t)(switch_degree(topology, n) - 1);
        best = rank < best_rank ? n : best;
        best_rank = rank < best_rank ? rank : best_rank;
    }
    return best;
}

static void list_known_tors(const struct topology *topology, struct id_list *tors)
{
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const char *role = topology->vertices[n].role;
        bool has_hosts = false;
        for (uint32_t l = topology->first_link[n]; l < topology->first_link[n + 1]; l++)
            has_hosts |=
                is_access_link(topology, l) && !is_egress_peer(topology, topology->links[l].to);
        if (role ? !strcmp(role, "tor") : has_hosts)
            id_list_add(tors, n);
    }
}

bool infer_roles(struct topology *topology, const struct id_list *with_servers)
{
    struct id_list leads = {0};
    list_known_tors(topology, &leads);
    add_likely_tors(topology, with_servers, &leads);
    bool is_guess = !leads.count && topology->node_count;
    if (is_guess)
        id_list_add(&leads, guess_a_tor(topology));

    uint32_t voters, *votes = hold_vote(topology, &leads, &voters), least_degree = 1;
    for (uint32_t i = 0; i < leads.count; i++)
        least_degree = switch_degree(topology, leads.ids[i]) > 1 ? 2 : least_degree;
    bool *is_tor = xcalloc(topology->node_count, sizeof *is_tor);
    for (uint32_t n = 0; n < topology->node_count; n++)
        is_tor[n] = votes[n] == voters && switch_degree(topology, n) >= least_degree;
    for (uint32_t i = 0; i < leads.count; i++)
        is_tor[leads.ids[i]] = true;
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (is_tor[n] && !topology->vertices[n].role)
            topology->vertices[n].role = xstrdup("tor");

    topology_assign_tiers(topology);
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (!topology->vertices[n].role && topology->vertices[n].tier != UNREACHABLE)
            topology->vertices[n].role = xstrdup(topology_is_spine(topology, n) ? "spine" : "leaf");
    free(is_tor);
    free(votes);
    id_list_free(&leads);
    return !is_guess;
}
