/* Real Redis servers on loopback. Each dies with the process that started it. */
#ifndef TESTS_REDIS_SERVERS_H
#define TESTS_REDIS_SERVERS_H

#include <sys/types.h>

#include "base/clock.h"
#include "collector/redis.h"

#define CLUSTER_SIZE 3

/* Polls. Check's time-out ends a wait in a test that would never end. */
#define AWAIT(condition)                                                                           \
    while (!(condition))                                                                           \
    sleep_until(monotonic_ns() + 10 * MILLISECOND)

struct test_server {
    char folder[32];
    pid_t pid;
    uint16_t port, bus_port;
    int reservations[2]; /* so that the ports stay the test's own after a kill */
};

enum server_kind { PLAIN_SERVER, SENTINEL_SERVER, CLUSTER_SERVER };

/* Returns once it answers. The format gives lines for its config file. */
void server_start(struct test_server *server, enum server_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void server_kill(struct test_server *server);
void server_stop(struct test_server *server);

/* Whether the reply to a command, be it an error, has `part` in any of its texts. */
bool server_says(const struct test_server *server, const char *part, const char *format, ...);

/* Three masters, each with a third of the slots in order. */
struct test_cluster {
    struct test_server nodes[CLUSTER_SIZE];
    struct redis_address address;
};

/* Takes 2 s, which Redis insists on: so start it once, in an unchecked fixture. */
void cluster_start(struct test_cluster *cluster);
void cluster_empty(const struct test_cluster *cluster);
void cluster_stop(struct test_cluster *cluster);

/* With all that it holds. */
void remove_folder(const char *path);

#endif
