"""How fast, and in how much memory, each router takes in 100,000 labeled routes.

Each has the same two peers and no kernel table to program. One sends the routes. After them it
sends one more, the only one that the router's policy passes on, and the clock stops when the other
peer gets that. So no router is polled, or made to do more than the others.
"""

import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bgp_wire as wire
from harness import Lab, wait_for
from routers import Bird, Frr, GoBgp, Router

ROUTES = 100_000
ROUNDS = 5
LAST = "203.0.113.1/32"
ROUTER, SOURCE, SINK = (f"198.51.100.{n}" for n in (1, 2, 3))
PEERS = (SOURCE, 2), (SINK, 3)


def prefix(number):
    return f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}/32"


def with_an_index_each():
    return [
        wire.announce(
            prefix(n), 16 + n, 2, 1000 + n % 500, more=wire.prefix_sid(n), next_hop=SOURCE
        )
        for n in range(ROUTES)
    ]


def packed_together():
    def batch(first):
        routes = b"".join(
            wire.nlri(prefix(n), wire.stack(16 + n)) for n in range(first, first + 200)
        )
        return wire.update(wire.basics(2, 1000 + first // 200), wire.reach(routes, SOURCE))

    return list(map(batch, range(0, ROUTES, 200)))


def join(address, asn):
    def attempt():
        try:
            connection = socket.create_connection((ROUTER, 179), source_address=(address, 0))
            return wire.Peer(connection).greet(wire.open_message(asn, address))
        except (OSError, wire.Ended):
            return None

    return wait_for(attempt)


def feed(path):
    """Runs on the peers' node. It holds the sessions until its input ends."""
    table = Path(path).read_bytes()
    source, sink = join(*PEERS[0]), join(*PEERS[1])
    last = wire.announce(LAST, 3, 2, next_hop=SOURCE)
    source.send(last)
    sink.get(LAST)
    source.send(wire.update(wire.unreach(wire.nlri(LAST, wire.WITHDRAWN))))
    sink.until(lambda: LAST not in sink.routes)
    start = time.monotonic()
    source.send(table, last)
    sink.get(LAST)
    print(time.monotonic() - start, flush=True)
    sys.stdin.read()


def spinewalk(lab):
    peers = [{"address": address, "asn": asn} for address, asn in PEERS]
    config = {
        "asn": 1,
        "router_id": ROUTER,
        "srgb": [16000, 215999],
        "kernel": False,
        "peers": peers,
    }
    config["peer_defaults"] = {"passive": True, "export": [f"permit {LAST}"]}
    router = Router(config, lab, "router")
    return router, lambda: router.peer()["received"]


def frr(lab):
    lines = [f"ip prefix-list last permit {LAST}", "router bgp 1", f"bgp router-id {ROUTER}"]
    lines += ["no bgp ebgp-requires-policy", "no bgp default ipv4-unicast", "coalesce-time 0"]
    for address, asn in PEERS:
        lines += [f"neighbor {address} remote-as {asn}", f"neighbor {address} passive"]
    lines += ["address-family ipv4 labeled-unicast"]
    for address, _ in PEERS:
        lines += [f"neighbor {address} activate", f"neighbor {address} prefix-list last out"]
    # Without zebra it gets no label, and passes nothing on. Only bgpd's memory is counted.
    router = Frr(lab, "router", "\n".join(["bgp no-rib", *lines, ""]))
    summary = "show bgp ipv4 labeled-unicast summary json"
    return router, lambda: json.loads(router.vtysh(summary))["peers"][SOURCE]["pfxRcd"]


def bird(lab):
    config = f"router id {ROUTER}; protocol device {{}}"
    for address, asn in PEERS:
        config += f"""protocol bgp {{ local as 1; neighbor {address} as {asn}; passive;
            ipv4 mpls {{ import all; export where net = {LAST}; }}; }}"""
    router = Bird(lab, "router", config)
    return router, lambda: int(
        router.birdc("show route count table master4").split("\n")[1].split()[0]
    )


def gobgp(lab):
    family = [{"config": {"afi-safi-name": "ipv4-labelled-unicast"}}]
    passive = {"transport": {"config": {"passive-mode": True}}, "afi-safis": family}
    peers = [{"config": {"neighbor-address": a, "peer-as": asn}} | passive for a, asn in PEERS]
    short = {"bgp-conditions": {"as-path-length": {"operator": "le", "value": 2}}}
    statement = {"conditions": short, "actions": {"route-disposition": "accept-route"}}
    policy = {"config": {"export-policy-list": ["last"], "default-export-policy": "reject-route"}}
    config = {"global": {"config": {"as": 1, "router-id": ROUTER}, "apply-policy": policy}}
    config |= {
        "neighbors": peers,
        "policy-definitions": [{"name": "last", "statements": [statement]}],
    }
    router = GoBgp(lab, "router", config)
    return (
        router,
        lambda: json.loads(router.gobgp("-j global rib summary -a ipv4-mpls"))["num_path"],
    )


def measure(lab, start, table):
    router, count = start(lab)
    with router:
        words = sys.executable, "-B", __file__, table
        with lab.start("peers", *words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as feeder:
            seconds = float(feeder.stdout.readline())
            peak = Path(f"/proc/{router.process.pid}/status").read_text().split("VmHWM:")[1]
            assert count() == ROUTES + 1, f"{start.__name__} has {count()} routes"
    return seconds, int(peak.split()[0]) * 1024 / 1e6


def race(lab, table):
    contestants = spinewalk, bird, frr, gobgp
    rounds = [[measure(lab, start, table) for start in contestants] for _ in range(ROUNDS)]
    medians = [list(map(statistics.median, zip(*own))) for own in zip(*rounds)]
    for start, (seconds, megabytes) in zip(contestants, medians):
        print(f"  {start.__name__:9}  {seconds:6.3f} s  {megabytes:6.1f} MB")
    time_ratio, memory_ratio = (own / min(others) for own, *others in zip(*medians))
    print(f"  spinewalk takes {time_ratio:.2f} of the best time,", end=" ")
    print(f"and {memory_ratio:.2f} of the least memory (targets 1)")


def main():
    if os.geteuid() != 0:
        sys.exit("The BGP benchmark needs root, as FRR does.")
    with tempfile.TemporaryDirectory() as name:
        topology, table = Path(name, "pair.json"), Path(name, "table")
        nodes = [{"name": "router"}, {"name": "peers"}]
        topology.write_text(json.dumps({"nodes": nodes, "links": [{"a": "router", "b": "peers"}]}))
        with Lab(topology, "--bare") as lab:
            lab.shell("router", f"ip address add {ROUTER}/24 dev to-peers")
            for address, _ in PEERS:
                lab.shell("peers", f"ip address add {address}/24 dev to-router")
            for caption, messages in ("a Prefix-SID each", with_an_index_each), (
                "200 an UPDATE",
                packed_together,
            ):
                table.write_bytes(b"".join(messages()))
                print(f"Taking in {ROUTES:,} labeled routes, {caption} (median of {ROUNDS} rounds)")
                race(lab, table)


if __name__ == "__main__":
    feed(sys.argv[1])
