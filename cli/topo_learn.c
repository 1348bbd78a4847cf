#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/learning.h"
#include "cli/topology_text.h"
#include "correlate/overlay.h"

static void warn_of_lost_hosts(const struct topology *file, const struct topology *whole)
{
    for (uint32_t host = file ? file->node_count : 0; file && host < file->vertex_count; host++)
        if (topology_find(whole, vertex_name(file, host)) == NONE)
            log_warning("left out the host %s: BGP does not show its switch",
                        vertex_name(file, host));
}

static int run(const struct options *options, struct error *error)
{
    struct topology *file;
    struct learned learned = {0};
    bool ok = read_topology_flags(options, true, &file, error) &&
              learn_from_flags(options, file, &learned, error);
    if (learned.topology && learned.topology->node_count) {
        if (!ok)
            json_array_append_new(json_object_get(learned.topology->learning, "missing"),
                                  json_string("some peers did not send their tables"));
        struct topology *whole = overlay_file(&learned, learned.topology, file, false);
        log_learning(whole);
        warn_of_lost_hosts(file, whole);
        print_topology(whole, option_given(options, "json"));
        topology_free(whole);
    }
    learned_free(&learned);
    topology_free(file);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static const struct option_spec FLAGS[] = {
    {"topology", "FILE", "add the names, ports and hosts of this file"},
    OVERLAY_FLAG,
    LEARN_TIMEOUT_FLAG,
    JSON_FLAG,
    {0}};

const struct command topo_learn_command = {
    .name = "topo learn",
    .summary = "Learn the topology from BGP peers or BMP feeds",
    .usage = "--local-as ASN --router-id ADDRESS --peer ADDRESS[:PORT],ASN... [OPTION]...\n"
             "--bmp-listen ADDRESS:PORT [OPTION]...",
    .details = "It only listens. In a five-stage Clos, the Tier-2 switches show every link.\n"
               "It warns of what its peers do not show, and says whom else to peer with.",
    .examples =
        "spinewalk topo learn --local-as 64999 --router-id 192.0.2.100 \\\n"
        "    --peer 192.0.2.3,3 --peer 192.0.2.4,4 --topology hosts.yaml --json >fabric.json",
    .syntax = {.groups = {LEARNING_FLAGS, FLAGS}, .most_operands = SIZE_MAX},
    .run = run,
};
