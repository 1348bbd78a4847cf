"""Our router and `topo learn` beside Debian's FRR, BIRD, GoBGP and ExaBGP."""

import json

import pytest
from harness import SPINEWALK, Lab, json_lines, wait_for
from routers import Bird, ExaBgp, Frr, GoBgp, Router

OURS, THEIRS = "198.51.100.1", "198.51.100.2"
OURS6, THEIRS6 = "2001:db8:1::1", "2001:db8:1::2"
OUR_AS, THEIR_AS = 4200000001, 65002


@pytest.fixture
def pair(root, namespaces, tmp_path):
    topology = {"nodes": [{"name": "us"}, {"name": "them"}], "links": [{"a": "us", "b": "them"}]}
    (tmp_path / "pair.json").write_text(json.dumps(topology))
    with Lab(tmp_path / "pair.json", "--bare") as lab:
        for node, port, ipv4, ipv6 in ("us", "to-them", OURS, OURS6), (
            "them",
            "to-us",
            THEIRS,
            THEIRS6,
        ):
            lab.shell(
                node, f"ip address add {ipv4}/30 dev {port}; ip address add {ipv6}/64 dev {port}"
            )
        yield lab


def our_router(lab, address=THEIRS, **peer):
    peer |= {"address": address, "asn": THEIR_AS, "prefix_sid": True, "connect_retry": "200ms"}
    networks = [{"prefix": "192.0.2.1", "index": 1}, {"prefix": "2001:db8::1", "index": 101}]
    config = {"asn": OUR_AS, "router_id": "192.0.2.1", "srgb": [16000, 23999]}
    return Router(config | {"networks": networks, "peers": [peer]}, lab, "us")


def best(router, prefix):
    (route,) = wait_for(lambda: [r for r in router.show("routes", prefix) if r["status"] == "best"])
    assert route["family"].endswith("labeled") and route["as_path"] == [THEIR_AS]
    return route


def frr_config(neighbour, *more):
    lines = [f"router bgp {THEIR_AS}", "bgp router-id 192.0.2.2", "no bgp ebgp-requires-policy"]
    lines += ["no bgp default ipv4-unicast", "no bgp network import-check", "coalesce-time 0"]
    lines += [f"neighbor {neighbour} remote-as {OUR_AS}", *more]
    for version, own in (4, "192.0.2.2/32 label-index 2"), (6, "2001:db8::2/128 label-index 102"):
        lines += [f"address-family ipv{version} unicast", f"network {own}", "exit-address-family"]
        lines += [f"address-family ipv{version} labeled-unicast", f"neighbor {neighbour} activate"]
        lines += ["exit-address-family"]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("ours, theirs", [(OURS, THEIRS), (OURS6, THEIRS6)])
def test_frr(need, pair, ours, theirs):
    need("vtysh")
    more = f"neighbor {ours} ttl-security hops 1", f"neighbor {ours} capability extended-nexthop"
    config = frr_config(ours, *more[: 1 + (ours == OURS6)])
    with Frr(pair, "them", config) as frr, our_router(pair, theirs, ttl_security=1) as router:
        assert (best(router, "192.0.2.2")["index"], best(router, "192.0.2.2")["labels"]) == (2, [3])
        assert best(router, "192.0.2.2")["next_hop"] == theirs
        assert best(router, "2001:db8::2")["index"] == 102
        assert 16002 in [row.get("label") for row in router.show("labels")]
        assert "192.0.2.2 via " in pair.shell("us", "ip route show proto 211")

        for version, prefix, index in (4, "192.0.2.1/32", 1), (6, "2001:db8::1/128", 101):
            question = f"show bgp ipv{version} labeled-unicast {prefix} json"
            (path,) = wait_for(lambda: json.loads(frr.vtysh(question)).get("paths"))
            assert (path["labelIndex"], path["remoteLabel"]) == (index, 3)
            assert path["aspath"]["string"] == str(OUR_AS)

        frr.vtysh(
            "configure",
            "router bgp",
            "address-family ipv4 unicast",
            "no network 192.0.2.2/32 label-index 2",
        )
        wait_for(lambda: not router.show("routes", "192.0.2.2"))
        assert router.peer()["state"] == "established"
        assert not pair.shell("us", "ip route show proto 211")


@pytest.mark.parametrize("ours, theirs", [(OURS, THEIRS), (OURS6, THEIRS6)])
def test_bird(need, pair, ours, theirs):
    """BIRD 2.0 knows labels but no Prefix-SID, and gives its own routes the implicit null."""
    need("bird")
    extended = "extended next hop;" if ours == OURS6 else ""
    config = f"""router id 192.0.2.2; protocol device {{}}
        protocol static own {{ ipv4; route 192.0.2.2/32 blackhole; }}
        protocol static {{ ipv6; route 2001:db8::2/128 blackhole; }}
        protocol bgp ours {{
            local as {THEIR_AS}; neighbor {ours} as {OUR_AS}; ttl security;
            ipv4 mpls {{ import all; export all; add paths; {extended} }};
            ipv6 mpls {{ import all; export all; add paths; }};
        }}"""
    with Bird(pair, "them", config) as bird, our_router(pair, theirs, add_path="both") as router:
        for prefix in "192.0.2.2", "2001:db8::2":
            assert best(router, prefix)["labels"] == [3] and best(router, prefix)["path_id"] > 0
        assert best(router, "192.0.2.2")["next_hop"] == theirs
        for prefix in "192.0.2.1/32", "2001:db8::1/128":
            wait_for(lambda: "BGP.mpls_label_stack: 3" in bird.birdc(f"show route all {prefix}"))
        assert "BGP.28 [t]: 01 00 07 00 00 00 00 00 00 01" in bird.birdc(
            "show route all 192.0.2.1/32"
        )
        bird.birdc("disable own")
        wait_for(lambda: not router.show("routes", "192.0.2.2"))
        assert router.peer()["state"] == "established"


def gobgp_config(**more):
    names = "ipv4-labelled-unicast", "ipv6-labelled-unicast"
    neighbour = {"config": {"neighbor-address": OURS, "peer-as": OUR_AS}}
    neighbour["afi-safis"] = [{"config": {"afi-safi-name": name}} for name in names]
    own = {"config": {"as": THEIR_AS, "router-id": "192.0.2.2"}}
    return {"global": own, "neighbors": [neighbour]} | more


def test_gobgp(need, pair):
    """GoBGP sends label stacks without capability 8."""
    need("gobgpd")
    with GoBgp(pair, "them", gobgp_config()) as gobgp, our_router(pair) as router:
        routes = (
            "ipv4-mpls 192.0.2.2/32 500/501",
            f"ipv6-mpls 2001:db8::2/128 600 nexthop {THEIRS6}",
        )
        for route in routes:
            gobgp.gobgp(f"global rib add -a {route}")
        assert best(router, "192.0.2.2")["labels"] == [500, 501]
        assert best(router, "2001:db8::2")["labels"] == [600]
        for family, prefix in ("ipv4-mpls", "192.0.2.1/32"), ("ipv6-mpls", "2001:db8::1/128"):
            (path,) = wait_for(
                lambda: json.loads(gobgp.gobgp(f"-j global rib -a {family}")).get(prefix)
            )
            assert path["nlri"]["labels"] == [3]
        for route in routes:
            gobgp.gobgp(f"global rib del -a {route}")
        wait_for(lambda: router.peer()["received"] == 0)
        assert router.peer()["state"] == "established"


def exabgp_neighbour(*routes):
    lines = [f"neighbor {OURS} {{", "router-id 192.0.2.2;", f"local-address {THEIRS};"]
    lines += [f"local-as {THEIR_AS};", f"peer-as {OUR_AS};", "family {", "ipv4 nlri-mpls;", "}"]
    return "\n".join([*lines, "API", "static {", *routes, "}", "}", ""])


def test_exabgp(need, pair):
    need("exabgp")
    sid = "bgp-prefix-sid [ 2, [ ( 1000000,5000 ) ,( 800000,4096 ) ] ]"
    route = f"route 192.0.2.2/32 next-hop {THEIRS} label 800001 {sid};"
    with our_router(pair) as router, ExaBgp(pair, "them", exabgp_neighbour(route)) as exabgp:
        taken = best(router, "192.0.2.2")
        assert (taken["labels"], taken["index"]) == ([800001], 2)
        assert taken["srgb"] == [[1000000, 1004999], [800000, 804095]]
        wait_for(lambda: '"eor"' in exabgp.received.read_text())
        messages = [line["neighbor"]["message"] for line in json_lines(exabgp.received.read_text())]
        updates = [message["update"] for message in messages if "update" in message]
        assert updates[0]["announce"]["ipv4 nlri-mpls"][OURS][0]["nlri"] == "192.0.2.1/32"
        assert updates[0]["attribute"]["bgp-prefix-sid"]["sr-label-index"] == 1


def learn(lab, *flags):
    done = lab.run("us", SPINEWALK, "topo", "learn", "--json", *flags, check=True)
    topology = json.loads(done.stdout)
    return [node["loopback"] for node in topology["nodes"]], len(topology["links"])


def test_a_table_without_end_of_rib_ends_with_a_quiet_spell(need, pair):
    need("gobgpd")
    with GoBgp(pair, "them", gobgp_config()) as gobgp:
        gobgp.gobgp("global rib add -a ipv4-mpls 192.0.2.2/32 3")
        gobgp.gobgp("global rib add -a ipv4-mpls 192.0.2.3/32 500 aspath 3")
        flags = "--local-as", OUR_AS, "--router-id", OURS, "--peer", f"{THEIRS},{THEIR_AS}"
        assert learn(pair, *flags) == (["192.0.2.2", "192.0.2.3"], 1)


def test_bmp_from_frr(need, pair):
    need("vtysh")
    station = f"bmp connect {OURS} port 1790 min-retry 100 max-retry 200"
    config = frr_config(
        OURS, "bmp targets t", "bmp monitor ipv4 unicast post-policy", station, "exit"
    )
    config = config.replace("labeled-unicast", "unicast")  # FRR 8.4 reports no labeled routes
    with Frr(pair, "them", config) as frr, our_router(pair):
        wait_for(lambda: "192.0.2.1/32" in frr.vtysh("show bgp ipv4 unicast"))
        assert learn(pair, "--bmp-listen", f"{OURS}:1790", "--quiet", 1) == (
            ["192.0.2.1", "192.0.2.2"],
            1,
        )
