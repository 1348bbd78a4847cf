/* Reads the command line of `break`, and refuses whatever would have no effect. */
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/units.h"
#include "contrib/lab/faults.h"
#include "fabric/segments.h"

#define MOST_DSCP 63
#define MOST_DELAY (2 * SECOND) /* netem holds jitter in 31 bits of nanoseconds */
#define LEAST_PERIOD (10 * MILLISECOND)

#define LOSSES (1U << FAULT_LOSS | 1U << FAULT_BLACK_HOLE)
#define NODE_FAULTS (LOSSES | 1U << FAULT_DROP_SEGMENT | 1U << FAULT_MISROUTE_SEGMENT)
#define LINK_FAULTS (LOSSES | ~NODE_FAULTS)

const struct option_spec FAULT_FLAGS[] = {
    [FAULT_LOSS] = {"loss", "SHARE", "silently lose this share of packets, such as 10%"},
    [FAULT_BLACK_HOLE] = {"black-hole", NULL, "silently lose them all"},
    [FAULT_DOWN] = {"down", NULL, "take the link down, both ways, and route round it"},
    [FAULT_DELAY] = {"delay", "TIME", "hold each packet for this long"},
    [FAULT_CORRUPT] = {"corrupt", "SHARE", "damage the payload of this share of UDP packets"},
    [FAULT_FLAP] = {"flap", "PERIOD", "be a black hole for half of each period"},
    [FAULT_DROP_SEGMENT] = {"drop-segment", "TARGET", "lose what has that node's label or SID"},
    [FAULT_MISROUTE_SEGMENT] = {"misroute-segment", "TARGET", "send it the wrong way instead"},
    {"via", "NEIGHBOUR", "where to misroute it"},
    {"jitter", "TIME", "vary the delay by up to this much each way"},
    {"dscp", "N", "lose only packets with this DSCP, under any labels"},
    {"larger-than", "BYTES", "lose only packets with more after the Ethernet header"},
    {"flows", "SHARE", "lose only packets of this share of UDP flows"},
    {"port", "NAME", "break only this cable of a bundle"},
    {0},
};

static const struct {
    const char *name;
    unsigned kinds;
    bool needs_link;
    const char *partner;
} QUALIFIERS[] = {
    {"via", 1U << FAULT_MISROUTE_SEGMENT, false, "--misroute-segment"},
    {"jitter", 1U << FAULT_DELAY, true, "--delay"},
    {"dscp", LOSSES, true, "--loss or --black-hole on a link"},
    {"larger-than", LOSSES, true, "--loss or --black-hole on a link"},
    {"flows", LOSSES, true, "--loss or --black-hole on a link"},
    {"port", LINK_FAULTS, true, "a fault on a link"},
};

static bool read_kind(const struct options *options, enum fault_kind *kind, struct error *error)
{
    unsigned count = 0;
    for (enum fault_kind k = 0; k < FAULT_KIND_COUNT; k++) {
        if (option_given(options, FAULT_FLAGS[k].name)) {
            *kind = k;
            count++;
        }
    }
    return count == 1 || FAIL(error, "give one of --loss, --black-hole, --down, --delay, "
                                     "--corrupt, --flap, --drop-segment and --misroute-segment");
}

static bool check_combination(const struct options *options, enum fault_kind kind,
                              struct error *error)
{
    bool is_link = options->operand_count == 2;
    if (!((is_link ? LINK_FAULTS : NODE_FAULTS) & 1U << kind))
        return FAIL(error, "--%s takes %s", FAULT_FLAGS[kind].name,
                    is_link ? "a switch, not a link" : "a link: name both its ends");
    for (size_t i = 0; i < COUNT_OF(QUALIFIERS); i++)
        if (option_given(options, QUALIFIERS[i].name) &&
            (!(QUALIFIERS[i].kinds & 1U << kind) || (QUALIFIERS[i].needs_link && !is_link)))
            return FAIL(error, "--%s goes only with %s", QUALIFIERS[i].name, QUALIFIERS[i].partner);
    return kind != FAULT_MISROUTE_SEGMENT || option_given(options, "via") ||
           FAIL(error, "--misroute-segment needs --via NEIGHBOUR");
}

static bool read_share(const struct options *options, const char *name, double *share,
                       struct error *error)
{
    const char *text = option_text(options, name);
    return !text || parse_share(text, share, error) || option_fail(options, name, error);
}

static bool read_amounts(const struct options *options, struct fault *fault, struct error *error)
{
    return read_share(options, "loss", &fault->share, error) &&
           read_share(options, "corrupt", &fault->share, error) &&
           read_share(options, "flows", &fault->victims.flow_share, error) &&
           option_whole(options, "dscp", 0, MOST_DSCP, &fault->victims.dscp, error) &&
           option_whole(options, "larger-than", 0, UINT16_MAX, &fault->victims.larger_than,
                        error) &&
           option_duration(options, "flap", LEAST_PERIOD, HOUR, &fault->period_ns, error) &&
           option_duration(options, "delay", MICROSECOND, MOST_DELAY, &fault->delay_ns, error) &&
           option_duration(options, "jitter", 0, MOST_DELAY, &fault->jitter_ns, error) &&
           (fault->jitter_ns <= fault->delay_ns ||
            FAIL(error, "--jitter cannot be more than --delay"));
}

/* A port goes by its name in the topology, and by that in the lab where Linux needed another. */
static uint32_t find_cable(const struct lab *lab, uint32_t link, uint32_t vertex, const char *port)
{
    const struct cable *cables = lab->topology->cables;
    for (uint32_t c = lab->topology->links[link].cable; c != NONE; c = cables[c].next_parallel) {
        const char *given = cable_port(&cables[c], vertex);
        if ((given && !strcmp(given, port)) || !strcmp(port_name(lab, c, vertex), port))
            return c;
    }
    return NONE;
}

static bool read_link(const struct lab *lab, const struct options *options, struct fault *fault,
                      struct error *error)
{
    const char *from = options->operands[0], *to = options->operands[1];
    const char *port = option_text(options, "port");
    if (!topology_require_link(lab->topology, from, to, &fault->link, error))
        return false;
    if (!port)
        return true;
    const struct link *link = &lab->topology->links[fault->link];
    fault->only_cable = find_cable(lab, fault->link, link->from, port);
    if (fault->only_cable == NONE)
        fault->only_cable = find_cable(lab, fault->link, link->to, port);
    return fault->only_cable != NONE ||
           FAIL(error, "--port: no cable between %s and %s has a port \"%s\"", from, to, port);
}

static bool read_switch(const struct lab *lab, const struct options *options, const char *name,
                        uint32_t *node, struct error *error)
{
    const char *text = option_text(options, name);
    return !text || lab_find_switch(lab, text, node, error) || option_fail(options, name, error);
}

static bool read_node(const struct lab *lab, const struct options *options, struct fault *fault,
                      struct error *error)
{
    const char *name = options->operands[0];
    const char *dropped = option_text(options, "drop-segment");
    const struct anycast *anycast = dropped ? topology_find_anycast(lab->topology, dropped) : NULL;
    if (anycast)
        fault->target =
            anycast_target(lab->topology, (uint32_t)(anycast - lab->topology->anycasts));
    if (!lab_find_switch(lab, name, &fault->node, error) ||
        (!anycast && !read_switch(lab, options, "drop-segment", &fault->target, error)) ||
        !read_switch(lab, options, "misroute-segment", &fault->target, error) ||
        !read_switch(lab, options, "via", &fault->via, error))
        return false;
    if (fault->via == NONE)
        return true;
    if (fault->target == fault->node)
        return FAIL(error, "%s cannot misroute its own segment, which ends there", name);
    return topology_link(lab->topology, fault->node, fault->via) != NONE ||
           FAIL(error, "--via: %s is not a neighbour of %s", option_text(options, "via"), name);
}

bool fault_read(const struct lab *lab, const struct options *options, struct fault *fault,
                struct error *error)
{
    *fault = (struct fault){.link = NONE,
                            .node = NONE,
                            .only_cable = NONE,
                            .share = 1,
                            .victims = {.dscp = NONE, .larger_than = NONE},
                            .target = NONE,
                            .via = NONE};
    return read_kind(options, &fault->kind, error) &&
           check_combination(options, fault->kind, error) && read_amounts(options, fault, error) &&
           (options->operand_count == 2 ? read_link : read_node)(lab, options, fault, error);
}
