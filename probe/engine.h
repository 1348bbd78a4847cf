/* The probe engine: sends an assignment's probes at a set rate and counts what comes back. */
#ifndef PROBE_ENGINE_H
#define PROBE_ENGINE_H

#include "fabric/results.h"
#include "probe/settings.h"

struct engine;

/* Borrows the assignment, and all that the settings point to, until it is closed. */
struct engine *engine_open(const struct assignment *assignment,
                           const struct engine_settings *settings, struct error *error);
void engine_close(struct engine *engine);

/* Neighbour discovery retries after a second (RFC 4861 section 10); this outlasts one retry. */
#define WARM_UP_PATIENCE (1200 * MILLISECOND)

/* Probes without counting until every path has answered, or had that long to. */
bool engine_warm_up(struct engine *engine, int64_t patience_ns, struct error *error);

/* The same for at most that long in all, for paths much like some that were just probed. */
bool engine_warm_up_for(struct engine *engine, int64_t most_ns, struct error *error);

/* The caller has been busy on purpose, so the time since the last call was no stall. */
void engine_excuse_pause(struct engine *engine);

/* From now on, that share of the probes goes to those paths. */
void engine_aim(struct engine *engine, const struct id_list *paths, double share);

/*
 * Probes until the monotonic time `until_ns`, or until a stop is requested. Afterwards the counts
 * hold the probes sent up to one timeout before then; the rest are still in flight.
 */
bool engine_run(struct engine *engine, int64_t until_ns, struct error *error);

/* Sends no more, and waits until the counts hold every probe. */
bool engine_finish(struct engine *engine, struct error *error);

/*
 * Replaces `counts` with those so far, one for each path of the assignment. The offset takes
 * monotonic time to the clock that the moments of loss are to be given on.
 */
void engine_read(const struct engine *engine, int64_t clock_offset_ns, struct path_counts *counts,
                 struct prober_counts *prober);

/* Starts the counts again. */
void engine_restart(struct engine *engine);

/* Whether any probe has come back yet, counted or not. */
bool engine_has_replies(const struct engine *engine);

/* Whether probes went out and none has come back. */
bool engine_is_unanswered(const struct engine *engine);

/* Fails if the counts show loss, and an interface or gateway has changed since the opening. */
bool engine_check_gateways(const struct engine *engine, struct error *error);

#endif
