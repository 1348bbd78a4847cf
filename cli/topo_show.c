#include "base/yaml_writer.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/topology_text.h"
#include "fabric/topology_file.h"

static int show(const struct options *options, const struct topology *topology, struct error *error)
{
    if (!check_one_form(options, KEYS("json", "yaml", "dot"), error))
        return EXIT_UNKNOWN;
    if (option_given(options, "yaml")) {
        json_t *root = topology_json(topology);
        write_yaml(stdout, root);
        json_decref(root);
    } else if (option_given(options, "dot")) {
        topology_write_dot(stdout, topology);
    } else {
        print_topology(topology, option_given(options, "json"));
    }
    return EXIT_FINE;
}

static int run(const struct options *options, struct error *error)
{
    return with_topology(options, show, error);
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAGS,
    JSON_FLAG,
    {"yaml", NULL, "print it as YAML"},
    {"dot", NULL, "print it as Graphviz DOT, which Cumulus PTM reads too"},
    {0}};

const struct command topo_show_command = {
    .name = "topo show",
    .summary = "Check a topology file, and print it or convert it",
    .usage = "--topology FILE [--overlay FILE] [--json|--yaml|--dot]",
    .examples =
        "spinewalk topo show --topology fabric.yaml\n"
        "spinewalk topo show --topology topology.dot --overlay sids.yaml --yaml >fabric.yaml",
    .syntax = {.groups = {FLAGS}},
    .run = run,
};
