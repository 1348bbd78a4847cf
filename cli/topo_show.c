#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/topology_text.h"

static int show(const struct options *options, const struct topology *topology, struct error *error)
{
    (void)error;
    print_topology(topology, option_given(options, "json"));
    return EXIT_FINE;
}

static int run(const struct options *options, struct error *error)
{
    return with_topology(options, show, error);
}

static const struct option_spec FLAGS[] = {TOPOLOGY_FLAG, JSON_FLAG, {0}};

const struct command topo_show_command = {
    .name = "topo show",
    .summary = "Check a topology file and print what it holds",
    .usage = "--topology FILE [--json]",
    .examples = "spinewalk topo show --topology fabric.yaml\n"
                "spinewalk topo show --topology fabric.yaml --json >fabric.json",
    .syntax = {.groups = {FLAGS}},
    .run = run,
};
