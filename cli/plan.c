#include <string.h>

#include "base/json.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/terminal.h"
#include "fabric/spur.h"

static void print_segments(const json_t *labels, const json_t *sids)
{
    if (!labels && !sids)
        return;
    fputs("  {", stdout);
    for (size_t i = 0; i < json_array_size(labels); i++)
        printf("%s%" JSON_INTEGER_FORMAT, i ? " " : "",
               json_integer_value(json_array_get(labels, i)));
    print_hops(stdout, sids);
    putchar('}');
}

static void print_path(const json_t *line)
{
    print_hops(stdout, json_object_get(line, "hops"));
    print_segments(json_object_get(line, "labels"), json_object_get(line, "sids"));
    if (json_object_get(line, "anycast"))
        printf("  to %s", printable_at(line, "anycast"));
    if (json_object_get(line, "return"))
        fputs("  home by IP", stdout);
    print_segments(json_object_get(line, "return_labels"), json_object_get(line, "return_sids"));
    putchar('\n');
}

static void print_group(FILE *out, const json_t *group)
{
    print_list(out, json_object_get(group, "elements"), ", ", print_element);
    fprintf(out, ": %s", printable_at(group, "reason"));
}

/* Every host's access link is such a group, so they get one line between them. */
static void print_look_alikes(FILE *out, const json_t *groups)
{
    json_t *others = json_array();
    size_t access_links = 0;
    for (size_t i = 0; i < json_array_size(groups); i++) {
        if (strcmp(get_text(json_array_get(groups, i), "cause"), "access link") == 0)
            access_links++;
        else
            json_array_append(others, json_array_get(groups, i));
    }
    print_section(out, "Cannot tell apart:", others, print_group);
    if (access_links)
        fprintf(out, "Loops cannot tell the two directions of a host's access link apart (%s).\n",
                format_count(access_links).text);
    json_decref(others);
}

static void print_review(FILE *out, const json_t *review)
{
    const json_t *spread = json_object_get(review, "paths_per_link");
    uint64_t paths = get_count(review, "paths"), agents = get_count(review, "agents");
    fprintf(out, "%s %s path%s from %s agent%s, up to %s segments deep.\n",
            format_count(paths).text, get_text(review, "plane"), plural(paths),
            format_count(agents).text, plural(agents),
            format_count(get_count(review, "most_segments")).text);
    fprintf(out, "They cover %s of %s directed links, with %s to %s paths each (median %s).\n",
            format_count(get_count(review, "links_covered")).text,
            format_count(get_count(review, "links")).text,
            format_count(get_count(spread, "least")).text,
            format_count(get_count(spread, "most")).text,
            format_count(get_count(spread, "median")).text);
    if (get_count(review, "edges"))
        fprintf(out, "They reach %s of %s egress links and anycast entries.\n",
                format_count(get_count(review, "edges_covered")).text,
                format_count(get_count(review, "edges")).text);
    if (json_object_get(review, "sweep")) {
        char *sweep = describe_sweep(json_object_get(review, "sweep"));
        fprintf(out, "These counts are of the first slice; %s.\n", sweep);
        free(sweep);
    }
    if (get_count(review, "tor_pair_paths_missing"))
        fprintf(out,
                "%s of %s ToR-spine-ToR paths are left out: a link is missing, or no loop fits "
                "the depth limit.\n",
                format_count(get_count(review, "tor_pair_paths_missing")).text,
                format_count(get_count(review, "tor_pair_paths")).text);
    print_section(out, "Not covered:", json_object_get(review, "uncovered"),
                  print_element_and_reason);
    print_look_alikes(out, json_object_get(review, "indistinguishable"));
}

/* Later slices have the first one's loops and spurs again, which are not printed twice. */
static void print_paths(const struct topology *topology, const struct planned *planned,
                        bool as_json)
{
    const struct plan *plan = &planned->plan;
    for (uint32_t p = planned->slice ? plan->loop_count : 0; p < plan_size(plan); p++) {
        if (planned->slice && path_spur(topology, plan_path(plan, p)))
            continue;
        json_t *line = plan_path_json(topology, plan, p);
        if (as_json)
            print_json_line(stdout, json_incref(line));
        else
            print_path(line);
        json_decref(line);
    }
    fflush(stdout);
}

static int show(const struct options *options, const struct topology *topology, struct error *error)
{
    bool as_json = option_given(options, "json"), only_summary = option_given(options, "summary");
    struct planned planned;
    bool ok = sweep_from_flags(options, topology, &planned, error);
    json_t *review = ok ? plan_review(topology, &planned.request, &planned.plan) : NULL;
    if (ok)
        put_sweep(review, &planned.sweep);
    if (ok && !only_summary)
        print_paths(topology, &planned, as_json);
    if (ok && only_summary && as_json)
        print_json_line(stdout, json_incref(review));
    else if (ok)
        print_review(only_summary ? stdout : stderr, review);
    while (ok && !only_summary && planned.slice + 1 < planned.sweep.slices && !ferror(stdout) &&
           (ok = plan_next_slice(topology, &planned, error)))
        print_paths(topology, &planned, as_json);
    json_decref(review);
    plan_free(&planned.plan);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static int run(const struct options *options, struct error *error)
{
    return with_topology(options, show, error);
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAGS,
    {"agent", "HOST", "plan for this host to cover the fabric alone (all hosts share)"},
    {"rate", "N|max", "each agent's probes a second, for the slices of a sweep (1000)"},
    {"summary", NULL, "print only sizes, and what cannot be covered or told apart"},
    JSON_FLAG,
    {0},
};

const struct command plan_command = {
    .name = "plan",
    .summary = "Print the loops to probe, with their labels or SIDs",
    .usage = "--topology FILE [--agent HOST] [OPTION]...",
    .examples = "spinewalk plan --topology fabric.yaml --summary\n"
                "spinewalk plan --topology fabric.yaml --agent A --plane srv6 --json",
    .syntax = {.groups = {FLAGS, PLANNING_FLAGS}},
    .run = run,
};
