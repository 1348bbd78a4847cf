/* State shared by the parts of the planner; not for use outside it. */
#ifndef CORRELATE_PLANNING_H
#define CORRELATE_PLANNING_H

#include "base/rng.h"
#include "correlate/planner.h"

/* Fewer cost accuracy when many links are lossy at once; see docs/method.md. */
#define LOOPS_A_LINK 5

/* Elements that a loop must avoid; NONE where unused. */
struct ban {
    uint32_t first, second;
    const bool *others; /* by element, or NULL; the same throughout one planning */
};

#define NO_BAN ((struct ban){NONE, NONE})

struct planning {
    const struct topology *topology;
    struct segment_compiler compiler;
    struct plan *plan;
    struct id_list uplinks; /* the agents' links to their switches */
    uint32_t *loads;        /* by link: how many paths cross it */
    struct id_list ledger;  /* for each path that counts: its number, how many links, and those */
    struct id_list *crossings; /* for each watched element, the paths over it; see planning_watch */
    const bool *is_watched;    /* by element, or NULL for all */
    struct rng rng;
    bool draws_freely; /* whatever the load, where the least loaded ways give no new loop */
    struct loop_search *search; /* made on first use */
};

static inline bool is_banned(struct ban ban, uint32_t element)
{
    return element == ban.first || element == ban.second || (ban.others && ban.others[element]);
}

static inline bool bans_step(const struct topology *topology, struct ban ban, uint32_t link)
{
    return is_banned(ban, link) || is_banned(ban, node_element(topology, topology->links[link].to));
}

static inline uint32_t planned_load(const struct planning *planning, uint32_t link)
{
    return planning->loads[link];
}

static inline bool is_watched(const struct planning *planning, uint32_t element)
{
    return !planning->is_watched || planning->is_watched[element];
}

/* The plan may have paths already. */
void planning_start(struct planning *planning, const struct topology *topology,
                    const struct plan_request *request, struct plan *plan);
void planning_end(struct planning *planning);

/* Lists the crossings of those elements from now on. The planner's steps then keep to them. */
void planning_watch(struct planning *planning, const bool *elements);

bool can_plan(const struct topology *topology, enum plane plane, struct error *error);

/* `scope` marks the links to cover, or is NULL for all. */
void cover_links(struct planning *planning, const bool *scope);

/* What the request's coverage asks for beyond the links, and the plan lacks. */
bool add_wider_coverage(struct planning *planning, const struct plan_request *request,
                        struct error *error);

/* The links from those hosts, or with NULL from all. */
struct id_list list_uplinks(const struct topology *topology, const struct id_list *hosts);

void list_links(struct planning *planning, struct path path, uint32_t links[static MAX_HOPS]);

/* Adds the loop unless it cannot be pinned or the plan has it. */
bool planning_add(struct planning *planning, struct walk *loop);
bool planning_add_pinned(struct planning *planning, struct path path);
bool planning_add_over(struct planning *planning, struct path path, const uint32_t *links);

/* loop_draw.c: quick and random, by the least loaded shortest paths. The loop may be too deep. */
bool draw_loop(struct planning *planning, uint32_t uplink, uint32_t link, struct ban ban,
               struct walk *loop);

/* The same along a stretch of switches, which `span` then finds in the loop. */
bool draw_loop_along(struct planning *planning, uint32_t uplink, struct path stretch,
                     struct ban ban, struct walk *loop, struct span *span);

/* Extends the walk from its last node to `node`. */
bool draw_onward(struct planning *planning, uint32_t node, struct walk *walk);

/* loop_search.c: exhaustive. Finds the loop of fewest segments over `element`, if there is one. */
bool search_loop(struct planning *planning, uint32_t uplink, uint32_t element, struct ban ban,
                 struct walk *loop);
void loop_search_free(struct loop_search *search);

/* loop_choice.c: each adds a loop over `element`, or is false. */
bool add_drawn_loop(struct planning *planning, uint32_t element, struct ban ban);
bool add_any_loop(struct planning *planning, uint32_t element, struct ban ban);

/* The stretch is one of the loop's segments: an adjacency SID, unless `cable` is NONE. */
bool add_loop_along(struct planning *planning, struct path stretch, uint32_t cable, struct ban ban);

/* plan_parts.c */
void separate_parts(struct planning *planning);

/* plan_hosts.c */
void add_routes(struct planning *planning, struct host_pair pair);
bool add_host_paths(struct planning *planning, const struct id_list *reflectors,
                    struct error *error);

/* plan_spurs.c: `scope` marks the elements to cover, or is NULL for all. The bare spurs of `ways`
 * are taken before new ones. */
void add_spurs(struct planning *planning, const bool *scope, const struct plan *ways);

/* plan_separation.c */
void separate_elements(struct planning *planning);

/* plan_pairs.c */
bool add_tor_pairs(struct planning *planning, const struct plan_request *request,
                   struct error *error);

/* How many pairs a whole sweep goes through. */
uint64_t count_pairs(const struct topology *topology, const bool *scope);

/* How many ordered ToR pairs and spines the request has, and how many no path of `plan` joins. */
void count_tor_pairs(const struct topology *topology, const struct plan_request *request,
                     const struct plan *plan, uint64_t *wanted, uint64_t *missing);

#endif
