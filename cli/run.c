#include "base/clock.h"
#include "base/json.h"

#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/fault_text.h"
#include "cli/flags.h"
#include "cli/terminal.h"

#define POLL_PAUSE (250 * MILLISECOND)
#define PATIENCE (30 * SECOND) /* for a collector that is away, or a run that does not start */

static void print_started(FILE *out, const json_t *answer)
{
    fprintf(out,
            get_flag(answer, "was_running") ? "Job %s is running already (%s).\n"
                                            : "Job %s starts now (%s).\n",
            printable_at(answer, "job"), printable_at(answer, "schedule"));
}

static void print_outcome(FILE *out, const json_t *outcome)
{
    const json_t *faults = json_object_get(outcome, "faults");
    for (size_t i = 0; i < json_array_size(faults); i++) {
        print_coloured(out, RED, "FAULT    ");
        print_fault(out, json_array_get(faults, i));
    }
    if (text_is(outcome, "status", "healthy")) {
        print_coloured(out, GREEN, "HEALTHY  ");
        fprintf(out, "no fault on any of %s directed links; each loses less than %s\n",
                format_count(get_count(outcome, "links")).text,
                format_percent(get_real(outcome, "loss_bound")).text);
    } else if (!json_array_size(faults)) {
        print_coloured(out, YELLOW, "UNKNOWN  ");
        fprintf(out, "%s\n", printable_at(outcome, "reason"));
    }
}

static const json_t *find_job(const json_t *status, const char *name)
{
    const json_t *jobs = json_object_get(status, "jobs");
    for (size_t j = 0; j < json_array_size(jobs); j++)
        if (text_is(json_array_get(jobs, j), "name", name))
            return json_array_get(jobs, j);
    return NULL;
}

static json_t *await_outcome(struct client *client, const json_t *started, struct error *error)
{
    if (!get_time(started, "run_ms")) {
        error_set(error, "job %s is continuous, so it has no end to wait for",
                  get_text(started, "job"));
        return NULL;
    }
    json_t *outcome = NULL;
    for (int64_t deadline = monotonic_ns() + PATIENCE; !outcome && monotonic_ns() < deadline;) {
        sleep_until(monotonic_ns() + POLL_PAUSE);
        error_set(error, "the run has not been seen for %s; see `spinewalk status`",
                  format_duration(PATIENCE).text);
        json_t *status = ask(client, &(struct request){.path = "/v1/status"}, "jobs", error);
        const json_t *job = find_job(status, get_text(started, "job"));
        if (get_flag(status, "fresh") && get_flag(job, "running"))
            deadline = monotonic_ns() + PATIENCE;
        if (get_time(json_object_get(job, "outcome"), "run_ms") >= get_time(started, "run_ms"))
            outcome = json_incref(json_object_get(job, "outcome"));
        json_decref(status);
    }
    return outcome;
}

static int run(const struct options *options, struct error *error)
{
    struct client *client = connect_by_flags(options, error);
    json_t *started = client
                          ? post_json(client, "/v1/runs",
                                      json_pack("{ss}", "job", options->operands[0]), "job", error)
                          : NULL;
    bool waits = option_given(options, "wait");
    json_t *outcome = started && waits ? await_outcome(client, started, error) : NULL;
    int status = (started && !waits) || text_is(outcome, "status", "healthy") ? EXIT_FINE
                 : text_is(outcome, "status", "faulty")                       ? EXIT_FAULT
                                                                              : EXIT_UNKNOWN;
    if (waits ? outcome : started) {
        *error = (struct error){0};
        print_answer(options, waits ? outcome : started, waits ? print_outcome : print_started);
    }
    json_decref(outcome);
    json_decref(started);
    client_close(client);
    return status;
}

static const struct option_spec FLAGS[] = {
    {"wait", NULL, "wait for the end of the run, and print what it found"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command run_command = {
    .name = "run",
    .summary = "Start one of the collector's jobs now",
    .usage = "JOB --collector URL [--wait] [OPTION]...",
    .details = "With --wait the exit status is 0 healthy, 1 fault found, 2 could not tell.",
    .examples = "spinewalk run nightly --collector http://127.0.0.1:8670 --wait",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}, .least_operands = 1, .most_operands = 1},
    .run = run,
};
