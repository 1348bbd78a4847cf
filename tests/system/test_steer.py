"""`spinewalk steer`, with real TCP flows. Routes that push need the full kernel; eBPF does not."""

import os
import re
import signal
import socket
import time

import pytest
from flows import EVERY_PROTOCOL, SPINES, Z4, Z6, Flows, Places, on_one_core, spines_in
from harness import PATIENCE, SOURCE, SPINEWALK, Fleet, children, run, spinewalk, stop, wait_for
from mock_collector import MockCollector, id_of

ALL = set(SPINES)
GAP = 0.3  # far above the paths' difference, in case the machine stalls in mid-burst


@pytest.fixture
def places(root, need, lab):
    need("tc")
    with Places(lab) as entered:
        yield entered


def steer(fleet, *flags, host="A", name="steer", url=None):
    words = ("steer", "--name", host, "--collector", url or fleet.url, *flags)
    process = fleet.start(name, host, *words)
    wait_for(lambda: re.search("steer(ing)? to Z", fleet.log(name)) or process.poll() is not None)
    assert process.poll() is None, fleet.log(name)
    return process


def routes(places, host="A", protocol="212"):
    return "".join(
        places.run(host, "ip", v, "route", "show", "proto", protocol) for v in ("-4", "-6")
    )


def await_routes(places, host="A"):
    wait_for(lambda: Z4 in (text := routes(places, host)) and Z6 in text)


def leftovers(places):
    return routes(places) + places.run("A", "tc", "filter", "show", "dev", "eth0", "egress")


def await_spines(flows, spines):
    return wait_for(lambda: spines_in(seen := flows.spines()) == spines and seen)


def start_fleet(fleet, rate):
    collector = fleet.start_collector("--resolve-after", "2s")
    return fleet.start_agent("A", "--rate", rate), collector


def check_that_plain_ecmp_stalls(places):
    for switch in "node1", "node3":
        places.hash_on_ports(switch)
    flows = Flows(places, 48)
    doomed = {port for port, spines in flows.spines().items() if spines == {"node5"}}
    assert 0 < len(doomed) < len(flows)
    places.lab.do("break", "node5", "node9", "--black-hole")
    flows.send()
    wait_for(lambda: all(f.timeouts() >= 2 if f.port in doomed else f.has_arrived() for f in flows))
    assert {flow.port for flow in flows.waiting()} == doomed
    places.lab.do("heal")
    flows.deliver()
    return flows


def check_that_flows_get_round_a_black_hole(lab, groups, sticky=lambda flow: True):
    before = [await_spines(flows, ALL) for flows in groups]
    lab.do("break", "node5", "node9", "--black-hole")
    for flows in groups:
        flows.send()
    for flows, old in zip(groups, before):
        flows.deliver()
        now = await_spines(flows, ALL - {"node5"})
        spared = [flow.port for flow in flows if old[flow.port] != {"node5"} and sticky(flow)]
        assert [port for port in spared if now[port] != old[port]] == []
    lab.do("heal")
    for flows, old in zip(groups, before):
        wait_for(lambda: flows.spines() == old)


def check_flowlets(places, start):
    """node5's path is about 10 ms longer for a burst, and cuts GSO packets up as a card would."""
    places.run("node3", *"tc qdisc add dev swp3 root tbf rate 16mbit burst 1600 limit 1m".split())

    def reordering(flows, is_enough):
        def count():
            return places.tcp_count("Z", "TCPOFOQueue") - first

        def burst():
            time.sleep(GAP)
            with flows.sightings() as seen, on_one_core():
                for size in [1000] * 8 + [12000]:
                    flows.send(size)
                flows.deliver()
            bursts.append(spines_in(seen))
            return is_enough(set().union(*bursts), count())

        first, bursts = places.tcp_count("Z", "TCPOFOQueue"), []
        wait_for(burst)
        return count()

    steerer = start("--mode", "flowlet", "--flowlet-gap", GAP)
    await_routes(places)
    flows = Flows(places, 1, addresses=[Z4])
    assert reordering(flows, lambda spines, count: spines == ALL) == 0
    stop(steerer)
    steerer = start("--mode", "packet")
    await_routes(places)
    assert reordering(flows, lambda spines, count: spines == ALL and count) > 0
    stop(steerer)
    assert leftovers(places) == ""


def test_flows_that_ecmp_stalls_are_steered_round_a_black_hole(fleet, places):
    flows = check_that_plain_ecmp_stalls(places)
    start_fleet(fleet, 1000)
    steerer = steer(fleet, "--mode", "flow", "--ramp", "1s", "--stale", "5s")
    await_routes(places)
    check_that_flows_get_round_a_black_hole(fleet.lab, [flows])
    assert "to Z by node6, node7, node8; not by node5 (faulty)" in fleet.log("steer")
    assert "to Z by node5 (returning), node6" in fleet.log("steer")
    stop(steerer)
    assert leftovers(places) == ""


@pytest.mark.full_kernel
def test_routes_and_flowlets_on_the_full_kernel(need, places, tmp_path):
    """A pushes labels while B pushes an SRH."""
    need("redis-server")
    fleet = Fleet(places.lab, tmp_path, "mpls")
    daemons = start_fleet(fleet, 200)
    groups, steerers = [], []
    for host, plane in ("A", "mpls"), ("B", "srv6"):
        places.hash_on_ports(host)
        flags = "--plane", plane, "--to", "Z", "--ramp", "1s", "--stale", "1m"
        steerers.append(steer(fleet, *flags, host=host, name=plane))
    for host in "AB":
        await_routes(places, host)
        groups.append(Flows(places, 40, host))
    assert "encap mpls  16005/16011" in routes(places) and "encap seg6" in routes(places, "B")

    def sticky(flow):
        return flow in groups[1] or flow.sender.family == socket.AF_INET

    check_that_flows_get_round_a_black_hole(fleet.lab, groups, sticky)
    for process in *steerers, *daemons:
        stop(process)
    assert routes(places, "B") == ""
    with PathService(fleet.lab, "mpls") as service:
        check_flowlets(places, lambda *flags: steer(fleet, *flags, url=service.url))


class PathService(MockCollector):
    """Offers A's paths to Z, and to any policy's prefix by way of Z's switch."""

    def __init__(self, lab, plane="srv6"):
        self.plane, self.faulty, self.fresh, self.policies = plane, set(), True, []
        super().__init__(lab)

    def path(self, via):
        numbers = [int(via[4:]), 11] if via else [11]
        labels, sids = [16000 + n for n in numbers], [f"2001:db8::{n}" for n in numbers]
        is_usable = via not in self.faulty
        return {"via": via, "uplink": "node1", "usable": is_usable, "weight": 100 * is_usable} | (
            {"labels": labels} if self.plane == "mpls" else {"sids": sids}
        )

    def offer(self):
        paths = [self.path(via) for via in (None, *SPINES)]
        places = [{"to": "Z", "prefixes": [Z4, Z6]}]
        places += [{"to": p, "prefixes": [p], "is_policy": True} for p in self.policies]
        return {
            "fresh": self.fresh,
            "plane": self.plane,
            "uplinks": [
                {"node": "node1", "address": "198.18.128.6", "address6": "2001:db8:a:1::2"}
            ],
            "destinations": [place | {"paths": paths} for place in places],
        }

    def answer(self, route, query, token, body):
        if query.get("known") == id_of(self.offer()):
            self.changed.wait(int(query["wait"].removesuffix("ms")) / 1000)
        if status := self.statuses.get(route):
            return status, {"error": f"scripted {status}"}
        return 200, self.offer() | {"revision": id_of(self.offer())}


@pytest.fixture
def service(lab):
    with PathService(lab) as scripted:
        yield scripted


def test_flowlets_spread_one_flow_and_keep_its_order(fleet, places, service):
    check_flowlets(places, lambda *flags: steer(fleet, *flags, url=service.url))


def passes_untouched(places):
    """Whether a packet to Z leaves A as it is, if it is sent as probes are."""
    ends = socket.inet_aton("198.18.128.6") + socket.inet_aton(Z4)
    packet = bytes.fromhex("45000020 00000000 40110000") + ends + bytes(8) + b"mark"
    tap, sender = (places.socket("A", socket.AF_PACKET, socket.SOCK_DGRAM) for _ in range(2))
    tap.bind(("eth0", EVERY_PROTOCOL))
    tap.settimeout(PATIENCE)
    sender.sendto(packet, ("eth0", 0x800, 0, 0, b"\xff" * 6))
    while not (seen := tap.recv(200)).endswith(b"mark"):
        pass
    return seen == packet


def test_steering_keeps_to_its_limits_and_leaves_nothing(fleet, places, service):
    def start(*flags):
        return steer(fleet, "--mode", "flow", "--ramp", 0, *flags, url=service.url)

    def attempt(*flags):
        done = fleet.lab.run("A", SPINEWALK, "steer", *flags)
        return done.returncode, done.stderr

    dry = start("--dry-run")
    assert "would steer to Z by node5, node6, node7, node8" in fleet.log("steer")
    assert "no capabilities" in fleet.log("steer") and leftovers(places) == ""
    stop(dry)

    # Others' routes: a router's to the same host, and one that is narrower than the policy.
    places.run("A", *f"ip route add {Z4} via 169.254.0.1 proto 211 metric 2110 mtu 1400".split())
    places.run("A", *"ip route add 2001:db8:a:3::7 via fe80::1 dev eth0 proto 211".split())
    others = routes(places, protocol="211")
    for last in "6", "7":
        places.run("Z", "ip", "address", "add", f"2001:db8:a:3::{last}", "dev", "lo")
    for switch in "node1", "node3", "node4", *SPINES, "node9", "node10":
        gateway = places.run(switch, "ip", "route", "get", Z6).split()
        way = gateway[gateway.index("via") : gateway.index("dev") + 2]
        places.run(switch, "ip", "route", "add", "2001:db8:a:3::4/126", *way)
    port = places.run("node11", "ip", "route", "get", Z6).split(" dev ")[1].split()[0]
    places.run("node11", "ip", "route", "add", "2001:db8:a:3::4/126", "via", Z6, "dev", port)
    for scope in "all", "eth0":
        places.set("Z", f"ipv6/conf/{scope}/seg6_enabled", 1)
    service.set(policies=["2001:db8:a:3::4/126"])

    steerer = start("--max-out", "50%", "--stale", "2s")
    await_routes(places)
    assert "with cap_net_admin, cap_bpf, and no" in fleet.log("steer")
    assert "mtu 1320" in routes(places)
    flows = Flows(places, 72, addresses=[Z4, Z6, "2001:db8:a:3::6"])
    await_spines(flows, ALL)
    assert passes_untouched(places)
    assert len(spines_in(Flows(places, 12, addresses=["2001:db8:a:3::7"]).spines())) == 1
    service.set(faulty={"node5", "node6", "node7"})
    await_spines(flows, {"node7", "node8"})
    assert "node7 (faulty, held in by --max-out)" in fleet.log("steer")

    # Without evidence, or without a collector, each prefix is left to ECMP.
    for trouble in {"fresh": False}, {"statuses": {"paths": 503}}:
        service.set(**trouble)
        wait_for(lambda: Z4 not in routes(places))
        assert "2001:db8:a:3::4/126" in routes(places) and all(flows.spines().values())
        service.set(fresh=True, statuses={})
        await_routes(places)

    steerer.send_signal(signal.SIGHUP)
    wait_for(lambda: "reloaded" in fleet.log("steer"))
    status, words = attempt("--clean")
    assert status == 2 and "another spinewalk steer is running" in words
    steerer.kill()
    wait_for(lambda: leftovers(places) == "")

    # With its child dead too, it takes --clean.
    steerer = start("--user", "nobody")
    wait_for(lambda: "spinewalk_steer" in leftovers(places) and Z6 in routes(places))
    os.kill(children(steerer)[0], signal.SIGKILL)
    steerer.kill()
    steerer.wait()
    assert "spinewalk_steer" in leftovers(places) and Z6 in routes(places)
    assert attempt("--clean")[0] == 0 and leftovers(places) == ""
    assert routes(places, protocol="211") == others

    service.set(statuses={"paths": 404})
    status, words = attempt("--name", "A", "--collector", service.url)
    assert status == 2 and "scripted 404" in words


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--max-out", "120%"], "--max-out:"),
        (["--flowlet-gap", "1ms"], "only with --mode flowlet"),
        (["--mode", "spray"], "not one of routes|flow|flowlet|packet"),
        (["--clean"], "does not go with"),
        ([], None),
    ],
)
def test_the_config_is_checked(flags, cause):
    done = spinewalk("steer", "--config", SOURCE / "examples/steer.yaml", "--check-config", *flags)
    assert done.returncode == (2 if cause else 0) and (cause or "") in done.stderr


def test_it_says_what_privilege_it_lacks(root, need):
    need("setpriv", "unshare")
    bare = "unshare", "--net", "setpriv", "--bounding-set=-all", "--inh-caps=-all"
    done = run(*bare, SPINEWALK, "steer", "--name", "A", "--collector", "127.0.0.1")
    assert done.returncode == 2 and "needs CAP_NET_ADMIN" in done.stderr
