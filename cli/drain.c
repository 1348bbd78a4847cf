#include "cli/commands.h"
#include "cli/connecting.h"
#include "cli/flags.h"
#include "cli/marking.h"

static int run(const struct options *options, struct error *error)
{
    static const struct marking drain = {"drain", "Drain", "/v1/drains", "drains"};
    const char *place[3] = {0};
    for (size_t i = 0; i < options->operand_count; i++)
        place[i] = options->operands[i];
    return run_marking(options, &drain, place, error);
}

static const struct option_spec FLAGS[] = {
    {"for", "TIME", "how long (until it is ended)"},
    {"comment", "TEXT", "why"},
    {"end", "ID", "end that drain now"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command drain_command = {
    .name = "drain",
    .summary = "Have steering hosts avoid a node or link",
    .usage = "NODE --collector URL [--for TIME] [--comment TEXT]\n"
             "A B --collector URL [--for TIME] [--comment TEXT]\n"
             "--collector URL --end ID\n"
             "--collector URL",
    .details = "The second form takes the link between A and B, and the last lists the drains.\n"
               "Probing and alerts go on, and so does the traffic of hosts that do not steer.",
    .examples = "spinewalk drain node7 --collector http://127.0.0.1:8670 --comment 'new image'",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}, .most_operands = 2},
    .run = run,
};
