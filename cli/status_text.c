#include "cli/status_text.h"

#include <stdlib.h>

#include "base/document.h"
#include "base/json.h"
#include "cli/asking.h"
#include "cli/columns.h"
#include "cli/terminal.h"
#include "correlate/plan_sweep.h"

/* Past so many agents or peers, only those in trouble are listed. */
#define MOST_ROWS 16

void print_health(FILE *out, const json_t *health)
{
    if (text_is(health, "state", "ok"))
        print_coloured(out, GREEN, "OK       ");
    else if (text_is(health, "state", "critical"))
        print_coloured(out, RED, "CRITICAL ");
    else
        print_coloured(out, YELLOW,
                       text_is(health, "state", "warning") ? "WARNING  " : "UNKNOWN  ");
    fprintf(out, "%s\n", printable_at(health, "summary"));
}

typedef void row_maker(json_t *row, int64_t now_ms);

/* Prints copies of the list's items, to which `make` has added what the columns need. It may
 * empty one, to leave it out. */
static void print_table(FILE *out, const json_t *answer, const char *key,
                        const struct column *columns, row_maker *make)
{
    const json_t *list = json_object_get(answer, key);
    json_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *row = json_copy(json_array_get(list, i));
        put_flag(row, "is_among_many", json_array_size(list) > MOST_ROWS);
        make(row, get_time(answer, "now_ms"));
        if (json_object_size(row))
            json_array_append(rows, row);
        json_decref(row);
    }
    if (json_array_size(rows))
        print_columns(out, columns, rows);
    json_decref(rows);
}

static void make_alert_row(json_t *row, int64_t now_ms)
{
    int64_t silenced_ms = get_time(row, "silenced_until_ms"),
            resolved_ms = get_time(row, "resolved_ms");
    if (silenced_ms)
        put_text(row, "state", "silenced");
    put_text(row, "for",
             format_span(resolved_ms ? resolved_ms : get_time(row, "since_ms"), now_ms).text);
}

void print_alerts(FILE *out, const json_t *answer)
{
    static const struct column columns[] = {{"ALERT", "id"},        {"STATE", "state"},
                                            {"FOR", "for"},         {"SEVERITY", "severity"},
                                            {"SUMMARY", "summary"}, {0}};
    print_table(out, answer, "alerts", columns, make_alert_row);
}

static void make_mark_row(json_t *row, int64_t now_ms)
{
    char *place = printed(print_marked_place, row);
    put_text(row, "place", place);
    if (get_time(row, "until_ms"))
        put_text(row, "left", format_span(now_ms, get_time(row, "until_ms")).text);
    free(place);
}

void print_marks(FILE *out, const json_t *answer)
{
    struct column columns[] = {{"SILENCE", "id"}, {"COVERS", "place"},    {"LEFT", "left"},
                               {"BY", "by"},      {"COMMENT", "comment"}, {0}};
    print_table(out, answer, "silences", columns, make_mark_row);
    columns->heading = "DRAIN";
    print_table(out, answer, "drains", columns, make_mark_row);
}

static void make_job_row(json_t *row, int64_t now_ms)
{
    const json_t *outcome = json_object_get(row, "outcome");
    bool is_running = get_flag(row, "running");
    int64_t due_ms = get_time(row, is_running ? "until_ms" : "next_ms");
    json_object_set_new(row, "state",
                        due_ms ? json_sprintf(is_running ? "running, %s left" : "next in %s",
                                              format_span(now_ms, due_ms).text)
                               : json_string(is_running ? "running" : "idle"));
    uint64_t sweep_s = get_count(json_object_get(row, "sweep"), "sweep_s");
    if (sweep_s)
        json_object_set_new(row, "state",
                            json_sprintf("%s; a sweep takes %s", get_text(row, "state"),
                                         format_sweep_time(sweep_s).text));
    json_object_set(row, "verdict", json_object_get(outcome, "status"));
    json_object_set(row, "agents", json_object_get(outcome, "agents"));
    json_object_set(row, "paths", json_object_get(outcome, "paths"));
    if (outcome)
        json_object_set_new(row, "links",
                            json_sprintf("%s of %s",
                                         format_count(get_count(outcome, "links_monitored")).text,
                                         format_count(get_count(outcome, "links")).text));
}

static void make_member_row(json_t *row, int64_t now_ms)
{
    json_object_set_new(
        row, "heard", json_sprintf("%s ago", format_span(get_time(row, "heard_ms"), now_ms).text));
    if (get_flag(row, "is_among_many") &&
        (text_is(row, "state", "probing") || text_is(row, "state", "idle") ||
         text_is(row, "state", "live")))
        json_object_clear(row);
}

static void make_output_row(json_t *row, int64_t now_ms)
{
    (void)now_ms;
    put_text(row, "state", json_object_get(row, "error") ? "failing" : "ok");
}

/* "3 agents: 2 probing, 1 silent". */
static void print_counts(FILE *out, const json_t *list, const char *noun, const char *const *states)
{
    fprintf(out, "\n%s %s%s", format_count(json_array_size(list)).text, noun,
            plural(json_array_size(list)));
    for (const char *between = ": "; *states; states++) {
        size_t count = 0;
        for (size_t i = 0; i < json_array_size(list); i++)
            count += text_is(json_array_get(list, i), "state", *states);
        if (count)
            fprintf(out, "%s%s %s", between, format_count(count).text, *states);
        between = count ? ", " : between;
    }
    fputc('\n', out);
}

static void print_coverage(FILE *out, const json_t *status)
{
    const json_t *coverage = json_object_get(status, "coverage"),
                 *list = json_object_get(status, "unmonitored");
    uint64_t links = get_count(coverage, "links"),
             monitored = get_count(coverage, "links_monitored");
    fprintf(out, "\n%s of %s directed links are monitored now%s\n", format_count(monitored).text,
            format_count(links).text, json_array_size(list) ? ". These are not:" : ".");
    for (size_t i = 0; i < json_array_size(list) && i < MOST_LISTED; i++) {
        fputs("  ", out);
        print_element_and_reason(out, json_array_get(list, i));
        fputc('\n', out);
    }
    if (links > monitored + MOST_LISTED)
        fprintf(out, "  and %s more\n", format_count(links - monitored - MOST_LISTED).text);
}

static void print_gap_before(FILE *out, const json_t *status, const char *key)
{
    fputs(json_array_size(json_object_get(status, key)) ? "\n" : "", out);
}

void print_status(FILE *out, const json_t *status)
{
    static const struct column jobs[] = {{"JOB", "name"},    {"SCHEDULE", "schedule"},
                                         {"SCOPE", "scope"}, {"PLANE", "plane"},
                                         {"STATE", "state"}, {"VERDICT", "verdict"},
                                         {"LINKS", "links"}, {"AGENTS", "agents"},
                                         {"PATHS", "paths"}, {0}},
                               agents[] = {{"AGENT", "name"},
                                           {"STATE", "state"},
                                           {"HEARD", "heard"},
                                           {0}},
                               peers[] = {{"PEER", "peer"},
                                          {"STATE", "state"},
                                          {"ROUTES", "routes"},
                                          {"REASON", "reason"},
                                          {0}},
                               outputs[] = {{"OUTPUT", "name"},
                                            {"STATE", "state"},
                                            {"DELIVERED", "delivered"},
                                            {"ERROR", "error"},
                                            {0}};
    print_health(out, json_object_get(status, "health"));
    print_gap_before(out, status, "alerts");
    print_alerts(out, status);
    print_gap_before(out, status,
                     json_array_size(json_object_get(status, "drains")) ? "drains" : "silences");
    print_marks(out, status);
    if (!get_flag(status, "fresh"))
        return;
    fputc('\n', out);
    print_table(out, status, "jobs", jobs, make_job_row);
    print_coverage(out, status);
    print_counts(out, json_object_get(status, "agents"), "agent",
                 KEYS("probing", "idle", "blocked", "silent"));
    print_table(out, status, "agents", agents, make_member_row);
    if (json_array_size(json_object_get(status, "peers")))
        print_counts(out, json_object_get(status, "peers"), "BGP peer", KEYS("live", "absent"));
    print_table(out, status, "peers", peers, make_member_row);
    print_gap_before(out, status, "outputs");
    print_table(out, status, "outputs", outputs, make_output_row);
}
