"""A site with two gateways behind BIRD, which passes on only its best route: RFC 9125."""

import contextlib
import re

from fabrics import saved
from harness import Lab, wait_for
from routers import Bird, Router

LINKS = [("in", "bb"), ("gw1", "bb"), ("gw2", "bb"), ("gw1", "gw2"), ("gw1", "z"), ("gw2", "z")]
LOOPBACKS = {"gw1": "192.0.2.1", "gw2": "192.0.2.2", "in": "192.0.2.3", "z": "203.0.113.1"}
GW1, GW2 = LOOPBACKS["gw1"], LOOPBACKS["gw2"]
DEFAULTS = {"connect_retry": "100ms", "families": ["ipv4-unicast"]}
FLOWS = """
import socket
for _ in range(40):
    with socket.socket() as flow:
        flow.settimeout(30)
        flow.bind(("192.0.2.3", 0))
        assert flow.connect_ex(("203.0.113.1", 9)) == 111
"""


def wire(lab):
    scripts = {node: f"ip address add {own} dev lo\n" for node, own in LOOPBACKS.items()}
    scripts["bb"] = ""
    for number, (a, b) in enumerate(LINKS):
        scripts[a] += f"ip address add 198.18.{number}.1/30 dev to-{b}\n"
        scripts[b] += f"ip address add 198.18.{number}.2/30 dev to-{a}\n"
    for node in "in", "gw1", "gw2":
        scripts[node] += "ip link add vx0 up type vxlan external dstport 4789\n"
    scripts["in"] += "echo 1 >/proc/sys/net/ipv4/fib_multipath_hash_policy\n"
    scripts["gw1"] += "ip route add 203.0.113.0/24 via 198.18.4.2\n"
    scripts["gw2"] += "ip route add 203.0.113.0/24 via 198.18.5.2\n"
    scripts["z"] += "ip route add default via 198.18.5.1\n"
    for node, script in scripts.items():
        lab.shell(node, script)


def start_backbone(lab):
    config = "router id 192.0.2.9; protocol device {} protocol kernel { ipv4 { export all; }; }"
    for number, asn in enumerate((65001, 65002, 65002)):
        config += f"""protocol bgp p{number} {{ local as 65000; neighbor 198.18.{number}.1 as {asn};
            passive; error wait time 1, 1; ipv4 {{ import all; export all; }}; }}"""
    return Bird(lab, "bb", config)


def start_gateway(lab, number):
    own = LOOPBACKS[f"gw{number}"]
    site = {"id": "65002:1", "discovery": f"192.0.2.10{number}", "prefixes": ["203.0.113.0/24"]}
    config = {"asn": 65002, "router_id": own, "networks": [own, "203.0.113.0/24"]}
    config["site"] = site | {"tunnel": "vxlan", "device": "vx0"}
    config["peers"] = [
        {"address": f"198.18.{number}.2", "asn": 65000, "backbone": True},
        {"address": f"198.18.3.{3 - number}", "asn": 65002, "next_hop_self": True},
    ]
    config["peers"][0]["export"] = [f"deny 192.0.2.{3 - number}", "permit any"]
    return Router(config | {"peer_defaults": DEFAULTS}, lab, f"gw{number}")


def start_ingress(lab):
    config = {"asn": 65001, "router_id": LOOPBACKS["in"], "networks": [LOOPBACKS["in"]]}
    config["ingress"] = {"device": "vx0", "targets": [LOOPBACKS["z"]], "interval": "50ms"}
    config["ingress"]["misses"] = 4
    config["peers"] = [{"address": "198.18.0.2", "asn": 65000}]
    return Router(config | {"peer_defaults": DEFAULTS}, lab, "in")


def test_the_ingress_balances_over_the_gateways_that_work(root, need, namespaces, tmp_path):
    need("bird")
    topology = {"nodes": [{"name": name} for name in (*LOOPBACKS, "bb")]}
    topology["links"] = [{"a": a, "b": b} for a, b in LINKS]

    def expect(states, used):
        def holds():
            rows = ingress.show("gateways")
            routes = lab.shell("in", "ip route show proto 211")
            return (
                {row["gateway"]: row["state"] for row in rows} == states
                and [row["gateway"] for row in rows if row["used"]] == used
                and re.findall(r"dst (\S+)", routes) == used
            )

        wait_for(holds)

    def rules(node, hook, *lines):
        chain = f"chain c {{ type filter hook {hook} priority 0; {'; '.join(lines)}; }}"
        lab.shell(node, f"nft 'flush ruleset; table ip t {{ {chain}; }}'")

    def flows():
        """All must get through. Returns how many came by each gateway."""
        rules("z", "input", *(f"iifname to-gw{n} tcp dport 9 counter" for n in (1, 2)))
        lab.run("in", "python3", "-Ic", FLOWS, check=True)
        return list(map(int, re.findall(r"packets (\d+)", lab.shell("z", "nft list ruleset"))))

    with Lab(saved(topology, tmp_path), "--bare") as lab, contextlib.ExitStack() as stack:
        wire(lab)
        backbone = stack.enter_context(start_backbone(lab))
        first, second = (stack.enter_context(start_gateway(lab, n)) for n in (1, 2))
        ingress = stack.enter_context(start_ingress(lab))
        both = {GW1: "healthy", GW2: "healthy"}
        expect(both, [GW1, GW2])
        (route,) = ingress.show("routes", "203.0.113.0/24")
        assert (route["next_hop"], route["gateways"]) == ("198.18.0.2", [GW1, GW2])
        assert "gateways" not in ingress.show("routes", GW1)[0]
        assert re.search(rf"{GW2} +vxlan .*healthy", ingress.query("gateways").stdout)
        wait_for(lambda: all(flows()))

        # BGP sees nothing of these.
        rules("gw1", "forward", "drop")
        expect({GW1: "cut-off", GW2: "healthy"}, [GW2])
        assert flows()[0] == 0
        rules("gw1", "input", "udp dport 4789 drop")
        expect({GW1: "silent", GW2: "healthy"}, [GW2])
        rules("gw2", "input", "udp dport 4789 drop")
        expect({GW1: "silent", GW2: "silent"}, [GW1, GW2])
        for node in "gw1", "gw2":
            lab.shell(node, "nft flush ruleset")
        expect(both, [GW1, GW2])

        # The second keeps its session with the first, whose route must no longer name it.
        backbone.birdc("disable p2")
        expect({GW1: "healthy"}, [GW1])
        assert second.peer(1)["state"] == "established"
        backbone.birdc("enable p2")
        expect(both, [GW1, GW2])
        assert [row["gateway"] for row in second.show("gateways")] == [GW1, GW2]
        first.process.kill()
        expect({GW2: "healthy"}, [GW2])
        assert flows()[0] == 0

        ingress.end(ingress.process)
        assert not lab.shell("in", "ip route show proto 211; ip neighbour show nud permanent")
