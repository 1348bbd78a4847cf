#include <errno.h>
#include <string.h>

#include "base/json.h"
#include "base/stop.h"
#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/probing.h"
#include "cli/verdict_text.h"
#include "collector/map/map.h"
#include "correlate/verdict_json.h"
#include "fabric/results_file.h"

/* What a run must rule out if the user did not choose its length, or cut it short. */
#define DEFAULT_DETECT 0.01

static bool write_picture(const char *path, const char *svg, struct error *error)
{
    if (!*svg)
        return FAIL(error, "--svg: the collector is of a release that draws no map");
    FILE *file = fopen(path, "we");
    bool is_written = file && fputs(svg, file) >= 0;
    return (file && fclose(file) == 0 && is_written) ||
           FAIL(error, "cannot write %s: %s", path, strerror(errno));
}

/* Takes over the verdict, and prints it even if its picture cannot be written. */
static int conclude(const struct options *options, json_t *verdict, struct error *error)
{
    const char *path = option_text(options, "svg");
    enum health health = !path || write_picture(path, get_text(verdict, "svg"), error)
                             ? verdict_health(verdict)
                             : HEALTH_UNKNOWN;
    json_object_del(verdict, "svg");
    if (option_given(options, "json"))
        print_json_line(stdout, json_incref(verdict));
    else
        print_verdict(stdout, verdict);
    json_decref(verdict);
    return health == HEALTH_HEALTHY  ? EXIT_FINE
           : health == HEALTH_FAULTY ? EXIT_FAULT
                                     : EXIT_UNKNOWN;
}

static bool read_question(const struct options *options, const struct topology *topology,
                          struct question *question, struct error *error)
{
    const struct setting *ends = option_setting(options, "link");
    const char *detect = option_text(options, "detect");
    *question = WHOLE_FABRIC;
    question->explains = option_given(options, "explain");
    if (!option_given(options, "results") && !option_given(options, "duration"))
        question->detect = DEFAULT_DETECT;
    return (!option_given(options, "from") ||
            parse_host_pair(topology, option_text(options, "from"), option_text(options, "to"),
                            &question->between, error) ||
            FAIL_WITHIN(error, "--from and --to")) &&
           (!ends ||
            topology_require_link(topology, ends->values[0], ends->values[1], &question->link,
                                  error) ||
            option_fail(options, "link", error)) &&
           (!detect || parse_detect(detect, &question->detect, error) ||
            option_fail(options, "detect", error));
}

/* With `draws`, the verdict has its picture under "svg", as a collector's does. */
static json_t *judge(const struct topology *topology, const struct results *results,
                     struct question question, bool draws)
{
    struct verdict verdict;
    isolate(topology, results, &verdict);
    json_t *json = verdict_json(topology, &verdict, question);
    if (draws) {
        struct link_health *links = xcalloc(topology->link_count, sizeof *links);
        link_health_add(topology, &verdict, links);
        char *svg = map_of_verdict(topology, links, json, question.detect);
        put_text(json, "svg", svg);
        free(svg);
        free(links);
    }
    verdict_free(&verdict);
    return json;
}

static int isolate_here(const struct options *options, const struct topology *topology,
                        struct error *error)
{
    struct question question;
    if (!read_question(options, topology, &question, error))
        return EXIT_UNKNOWN;
    const char *file = option_text(options, "results");
    struct results results = {0};
    struct prober_counts prober;
    int status = EXIT_UNKNOWN;
    if (file ? results_read(topology, file, &results, error)
             : probe_from_flags(options, topology, &question, &results, &prober, error)) {
        if (stop_requested() && !option_given(options, "detect"))
            question.detect = DEFAULT_DETECT;
        json_t *verdict = judge(topology, &results, question, option_given(options, "svg"));
        if (!file)
            json_object_set_new(verdict, "prober", prober_counts_json(&prober));
        status = conclude(options, verdict, error);
    }
    results_free(&results);
    return status;
}

static int ask_collector(const struct options *options, struct error *error)
{
    const struct setting *ends = option_setting(options, "link");
    const char *const pairs[][2] = {{"window", option_text(options, "window")},
                                    {"detect", option_text(options, "detect")},
                                    {"source", option_text(options, "from")},
                                    {"destination", option_text(options, "to")},
                                    {"explain", option_given(options, "explain") ? "1" : NULL},
                                    {"job", option_text(options, "job")},
                                    {"svg", option_given(options, "svg") ? "1" : NULL},
                                    {"from", ends ? ends->values[0] : NULL},
                                    {"to", ends ? ends->values[1] : NULL}};
    const char *query[2 * COUNT_OF(pairs) + 1];
    make_query(pairs, COUNT_OF(pairs), query);
    json_t *verdict = ask_once(options, &(struct request){.path = "/v1/verdict", .query = query},
                               "faults", error);
    if (!verdict)
        return EXIT_UNKNOWN;
    *error = (struct error){0};
    return conclude(options, verdict, error);
}

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(name, *names) != 0)
        names++;
    return *names;
}

static bool applies(const char *name, const char *form)
{
    bool is_for_collector = is_among(name, KEYS("window", "job", "token-file", "ca-file"));
    return is_among(name, KEYS(form, "json", "link", "detect", "from", "to", "explain", "svg")) ||
           (!strcmp(form, "collector") ? is_for_collector
            : !strcmp(form, "results") ? is_among(name, KEYS("topology", "overlay"))
                                       : !is_for_collector);
}

/* An option that would be ignored is refused: the user expects something of it. */
static bool check_form(const struct options *options, struct error *error)
{
    const char *form = option_given(options, "collector") ? "collector"
                       : option_given(options, "results") ? "results"
                                                          : "agent";
    const char *from = option_text(options, "from");
    if (!from != !option_given(options, "to"))
        return FAIL(error, "--from and --to go together");
    if (from && option_given(options, "link"))
        return FAIL(error, "--link does not go with --from and --to");
    if (from && strcmp(from, agent_name(options)) != 0)
        return FAIL(error, "the probes must come from the host in --from; leave out --agent");
    if (!option_given(options, form) && !from)
        return FAIL(error, "give --agent to probe now, --results to judge a file, or --collector "
                           "(see --help)");
    for (size_t i = 0; i < options->setting_count; i++)
        if (!applies(options->settings[i].spec->name, form))
            return FAIL(error, "--%s does not go with --%s", options->settings[i].spec->name, form);
    return true;
}

static int run(const struct options *options, struct error *error)
{
    if (!check_form(options, error))
        return EXIT_UNKNOWN;
    return option_given(options, "collector") ? ask_collector(options, error)
                                              : with_topology(options, isolate_here, error);
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAGS,
    {"agent", "HOST", "probe now; this host's name in the topology"},
    {"results", "FILE", "judge stored results; - is standard input"},
    {"link", "A B", "judge only the link between A and B, both ways"},
    {"from", "HOST", "judge only the paths from this host, which probes them..."},
    {"to", "HOST", "...to this one, and back"},
    {"explain", NULL, "show the paths that accuse each fault and clear its neighbours"},
    {"detect", "LOSS", "be healthy only if this much loss is ruled out on each link"},
    {"window", "TIME", "how far back the collector looks (its own --window)"},
    {"job", "NAME", "ask the collector of this job alone"},
    {"svg", "FILE", "also draw the fabric and its faults there"},
    DURATION_FLAG,
    JSON_FLAG,
    {0},
};

const struct command isolate_command = {
    .name = "isolate",
    .summary = "Name the links and switches that lose, damage or delay packets",
    .usage = "--topology FILE --agent HOST [OPTION]...\n"
             "--topology FILE --from HOST --to HOST [OPTION]...\n"
             "--topology FILE --results FILE [OPTION]...\n"
             "--collector URL [--window TIME] [OPTION]...",
    .details = "Exit status: 0 healthy, 1 fault found, 2 could not tell.\n"
               "Probing now needs CAP_NET_RAW. Without --duration it ends as soon as it is sure\n"
               "of each fault, and has ruled out a loss of 1% on the other links.",
    .examples = "spinewalk isolate --topology fabric.yaml --agent A --plane srv6 --explain\n"
                "spinewalk isolate --topology fabric.yaml --agent A --link node5 node9\n"
                "spinewalk isolate --topology fabric.yaml --from A --to Z\n"
                "spinewalk isolate --topology fabric.yaml --results run.jsonl --json\n"
                "spinewalk isolate --collector http://127.0.0.1:8670 --window 2m",
    .syntax = {.groups = {FLAGS, CONNECTING_FLAGS, PLANNING_FLAGS, PROBING_FLAGS}},
    .run = run,
};
