/* `topo check` and `topo diff`. */
#include <string.h>

#include "base/json.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/learning.h"
#include "cli/terminal.h"
#include "correlate/audit.h"
#include "correlate/overlay.h"
#include "fabric/topology_file.h"
#include "fabric/topology_merge.h"

/* `intended` may be NULL. */
static int judge(const struct options *options, const struct topology *intended,
                 const struct topology *actual)
{
    json_t *problems = json_array();
    struct topology *named = intended ? topology_merge(actual, intended, MERGE_NAMES) : NULL;
    if (intended)
        audit_difference(intended, actual, problems);
    else
        audit_pattern(actual, problems);
    audit_indexes(named ? named : actual, problems);
    topology_free(named);
    const json_t *missing = json_object_get(actual->learning, "missing");
    for (size_t i = 0; i < json_array_size(missing); i++)
        add_problem(problems, "unverified", json_array(), "%s",
                    printable(json_array_get(missing, i)));

    bool as_json = option_given(options, "json");
    int status = json_array_size(problems) ? EXIT_UNKNOWN : EXIT_FINE;
    for (size_t i = 0; i < json_array_size(problems); i++) {
        const json_t *problem = json_array_get(problems, i);
        bool is_sure = strcmp(get_text(problem, "kind"), "unverified") != 0;
        status = is_sure ? EXIT_FAULT : status;
        if (!as_json) {
            print_coloured(stdout, is_sure ? RED : YELLOW, is_sure ? "PROBLEM  " : "UNKNOWN  ");
            puts(printable_at(problem, "text"));
        }
    }
    if (as_json) {
        print_json_line(stdout, json_pack("{sO}", "problems", problems));
    } else if (status == EXIT_FINE) {
        print_coloured(stdout, GREEN, "OK       ");
        puts(intended ? "the fabric is as planned" : "no link, index or SRGB is out of line");
    }
    json_decref(problems);
    return status;
}

static int check_file(const struct options *options, const struct topology *topology,
                      struct error *error)
{
    (void)error;
    return judge(options, NULL, topology);
}

static int check(const struct options *options, struct error *error)
{
    if (!asks_to_learn(options) && !options->operand_count)
        return with_topology(options, check_file, error);
    struct topology *intended;
    struct learned learned = {0};
    int status = EXIT_UNKNOWN;
    if (read_topology_flags(options, false, &intended, error) &&
        learn_from_flags(options, intended, &learned, error)) {
        struct topology *with_roles =
            intended ? NULL : overlay_file(&learned, learned.topology, NULL, false);
        /* An SRGB that BGP did not show must not count against the plan. */
        if (intended)
            learned.topology->srgb = (struct srgb){0};
        status = judge(options, intended, intended ? learned.topology : with_roles);
        topology_free(with_roles);
    }
    learned_free(&learned);
    topology_free(intended);
    return status;
}

static const struct option_spec CHECK_FLAGS[] = {
    {"topology", "FILE", "the fabric; with peers, as it is meant to be"},
    OVERLAY_FLAG,
    LEARN_TIMEOUT_FLAG,
    JSON_FLAG,
    {0}};

const struct command topo_check_command = {
    .name = "topo check",
    .summary = "Find missing and miscabled links, index conflicts and SRGB mismatches",
    .usage = "--topology FILE [--json]\n"
             "[--topology FILE] --local-as ASN --router-id ADDRESS --peer ADDRESS[:PORT],ASN...",
    .details =
        "With a file and peers it compares the two. With either alone it looks for what\n"
        "breaks the fabric's own pattern. Exit status: 0 fine, 1 problems, 2 could not tell.",
    .examples = "spinewalk topo check --topology fabric.yaml\n"
                "spinewalk topo check --topology fabric.yaml --local-as 64999 \\\n"
                "    --router-id 192.0.2.100 --peer 192.0.2.3,3 --peer 192.0.2.4,4",
    .syntax = {.groups = {CHECK_FLAGS, LEARNING_FLAGS}, .most_operands = SIZE_MAX},
    .run = check,
};

static int diff(const struct options *options, struct error *error)
{
    struct topology *intended = topology_read_source(
        (struct topology_source){options->operands[0], option_text(options, "overlay")}, error);
    struct topology *actual = intended ? topology_read(options->operands[1], error) : NULL;
    int status = actual ? judge(options, intended, actual) : EXIT_UNKNOWN;
    topology_free(intended);
    topology_free(actual);
    return status;
}

static const struct option_spec DIFF_FLAGS[] = {
    {"overlay", "FILE", "add fields to the devices of INTENDED"}, JSON_FLAG, {0}};

const struct command topo_diff_command = {
    .name = "topo diff",
    .summary = "Compare a fabric with how it is meant to be",
    .usage = "INTENDED ACTUAL [--json]",
    .details = "Both are topology files; - is standard input. Hosts are not compared.\n"
               "Exit status: 0 the same, 1 different, 2 could not tell.",
    .examples = "spinewalk topo diff fabric.yaml learned.json",
    .syntax = {.groups = {DIFF_FLAGS}, .least_operands = 2, .most_operands = 2},
    .run = diff,
};
