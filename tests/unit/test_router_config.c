#include "router/config.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define FRONT "asn: 1.10\nrouter-id: 192.0.2.1\n"
#define PEER "asn: 9, interface: e, address: 10.0.0.1"

static struct router_config config;

static bool read_config(const char *text)
{
    struct document document;
    struct buffer copy = {0};
    buffer_printf(&copy, "%s", text);
    bool ok = document_parse(&document, "f", &copy, &failure) &&
              router_config_from_document(&document, &config, &failure);
    document_free(&document);
    return ok;
}

static void end_test(void)
{
    router_config_free(&config);
}

START_TEST(peers_take_defaults_and_the_safe_choice_for_another_as)
{
    ASSERT_OK(read_config(FRONT
                          "networks: [192.0.2.1, 10.0.0.0/8]\n"
                          "peer_defaults: {asn: 2, hold_time: 9, reflector_client: yes}\npeers:\n"
                          "- {address: '[fe80::1%swp1]:1790'}\n"
                          "- {address: '2001:db8::1', asn: 65546, Hold-Time: 0, import: []}"));
    const struct peer_config *outer = &config.speaker.peers[0], *inner = outer + 1;
    ck_assert(outer->port == 1790 && !strcmp(outer->interface, "swp1") &&
              outer->hold_ns == 9 * SECOND);
    ck_assert(!outer->gets_prefix_sid && !outer->has_aigp && !outer->is_client &&
              !outer->import.is_set);
    ck_assert(inner->gets_prefix_sid && inner->is_client && !inner->hold_ns &&
              inner->import.is_set);
    ck_assert(config.speaker.networks[0].is_loopback && !config.speaker.networks[1].is_loopback);
}
END_TEST

static const char *const MISTAKES[][2] = {
    {"asn: 1", "f:1: the config has no \"router_id\""},
    {"[]", "must be a mapping"},
    {FRONT "version: 2", "f:3: "},
    {FRONT "peer: []", "f:3: unknown key \"peer\"; did you mean \"peers\"?"},
    {FRONT "peers:\n- address: 192.0.2.2", "f:4: a peer has no \"asn\""},
    {FRONT "peers:\n- {address: 'fe80::1', asn: 2}",
     "f:4: address: a link-local address needs its interface"},
    {FRONT "peers:\n- {address: 10.0.0.1, asn: 2}\n- {address: 10.0.0.1, asn: 3}",
     "f:5: address: 10.0.0.1 is a peer already"},
    {FRONT "peer_defaults: {hold_time: 2}\npeers: [{address: 10.0.0.1, asn: 2}]",
     "f:3: hold_time: "},
    {FRONT "peers: [{address: 10.0.0.1, asn: 2, families: [vpn]}]", "families: expected some of"},
    {FRONT "peers: [{address: 10.0.0.1, asn: 2, boundary: true}]", "needs \"internal\""},
    {FRONT "peers:\n- address: 10.0.0.1\n  asn: 2\n  export:\n  - permit any\n  - pass",
     "f:8: export: expected"},
    {FRONT "networks:\n- 10.0.0.1/8", "f:4: \"10.0.0.1/8\" has bits set past its length"},
    {FRONT "networks: [{prefix: 10.0.0.1, index: 1}]", "an index needs an \"srgb\""},
    {FRONT "srgb: [100, 109]\nnetworks: [{prefix: 10.0.0.1, index: 10}]",
     "f:4: index 10 is outside the SRGB"},
    {FRONT
     "srgb: [100, 109]\nnetworks: [{prefix: 10.0.0.1, index: 1}, {prefix: 10.0.0.2, index: 1}]",
     "duplicate index 1"},
    {FRONT "srgb: [100, 109]\negress: [{" PEER ", label: 105}]",
     "f:4: label: label 105 is reserved, or in the SRGB"},
    {FRONT "egress: [{" PEER ", label: 99}, {" PEER ", set_label: 99}]", "label 99 is there twice"},
    {FRONT "egress: [{" PEER ", sid6: '2001:db8::1'}]", "an SRv6 SID needs an \"address6\""},
    {FRONT "egress: [{" PEER ", session: x}]", "no peer is named \"x\""},
    {FRONT "egress: [{interface: e, address: 10.0.0.1}]", "needs a \"session\", or an \"asn\""},
    {FRONT "egress: [7]", "must be a mapping"},
    {FRONT "site: {id: 7, discovery: 10.0.0.1, prefixes: []}", "id: expected a route target"},
    {FRONT "site: {id: '70000:70000', discovery: 10.0.0.1, prefixes: []}", "id: "},
    {FRONT "site: {id: '1:1', discovery: 192.0.2.1, prefixes: []}", "neither the endpoint nor"},
    {FRONT "site: {id: '1:1', discovery: 10.0.0.1, prefixes: [], tunnel: vxlan}",
     "needs a \"device\""},
    {FRONT "site: {id: '1:1', discovery: 10.0.0.1, prefixes: []}", "a peer with \"backbone\""},
    {FRONT "ingress: {targets: ['2001:db8::1']}", "needs \"source6\""},
    {FRONT "ingress: {interval: 1ms}", "interval: "},
};

START_TEST(mistakes_are_named_with_their_line)
{
    ck_assert(!read_config(MISTAKES[_i][0]));
    ASSERT_HAS(failure.message, MISTAKES[_i][1]);
}
END_TEST

void add_router_config_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, end_test);
    tcase_add_test(tests, peers_take_defaults_and_the_safe_choice_for_another_as);
    tcase_add_loop_test(tests, mistakes_are_named_with_their_line, 0, COUNT_OF(MISTAKES));
}
