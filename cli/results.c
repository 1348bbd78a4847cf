#include "base/text.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/results_text.h"
#include "fabric/results_file.h"

static int convert(const struct options *options, const struct topology *topology,
                   struct error *error)
{
    struct results results = {0};
    const char *path;
    bool ok =
        check_one_form(options, KEYS("json", "csv"), error) &&
        option_required(options, "results", &path, error) &&
        results_read(topology, path, &results, error) &&
        (results.paths.count || FAIL(error, "no data: %s holds no result", text_source_name(path)));
    if (ok)
        print_results(&(struct results_printer){topology, options}, &results);
    results_free(&results);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static int run(const struct options *options, struct error *error)
{
    return with_topology(options, convert, error);
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAGS,
    {"results", "FILE", "in JSON Lines or CSV; - is standard input"},
    JSON_FLAG,
    CSV_FLAG,
    {0},
};

const struct command results_command = {
    .name = "results",
    .summary = "Print stored results as a table, JSON or CSV",
    .usage = "--topology FILE --results FILE [--json|--csv]",
    .details = "Lines for the same path are added up.",
    .examples = "spinewalk results --topology fabric.yaml --results run.jsonl --csv >run.csv",
    .syntax = {.groups = {FLAGS}},
    .run = run,
};
