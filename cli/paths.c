#include "base/json.h"
#include "cli/asking.h"

#include "cli/columns.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "correlate/path_offer.h"
#include "correlate/verdict_json.h"
#include "fabric/results_file.h"

static bool add_results(const char *path, struct conditions *conditions, struct error *error)
{
    struct results results = {0};
    bool ok = results_read(conditions->topology, path, &results, error);
    json_t *verdict = ok ? isolate_to_json(conditions->topology, &results, WHOLE_FABRIC) : NULL;
    const json_t *faults = json_object_get(verdict, "faults");
    for (const char *const *key = KEYS("unmonitored", "suspects"); *key; key++) {
        for (size_t i = 0; i < json_array_size(json_object_get(verdict, *key)); i++) {
            const json_t *link = json_array_get(json_object_get(verdict, *key), i);
            conditions_set_link(conditions, get_text(link, "from"), get_text(link, "to"),
                                (struct condition){STANDS_UNKNOWN});
        }
    }
    for (size_t i = 0; i < json_array_size(faults); i++)
        conditions_add_fault(conditions, json_array_get(faults, i));
    json_decref(verdict);
    results_free(&results);
    return ok;
}

static bool read_policy_flag(const struct options *options, const struct topology *topology,
                             struct policies *policies, struct error *error)
{
    const char *path = option_text(options, "policies");
    struct document document = {0};
    bool ok =
        !path || (document_read(&document, path, error) &&
                  document_require(&document, document.root, "the file", KEYS("policies"), error) &&
                  policies_read(&document, topology, policies, error));
    document_free(&document);
    return ok;
}

static int show(const struct options *options, const json_t *answer)
{
    static const struct column columns[] = {
        {"VIA", "via"},       {"SEGMENTS", "segments"}, {"EXIT", "exit"},     {"STATUS", "status"},
        {"WEIGHT", "weight"}, {"LOSS", "percent"},      {"REASON", "reason"}, {0}};
    json_t *paths =
        json_object_get(json_array_get(json_object_get(answer, "destinations"), 0), "paths");
    bool has_usable = false;
    for (size_t i = 0; i < json_array_size(paths); i++) {
        json_t *path = json_array_get(paths, i);
        has_usable |= get_flag(path, "usable");
        if (option_given(options, "json")) {
            print_json_line(stdout, json_incref(path));
            continue;
        }
        json_object_set(path, "segments", json_object_get(path, "labels"));
        json_object_set(path, "segments", json_object_get(path, "sids"));
        put_text(path, "via", *get_text(path, "via") ? NULL : "(ECMP)");
        if (json_object_get(path, "loss"))
            put_text(path, "percent", format_percent(get_real(path, "loss")).text);
    }
    if (!option_given(options, "json"))
        print_columns(stdout, columns, paths);
    return has_usable ? EXIT_FINE : EXIT_FAULT;
}

static int from_file(const struct options *options, const struct topology *topology,
                     struct error *error)
{
    const char *results = option_text(options, "results");
    struct policies policies = {0};
    struct conditions conditions;
    int plane = (int)default_plane(topology);
    conditions_start(&conditions, topology, results ? STANDS_HEALTHY : STANDS_UNKNOWN);
    json_t *to = json_pack("[s]", option_text(options, "to"));
    json_t *answer =
        (to || FAIL(error, "--to is not UTF-8")) &&
                option_choice(options, "plane", &plane, error) &&
                read_policy_flag(options, topology, &policies, error) &&
                (!results || add_results(results, &conditions, error))
            ? offer_paths(&conditions,
                          (struct path_query){option_text(options, "from"), to, plane, &policies},
                          error)
            : NULL;
    if (answer)
        *error = (struct error){0};
    int status = answer ? show(options, answer) : EXIT_UNKNOWN;
    json_decref(answer);
    json_decref(to);
    conditions_free(&conditions);
    policies_free(&policies);
    return status;
}

static int from_collector(const struct options *options, struct error *error)
{
    for (const char *const *name = KEYS("topology", "overlay", "policies", "results"); *name;
         name++) {
        if (option_given(options, *name)) {
            error_set(error, "--%s does not go with --collector", *name);
            return EXIT_UNKNOWN;
        }
    }
    const char *const pairs[][2] = {{"from", option_text(options, "from")},
                                    {"to", option_text(options, "to")},
                                    {"plane", option_text(options, "plane")}};
    const char *query[2 * COUNT_OF(pairs) + 1];
    make_query(pairs, COUNT_OF(pairs), query);
    json_t *answer = ask_once(options, &(struct request){.path = "/v1/paths", .query = query},
                              "destinations", error);
    if (answer)
        *error = (struct error){0};
    int status = answer ? show(options, answer) : EXIT_UNKNOWN;
    if (answer && !get_flag(answer, "fresh")) {
        error_set(error, "the collector has no fresh evidence on these paths");
        status = EXIT_UNKNOWN;
    }
    json_decref(answer);
    return status;
}

static int run(const struct options *options, struct error *error)
{
    const char *name;
    if (!option_required(options, "from", &name, error) ||
        !option_required(options, "to", &name, error))
        return EXIT_UNKNOWN;
    return option_given(options, "collector") ? from_collector(options, error)
                                              : with_topology(options, from_file, error);
}

static const struct option_spec FLAGS[] = {
    {"from", "HOST", "the host that sends"},
    {"to", "DESTINATION", "a host, egress peer, anycast segment, address or prefix"},
    {"plane", "mpls|srv6", "the data plane (mpls, if the topology has labels)"},
    TOPOLOGY_FLAGS,
    {"policies", "FILE", "with --topology: a collector's config, for its policies"},
    {"results", "FILE", "with --topology: judge the paths by these"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command paths_command = {
    .name = "paths",
    .summary = "Print a host's segment lists to a destination, with their health",
    .usage = "--topology FILE --from HOST --to DESTINATION [OPTION]...\n"
             "--collector URL --from HOST --to DESTINATION [OPTION]...",
    .details = "Exit status: 0 if a path is usable, 1 if none is, 2 if it could not tell.",
    .examples = "spinewalk paths --topology fabric.yaml --from A --to Z\n"
                "spinewalk paths --collector http://127.0.0.1:8670 --from A --to 203.0.113.0/24",
    .syntax = {.groups = {FLAGS, CONNECTING_FLAGS}},
    .run = run,
};
