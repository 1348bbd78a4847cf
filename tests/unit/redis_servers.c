#include "tests/unit/redis_servers.h"

#include <ftw.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "collector/redis_cluster.h"
#include "tests/unit/fixtures.h"

/* Check does not time an unchecked fixture. */
#define START_TIME MINUTE

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

void remove_folder(const char *path)
{
    ck_assert_int_eq(nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

/* Redis can bind beside a socket that does not listen, but the kernel gives no one else its port.
 */
static uint16_t reserve_port(int *fd)
{
    struct sockaddr_in place = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    *fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert(setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
              bind(*fd, (struct sockaddr *)&place, sizeof place) == 0 &&
              getsockname(*fd, (struct sockaddr *)&place, &(socklen_t){sizeof place}) == 0);
    return ntohs(place.sin_port);
}

static bool holds(const redisReply *reply, const char *part)
{
    for (size_t i = 0; i < reply->elements; i++)
        if (holds(reply->element[i], part))
            return true;
    return reply->str && strstr(reply->str, part);
}

bool server_says(const struct test_server *server, const char *part, const char *format, ...)
{
    redisContext *context = allocated(redisConnect("127.0.0.1", server->port));
    va_list arguments;
    va_start(arguments, format);
    redisReply *reply = context->err ? NULL : redisvCommand(context, format, arguments);
    va_end(arguments);
    bool does = reply && holds(reply, part);
    freeReplyObject(reply);
    redisFree(context);
    return does;
}

static void await_saying(const struct test_server *server, const char *part, const char *command)
{
    int64_t deadline = monotonic_ns() + START_TIME;
    AWAIT(server_says(server, part, command) || monotonic_ns() > deadline);
    ck_assert_msg(monotonic_ns() <= deadline, "no \"%s\"; see %s/log", part, server->folder);
}

void server_start(struct test_server *server, enum server_kind kind, const char *format, ...)
{
    *server = (struct test_server){"/tmp/spinewalk-test-XXXXXX"};
    ck_assert_ptr_nonnull(mkdtemp(server->folder));
    server->port = reserve_port(&server->reservations[0]);
    server->bus_port = reserve_port(&server->reservations[1]);
    char *path = xasprintf("%s/config", server->folder);
    FILE *config = allocated(fopen(path, "w"));
    fprintf(config, "bind 127.0.0.1\nport %u\ndir %s\nlogfile log\n", server->port, server->folder);
    if (kind != SENTINEL_SERVER)
        fputs("save \"\"\nrepl-diskless-sync-delay 0\n", config);
    if (kind == CLUSTER_SERVER)
        fprintf(config, "cluster-enabled yes\ncluster-port %u\n", server->bus_port);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(config, format, arguments);
    va_end(arguments);
    ck_assert_int_eq(fclose(config), 0);

    pid_t parent = getpid();
    server->pid = fork();
    if (server->pid == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent)
            execlp("redis-server", "redis-server", path,
                   kind == SENTINEL_SERVER ? "--sentinel" : NULL, (char *)NULL);
        _exit(1);
    }
    free(path);
    ck_assert_int_gt(server->pid, 0);
    await_saying(server, "", "PING");
}

void server_kill(struct test_server *server)
{
    if (server->pid > 0 && kill(server->pid, SIGKILL) == 0)
        waitpid(server->pid, NULL, 0);
    server->pid = 0;
}

void server_stop(struct test_server *server)
{
    server_kill(server);
    for (size_t i = 0; i < COUNT_OF(server->reservations); i++)
        close(server->reservations[i]);
    remove_folder(server->folder);
}

void cluster_start(struct test_cluster *cluster)
{
    cluster->address =
        (struct redis_address){.mode = REDIS_CLUSTER, .endpoint_count = CLUSTER_SIZE};
    for (int i = 0; i < CLUSTER_SIZE; i++) {
        struct test_server *node = &cluster->nodes[i];
        server_start(node, CLUSTER_SERVER, "\n");
        cluster->address.endpoints[i] = (struct endpoint){"127.0.0.1", node->port};
        ck_assert(server_says(node, "OK", "CLUSTER SET-CONFIG-EPOCH %d", i + 1));
        ck_assert(server_says(node, "OK", "CLUSTER ADDSLOTSRANGE %d %d",
                              i * REDIS_SLOTS / CLUSTER_SIZE,
                              (i + 1) * REDIS_SLOTS / CLUSTER_SIZE - 1));
        for (int other = 0; other < i; other++)
            ck_assert(server_says(node, "OK", "CLUSTER MEET 127.0.0.1 %d %d",
                                  cluster->nodes[other].port, cluster->nodes[other].bus_port));
    }
    for (int i = 0; i < CLUSTER_SIZE; i++)
        await_saying(&cluster->nodes[i], "cluster_state:ok", "CLUSTER INFO");
}

void cluster_empty(const struct test_cluster *cluster)
{
    for (int i = 0; i < CLUSTER_SIZE; i++)
        ck_assert(server_says(&cluster->nodes[i], "OK", "FLUSHALL"));
}

void cluster_stop(struct test_cluster *cluster)
{
    for (int i = 0; i < CLUSTER_SIZE; i++)
        server_stop(&cluster->nodes[i]);
}
