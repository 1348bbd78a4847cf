#include "cli/flags.h"

#include <string.h>

#include "base/command.h"
#include "base/text.h"
#include "base/units.h"
#include "fabric/topology_file.h"
#include "probe/port.h"
#include "probe/stamp.h"

#define LEAST_TIMEOUT (20 * MILLISECOND)

/* Choices stand in the order of their enums. */
const struct option_spec PLANNING_FLAGS[] = {
    {"plane", "mpls|srv6", "the data plane (mpls, if the topology has labels)"},
    {"coverage", "links|paths|hosts", "add each ToR pair, or each host, over each spine (links)"},
    {"max-segments", "N", "the most labels or SIDs on a probe (6)"},
    {0},
};

const struct option_spec PROBING_FLAGS[] = {
    {"rate", "N|max", "probes a second, over all paths (1000)"},
    {"timeout", "TIME", "a probe not back by then is lost (250ms)"},
    {"dscp", "N,...", "traffic classes; the first gets most probes (0,10,18,26,34,46)"},
    {"size", "BYTES|small", "of the one probe in eight that is large (the interface's MTU)"},
    {"srh", "inline|encap", "put the SRH in the probe, or on an outer header (inline)"},
    {"family", "ipv4|ipv6", "what goes under MPLS labels (ipv4, if the host has it)"},
    {"source", "ADDRESS", "the probes' IP source (the host's own address)"},
    {"udp-port", "PORT", "the probes' destination port (862)"},
    {"interface", "NAME", "the interface to probe from (found by the host's address)"},
    {"gateway-mac", "MAC", "the switch's MAC address (found by route and neighbour)"},
    {"no-hop-check", NULL, "count a reply even if its TTL shows another path"},
    {0},
};

bool read_topology_flags(const struct options *options, bool is_partial, struct topology **topology,
                         struct error *error)
{
    struct topology_source source = {option_text(options, "topology"),
                                     option_text(options, "overlay"), is_partial};
    *topology = source.path ? topology_read_source(source, error) : NULL;
    return source.path ? *topology != NULL
                       : !source.overlay || FAIL(error, "--overlay needs --topology");
}

bool check_one_form(const struct options *options, const char *const *names, struct error *error)
{
    const char *first = NULL;
    for (; *names; names++) {
        if (first && option_given(options, *names))
            return FAIL(error, "--%s does not go with --%s", *names, first);
        first = option_given(options, *names) ? *names : first;
    }
    return true;
}

int with_topology(const struct options *options, topology_action *action, struct error *error)
{
    const char *path;
    struct topology *topology = NULL;
    if (option_required(options, "topology", &path, error))
        read_topology_flags(options, false, &topology, error);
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

static bool parse_classes(const char *text, struct classes *classes, struct error *error)
{
    char *copy = xstrdup(text), *rest = copy;
    bool ok = true;
    classes->count = 0;
    while (ok && rest) {
        char *word = strsep(&rest, ",");
        uint64_t dscp;
        ok = parse_whole(word + strspn(word, " "), 0, MAX_DSCP, &dscp, error) &&
             (classes->count < MAX_CLASSES ||
              FAIL(error, "expected at most %d classes", MAX_CLASSES));
        if (ok && !memchr(classes->dscp, (int)dscp, classes->count))
            classes->dscp[classes->count++] = (uint8_t)dscp;
    }
    free(copy);
    return ok;
}

static bool read_variety(const struct options *options, struct engine_settings *settings,
                         struct error *error)
{
    const char *classes = option_text(options, "dscp"), *size = option_text(options, "size");
    bool is_small = size && strcmp(size, "small") == 0;
    int srh = 0;
    settings->classes = DEFAULT_CLASSES;
    settings->large_size = is_small ? 0 : MAX_PACKET;
    bool ok = (!classes || parse_classes(classes, &settings->classes, error) ||
               option_fail(options, "dscp", error)) &&
              (is_small || option_whole(options, "size", LEAST_LARGE_SIZE, MAX_PACKET,
                                        &settings->large_size, error)) &&
              option_choice(options, "srh", &srh, error);
    settings->encapsulates = srh == 1;
    return ok;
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
    if (!read_rate(options, &settings->rate, error) || !read_variety(options, settings, error) ||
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

const char *agent_name(const struct options *options)
{
    return option_text(options, option_given(options, "agent") ? "agent" : "from");
}

static bool read_request(const struct options *options, const struct topology *topology,
                         struct planned *planned, struct error *error)
{
    *planned = (struct planned){.agents = {&planned->host, 1}};
    if (!read_planning_flags(options, topology, &planned->request, error))
        return false;
    const char *agent = agent_name(options);
    if (agent && !topology_require_host(topology, agent, &planned->host, error))
        return option_fail(options, "agent", error);
    planned->request.agents = agent ? &planned->agents : NULL;
    return true;
}

static bool make_plan(const struct options *options, const struct topology *topology,
                      struct planned *planned, struct error *error)
{
    return plan_fabric(topology, &planned->request, &planned->plan, error) ||
           FAIL_WITHIN(error, "%s", text_source_name(option_text(options, "topology")));
}

bool plan_from_flags(const struct options *options, const struct topology *topology,
                     struct host_pair between, struct planned *planned, struct error *error)
{
    if (!read_request(options, topology, planned, error))
        return false;
    planned->request.between = between;
    return make_plan(options, topology, planned, error);
}

bool sweep_from_flags(const struct options *options, const struct topology *topology,
                      struct planned *planned, struct error *error)
{
    uint32_t rate;
    if (!read_request(options, topology, planned, error) || !read_rate(options, &rate, error))
        return false;
    planned->sweep =
        sweep_for(topology, &planned->request, rate == RATE_UNLIMITED ? MOST_RATE : rate);
    planned->request.slice = sweep_slice(&planned->sweep, 0);
    if (!make_plan(options, topology, planned, error))
        return false;
    sweep_time(&planned->sweep, topology, &planned->plan);
    return true;
}

bool plan_next_slice(const struct topology *topology, struct planned *planned, struct error *error)
{
    struct plan old = planned->plan;
    struct revision revision = {topology, &old, .has_new_slice = true};
    planned->request.slice = sweep_slice(&planned->sweep, ++planned->slice);
    bool ok = plan_revise(topology, &planned->request, &revision, &planned->plan, error);
    free(revision.is_changed);
    plan_free(&old);
    return ok;
}
