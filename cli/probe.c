#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/probing.h"
#include "cli/results_text.h"

static int probe(const struct options *options, const struct topology *topology,
                 struct error *error)
{
    struct results_printer printer = {topology, options};
    return check_one_form(options, KEYS("json", "csv"), error) &&
                   probe_in_slices(options, topology, print_results, &printer, error) &&
                   (printer.has_counted || FAIL(error, "no data: no probe was counted"))
               ? EXIT_FINE
               : EXIT_UNKNOWN;
}

static int run(const struct options *options, struct error *error)
{
    return with_topology(options, probe, error);
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAGS, {"agent", "HOST", "this host's name in the topology"},
    DURATION_FLAG,  JSON_FLAG,
    CSV_FLAG,       {0},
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
