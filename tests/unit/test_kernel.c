/* Routes, gateway discovery and the engine, each test in a network namespace of its own. */
#include <sched.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "label/fib.h"
#include "probe/survey.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define SHELL_PATH "PATH=$PATH:/usr/sbin:/sbin; "

/* Returns the script's output, which lasts until the next call. */
static const char *shell(const char *script)
{
    static char output[4096];
    FILE *pipe = popen(script, "r"); // NOLINT(cert-env33-c): the scripts are literals
    ck_assert_ptr_nonnull(pipe);
    output[fread(output, 1, sizeof output - 1, pipe)] = '\0';
    ck_assert_msg(pclose(pipe) == 0, "failed: %s", script);
    return output;
}

static bool write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    return file && (fputs(text, file) >= 0) & (fclose(file) == 0);
}

static bool leave_the_machines_network(void)
{
    char map[32];
    snprintf(map, sizeof map, "0 %u 1", getuid());
    return unshare(CLONE_NEWNET) == 0 ||
           (unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0 && write_file("/proc/self/uid_map", map));
}

/* Frames sent on `uplink` end at `far`, which has no addresses and so answers nothing. */
static void make_network(void)
{
    ck_assert(leave_the_machines_network());
    shell(SHELL_PATH
          "set -e; ip link add name uplink address 02:00:00:00:00:01 type veth peer name far;"
          "ip link set lo up; ip link set far up; ip link set uplink up;"
          "ip address add 198.51.100.2/24 dev uplink;"
          "ip neighbour add 198.51.100.1 lladdr 02:00:00:00:00:02 dev uplink;"
          "ip neighbour add fe80::1 lladdr 02:00:00:00:00:03 dev uplink");
}

static const struct assigned_uplink UPLINK = {.node = (char[]){"tor"},
                                              .address = {AF_INET, {198, 51, 100, 2}},
                                              .loopback = {AF_INET, {192, 0, 2, 1}}};

START_TEST(routes_are_replaced_and_only_our_own_deleted)
{
    struct netlink *netlink = netlink_open(&failure);
    uint32_t interface = if_nametoindex("uplink");
    const struct next_hop hops[] = {{interface, {AF_INET, {198, 51, 100, 1}}},
                                    {interface, {AF_INET6, {0xfe, 0x80, [15] = 1}}}};
    struct route route = {
        .key.prefix = {UPLINK.loopback, 32}, .next_hops = hops, .next_hop_count = 2};
    ASSERT_OK(fib_put(netlink, &route, true, &failure));
    const char *table = shell(SHELL_PATH "ip route show proto 211");
    ASSERT_HAS(table, "nexthop via 198.51.100.1 dev uplink");
    ASSERT_HAS(table, "nexthop via inet6 fe80::1 dev uplink");

    route.next_hop_count = 1;
    ASSERT_OK(fib_put(netlink, &route, true, &failure));
    ck_assert_str_eq(shell(SHELL_PATH "ip route show proto 211"),
                     "192.0.2.1 via 198.51.100.1 dev uplink \n");
    ASSERT_OK(fib_delete(netlink, &route.key, &failure));
    shell(SHELL_PATH "ip route add 192.0.2.1 dev uplink scope global proto static");
    ASSERT_OK(fib_delete(netlink, &route.key, &failure));
    ck_assert_str_eq(shell(SHELL_PATH "ip route show 192.0.2.1"),
                     "192.0.2.1 dev uplink proto static \n");
    netlink_close(netlink);
}
END_TEST

static const struct {
    const char *script;
    uint8_t mac_end;
} GATEWAYS[] = {
    {SHELL_PATH "ip route add default via 198.51.100.1", 2},
    {SHELL_PATH "ip route add 192.0.2.0/24 via inet6 fe80::1 dev uplink", 3},
    {SHELL_PATH "ip -6 route add default via fe80::1 dev uplink", 3},
    {SHELL_PATH "ip route add default dev far; ip route add default via 198.51.100.1 metric 9", 2},
    {SHELL_PATH "ip address del 198.51.100.2/24 dev uplink; ip address add 198.51.100.2 dev lo;"
                "ip route add default via inet6 fe80::1 dev uplink",
     3},
};

START_TEST(the_gateway_is_found_by_address_route_and_neighbour)
{
    struct gateway gateway;
    shell(GATEWAYS[_i].script);
    ASSERT_OK(gateway_find(&UPLINK, AF_INET, &(struct gateway_choice){GATEWAY_PATIENCE}, &gateway,
                           &failure));
    ck_assert_str_eq(gateway.interface, "uplink");
    ck_assert_uint_eq(gateway.own_mac[5], 1);
    ck_assert_uint_eq(gateway.mac[5], GATEWAYS[_i].mac_end);
}
END_TEST

START_TEST(nothing_is_sent_from_a_host_that_lacks_the_address)
{
    struct gateway gateway;
    struct assigned_uplink other = UPLINK;
    other.address.bytes[3] = 9;
    struct gateway_choice forced = {.interface = "uplink", .has_mac = true};
    ck_assert(!gateway_find(&other, AF_INET, &forced, &gateway, &failure));
    ASSERT_HAS(failure.message, "no interface here has the agent's address 198.51.100.9");
}
END_TEST

/* With the gateway's MAC as our own, a frame that `far` sends back unchanged is a reply. */
START_TEST(the_engine_counts_what_comes_back_and_what_does_not)
{
    struct topology *topology =
        topology_from_text("srgb: [100, 199]\nnodes: [{name: tor, index: 1}]\n"
                           "hosts: [{name: A, node: tor, address: 198.51.100.2}]");
    struct plan plan = plan_of(topology, "A", (struct plan_request){0});
    if (_i)
        shell(SHELL_PATH "nft 'add table netdev t; add chain netdev t c { type filter hook ingress "
                         "device far priority 0; }; add rule netdev t c fwd to far'");
    struct survey survey = {
        .settings = {1000, (_i ? 10 : 1) * SECOND, .udp_port = 862, .skips_hop_check = true,
                     .classes = DEFAULT_CLASSES, .large_size = 1500,
                     .gateway = {.has_mac = true, .mac = {2, 0, 0, 0, 0, 1}}},
        .duration_ns = 100 * MILLISECOND,
    };
    struct results results = {0};
    struct prober_counts prober;
    ASSERT_OK(survey_run(&survey, topology, &plan, &results, &prober, &failure));
    ck_assert_uint_gt(results.counts[0].sent + prober.of[PROBER_DISCARDED], 0);
    ck_assert_uint_le(results.counts[0].sent, 100);
    ck_assert_uint_eq(results.counts[0].received, _i ? results.counts[0].sent : 0);
    results_free(&results);
    plan_free(&plan);
    topology_free(topology);
}
END_TEST

static bool can_make_networks(void)
{
    int status = 1;
    pid_t child = fork();
    if (child == 0) {
        if (leave_the_machines_network())
            execl("/bin/sh", "sh", "-c", SHELL_PATH "(ip link && nft list tables) >/dev/null",
                  NULL);
        _exit(1);
    }
    return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

void add_kernel_tests(TCase *tests)
{
    if (!can_make_networks()) {
        skip_tests("network namespaces, iproute2 and nftables");
        return;
    }
    tcase_add_checked_fixture(tests, make_network, NULL);
    tcase_add_test(tests, routes_are_replaced_and_only_our_own_deleted);
    tcase_add_loop_test(tests, the_gateway_is_found_by_address_route_and_neighbour, 0,
                        COUNT_OF(GATEWAYS));
    tcase_add_test(tests, nothing_is_sent_from_a_host_that_lacks_the_address);
    tcase_add_loop_test(tests, the_engine_counts_what_comes_back_and_what_does_not, 0, 2);
}
