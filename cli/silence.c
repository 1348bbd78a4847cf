#include "cli/commands.h"
#include "cli/connecting.h"
#include "cli/flags.h"
#include "cli/marking.h"

static int run(const struct options *options, struct error *error)
{
    static const struct marking silence = {"silence", "Silence", "/v1/silences", "silences"};
    const struct setting *ends = option_setting(options, "link");
    const char *node = option_text(options, "node"),
               *place[] = {ends ? ends->values[0] : node, ends ? ends->values[1] : NULL, NULL};
    return (!ends || !node || FAIL(error, "--link does not go with --node")) &&
                   (!*place || option_given(options, "for") ||
                    FAIL(error, "say how long, as in --for 2h"))
               ? run_marking(options, &silence, place, error)
               : EXIT_UNKNOWN;
}

static const struct option_spec FLAGS[] = {
    {"link", "A B", "silence the link between A and B, both ways"},
    {"node", "NAME", "silence a switch, host or BGP peer, with its links and agents"},
    {"for", "TIME", "how long, such as 2h"},
    {"comment", "TEXT", "why"},
    {"end", "ID", "end that silence now"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command silence_command = {
    .name = "silence",
    .summary = "Keep a link or node under maintenance from paging",
    .usage = "--collector URL --link A B --for TIME [--comment TEXT]\n"
             "--collector URL --node NAME --for TIME [--comment TEXT]\n"
             "--collector URL --end ID\n"
             "--collector URL",
    .details = "The last form lists the silences. Probing, verdicts and the history go on.",
    .examples = "spinewalk silence --collector http://127.0.0.1:8670 --node node7 --for 2h",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}},
    .run = run,
};
