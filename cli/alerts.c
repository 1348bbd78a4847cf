#include "base/document.h"
#include "base/json.h"
#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/status_text.h"

static void print_list_or_none(FILE *out, const json_t *answer)
{
    const json_t *health = json_object_get(answer, "health");
    if (text_is(health, "state", "unknown"))
        print_health(out, health);
    if (!json_array_size(json_object_get(answer, "alerts")))
        fputs("No alert is firing.\n", out);
    print_alerts(out, answer);
}

static int run(const struct options *options, struct error *error)
{
    struct request request = {.path = "/v1/alerts",
                              .query = KEYS("all", option_given(options, "all") ? "1" : "0")};
    json_t *answer = ask_once(options, &request, "alerts", error);
    if (!answer)
        return EXIT_UNKNOWN;
    *error = (struct error){0};
    print_answer(options, answer, print_list_or_none);
    const json_t *first = json_array_get(json_object_get(answer, "alerts"), 0);
    int status = text_is(first, "state", "firing") && !get_time(first, "silenced_until_ms")
                     ? EXIT_FAULT
                 : text_is(json_object_get(answer, "health"), "state", "unknown") ? EXIT_UNKNOWN
                                                                                  : EXIT_FINE;
    json_decref(answer);
    return status;
}

static const struct option_spec FLAGS[] = {
    {"all", NULL, "also those that resolved in the last hour"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command alerts_command = {
    .name = "alerts",
    .summary = "List the alerts that are firing",
    .usage = "--collector URL [OPTION]...",
    .details =
        "Exit status: 1 if one is firing and not silenced; else 2 if evidence is lacking; else 0.",
    .examples = "spinewalk alerts --collector http://127.0.0.1:8670 --all",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}},
    .run = run,
};
