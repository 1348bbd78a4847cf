#include "collector/private_redis.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/folder.h"
#include "base/log.h"
#include "collector/redis_files.h"

#define START_TIME (30 * SECOND)
#define STOP_TIME (10 * SECOND)
#define POLL_PAUSE (10 * MILLISECOND)
#define CANNOT_EXECUTE 127
#define CLAIM_FD 3

static _Noreturn void become_server(const struct private_redis *server, pid_t parent, int claim)
{
    /* It must not outlive a collector that was killed, nor get the terminal's interrupt first. */
    if (signal(SIGTERM, SIG_DFL) == SIG_ERR || prctl(PR_SET_PDEATHSIG, SIGTERM) != 0 ||
        getppid() != parent || setpgid(0, 0) != 0 || chdir(server->folder) != 0)
        _exit(1);
    int log = open("redis.log", O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (log < 0 || dup2(log, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0 ||
        dup2(claim, CLAIM_FD) < 0 || fcntl(CLAIM_FD, F_SETFD, 0) != 0)
        _exit(1);
    closefrom(CLAIM_FD + 1);
    char most_bytes[24];
    snprintf(most_bytes, sizeof most_bytes, "%" PRIu64, server->most_bytes);
    /*
     * Under "appendfsync everysec" Redis replies before its write() while an fsync is slow, and
     * under "always" it exits when the disk is full.
     */
    execlp("redis-server", "redis-server", "--port", "0", "--unixsocket",
           server->address.socket_path, "--unixsocketperm", "600", "--loglevel", "warning",
           "--save", "", "--appendonly", "yes", "--appendfsync", "no", "--aof-load-truncated",
           "yes", "--auto-aof-rewrite-percentage", "100", "--auto-aof-rewrite-min-size", "16mb",
           "--maxmemory", most_bytes, "--maxmemory-policy", "noeviction", "--shutdown-on-sigterm",
           "nosave", "force", (char *)NULL);
    _exit(CANNOT_EXECUTE);
}

static bool spawn(struct private_redis *server, int64_t patience_ns, struct error *error)
{
    server->started_ns = monotonic_ns();
    int claim;
    while ((claim = redis_files_claim(server->folder, server->address.socket_path, error)) < 0) {
        if (monotonic_ns() >= server->started_ns + patience_ns)
            return false;
        sleep_until(monotonic_ns() + POLL_PAUSE);
    }
    bool ok = redis_files_prepare(server->folder, error);
    if (ok) {
        pid_t parent = getpid(), pid = fork();
        if (pid == 0)
            become_server(server, parent, claim);
        server->pid = pid > 0 ? pid : 0;
        ok = pid > 0 || FAIL(error, "cannot start redis-server: %s", strerror(errno));
    }
    close(claim);
    return ok;
}

/* Then its own log cannot say so. */
static bool is_disk_full(const char *folder)
{
    struct statvfs disk;
    return statvfs(folder, &disk) == 0 && disk.f_blocks && !disk.f_bavail;
}

/* If so, says how in `error`. */
static bool has_ended(struct private_redis *server, struct error *error)
{
    int status;
    if (waitpid(server->pid, &status, WNOHANG) != server->pid)
        return false;
    server->pid = 0;
    if (WIFSIGNALED(status))
        error_set(error, "redis-server was ended by signal %d", WTERMSIG(status));
    else if (WEXITSTATUS(status) == CANNOT_EXECUTE)
        error_set(error, "cannot run redis-server: install it, or name a server with --redis");
    else if (is_disk_full(server->folder))
        error_set(error, "redis-server ended, and the disk that holds %s is full", server->folder);
    else
        error_set(error, "redis-server ended with status %d; see %s/redis.log", WEXITSTATUS(status),
                  server->folder);
    return true;
}

static bool await_answer(struct private_redis *server, struct error *error)
{
    for (int64_t deadline = monotonic_ns() + START_TIME;;) {
        struct redis redis = {.address = server->address};
        bool is_new, is_up = redis_open(&redis, &is_new, error);
        if (is_up)
            redis_queue(&redis, "DBSIZE"); /* refused while it loads, however long that takes */
        bool answers = is_up && redis_flush(&redis, error);
        redis_close(&redis);
        if (answers)
            return true;
        if (is_up)
            deadline = monotonic_ns() + START_TIME;
        if (has_ended(server, error) || monotonic_ns() > deadline)
            return false;
        sleep_until(monotonic_ns() + POLL_PAUSE);
    }
}

bool private_redis_start(struct private_redis *server, const char *folder, uint64_t most_bytes,
                         struct error *error)
{
    *server = (struct private_redis){.lock = -1, .most_bytes = most_bytes};
    if (!folder_create(folder, error) || (server->lock = folder_lock(folder, error)) < 0)
        return FAIL_WITHIN(error, "state folder");
    server->folder = realpath(folder, NULL);
    if (!server->folder)
        return FAIL(error, "%s: %s", folder, strerror(errno));
    if (snprintf(server->address.socket_path, REDIS_SOCKET_PATH_SIZE, "%s/redis.sock",
                 server->folder) >= REDIS_SOCKET_PATH_SIZE)
        return FAIL(error,
                    "choose a shorter --state-dir: the socket's path %s/redis.sock is longer than "
                    "%d bytes",
                    server->folder, REDIS_SOCKET_PATH_SIZE - 1);
    return spawn(server, START_TIME, error) && await_answer(server, error);
}

void private_redis_supervise(struct private_redis *server)
{
    struct error error;
    if (server->pid && has_ended(server, &error))
        log_warning("%s; starting it again", error.message);
    if (!server->pid && monotonic_ns() > server->started_ns + SECOND && !spawn(server, 0, &error))
        log_warning("%s", error.message);
}

void private_redis_stop(struct private_redis *server)
{
    struct error unused;
    if (server->pid)
        kill(server->pid, SIGTERM);
    for (int64_t deadline = monotonic_ns() + STOP_TIME; server->pid && !has_ended(server, &unused);
         sleep_until(monotonic_ns() + POLL_PAUSE))
        if (monotonic_ns() > deadline)
            kill(server->pid, SIGKILL);
    if (server->lock >= 0)
        close(server->lock);
    free(server->folder);
}
