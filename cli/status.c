/* `status`, and its live form. */
#include <string.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/stop.h"
#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/status_text.h"
#include "cli/terminal.h"

static const struct request STATUS_REQUEST = {.path = "/v1/status", .timeout_ns = 10 * SECOND};

/* A warning about an agent or a peer leaves the fabric healthy; one about loss does not. */
static int exit_status_of(const json_t *status)
{
    const json_t *health = json_object_get(status, "health"),
                 *jobs = json_object_get(status, "jobs");
    bool is_healthy = text_is(health, "state", "warning");
    for (size_t j = 0; j < json_array_size(jobs); j++) {
        const json_t *outcome = json_object_get(json_array_get(jobs, j), "outcome");
        is_healthy &= !outcome || text_is(outcome, "status", "healthy");
    }
    return text_is(health, "state", "critical")           ? EXIT_FAULT
           : is_healthy || text_is(health, "state", "ok") ? EXIT_FINE
                                                          : EXIT_UNKNOWN;
}

static int run_status(const struct options *options, struct error *error)
{
    json_t *status = ask_once(options, &STATUS_REQUEST, "health", error);
    if (!status)
        return EXIT_UNKNOWN;
    *error = (struct error){0};
    print_answer(options, status, print_status);
    int exit_status = exit_status_of(status);
    json_decref(status);
    return exit_status;
}

/* A collector that is away must not leave the last good news on the screen. */
static json_t *fetch(struct client *client)
{
    struct error error;
    json_t *status = ask(client, &STATUS_REQUEST, "health", &error);
    return status ? status
                  : json_pack("{sis{ssss?}sbsI}", "version", 1, "health", "state", "unknown",
                              "summary", error.message, "fresh", false, "now_ms",
                              (json_int_t)(wall_ns() / MILLISECOND));
}

static void show(const struct options *options, const json_t *status, const json_t *last)
{
    const json_t *health = json_object_get(status, "health");
    struct short_text time = format_time(get_time(status, "now_ms"));
    if (option_given(options, "json")) {
        print_answer(options, status, NULL);
    } else if (is_terminal(stdout)) {
        printf("\033[H\033[J%s\n", time.text);
        print_status(stdout, status);
    } else if (!json_equal(health, json_object_get(last, "health"))) {
        printf("%s ", time.text);
        print_health(stdout, health);
    }
}

static int run_watch(const struct options *options, struct error *error)
{
    int64_t period_ns = SECOND;
    uint32_t count = 0;
    struct client *client =
        option_duration(options, "every", 100 * MILLISECOND, HOUR, &period_ns, error) &&
                option_whole(options, "count", 1, UINT32_MAX, &count, error)
            ? connect_by_flags(options, error)
            : NULL;
    if (!client)
        return EXIT_UNKNOWN;
    stop_on_signals();
    json_t *last = NULL;
    for (uint64_t shown = 0; (!count || shown < count) && fflush(stdout) == 0; shown++) {
        sleep_until(shown ? monotonic_ns() + period_ns : 0);
        json_t *status = stop_requested() ? NULL : fetch(client);
        if (!stop_requested())
            show(options, status, last);
        json_decref(last);
        last = status;
        if (stop_requested())
            break;
    }
    json_decref(last);
    client_close(client);
    return EXIT_FINE;
}

static const struct option_spec FLAGS[] = {JSON_FLAG, CONFIG_FLAG, {0}};

static const struct option_spec WATCH_FLAGS[] = {
    {"every", "TIME", "how often to ask (1s)"},
    {"count", "N", "stop after asking so many times"},
    {0},
};

const struct command status_command = {
    .name = "status",
    .summary = "Show alerts, jobs, coverage, agents and peers",
    .usage = "--collector URL [OPTION]...",
    .details = "Exit status: 0 healthy, 1 a fault's alert is firing, 2 could not tell.",
    .examples = "spinewalk status --collector http://127.0.0.1:8670",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}},
    .run = run_status,
};

const struct command watch_command = {
    .name = "watch",
    .summary = "Show the status as it changes",
    .usage = "--collector URL [OPTION]...",
    .details = "On a terminal it redraws the status. Elsewhere it prints a line when the health\n"
               "changes, or with --json the whole status each time.",
    .examples = "spinewalk watch --collector http://127.0.0.1:8670",
    .syntax = {.groups = {CONNECTING_FLAGS, WATCH_FLAGS, FLAGS}},
    .run = run_watch,
};
