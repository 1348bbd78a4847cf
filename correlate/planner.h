/* Chooses the loops to probe. The same topology and request always give the same plan. */
#ifndef CORRELATE_PLANNER_H
#define CORRELATE_PLANNER_H

#include "base/id_list.h"
#include "correlate/question.h"
#include "correlate/verdict.h"
#include "fabric/plan.h"

enum coverage { COVERAGE_LINKS, COVERAGE_PATHS, COVERAGE_HOSTS };

/* Some of the ToR pairs, in the order of a sweep: see plan_sweep.h. Zeroed for all. */
struct slice {
    uint64_t first;
    uint32_t count;
};

struct plan_request {
    enum plane plane;
    enum coverage coverage;
    uint32_t max_segments;
    const struct id_list *agents;     /* NULL for every host */
    const struct id_list *reflectors; /* likewise */
    struct host_pair between; /* to cover only the routes between them; the source is the agent */
    const bool *scope;        /* by element: to cover only these; or NULL */
    struct slice slice;
};

/* MPLS where the topology has what labels need, else SRv6. */
enum plane default_plane(const struct topology *topology);

/* Fails only where no plan can be made at all; plan_review says what a plan leaves out. */
bool plan_fabric(const struct topology *topology, const struct plan_request *request,
                 struct plan *plan, struct error *error);

/* A few loops for each agent, to show whether it can probe. Only where plan_fabric succeeds. */
struct plan plan_uplinks(const struct topology *topology, const struct plan_request *request);

struct revision {
    const struct topology *topology; /* that the plan was made for */
    const struct plan *plan;
    bool drops_added; /* the loops of plan_extend */
    bool has_new_slice;
    bool *is_changed; /* the answer, by new vertex: false for a host whose paths are as they were,
                       * in order, labels and addresses too. The caller frees it. */
};

/* Like plan_fabric, but keeps all that it can of an earlier plan. Not for a request `between`. */
bool plan_revise(const struct topology *topology, const struct plan_request *request,
                 struct revision *revision, struct plan *plan, struct error *error);

/* With few links or agents, a plan for other agents is better made afresh. */
bool is_worth_revising(const struct topology *topology, uint32_t agents);

/*
 * Appends loops for the links that faults hide, and loops that take apart a path whose loss is its
 * own. False if it found none to add.
 */
bool plan_extend(const struct topology *topology, const struct plan_request *request,
                 const struct verdict *verdict, struct plan *plan);

/* Changes when that may find more to add; 0 if there is nothing to plan for. */
uint64_t troubles_to_plan_for(const struct topology *topology, const struct verdict *verdict);

/* Keeps the loops over `link`, either way, and enough others to clear what else those cross. */
void plan_focus(const struct topology *topology, uint32_t link, struct plan *plan);

/* Sizes, and what the plan cannot cover or tell apart and why: `spinewalk plan --summary`. */
json_t *plan_review(const struct topology *topology, const struct plan_request *request,
                    const struct plan *plan);

#endif
