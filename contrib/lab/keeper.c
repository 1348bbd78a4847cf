/* The process that builds the lab, holds its namespaces, and clears up at the end. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/folder.h"
#include "base/stop.h"
#include "contrib/lab/lab.h"
#include "label/settings.h"

#define TERM_GRACE (5 * SECOND)
#define KILL_GRACE (5 * SECOND)
#define POLL_MS 200
#define READY '+'

struct keeper {
    struct lab *lab;
    struct intern namespaces; /* their inode numbers */
};

static bool gain_privilege(struct error *error)
{
    unsigned uid = getuid(), gid = getgid();
    if (unshare(CLONE_NEWNET) == 0)
        return true;
    if (unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0)
        return FAIL(error, "cannot make namespaces (%s): run as root, or allow user namespaces",
                    strerror(errno));
    char uid_map[32], gid_map[32];
    snprintf(uid_map, sizeof uid_map, "0 %u 1", uid);
    snprintf(gid_map, sizeof gid_map, "0 %u 1", gid);
    return write_setting("deny", error, "/proc/self/setgroups") &&
           write_setting(uid_map, error, "/proc/self/uid_map") &&
           write_setting(gid_map, error, "/proc/self/gid_map");
}

static bool make_namespaces(struct keeper *keeper, struct error *error)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    for (uint32_t n = 0; n <= management_namespace(keeper->lab); n++) {
        struct stat status;
        int fd = unshare(CLONE_NEWNET) == 0 ? open("/proc/self/ns/net", O_RDONLY) : -1;
        if (fd < 0 || dup2(fd, namespace_descriptor(n)) < 0 || fstat(fd, &status) != 0)
            return FAIL(error, "cannot make network namespace %u: %s", n + 1, strerror(errno));
        close(fd);
        uint32_t id;
        intern_add(&keeper->namespaces, &status.st_ino, sizeof status.st_ino, &id);
    }
    return true;
}

static bool is_resident(const struct keeper *keeper, pid_t pid)
{
    char path[64];
    struct stat status;
    snprintf(path, sizeof path, "/proc/%d/ns/net", (int)pid);
    return pid > 0 && pid != getpid() && stat(path, &status) == 0 &&
           intern_find(&keeper->namespaces, &status.st_ino, sizeof status.st_ino) != NONE;
}

/* Signals the processes inside the lab's namespaces and no others; true if there are any. */
static bool signal_residents(const struct keeper *keeper, int number)
{
    bool found = false;
    DIR *processes = opendir("/proc");
    for (struct dirent *entry; processes && (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (is_resident(keeper, pid) && kill(pid, number) == 0)
            found = true;
    }
    if (processes)
        closedir(processes);
    return found;
}

static void evict_residents(const struct keeper *keeper)
{
    int64_t start = monotonic_ns(), waited = 0;
    signal_residents(keeper, SIGTERM);
    while (signal_residents(keeper, waited > TERM_GRACE ? SIGKILL : 0) &&
           waited < TERM_GRACE + KILL_GRACE) {
        sleep_until(monotonic_ns() + 20 * MILLISECOND);
        waited = monotonic_ns() - start;
    }
}

static void remove_folder(const struct lab *lab)
{
    DIR *folder = opendir(lab->folder);
    for (struct dirent *entry; folder && (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    if (folder)
        closedir(folder);
    rmdir(lab->folder);
}

static bool save_topology(const struct lab *lab, struct error *error)
{
    char *path = xasprintf("%s/topology.json", lab->folder);
    json_t *json = topology_json(lab->topology);
    bool ok = json_dump_file(json, path, 0) == 0 ||
              FAIL(error, "cannot write %s: %s", path, strerror(errno));
    json_decref(json);
    free(path);
    return ok;
}

/* Tells the starter, through the pipe, either READY or what went wrong. */
static _Noreturn void keep(struct lab *lab, pid_t owner, bool is_bare, int pipe)
{
    struct keeper keeper = {.lab = lab};
    struct error error;
    pipe = detach_keeping(pipe);
    stop_on_signals();
    lab->keeper = getpid();
    struct pollfd owner_exit = {.fd = owner ? pidfd_open(owner, 0) : -1, .events = POLLIN};
    bool locked = (!owner || owner_exit.fd >= 0 ||
                   FAIL(&error, "--owner %d: %s", (int)owner, strerror(errno))) &&
                  folder_create(lab->folder, &error) && folder_lock(lab->folder, &error) >= 0;
    bool ok = locked && save_topology(lab, &error) && gain_privilege(&error) &&
              make_namespaces(&keeper, &error) && wire_lab(lab, &error) &&
              (is_bare || (start_routers(lab, &error) && await_routers(lab, true, &error)));
    signal(SIGCHLD, SIG_IGN); /* routers that end are reaped at once */
    ok = dprintf(pipe, "%s", ok ? (const char[]){READY, 0} : error.message) > 0 && ok;
    close(pipe);

    while (ok && !stop_requested() && poll(&owner_exit, 1, POLL_MS) <= 0)
        continue;
    evict_residents(&keeper);
    if (locked)
        remove_folder(lab);
    _exit(!ok);
}

bool keeper_start(struct lab *lab, pid_t owner, bool is_bare, struct error *error)
{
    int pipe_ends[2];
    pid_t keeper = pipe(pipe_ends) == 0 ? fork() : -1;
    if (keeper < 0)
        return FAIL(error, "cannot start the lab's keeper: %s", strerror(errno));
    if (keeper == 0)
        keep(lab, owner, is_bare, pipe_ends[1]);
    lab->keeper = keeper;
    close(pipe_ends[1]);
    char word[sizeof error->message] = {0};
    ssize_t length = read(pipe_ends[0], word, sizeof word - 1);
    close(pipe_ends[0]);
    if (length == 1 && word[0] == READY)
        return true;
    waitpid(keeper, NULL, 0);
    return FAIL(error, "%s", length > 0 ? word : "the lab's keeper ended without a word");
}

bool keeper_stop(const struct lab *lab, struct error *error)
{
    if (!lab->keeper) {
        remove_folder(lab); /* of a keeper that was killed */
        return true;
    }
    return end_process(lab->keeper, "the lab's keeper", 2 * (TERM_GRACE + KILL_GRACE), error);
}
