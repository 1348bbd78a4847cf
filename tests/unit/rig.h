/* Collectors without their HTTP and their timers, on a real Redis and a made-up clock. */
#ifndef TESTS_RIG_H
#define TESTS_RIG_H

#include "collector/api.h"
#include "collector/correlator.h"
#include "collector/private_redis.h"
#include "tests/unit/fixtures.h"

#define START_MS INT64_C(1800000000000)
#define RETENTION_MS 600000
#define PROBES 50

struct rig {
    struct jobs jobs;
    struct store store;
    struct patrols patrols;
    struct lease lease;
    struct correlator correlator;
    struct api api;
};

/* The helpers act on `rig`, which a test may point at a second collector. */
extern struct rig *rig;
extern struct topology *topology;
extern struct private_redis private_server;
extern int64_t now_ms;
extern json_t *last_body;

/* Each test gets an empty Redis, Figure 1 and one collector. False if there is no redis-server. */
bool use_private_redis(TCase *tests);
bool use_redis_cluster(TCase *tests);
void restart_private_redis(void);

/* `config` is YAML, or NULL. */
void rig_start(struct rig *other, const char *config);
void rig_stop(struct rig *other);
void rig_restart(const char *config);

/* Keeps the body in `last_body`. */
int status_of(struct answer answer);

/* What the daemon's timer would do now. It does nothing without the lease. */
void run_pass(void);

/* Agents have names of one letter. */
void enlist(const char *agents);

/* What the agent would report of that second, if the element `dead` (or NONE) were a black hole.
 * `job` is NULL for the main one. */
struct report measure_job(const char *job, const char *agent, int64_t second, uint32_t dead);
struct report measure(const char *agent, int64_t second, uint32_t dead);

int deliver(struct agent_query query, const struct buffer *packed);

/* Each frees the report. */
int post_job(const char *job, struct report report);
int post(struct report report);

/* Moves the clock to when those reports come in. */
void report_second(const char *agents, int64_t second, uint32_t dead);

/* Any command; the reply's text, if it has one, lasts until the next call. */
const char *redis_do(const char *command);

#endif
