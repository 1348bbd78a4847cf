#include "probe/steer_guard.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "label/programmer.h"
#include "probe/flowlet.h"

/* For the child of a run that has just died to finish. */
#define LOCK_PATIENCE (2 * SECOND)

/* An abstract socket's name belongs to the network namespace, as routes do. Returns -1 on failure.
 */
static int take_lock(struct error *error)
{
    static const char name[] = "\0spinewalk-steer";
    struct sockaddr_un address = {AF_UNIX};
    memcpy(address.sun_path, name, sizeof name);
    socklen_t length = offsetof(struct sockaddr_un, sun_path) + sizeof name - 1;
    int lock = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    for (int64_t end_ns = monotonic_ns() + LOCK_PATIENCE; lock >= 0;) {
        if (bind(lock, (struct sockaddr *)&address, length) == 0)
            return lock;
        if (errno != EADDRINUSE || monotonic_ns() > end_ns)
            break;
        sleep_until(monotonic_ns() + 20 * MILLISECOND);
    }
    if (errno == EADDRINUSE)
        error_set(error, "another spinewalk steer is running here: it holds the socket @%s",
                  name + 1);
    else
        error_set(error, "cannot take the lock: %s", strerror(errno));
    if (lock >= 0)
        close(lock);
    return -1;
}

static bool remove_all(const char *whose, struct error *error)
{
    struct programmer programmer = {.steers = true};
    flowlets_detach_all();
    bool ok = programmer_open(&programmer, error);
    size_t count = programmer.installed.routes.count;
    programmer_sweep(&programmer);
    ok =
        ok && (!programmer.installed.failures || FAIL(error, "some of steering's routes are left"));
    if (ok && count)
        log_info("removed %s routes (%zu)", whose, count);
    programmer_close(&programmer);
    return ok;
}

bool steer_clean(struct error *error)
{
    int lock = take_lock(error);
    bool ok = lock >= 0 && remove_all("an earlier run's", error);
    if (lock >= 0)
        close(lock);
    return ok;
}

/* It shares the lock, so no new run can start while it is at work. */
static _Noreturn void stand_by(int lifeline)
{
    struct error error;
    char nothing;
    setsid(); /* out of reach of a signal to the process group */
    while (read(lifeline, &nothing, 1) < 0 && errno == EINTR)
        continue;
    bool ok = remove_all("the dead process's", &error);
    if (!ok)
        log_error("%s", error.message);
    _exit(!ok);
}

static bool fork_child(struct steer_guard *guard, struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return FAIL(error, "cannot make a pipe: %s", strerror(errno));
    guard->child = fork();
    int cause = errno;
    if (guard->child <= 0)
        close(ends[1]);
    if (guard->child == 0)
        stand_by(ends[0]);
    close(ends[0]);
    guard->lifeline = ends[1];
    return guard->child > 0 || FAIL(error, "cannot fork: %s", strerror(cause));
}

bool steer_guard_start(struct steer_guard *guard, struct error *error)
{
    guard->lock = take_lock(error);
    bool ok = guard->lock >= 0 && remove_all("an earlier run's", error) && fork_child(guard, error);
    if (!ok && guard->lock >= 0)
        close(guard->lock);
    return ok;
}

bool steer_guard_end(struct steer_guard *guard, struct error *error)
{
    bool ok = remove_all("its", error);
    close(guard->lifeline);
    while (waitpid(guard->child, NULL, 0) < 0 && errno == EINTR)
        continue;
    close(guard->lock);
    return ok;
}
