#include <math.h>

#include "base/calendar.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/log.h"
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

static struct short_text time_or_blank(int64_t wall_ms)
{
    return wall_ms ? format_time(wall_ms) : (struct short_text){""};
}

static void print_csv(FILE *out, const json_t *answer)
{
    const json_t *episodes = json_object_get(answer, "episodes");
    csv_write_row(out, KEYS("since", "until", "seconds", "alert", "from", "to", "node", "symptom",
                            "worst_loss", "summary", "resolution", "id"));
    for (size_t i = 0; i < json_array_size(episodes); i++) {
        const json_t *episode = json_array_get(episodes, i),
                     *labels = json_object_get(episode, "labels");
        int64_t since_ms = get_time(episode, "since_ms"), until_ms = get_time(episode, "until_ms");
        char seconds[32], loss[32] = "";
        snprintf(seconds, sizeof seconds, "%.0f",
                 fmax(0, (double)((until_ms ? until_ms : get_time(answer, "now_ms")) - since_ms) /
                             1000));
        if (get_real(episode, "worst_loss") > 0)
            snprintf(loss, sizeof loss, "%.6f", get_real(episode, "worst_loss"));
        csv_write_row(out, KEYS(time_or_blank(since_ms).text, time_or_blank(until_ms).text, seconds,
                                get_text(episode, "name"), get_text(labels, "from"),
                                get_text(labels, "to"), get_text(labels, "node"),
                                get_text(episode, "symptom"), loss, get_text(episode, "summary"),
                                get_text(episode, "resolution"), get_text(episode, "id")));
    }
    if (get_count(answer, "total") > json_array_size(episodes))
        log_warning("these are the latest %zu of %s", json_array_size(episodes),
                    format_count(get_count(answer, "total")).text);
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
        check_one_form(options, KEYS("node", "link"), error) &&
                check_one_form(options, KEYS("json", "csv"), error)
            ? ask_once(options, &(struct request){.path = "/v1/history", .query = query},
                       "episodes", error)
            : NULL;
    if (!answer)
        return EXIT_UNKNOWN;
    print_answer(options, answer, option_given(options, "csv") ? print_csv : print_history);
    json_decref(answer);
    return EXIT_FINE;
}

static const struct option_spec FLAGS[] = {
    {"link", "A B", "only this link, both ways, and the switches at its ends"},
    {"node", "NAME", "only this switch or host, and its links"},
    {"since", "TIME", "only what lasted into this much of the past, such as 7d"},
    JSON_FLAG,
    CSV_FLAG,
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
