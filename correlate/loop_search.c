/*
 * Exhaustive search for loops, for where random draws fail: tight depth limits, missing links,
 * nodes without a SID. It lists every pinned segment once, then finds the fewest segments from
 * the agent's switch to each node and back.
 */
#include <string.h>

#include "correlate/planning.h"

/* The list grows with the square of the fabric, so large fabrics rely on draws alone. */
#define MAX_SEARCHED_NODES 1500
#define MAX_SEARCH_STEPS UINT64_C(400000000)
#define TOO_DEEP (MAX_SEGMENTS + 1)

/* A pinned stretch: one link, then the stretch `rest`, which stands earlier in the list. */
struct stretch {
    uint32_t from, to, link, rest;
    bool has_sid;
    bool avoids_ban;
    uint32_t cheapest; /* the usable stretch ending in this one whose loop is shallowest */
};

struct reach {
    uint32_t segments;
    uint32_t stretch; /* the one next to this node */
};

struct loop_search {
    struct stretch *stretches;
    uint32_t count;
    size_t capacity;
    uint64_t steps;

    /* Solved for this switch and ban: */
    uint32_t home;
    struct ban ban;
    struct reach *out, *back;
    uint32_t *stretch_over; /* for each element */
};

static bool append_stretch(const struct loop_search *search, const struct topology *topology,
                           uint32_t stretch, struct walk *walk)
{
    for (; stretch != NONE; stretch = search->stretches[stretch].rest)
        if (!walk_add(walk, topology->links[search->stretches[stretch].link].to))
            return false;
    return true;
}

/* Lists the stretches that are one link longer than `rest`, which runs from `head` to `target`. */
static void extend_stretch(struct planning *planning, uint32_t head, uint32_t target, uint32_t rest)
{
    const struct topology *topology = planning->topology;
    struct loop_search *search = planning->search;
    struct walk walk = {.hops = {NONE, head}, .length = 2};
    if (!append_stretch(search, topology, rest, &walk))
        return;
    for (uint32_t l = topology->first_link[head]; l < topology->first_link[head + 1]; l++) {
        walk.hops[0] = topology->links[l].to;
        if (is_host(topology, walk.hops[0]) ||
            !segment_extends(&planning->compiler, walk.hops, walk.length))
            continue;
        search->stretches = array_reserve(search->stretches, &search->capacity, search->count + 1,
                                          sizeof *search->stretches);
        search->stretches[search->count++] = (struct stretch){
            .from = walk.hops[0],
            .to = target,
            .link = topology->links[l].reverse,
            .rest = rest,
            .has_sid = segment_exists(&planning->compiler, walk.hops[0], target),
        };
    }
}

static void start_search(struct planning *planning)
{
    const struct topology *topology = planning->topology;
    struct loop_search *search = planning->search = xcalloc(1, sizeof *search);
    search->home = NONE;
    search->out = xcalloc(topology->node_count, sizeof *search->out);
    search->back = xcalloc(topology->node_count, sizeof *search->back);
    search->stretch_over = xcalloc(element_count(topology), sizeof *search->stretch_over);
    for (uint32_t target = 0; target < topology->node_count; target++) {
        uint32_t next = search->count;
        extend_stretch(planning, target, target, NONE);
        for (; next < search->count; next++)
            extend_stretch(planning, search->stretches[next].from, target, next);
    }
}

void loop_search_free(struct loop_search *search)
{
    if (!search)
        return;
    free(search->stretches);
    free(search->out);
    free(search->back);
    free(search->stretch_over);
    free(search);
}

static void relax(struct reach *reach, uint32_t near, uint32_t far, uint32_t stretch)
{
    if (reach[near].segments + 1 < reach[far].segments)
        reach[far] = (struct reach){reach[near].segments + 1, stretch};
}

static void find_reach(struct planning *planning)
{
    const struct topology *topology = planning->topology;
    struct loop_search *search = planning->search;
    for (uint32_t n = 0; n < topology->node_count; n++)
        search->out[n] = search->back[n] = (struct reach){n == search->home ? 0 : TOO_DEEP, NONE};
    for (uint32_t pass = 1; pass < planning->compiler.max_segments; pass++) {
        for (uint32_t s = 0; s < search->count; s++) {
            const struct stretch *stretch = &search->stretches[s];
            if (stretch->avoids_ban && stretch->has_sid) {
                relax(search->out, stretch->from, stretch->to, s);
                relax(search->back, stretch->to, stretch->from, s);
            }
        }
    }
}

/* The segments in the shallowest loop that has this stretch as one of them. */
static uint32_t loop_depth(const struct loop_search *search, uint32_t s)
{
    if (s == NONE)
        return TOO_DEEP;
    const struct stretch *stretch = &search->stretches[s];
    return search->out[stretch->from].segments + 1 + search->back[stretch->to].segments;
}

static void keep_shallower(const struct loop_search *search, uint32_t *kept, uint32_t other)
{
    if (loop_depth(search, other) < loop_depth(search, *kept))
        *kept = other;
}

static void solve(struct planning *planning, uint32_t home, struct ban ban)
{
    const struct topology *topology = planning->topology;
    struct loop_search *search = planning->search;
    search->home = home;
    search->ban = ban;
    search->steps += (uint64_t)search->count * planning->compiler.max_segments;
    for (uint32_t s = 0; s < search->count; s++) {
        struct stretch *stretch = &search->stretches[s];
        stretch->avoids_ban =
            !bans_step(topology, ban, stretch->link) &&
            (stretch->rest == NONE || search->stretches[stretch->rest].avoids_ban);
        stretch->cheapest = stretch->avoids_ban && stretch->has_sid ? s : NONE;
    }
    find_reach(planning);

    memset(search->stretch_over, 0xff, element_count(topology) * sizeof *search->stretch_over);
    for (uint32_t s = search->count; s-- > 0;) {
        const struct stretch *stretch = &search->stretches[s];
        uint32_t node = node_element(topology, stretch->from);
        keep_shallower(search, &search->stretch_over[stretch->link], stretch->cheapest);
        keep_shallower(search, &search->stretch_over[node], stretch->cheapest);
        if (stretch->rest != NONE)
            keep_shallower(search, &search->stretches[stretch->rest].cheapest, stretch->cheapest);
    }
}

static bool append_way_out(const struct loop_search *search, const struct topology *topology,
                           uint32_t node, struct walk *walk)
{
    uint32_t last = search->out[node].stretch;
    return last == NONE || (append_way_out(search, topology, search->stretches[last].from, walk) &&
                            append_stretch(search, topology, last, walk));
}

static bool append_loop(const struct loop_search *search, const struct topology *topology,
                        uint32_t stretch, struct walk *walk)
{
    if (!append_way_out(search, topology, search->stretches[stretch].from, walk))
        return false;
    for (; stretch != NONE; stretch = search->back[search->stretches[stretch].to].stretch)
        if (!append_stretch(search, topology, stretch, walk))
            return false;
    return true;
}

bool search_loop(struct planning *planning, uint32_t uplink, uint32_t element, struct ban ban,
                 struct walk *loop)
{
    const struct topology *topology = planning->topology;
    uint32_t host = topology->links[uplink].from, home = topology->links[uplink].to;
    *loop = (struct walk){.hops = {host, home}, .length = 2};
    if (is_access_link(topology, element) || element == node_element(topology, home))
        return walk_add(loop, host); /* a hairpin at the agent's own switch */

    if (topology->node_count > MAX_SEARCHED_NODES)
        return false;
    if (!planning->search)
        start_search(planning);
    const struct loop_search *search = planning->search;
    if (search->home != home || search->ban.first != ban.first ||
        search->ban.second != ban.second) {
        if (search->steps > MAX_SEARCH_STEPS)
            return false;
        solve(planning, home, ban);
    }
    uint32_t stretch = search->stretch_over[element];
    return loop_depth(search, stretch) <= planning->compiler.max_segments &&
           append_loop(search, topology, stretch, loop) && walk_add(loop, host);
}
