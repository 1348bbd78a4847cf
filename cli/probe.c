#include "base/json.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/probing.h"
#include "cli/terminal.h"

static void print_row(const json_t *line)
{
    uint64_t sent = get_count(line, "sent"), received = get_count(line, "received");
    char loss[48], rtt[32] = "-";
    snprintf(loss, sizeof loss, "%8s",
             sent ? format_percent((double)(sent - received) / (double)sent).text : "-");
    if (json_object_get(line, "rtt_us"))
        snprintf(rtt, sizeof rtt, "%.1f", get_real(line, "rtt_us"));
    printf("%10s %10s ", format_count(sent).text, format_count(received).text);
    if (received < sent)
        print_coloured(stdout, RED, loss);
    else
        fputs(loss, stdout);
    printf(" %9s  ", rtt);
    print_hops(stdout, json_object_get(line, "hops"));
    if (json_object_get(line, "anycast"))
        printf(" %s", printable_at(line, "anycast"));
    putchar('\n');
}

struct printer {
    const struct topology *topology;
    bool as_json, has_counted;
};

static void print_results(void *context, const struct results *results)
{
    struct printer *printer = context;
    if (!printer->as_json)
        printf("%10s %10s %8s %9s  %s\n", "SENT", "RECEIVED", "LOSS", "RTT (us)", "HOPS");
    for (uint32_t r = 0; r < results->paths.count; r++) {
        json_t *line = result_json(printer->topology, results, r);
        if (printer->as_json)
            print_json_line(stdout, json_incref(line));
        else
            print_row(line);
        json_decref(line);
        printer->has_counted |= results->counts[r].sent > 0;
    }
    fflush(stdout);
}

static int probe(const struct options *options, const struct topology *topology,
                 struct error *error)
{
    struct printer printer = {topology, option_given(options, "json")};
    return probe_in_slices(options, topology, print_results, &printer, error) &&
                   (printer.has_counted || FAIL(error, "no data: no probe was counted"))
               ? EXIT_FINE
               : EXIT_UNKNOWN;
}

static int run(const struct options *options, struct error *error)
{
    return with_topology(options, probe, error);
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAG, {"agent", "HOST", "this host's name in the topology"}, DURATION_FLAG, JSON_FLAG,
    {0},
};

const struct command probe_command = {
    .name = "probe",
    .summary = "Probe the fabric from this host and print each path's counts",
    .usage = "--topology FILE --agent HOST [OPTION]...",
    .details = "Needs CAP_NET_RAW. Loss does not change the exit status; isolate judges it.",
    .examples = "spinewalk probe --topology fabric.yaml --agent A --plane srv6\n"
                "spinewalk probe --topology fabric.yaml --agent A --duration 1m --json >run.jsonl",
    .syntax = {.groups = {FLAGS, PLANNING_FLAGS, PROBING_FLAGS}},
    .run = run,
};
