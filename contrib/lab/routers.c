/* Runs `spinewalk bgp` on every node, and waits for BGP to converge. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/stop.h"
#include "contrib/lab/lab.h"
#include "router/control_client.h"

#define PATIENCE (2 * MINUTE)
#define PAUSE (20 * MILLISECOND)

char *node_file(const struct lab *lab, uint32_t node, const char *suffix)
{
    return xasprintf("%s/node-%u.%s", lab->folder, node + 1, suffix);
}

/* The one beside this program, so that a build tree needs no installing. */
static char *router_program(void)
{
    char own[PATH_MAX] = "";
    char *slash = readlink("/proc/self/exe", own, sizeof own - 1) > 0 ? strrchr(own, '/') : NULL;
    char *beside = xasprintf("%.*s/spinewalk", slash ? (int)(slash - own) : 0, own);
    if (access(beside, X_OK) == 0)
        return beside;
    free(beside);
    return xstrdup("spinewalk");
}

static bool start_router(const struct lab *lab, uint32_t node, char *program, struct error *error)
{
    static char command[] = "bgp", flag[] = "--config";
    char *file = node_file(lab, node, "json"), *log = node_file(lab, node, "log");
    char *socket = node_file(lab, node, "sock"), *words[] = {program, command, flag, file, NULL};
    json_t *config = router_config(lab, node);
    put_text(config, "control", socket);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, log, O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    bool ok = (json_dump_file(config, file, JSON_INDENT(2)) == 0 ||
               FAIL(error, "cannot write %s: %s", file, strerror(errno))) &&
              lab_enter(lab, node, error);
    int cause = ok ? posix_spawnp(NULL, program, &actions, NULL, words, environ) : 0;
    posix_spawn_file_actions_destroy(&actions);
    json_decref(config);
    free(file);
    free(log);
    free(socket);
    return ok && (!cause || FAIL(error, "cannot run %s: %s", program, strerror(cause)));
}

bool start_routers(const struct lab *lab, struct error *error)
{
    char *program = router_program();
    bool ok = true;
    for (uint32_t node = 0; ok && node < lab->topology->node_count; node++)
        ok = start_router(lab, node, program, error);
    free(program);
    return ok;
}

/* A session is as it should be if it is up just where its cable is, with nothing left to send. */
static bool is_at_rest(const json_t *peer, struct error *error)
{
    const char *port = strchr(get_text(peer, "peer"), '%');
    bool is_up = !strcmp(get_text(peer, "state"), "established");
    return !port ||
           (is_up == port_is_up(port + 1) && !get_count(peer, "waiting") &&
            !get_count(peer, "backlog_bytes") &&
            json_equal(json_object_get(peer, "families"), json_object_get(peer, "end_of_rib"))) ||
           FAIL(error, "its peer %s is %s %s", get_text(peer, "peer"), get_text(peer, "state"),
                get_text(peer, "last_error"));
}

/* Adds up how much the router has ever changed. One that the user has stopped is passed over. */
static bool poll_router(const struct lab *lab, uint32_t node, bool must_run, uint64_t *changes,
                        struct error *error)
{
    char *socket = node_file(lab, node, "sock");
    json_t *peers = control_ask(socket, "peers", error);
    json_t *status = peers ? control_ask(socket, "status", error) : NULL;
    bool ok = status ? lab_enter(lab, node, error) : !must_run;
    for (size_t i = 0; ok && i < json_array_size(peers); i++)
        ok = is_at_rest(json_array_get(peers, i), error);
    *changes += get_count(json_array_get(status, 0), "changes");
    json_decref(peers);
    json_decref(status);
    free(socket);
    return ok ||
           FAIL_WITHIN(error, "BGP has not converged on %s", vertex_name(lab->topology, node));
}

/* Puts the log's last line in the error. */
static bool blame_router(const struct lab *lab, uint32_t node, struct error *error)
{
    char *path = node_file(lab, node, "log"), line[sizeof error->message] = "";
    FILE *log = fopen(path, "re");
    while (log && fgets(line, sizeof line, log))
        error_set(error, "the router of %s said: %.*s", vertex_name(lab->topology, node),
                  (int)strcspn(line, "\n"), line);
    if (log)
        fclose(log);
    free(path);
    return false;
}

bool await_routers(const struct lab *lab, bool are_new, struct error *error)
{
    uint64_t before = UINT64_MAX;
    for (int64_t deadline = monotonic_ns() + PATIENCE;; sleep_until(monotonic_ns() + PAUSE)) {
        uint64_t changes = 0;
        uint32_t node = 0;
        while (node < lab->topology->node_count && poll_router(lab, node, are_new, &changes, error))
            node++;
        bool is_calm = node == lab->topology->node_count;
        if (is_calm && changes == before)
            return true;
        before = is_calm ? changes : UINT64_MAX;
        if (is_calm)
            error_set(error, "BGP keeps changing its routes");
        if (monotonic_ns() > deadline || stop_requested())
            return false;
        if (are_new && !is_calm && waitpid(-1, NULL, WNOHANG) > 0)
            return blame_router(lab, node, error);
    }
}
