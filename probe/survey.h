/* One run of probing from this host, with no collector. */
#ifndef PROBE_SURVEY_H
#define PROBE_SURVEY_H

#include "probe/engine.h"

/* What to do after a round of probes. */
struct course_change {
    bool is_done;
    const struct id_list *aimed; /* paths of the plan, for that share of the probes; or NULL */
    double aimed_share;
};

struct survey {
    struct engine_settings settings;
    int64_t duration_ns; /* at most */
    /* Called several times a second with the results so far; may be NULL. It may add to the plan.
     */
    struct course_change (*review)(void *context, const struct results *results,
                                   int64_t elapsed_ns);
    void *context;
};

/*
 * All paths of the plan start at one host, and the results are in their order. A requested stop
 * ends the run early, with results.
 */
bool survey_run(const struct survey *survey, const struct topology *topology,
                const struct plan *plan, struct results *results, struct prober_counts *prober,
                struct error *error);

#endif
