/* The commands of spinewalk-lab. */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "base/command.h"
#include "base/json.h"
#include "base/log.h"
#include "base/units.h"
#include "contrib/lab/faults.h"

typedef bool lab_action(struct lab *lab, const struct options *options, struct error *error);

static const char *lab_name(const struct options *options)
{
    const char *given = option_text(options, "lab"), *inherited = getenv("SPINEWALK_LAB");
    return given ? given : inherited && *inherited ? inherited : "default";
}

static int with_lab(const struct options *options,
                    bool (*find)(struct lab *, const char *, struct error *), lab_action *action,
                    struct error *error)
{
    struct lab lab;
    bool ok = find(&lab, lab_name(options), error) && action(&lab, options, error);
    lab_close(&lab);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static bool bring_up(struct lab *lab, const struct options *options, struct error *error)
{
    uint32_t owner = 0;
    if (lab->keeper)
        return FAIL(error, "the lab \"%s\" is already up; take it down, or give another --lab",
                    lab_name(options));
    if (!option_whole(options, "owner", 1, INT32_MAX, &owner, error) ||
        !lab_load(lab,
                  (struct topology_source){options->operands[0], option_text(options, "overlay")},
                  error) ||
        !keeper_start(lab, (pid_t)owner, option_given(options, "bare"), error) ||
        !lab_join(lab, error) || !warn_of_idle_segments(lab, error))
        return false;
    const struct topology *topology = lab->topology;
    uint32_t hosts = topology_host_count(topology);
    log_info("%u node%s and %u host%s are up, forwarding %s", topology->node_count,
             plural(topology->node_count), hosts, plural(hosts),
             kernel_has_mpls() ? "SRv6 and MPLS" : "SRv6; this kernel has no MPLS loaded");
    return true;
}

static bool take_down(struct lab *lab, const struct options *options, struct error *error)
{
    (void)options;
    return keeper_stop(lab, error);
}

static bool execute(struct lab *lab, const struct options *options, struct error *error)
{
    const char *name = options->operands[0];
    char **words = options->operands + 1;
    words += strcmp(words[0], "--") == 0;
    uint32_t namespace = management_namespace(lab);
    bool is_management =
        !strcmp(name, MANAGEMENT_NAME) && topology_find(lab->topology, name) == NONE;
    if (!words[0])
        return FAIL(error, "no command to run");
    if ((!is_management && !topology_require(lab->topology, name, &namespace, error)) ||
        !lab_enter(lab, namespace, error))
        return false;
    if (namespace < lab->topology->node_count) {
        char *socket = node_file(lab, namespace, "sock");
        setenv("SPINEWALK_CONTROL", socket, 1);
        free(socket);
    }
    /* /sys/class/net shows the namespace that mounted it. Most programs do without. */
    if (unshare(CLONE_NEWNS) == 0 && mount("", "/", "", MS_REC | MS_SLAVE, NULL) == 0)
        mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL);
    execvp(words[0], words);
    return FAIL(error, "cannot run %s: %s", words[0], strerror(errno));
}

/* Prints the flags with which `topo learn` or a collector peers with the nodes from there. */
static bool list_peers(struct lab *lab, const struct options *options, struct error *error)
{
    const struct topology *topology = lab->topology;
    const char *role = option_text(options, "role");
    struct buffer flags = {0};
    for (uint32_t n = 0; n < topology->node_count; n++) {
        struct address address = management_address(lab, n);
        if (!role || (topology->vertices[n].role && !strcasecmp(topology->vertices[n].role, role)))
            buffer_printf(&flags, " --peer %s,%u", address_format(&address).text, node_asn(lab, n));
    }
    if (!flags.length)
        return FAIL(error, "no node has the role \"%s\"", role);
    printf("--local-as %u --router-id " MANAGEMENT_ADDRESS "%s\n", observer_asn(lab), flags.bytes);
    buffer_free(&flags);
    return true;
}

static bool print_topology(struct lab *lab, const struct options *options, struct error *error)
{
    (void)options, (void)error;
    print_json_line(stdout, topology_json(lab->topology));
    return true;
}

static bool forward(struct lab *lab, const struct options *options, struct error *error)
{
    uint64_t lab_port;
    uint32_t port = 0;
    return parse_whole(options->operands[0], 1, UINT16_MAX, &lab_port, error) &&
           option_whole(options, "local-port", 0, UINT16_MAX, &port, error) &&
           forward_port(lab, (uint16_t)port, (uint16_t)lab_port, error);
}

static bool plant_fault(struct lab *lab, const struct options *options, struct error *error)
{
    struct fault fault;
    return fault_read(lab, options, &fault, error) && fault_plant(lab, &fault, error);
}

static bool heal(struct lab *lab, const struct options *options, struct error *error)
{
    char *const *names = options->operands;
    uint32_t element;
    if (options->operand_count == 1)
        return lab_find_switch(lab, names[0], &element, error) && heal_node(lab, element, error);
    if (options->operand_count == 2)
        return topology_require_link(lab->topology, names[0], names[1], &element, error) &&
               heal_link(lab, element, error);
    return heal_all(lab, error);
}

static int run_up(const struct options *options, struct error *error)
{
    return with_lab(options, lab_locate, bring_up, error);
}

static int run_exec(const struct options *options, struct error *error)
{
    return with_lab(options, lab_attach, execute, error);
}

static int run_peers(const struct options *options, struct error *error)
{
    return with_lab(options, lab_attach, list_peers, error);
}

static int run_topology(const struct options *options, struct error *error)
{
    return with_lab(options, lab_attach, print_topology, error);
}

static int run_forward(const struct options *options, struct error *error)
{
    return with_lab(options, lab_attach, forward, error);
}

static int run_break(const struct options *options, struct error *error)
{
    return with_lab(options, lab_attach, plant_fault, error);
}

static int run_heal(const struct options *options, struct error *error)
{
    return with_lab(options, lab_attach, heal, error);
}

static int run_down(const struct options *options, struct error *error)
{
    return with_lab(options, lab_locate, take_down, error);
}

static const struct option_spec LAB_FLAGS[] = {
    {"lab", "NAME", "which lab ($SPINEWALK_LAB, else default)"}, {0}};

static const struct option_spec UP_FLAGS[] = {
    {"overlay", "FILE", "add fields or marks to the topology's devices"},
    {"owner", "PID", "take the lab down when this process ends"},
    {"bare", NULL, "start no routers: bring your own"},
    {0}};

static const struct option_spec PEERS_FLAGS[] = {
    {"role", "ROLE", "only the nodes that have it, such as leaf"}, {0}};

static const struct command UP = {
    .name = "up",
    .summary = "Build a topology from network namespaces, with a BGP router on each node",
    .usage = "TOPOLOGY [OPTION]...",
    .details = "A cabling plan with no SIDs, such as a DOT file, is numbered: see 'spinewalk-lab "
               "topology'.",
    .examples = "spinewalk-lab up examples/figure1.yaml\nspinewalk-lab up examples/topology.dot",
    .syntax = {.groups = {UP_FLAGS, LAB_FLAGS}, .least_operands = 1, .most_operands = 1},
    .run = run_up,
};

static const struct command EXEC = {
    .name = "exec",
    .summary = "Run a command on a node, a host or the management network",
    .usage = "[--lab NAME] NODE|HOST|" MANAGEMENT_NAME " COMMAND [ARGUMENT]...",
    .details = "Every host and node reaches " MANAGEMENT_NAME " at " MANAGEMENT_ADDRESS
               ", outside the fabric.",
    .examples = "spinewalk-lab exec node3 ip -6 route\n"
                "spinewalk-lab exec A spinewalk isolate --topology examples/figure1.yaml --agent A "
                "--plane srv6",
    .syntax = {.groups = {LAB_FLAGS},
               .least_operands = 2,
               .most_operands = SIZE_MAX,
               .ends_with_command = true},
    .run = run_exec,
};

static const struct command PEERS = {
    .name = "peers",
    .summary = "Print the flags that peer with the nodes from " MANAGEMENT_NAME,
    .usage = "[--role ROLE]",
    .examples = "spinewalk-lab exec mgmt spinewalk topo learn $(spinewalk-lab peers --role leaf)",
    .syntax = {.groups = {PEERS_FLAGS, LAB_FLAGS}},
    .run = run_peers,
};

static const struct command TOPOLOGY = {
    .name = "topology",
    .summary = "Print the lab's topology as JSON, with any SIDs and addresses that it chose",
    .usage = "[--lab NAME]",
    .examples = "spinewalk-lab topology >fabric.json",
    .syntax = {.groups = {LAB_FLAGS}},
    .run = run_topology,
};

static const struct option_spec FORWARD_FLAGS[] = {
    {"local-port", "PORT", "on 127.0.0.1 (any that is free)"}, {0}};

static const struct command FORWARD = {
    .name = "forward",
    .summary = "Make a TCP port of " MANAGEMENT_ADDRESS " reachable on this machine's loopback",
    .usage = "PORT [OPTION]...",
    .details = "It prints the local address, and runs until it or the lab is stopped.",
    .examples = "spinewalk-lab forward 8670 --local-port 8670",
    .syntax = {.groups = {FORWARD_FLAGS, LAB_FLAGS}, .least_operands = 1, .most_operands = 1},
    .run = run_forward,
};

static const struct command BREAK = {
    .name = "break",
    .summary = "Plant a fault on one direction of a link, or in a switch",
    .usage = "FROM TO --loss SHARE|--black-hole [--dscp N] [--larger-than BYTES] [--flows SHARE]\n"
             "FROM TO --down|--corrupt SHARE|--flap PERIOD|--delay TIME [--jitter TIME]\n"
             "NODE --loss SHARE|--black-hole|--drop-segment TARGET\n"
             "NODE --misroute-segment TARGET --via NEIGHBOUR",
    .examples = "spinewalk-lab break node5 node9 --loss 2%\n"
                "spinewalk-lab break node5 node9 --black-hole --larger-than 1400\n"
                "spinewalk-lab break node7 --black-hole\n"
                "spinewalk-lab break node3 --misroute-segment node5 --via node6",
    .syntax = {.groups = {FAULT_FLAGS, LAB_FLAGS}, .least_operands = 1, .most_operands = 2},
    .run = run_break,
};

static const struct command HEAL = {
    .name = "heal",
    .summary = "Undo the faults of a link or a switch, or all",
    .usage = "[FROM TO|NODE]",
    .examples = "spinewalk-lab heal node5 node9\nspinewalk-lab heal",
    .syntax = {.groups = {LAB_FLAGS}, .most_operands = 2},
    .run = run_heal,
};

static const struct command DOWN = {
    .name = "down",
    .summary = "End the lab and every process in it",
    .usage = "[--lab NAME]",
    .examples = "spinewalk-lab down",
    .syntax = {.groups = {LAB_FLAGS}},
    .run = run_down,
};

int main(int argc, char **argv)
{
    static const struct command *const commands[] = {&UP,    &EXEC, &PEERS, &TOPOLOGY, &FORWARD,
                                                     &BREAK, &HEAL, &DOWN,  NULL};
    static const struct program lab = {
        .name = "spinewalk-lab",
        .summary = "a fabric in private network namespaces, forwarded by the kernel",
        .examples = "spinewalk-lab up examples/figure1.yaml\n"
                    "spinewalk-lab break node5 node9 --loss 10%\n"
                    "spinewalk-lab down",
        .commands = commands,
    };
    return program_run(&lab, argc, argv);
}
