/* Listens to BGP peers and BMP feeds. It announces nothing and programs nothing. */
#ifndef COLLECTOR_LEARNER_H
#define COLLECTOR_LEARNER_H

#include "bgp/speaker.h"
#include "collector/bmp_station.h"
#include "correlate/learn.h"

struct learner_settings {
    struct speaker_config speaker;
    struct endpoint bmp; /* with port 0 for none */
    uint32_t most_routes;
    int64_t
        quiet_ns; /* a peer that sends no End-of-RIB has finished after so long without an UPDATE */
    struct prefix_list loopbacks;
};

struct learner {
    const struct learner_settings *settings;
    struct speaker speaker; /* each established peer's `user` is its feed */
    struct bmp_station *station;
    struct view view;
};

/* Borrows the settings. Call learner_stop whatever the outcome. */
bool learner_start(struct learner *learner, struct event_base *loop,
                   const struct learner_settings *settings, bool logs_sessions,
                   struct error *error);
void learner_stop(struct learner *learner);

/* Makes live the feeds that have sent their tables. True if all have. */
bool learner_refresh(struct learner *learner);

/* Why the peer is not live; NULL if it is. */
const char *learner_absence(const struct peer *peer);

/* The peers that are not live, each with its "peer" and a "reason". */
json_t *learner_absentees(const struct learner *learner);

/*
 * Learns once. Gives false, and why, if some peer had not sent its table in time; `learned` then
 * holds what the others showed. Call learned_free whatever the outcome.
 */
bool learn_once(const struct learner_settings *settings, const struct topology *file,
                int64_t timeout_ns, struct learned *learned, struct error *error);

void learner_settings_free(struct learner_settings *settings);

/* Warns of what a learned topology lacks. */
void log_gaps(const struct topology *topology);

#endif
