/* Chooses the paths on which more probes would tell the most. */
#ifndef CORRELATE_AIM_H
#define CORRELATE_AIM_H

#include "correlate/question.h"
#include "correlate/verdict.h"
#include "fabric/plan.h"

struct aim {
    struct id_list paths; /* of the plan; each as often as its share of the probes asks */
    bool is_needed;       /* to answer the question; else they only follow up faint leads */
};

/* A question whose `detect` is 1 leaves the clearing of links to the sweeps. The caller frees the
 * list. */
struct aim take_aim(const struct topology *topology, const struct plan *plan,
                    const struct verdict *verdict, const struct question *question);

#endif
