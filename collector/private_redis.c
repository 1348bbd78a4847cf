#include "collector/private_redis.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/folder.h"
#include "base/log.h"
#include "base/memory.h"

#define START_TIME (30 * SECOND)
#define STOP_TIME (10 * SECOND)
#define POLL_PAUSE (10 * MILLISECOND)
#define CANNOT_EXECUTE 127

/* It saves only when it is stopped, so a restart of the collector keeps the recent windows. */
static _Noreturn void become_server(const struct private_redis *server, pid_t parent)
{
    /* It must not outlive a collector that was killed, nor get the terminal's interrupt first. */
    if (prctl(PR_SET_PDEATHSIG, SIGTERM) != 0 || getppid() != parent || setpgid(0, 0) != 0 ||
        chdir(server->folder) != 0)
        _exit(1);
    int log = open("redis.log", O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (log < 0 || dup2(log, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0)
        _exit(1);
    closefrom(STDERR_FILENO + 1);
    execlp("redis-server", "redis-server", "--port", "0", "--unixsocket",
           server->address.socket_path, "--unixsocketperm", "600", "--save", "",
           "--shutdown-on-sigterm", "save", "force", (char *)NULL);
    _exit(CANNOT_EXECUTE);
}

static bool spawn(struct private_redis *server, struct error *error)
{
    pid_t parent = getpid(), pid = fork();
    if (pid == 0)
        become_server(server, parent);
    server->started_ns = monotonic_ns();
    server->pid = pid > 0 ? pid : 0;
    return pid > 0 || FAIL(error, "cannot start redis-server: %s", strerror(errno));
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
    else
        error_set(error, "redis-server ended with status %d; see %s/redis.log", WEXITSTATUS(status),
                  server->folder);
    return true;
}

static bool await_answer(struct private_redis *server, struct error *error)
{
    for (;;) {
        struct redis redis = {.address = server->address};
        bool answers = redis_connect(&redis, error);
        if (answers) {
            redis_queue(&redis, "DBSIZE"); /* refused while it loads its file */
            answers = redis_flush(&redis, error);
        }
        redis_close(&redis);
        if (answers)
            return true;
        if (has_ended(server, error) || monotonic_ns() > server->started_ns + START_TIME)
            return false;
        sleep_until(monotonic_ns() + POLL_PAUSE);
    }
}

bool private_redis_start(struct private_redis *server, const char *folder, struct error *error)
{
    *server = (struct private_redis){.lock = -1};
    if (!folder_create(folder, error) || (server->lock = folder_lock(folder, error)) < 0)
        return FAIL_WITHIN(error, "state folder");
    server->folder = realpath(folder, NULL);
    if (!server->folder)
        return FAIL(error, "%s: %s", folder, strerror(errno));
    char *url = xasprintf("unix://%s/redis.sock", server->folder);
    bool ok = redis_url_parse(url, &server->address, error) ||
              FAIL_WITHIN(error, "choose a shorter --state-dir");
    free(url);
    return ok && spawn(server, error) && await_answer(server, error);
}

void private_redis_supervise(struct private_redis *server)
{
    struct error error;
    if (server->pid && has_ended(server, &error))
        log_warning("%s; starting it again", error.message);
    if (!server->pid && monotonic_ns() > server->started_ns + SECOND && !spawn(server, &error))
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
