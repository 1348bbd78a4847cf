/* Delays what leaves a port, with the netem queueing discipline. */
#include <errno.h>
#include <linux/pkt_sched.h>
#include <string.h>

#include "contrib/lab/faults.h"

/* The usual limit of 1,000 would turn delay into loss at a prober's rates. */
#define MOST_HELD_PACKETS 1000000

static struct nlmsghdr *begin_netem(struct netlink *netlink, uint16_t type, uint16_t flags,
                                    const char *port)
{
    struct tcmsg header = {.tcm_ifindex = (int)if_nametoindex(port), .tcm_parent = TC_H_ROOT};
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);
    mnl_attr_put_strz(message, TCA_KIND, "netem");
    return message;
}

bool start_delay(const struct lab *lab, uint32_t cable, uint32_t from, const struct fault *fault,
                 struct error *error)
{
    const char *port = port_name(lab, cable, from);
    struct netlink *netlink = lab_netlink(lab, from, error);
    if (!netlink)
        return false;
    struct nlmsghdr *message =
        begin_netem(netlink, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, port);
    /* Its options are a structure with attributes after it. */
    struct nlattr *options = mnl_attr_nest_start(message, TCA_OPTIONS);
    struct tc_netem_qopt *basics = mnl_nlmsg_put_extra_header(message, sizeof *basics);
    basics->limit = MOST_HELD_PACKETS;
    mnl_attr_put_u64(message, TCA_NETEM_LATENCY64, (uint64_t)fault->delay_ns);
    mnl_attr_put_u64(message, TCA_NETEM_JITTER64, (uint64_t)fault->jitter_ns);
    mnl_attr_nest_end(message, options);
    int cause = netlink_send(netlink, NULL, NULL);
    netlink_close(netlink);
    if (cause == ENOENT || cause == EOPNOTSUPP)
        return FAIL(error,
                    "--delay needs netem, which this kernel lacks (the module is sch_netem)");
    return !cause || FAIL(error, "cannot delay %s: %s", port, strerror(cause));
}

bool end_delay(const struct lab *lab, uint32_t cable, uint32_t from, struct error *error)
{
    const char *port = port_name(lab, cable, from);
    struct netlink *netlink = lab_netlink(lab, from, error);
    if (!netlink)
        return false;
    begin_netem(netlink, RTM_DELQDISC, 0, port);
    int cause = netlink_send(netlink, NULL, NULL);
    netlink_close(netlink);
    /* The port has no discipline, or another, or the kernel has none at all. */
    bool had_none = cause == ENOENT || cause == EINVAL || cause == EOPNOTSUPP;
    return !cause || had_none ||
           FAIL(error, "cannot end the delay on %s: %s", port, strerror(cause));
}
