/* A plugin for Nagios, Icinga and their like. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/flags.h"

enum plugin_state { PLUGIN_OK, PLUGIN_WARNING, PLUGIN_CRITICAL, PLUGIN_UNKNOWN };

static const char *const STATES[][2] = {
    {"ok", "OK"}, {"warning", "WARNING"}, {"critical", "CRITICAL"}, {"unknown", "UNKNOWN"}};

/* A bar would start the performance data, and monitoring pages may take markup for markup. */
static void print_plain(const char *text)
{
    char *copy = xstrdup(text);
    text_mask_controls(copy);
    for (const char *letter = copy; *letter; letter++)
        putchar(*letter == '|' || *letter == '<' ? '?' : *letter);
    free(copy);
}

static void print_first_words(enum plugin_state state, const char *summary)
{
    printf("SPINEWALK %s - ", STATES[state][1]);
    print_plain(summary);
}

static int refuse(const char *message)
{
    print_first_words(PLUGIN_UNKNOWN, message);
    putchar('\n');
    return PLUGIN_UNKNOWN;
}

static void print_performance(const json_t *status)
{
    const json_t *alerts = json_object_get(status, "alerts"),
                 *agents = json_object_get(status, "agents"),
                 *coverage = json_object_get(status, "coverage");
    size_t faults = 0, warnings = 0, silenced = 0, up = 0;
    double worst = 0;
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        const json_t *alert = json_array_get(alerts, i), *fault = json_object_get(alert, "fault");
        bool is_silenced = get_time(alert, "silenced_until_ms");
        *(is_silenced ? &silenced : fault ? &faults : &warnings) += 1;
        worst = fmax(worst, is_silenced ? 0 : get_real(fault, "loss"));
    }
    for (size_t i = 0; i < json_array_size(agents); i++)
        up += text_is(json_array_get(agents, i), "state", "probing") ||
              text_is(json_array_get(agents, i), "state", "idle");
    printf(" | faults=%zu;;0;0 warnings=%zu;0;;0 silenced=%zu;;;0 worst_loss=%.4f%%;;;0;100"
           " links_monitored=%" PRIu64 ";;;0;%" PRIu64 " agents=%zu;;;0;%zu",
           faults, warnings, silenced, 100 * worst, get_count(coverage, "links_monitored"),
           get_count(coverage, "links"), up, json_array_size(agents));
}

static int run(const struct options *options, struct error *error)
{
    struct request request = {.path = "/v1/status", .timeout_ns = 8 * SECOND};
    json_t *status =
        option_duration(options, "timeout", 100 * MILLISECOND, HOUR, &request.timeout_ns, error)
            ? ask_once(options, &request, "health", error)
            : NULL;
    if (!status)
        return refuse(error->message);
    *error = (struct error){0};
    const json_t *health = json_object_get(status, "health"),
                 *alerts = json_object_get(status, "alerts");
    enum plugin_state state = PLUGIN_OK;
    while (state < PLUGIN_UNKNOWN && !text_is(health, "state", STATES[state][0]))
        state++;
    print_first_words(state, get_text(health, "summary"));
    if (get_flag(status, "fresh"))
        print_performance(status);
    putchar('\n');
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        const json_t *alert = json_array_get(alerts, i);
        printf("%s: ", get_time(alert, "silenced_until_ms") ? "silenced" : "firing");
        print_plain(get_text(alert, "summary"));
        putchar('\n');
    }
    json_decref(status);
    return (int)state;
}

static const struct option_spec FLAGS[] = {
    {"timeout", "TIME", "how long to wait for each collector (8s)"},
    CONFIG_FLAG,
    {0},
};

const struct command check_command = {
    .name = "check",
    .summary = "Report to Nagios or Icinga, as a plugin",
    .usage = "--collector URL [OPTION]...",
    .details = "Exit status: 0 OK, 1 WARNING, 2 CRITICAL (it names the link), 3 UNKNOWN (no fresh\n"
               "evidence).",
    .examples = "spinewalk check --collector http://127.0.0.1:8670",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}},
    .run = run,
    .refuse = refuse,
};
