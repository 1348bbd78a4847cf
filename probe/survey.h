/* One run of probing from this host, with no collector. */
#ifndef PROBE_SURVEY_H
#define PROBE_SURVEY_H

#include "probe/engine.h"

struct survey {
    struct engine_settings settings;
    int64_t duration_ns; /* of one round */
                         /* Called several times a second with the totals so far; may be NULL. */
    void (*on_progress)(int64_t elapsed_ns, int64_t duration_ns, struct path_counts totals);
    /* Asked after each round whether to run another; NULL for one round. */
    bool (*wants_more)(void *context, const struct results *results);
    void *context;
};

/* All paths of the plan start at one host. A requested stop ends the run early, with results. */
bool survey_run(const struct survey *survey, const struct topology *topology,
                const struct plan *plan, struct results *results, struct prober_counts *prober,
                struct error *error);

#endif
