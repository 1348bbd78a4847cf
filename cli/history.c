#include "base/calendar.h"
#include "base/json.h"
#include "cli/asking.h"
#include "cli/columns.h"
#include "cli/commands.h"
#include "cli/flags.h"

static void print_history(FILE *out, const json_t *answer)
{
    static const struct column columns[] = {
        {"FROM", "from"}, {"FOR", "for"}, {"WORST", "worst"}, {"WHAT", "summary"}, {0}};
    const json_t *episodes = json_object_get(answer, "episodes");
    json_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(episodes); i++) {
        json_t *row = json_copy(json_array_get(episodes, i));
        int64_t since_ms = get_time(row, "since_ms"), until_ms = get_time(row, "until_ms");
        put_text(row, "from", format_time(since_ms).text);
        json_object_set_new(
            row, "for",
            json_sprintf(
                "%s%s",
                format_span(since_ms, until_ms ? until_ms : get_time(answer, "now_ms")).text,
                until_ms ? "" : " so far"));
        put_text(row, "worst",
                 get_real(row, "worst_loss") > 0 ? format_percent(get_real(row, "worst_loss")).text
                                                 : NULL);
        json_array_append_new(rows, row);
    }
    if (json_array_size(rows))
        print_columns(out, columns, rows);
    else
        fputs("No alert is on record for that.\n", out);
    if (get_count(answer, "total") > json_array_size(rows))
        fprintf(out, "And %s earlier ones.\n",
                format_count(get_count(answer, "total") - json_array_size(rows)).text);
    json_decref(rows);
}

static int run(const struct options *options, struct error *error)
{
    const struct setting *ends = option_setting(options, "link");
    const char *const pairs[][2] = {{"since", option_text(options, "since")},
                                    {"node", option_text(options, "node")},
                                    {"from", ends ? ends->values[0] : NULL},
                                    {"to", ends ? ends->values[1] : NULL}};
    const char *query[2 * COUNT_OF(pairs) + 1];
    make_query(pairs, COUNT_OF(pairs), query);
    json_t *answer =
        !ends || !option_given(options, "node") || FAIL(error, "--link does not go with --node")
            ? ask_once(options, &(struct request){.path = "/v1/history", .query = query},
                       "episodes", error)
            : NULL;
    if (!answer)
        return EXIT_UNKNOWN;
    print_answer(options, answer, print_history);
    json_decref(answer);
    return EXIT_FINE;
}

static const struct option_spec FLAGS[] = {
    {"link", "A B", "only this link, both ways, and the switches at its ends"},
    {"node", "NAME", "only this switch or host, and its links"},
    {"since", "TIME", "only what lasted into this much of the past, such as 7d"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command history_command = {
    .name = "history",
    .summary = "Show when links were bad, and how bad",
    .usage = "--collector URL [--link A B | --node NAME] [OPTION]...",
    .details = "It lists every alert that fired, silenced or not, the latest first. Times are UTC.",
    .examples = "spinewalk history --collector http://127.0.0.1:8670 --link node5 node9 --since 7d",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}},
    .run = run,
};
