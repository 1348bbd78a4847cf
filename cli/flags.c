#include "cli/flags.h"

#include <string.h>

#include "base/command.h"
#include "base/text.h"
#include "fabric/topology_file.h"
#include "probe/stamp.h"

#define MOST_RATE 10000000
#define LEAST_TIMEOUT (20 * MILLISECOND)

/* Choices stand in the order of their enums. */
const struct option_spec PLANNING_FLAGS[] = {
    {"plane", "mpls|srv6", "the data plane (mpls, if the topology has labels)"},
    {"coverage", "links|paths", "paths adds every ToR pair over every spine (links)"},
    {"max-segments", "N", "the most labels or SIDs on a probe (6)"},
    {0},
};

const struct option_spec PROBING_FLAGS[] = {
    {"rate", "N|max", "probes a second, over all paths (1000)"},
    {"timeout", "TIME", "a probe not back by then is lost (250ms)"},
    {"family", "ipv4|ipv6", "what goes under MPLS labels (ipv4, if the host has it)"},
    {"source", "ADDRESS", "the probes' IP source (the host's own address)"},
    {"udp-port", "PORT", "the probes' destination port (862)"},
    {"interface", "NAME", "the interface to probe from (found by the host's address)"},
    {"gateway-mac", "MAC", "the switch's MAC address (found by route and neighbour)"},
    {"no-hop-check", NULL, "count a reply even if its TTL shows another path"},
    {0},
};

int with_topology(const struct options *options, topology_action *action, struct error *error)
{
    const char *path;
    struct topology *topology =
        option_required(options, "topology", &path, error) ? topology_read(path, error) : NULL;
    int status = topology ? action(options, topology, error) : EXIT_UNKNOWN;
    topology_free(topology);
    return status;
}

bool read_planning_flags(const struct options *options, const struct topology *topology,
                         struct plan_request *request, struct error *error)
{
    int plane = topology ? (int)default_plane(topology) : 0, coverage = COVERAGE_LINKS;
    *request = (struct plan_request){.max_segments = DEFAULT_MAX_SEGMENTS};
    bool ok = option_choice(options, "plane", &plane, error) &&
              option_choice(options, "coverage", &coverage, error) &&
              option_whole(options, "max-segments", 1, MAX_SEGMENTS, &request->max_segments, error);
    request->plane = (enum plane)plane;
    request->coverage = (enum coverage)coverage;
    return ok;
}

static bool read_rate(const struct options *options, uint32_t *rate, struct error *error)
{
    const char *text = option_text(options, "rate");
    bool unlimited = text && strcmp(text, "max") == 0;
    *rate = unlimited ? RATE_UNLIMITED : DEFAULT_RATE;
    return unlimited || option_whole(options, "rate", 1, MOST_RATE, rate, error);
}

bool read_probing_flags(const struct options *options, int64_t most_timeout_ns,
                        struct engine_settings *settings, struct error *error)
{
    const char *source = option_text(options, "source"), *mac = option_text(options, "gateway-mac");
    *settings = (struct engine_settings){
        .timeout_ns = DEFAULT_TIMEOUT,
        .skips_hop_check = option_given(options, "no-hop-check"),
        .gateway = {.patience_ns = GATEWAY_PATIENCE,
                    .interface = option_text(options, "interface"),
                    .has_mac = mac != NULL},
    };
    int family = -1;
    uint32_t port = STAMP_PORT;
    if (!read_rate(options, &settings->rate, error) ||
        !option_duration(options, "timeout", LEAST_TIMEOUT, most_timeout_ns, &settings->timeout_ns,
                         error) ||
        !option_choice(options, "family", &family, error) ||
        !option_whole(options, "udp-port", 1, UINT16_MAX, &port, error))
        return false;
    settings->family = family < 0 ? AF_UNSPEC : family == 0 ? AF_INET : AF_INET6;
    settings->udp_port = (uint16_t)port;
    if (source && !address_parse(source, settings->family, &settings->source, error))
        return option_fail(options, "source", error);
    return !mac || mac_parse(mac, settings->gateway.mac, error) ||
           option_fail(options, "gateway-mac", error);
}

bool plan_from_flags(const struct options *options, const struct topology *topology,
                     struct plan *plan, json_t **review, struct error *error)
{
    *plan = (struct plan){0};
    struct plan_request request;
    if (!read_planning_flags(options, topology, &request, error))
        return false;
    uint32_t host;
    const struct id_list agents = {.ids = &host, .count = 1};
    const char *agent = option_text(options, "agent");
    if (agent && !topology_require_host(topology, agent, &host, error))
        return option_fail(options, "agent", error);
    request.agents = agent ? &agents : NULL;
    if (!plan_fabric(topology, &request, plan, error))
        return FAIL_WITHIN(error, "%s", text_source_name(option_text(options, "topology")));
    if (review)
        *review = plan_review(topology, &request, plan);
    return true;
}
