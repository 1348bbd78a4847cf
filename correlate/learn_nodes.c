/*
 * Tells switches' loopbacks from anycast and server addresses. Where the announcing device is
 * known, it has one loopback. Elsewhere only the AS is known, and switches may share one.
 */
#include "correlate/learning.h"

/* A run of candidates with the same device, or else the same AS. */
struct group {
    struct origin **members;
    size_t count;
};

static bool is_candidate(const struct learning *learning, const struct origin *origin)
{
    const struct prefix_list *ranges = learning->hints->loopbacks;
    bool has_range = false;
    for (size_t i = 0; ranges && i < ranges->count; i++)
        has_range |= ranges->items[i].address.family == learning->family;
    return prefix_is_host(&origin->prefix) && origin->prefix.address.family == learning->family &&
           address_is_unicast(&origin->prefix.address) && !origin->has_many &&
           (!origin->kind || origin->kind == ORIGIN_LOOPBACK) &&
           (!has_range || is_hinted(learning, &origin->prefix));
}

static bool was_alias(const struct learning *learning, const struct origin *origin)
{
    const struct learned *previous = learning->hints->previous;
    return previous && !is_hinted(learning, &origin->prefix) &&
           intern_find(&previous->aliases, &origin->prefix, sizeof origin->prefix) != NONE;
}

static uint64_t group_key(const struct origin *origin)
{
    return origin->originator ? origin->originator : UINT64_C(1) << 32 | origin->as;
}

static int compare_candidates(const void *left, const void *right)
{
    const struct origin *a = *(struct origin *const *)left, *b = *(struct origin *const *)right;
    if (group_key(a) != group_key(b))
        return group_key(a) < group_key(b) ? -1 : 1;
    return prefix_compare(&a->prefix, &b->prefix);
}

/* How strongly the prefix claims to be its device's loopback; 0 for not at all. */
static unsigned claim(const struct learning *learning, const struct origin *origin)
{
    bool is_id = origin->originator && address_id(&origin->prefix.address) == origin->originator;
    return 16U * (origin->index != NONE) + 8U * is_id + 4U * is_hinted(learning, &origin->prefix) +
           2U * (origin->kind == ORIGIN_LOOPBACK) + (origin->srgb != NONE);
}

/* How many leading bytes it has in common with a peer's router ID: loopbacks come from one block.
 */
static unsigned nearness(const struct learning *learning, const struct origin *origin)
{
    uint32_t id = learning->vantages[0].feed->router_id ^ address_id(&origin->prefix.address);
    return (unsigned)((id >> 24 == 0) + (id >> 16 == 0) + (id >> 8 == 0));
}

static struct origin *strongest(const struct learning *learning, struct group group)
{
    struct origin *best = NULL;
    unsigned best_rank = 0;
    for (size_t i = 0; i < group.count; i++) {
        unsigned rank =
            1 + 4 * claim(learning, group.members[i]) + nearness(learning, group.members[i]);
        best = rank > best_rank ? group.members[i] : best;
        best_rank = rank > best_rank ? rank : best_rank;
    }
    return best ? best : group.members[0];
}

/* Where switches have indexes, a device with none that only hangs off one is a server. */
static void choose_for_device(const struct learning *learning, struct group group)
{
    struct origin *best = strongest(learning, group);
    const struct vantage *vantage = find_vantage(learning, best->originator);
    bool is_switch = best->index != NONE || best->kind || is_hinted(learning, &best->prefix) ||
                     (vantage && (vantage->feed->kind != FEED_NEIGHBOUR || vantage->is_transit)) ||
                     best->near.count > 1 || (!learning->has_indexes && !vantage);
    best->is_loopback = is_switch && (claim(learning, best) || group.count == 1);
}

static bool is_sure_loopback(const struct learning *learning, const struct origin *origin)
{
    return (origin->index != NONE || is_hinted(learning, &origin->prefix)) &&
           !was_alias(learning, origin);
}

struct census {
    const struct learning *learning;
    struct group *groups;
    size_t count;
};

/* How many groups, or devices, with these neighbours have one loopback, and how many several. */
static void count_siblings(const struct census *census, const struct origin *origin, size_t *single,
                           size_t *several)
{
    *single = *several = 0;
    for (size_t g = 0; g < census->count; g++) {
        size_t loopbacks = 0;
        for (size_t i = 0; i < census->groups[g].count; i++) {
            const struct origin *other = census->groups[g].members[i];
            loopbacks += other->is_loopback && have_same_neighbours(origin, other);
        }
        *single += loopbacks == 1;
        *several += loopbacks > 1;
    }
}

static bool is_within(const struct id_list *part, const struct id_list *whole)
{
    for (uint32_t i = 0; i < part->count; i++)
        if (!id_list_has(whole, part->ids[i]))
            return false;
    return part->count > 0;
}

/* No one switch of a shared AS is next to all the neighbours of two that have none in common. */
static bool spans_planes(const struct origin *origin, struct group group)
{
    const struct id_list *first = NULL;
    for (size_t i = 0; i < group.count; i++) {
        const struct id_list *near = &group.members[i]->near;
        if (!group.members[i]->is_loopback || near->count < 2 ||
            near->count >= origin->near.count || !is_within(near, &origin->near))
            continue;
        bool overlaps = !first;
        for (uint32_t n = 0; first && n < near->count; n++)
            overlaps |= id_list_has(first, near->ids[n]);
        if (!overlaps)
            return true;
        first = first ? first : near;
    }
    return false;
}

static bool is_shared_as(const struct learning *learning, struct group group,
                         const struct origin *one)
{
    for (size_t i = 0; i < group.count; i++)
        if (group.members[i]->is_loopback && !have_same_neighbours(one, group.members[i]))
            return true;
    for (size_t i = 0; i < learning->vantage_count; i++)
        if (learning->vantages[i].feed->asn == one->as)
            return true;
    return false;
}

/* Several loopbacks in one place and one AS are one switch's, if its siblings each have an AS. */
static void fold_second_loopbacks(struct learning *learning, const struct census *census,
                                  struct group group)
{
    struct origin *best = strongest(learning, group);
    size_t loopbacks = 0, single = 0, several = 1;
    for (size_t i = 0; i < group.count; i++)
        loopbacks += group.members[i]->is_loopback;
    if (loopbacks > 1 && best->is_loopback && !is_shared_as(learning, group, best))
        count_siblings(census, best, &single, &several);
    for (size_t i = 0; loopbacks > 1 && i < group.count; i++) {
        struct origin *member = group.members[i];
        if (!member->is_loopback || is_hinted(learning, &member->prefix))
            continue;
        member->is_loopback = single >= several ? member == best : !spans_planes(member, group);
        member->is_guessed = !member->is_loopback && single >= several;
        if (!member->is_loopback && !member->is_guessed)
            note(learning, "assumed", "%s of AS %u is anycast, as it is next to several planes",
                 address_format(&member->prefix.address).text, member->as);
    }
}

/* Unless the operator has named the AS's loopback, a switch and its links may have been left out.
 */
static void own_up_to_guesses(struct learning *learning, struct group group)
{
    const struct learned *previous = learning->hints->previous;
    const struct origin *best = strongest(learning, group);
    for (size_t i = 0; i < group.count; i++) {
        struct origin *member = group.members[i];
        member->is_guessed |=
            !member->is_loopback && previous &&
            intern_find(&previous->guesses, &member->prefix, sizeof member->prefix) != NONE;
        member->is_guessed &= !is_vouched_for(learning, &best->prefix);
        if (member->is_guessed)
            note(learning, "missing",
                 "AS %u announces %s and %s; the second was taken for an anycast or further "
                 "loopback, "
                 "but could be a switch; list the AS's switches in a topology file",
                 member->as, address_format(&best->prefix.address).text,
                 address_format(&member->prefix.address).text);
    }
}

/* An AS that announces no index may be a switch without Prefix-SID support, or a server. */
static void choose_unindexed(struct learning *learning, const struct census *census,
                             struct group group)
{
    struct origin *first = group.members[0];
    for (size_t i = 0; i < group.count; i++)
        if (group.members[i]->is_loopback || was_alias(learning, group.members[i]))
            return;
    if (!learning->has_indexes && group.count > 1) {
        note(learning, "missing",
             "AS %u announces %zu addresses with no index, so its switches are not known; give "
             "--loopbacks",
             first->as, group.count);
        return;
    }
    size_t single = 0, several = 0;
    if (learning->has_indexes && first->near.count && group.count == 1)
        count_siblings(census, first, &single, &several);
    first->is_loopback = group.count == 1 &&
                         (!learning->has_indexes || single + several > 0 || first->near.count > 1);
    if (!first->is_loopback && first->near.count)
        note(learning, "assumed",
             "AS %u, whose %s has no index, is a server; if not, give --loopbacks", first->as,
             address_format(&first->prefix.address).text);
}

void choose_loopbacks(struct learning *learning)
{
    struct origin **candidates = xcalloc(learning->origin_count, sizeof(void *));
    size_t count = 0;
    for (size_t i = 0; i < learning->origin_count; i++)
        if (is_candidate(learning, learning->origins[i]))
            candidates[count++] = learning->origins[i];
    qsort(candidates, count, sizeof(void *), compare_candidates);

    struct census census = {learning, xcalloc(count, sizeof *census.groups), 0};
    for (size_t i = 0; i < count; i++) {
        if (!i || group_key(candidates[i - 1]) != group_key(candidates[i]))
            census.groups[census.count++].members = candidates + i;
        census.groups[census.count - 1].count++;
        candidates[i]->is_loopback =
            !candidates[i]->originator && is_sure_loopback(learning, candidates[i]);
    }
    /* Devices come first in this order, so they are there to be counted as siblings. */
    for (size_t g = 0; g < census.count; g++) {
        if (census.groups[g].members[0]->originator) {
            choose_for_device(learning, census.groups[g]);
        } else {
            fold_second_loopbacks(learning, &census, census.groups[g]);
            own_up_to_guesses(learning, census.groups[g]);
            choose_unindexed(learning, &census, census.groups[g]);
        }
    }
    for (size_t i = 0; i < learning->origin_count; i++) {
        struct origin *origin = learning->origins[i];
        origin->is_alias = !origin->is_loopback &&
                           origin->prefix.address.family == learning->family &&
                           (origin->index != NONE || origin->kind == ORIGIN_ANYCAST);
    }
    free(census.groups);
    free(candidates);
}
