"""Learning the reference fabric from its 640 leaves, over TCP on loopback.

Each leaf sends what `spinewalk bgp` would: every switch's two loopbacks and every host's two
addresses, an UPDATE each, with origin marks and the AS paths that BGP chooses. Then End-of-RIB.
"""

import functools
import json
import os
import selectors
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from http.client import HTTPConnection
from pathlib import Path

import bgp_wire as wire
from clos import REFERENCE_PODS, describe
from harness import SPINEWALK, stop, wait_for
from routers import free_port

OWN = "--local-as", "64999", "--router-id", "192.0.2.100"
FAMILIES = wire.LABELED, wire.UNICAST6
END_OF_RIB = b"".join(wire.update(wire.unreach(family=family)) for family in FAMILIES)
SENDER = 0xFEEDFACE  # stands for a leaf's AS, so that the leaves of a plane can share bytes
LOOPBACK, SERVERS = 8670, 8672
BASE, BLOCK, DYNAMIC = 16000, 8000, 100000
TORS, PLANES, SPINES = 48, 8, 48


class Tables:
    """Of equal routes BGP takes that of the lowest router ID: the first spine, or the first ToR."""

    def __init__(self, pods):
        self.pods, self.fabric = pods, describe(pods, TORS, PLANES, SPINES)
        self.nodes = {node["name"]: node for node in self.fabric["nodes"]}
        self.hosts = {host["node"]: host for host in self.fabric["hosts"]}

    @functools.cache
    def networks(self, name, is_own):
        """For each of a switch's networks, the attributes that follow the AS path."""
        node, host = self.nodes[name], self.hosts.get(name)

        def mark(kind):
            value = b"\1\3" + wire.packed(node["loopback"]) + struct.pack("!H", kind)
            return wire.attribute(0xC0, 16, value)

        def ipv4(address, label):
            return wire.reach(wire.nlri(address, wire.stack(3 if is_own else label)))

        def ipv6(address):
            return wire.reach(wire.nlri(address), "2001:db8:f::1", wire.UNICAST6)

        sid = wire.prefix_sid(node["index"], (BASE, BLOCK))
        found = [ipv4(node["loopback"], BASE + node["index"]) + mark(LOOPBACK) + sid]
        found += [ipv6(node["sid6"]) + mark(LOOPBACK)]
        if host:
            found += [ipv4(host["address"], DYNAMIC + node["index"]) + mark(SERVERS)]
            found += [ipv6(host["address6"]) + mark(SERVERS)]
        return found

    def routes(self, *path):
        """The UPDATEs for the last switch of a path that starts after the sender."""
        front = wire.basics(SENDER, *(self.nodes[name]["asn"] for name in path))
        return b"".join(wire.update(front, rest) for rest in self.networks(path[-1], False))

    def beneath(self, pod, plane, *way):
        """The rest of a pod, by way of its leaf in that plane."""
        tors = (self.routes(*way, f"t{pod}-{t}") for t in range(TORS))
        others = (p for p in range(PLANES) if p != plane)
        leaves = (self.routes(*way, f"t{pod}-0", f"l{pod}-{p}") for p in others)
        return b"".join((*tors, *leaves))

    @functools.cache
    def far_pod(self, pod, plane):
        way = f"s{plane}-0", f"l{pod}-{plane}"
        return self.routes(*way) + self.beneath(pod, plane, *way)

    @functools.cache
    def spines(self, plane, *way):
        return b"".join(self.routes(*way, f"s{plane}-{s}") for s in range(SPINES))

    def table(self, pod, plane):
        """All that a leaf sends, in pieces."""
        leaf = self.nodes[f"l{pod}-{plane}"]
        hello = wire.open_message(leaf["asn"], leaf["loopback"], FAMILIES, hold=0)
        own = (wire.update(wire.basics(SENDER), rest) for rest in self.networks(leaf["name"], True))
        pieces = [hello + wire.message(wire.KEEPALIVE), *own, self.beneath(pod, plane)]
        for p in range(PLANES):
            pieces.append(self.spines(p, *(() if p == plane else (f"t{pod}-0", f"l{pod}-{p}"))))
        pieces += [self.far_pod(other, plane) for other in range(self.pods) if other != pod]
        return pieces + [END_OF_RIB]

    def detour(self, pod):
        """What a leaf of the first plane sends when the link from l0-0 to t0-1 has gone."""
        return self.routes(*(("s0-0", "l0-0") if pod else ()), "t0-0", "l0-1", "t0-1")


class Feeder:
    """Listens as each leaf, and sends its table to whoever connects."""

    def __init__(self, tables):
        self.tables, self.listeners, self.sessions = tables, {}, {}
        for pod in range(tables.pods):
            for plane in range(PLANES):
                self.listeners[pod, plane] = socket.create_server((f"127.1.{pod}.{plane + 1}", 0))
        self.pieces = {leaf: tables.table(*leaf) for leaf in self.listeners}

    def asn(self, leaf):
        return self.tables.nodes["l%d-%d" % leaf]["asn"]

    def peers(self):
        return ["%s:%d,%d" % (*s.getsockname(), self.asn(k)) for k, s in self.listeners.items()]

    def sign(self, leaf, piece):
        return piece.replace(struct.pack("!I", SENDER), struct.pack("!I", self.asn(leaf)))

    def send_table(self, leaf):
        """Yields whenever the socket may be full."""
        for piece in self.pieces[leaf]:
            rest = memoryview(self.sign(leaf, piece))
            while rest:
                rest = rest[self.sessions[leaf].send(rest) :]
                yield True

    def feed(self):
        """Sends all tables side by side."""
        with selectors.DefaultSelector() as selector:
            for leaf, listener in self.listeners.items():
                listener.settimeout(60)
                if leaf in self.sessions:
                    self.sessions[leaf].close()
                session = self.sessions[leaf] = listener.accept()[0]
                session.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
                session.setblocking(False)
                selector.register(session, selectors.EVENT_WRITE, self.send_table(leaf))
            while selector.get_map():
                for key, _ in selector.select():
                    if not next(key.data, False):
                        selector.unregister(key.fileobj)

    def withdraw_link(self):
        for pod in range(self.tables.pods):
            self.sessions[pod, 0].sendall(self.sign((pod, 0), self.tables.detour(pod)))

    def close(self):
        for each in (*self.listeners.values(), *self.sessions.values()):
            each.close()


def drain(peers):
    """The baseline: reads each table up to its End-of-RIB, and looks at nothing else."""
    selector, space, held = selectors.DefaultSelector(), bytearray(1 << 18), []
    for peer in peers:
        address, port = peer.split(",")[0].split(":")
        held.append(socket.create_connection((address, int(port))))
        selector.register(held[-1], selectors.EVENT_READ, bytearray())
    while selector.get_map():
        for key, _ in selector.select():
            length, tail = key.fileobj.recv_into(space), key.data
            tail[:] = (tail + space[max(0, length - 64) : length])[-64:]
            if not length or tail.endswith(END_OF_RIB):
                selector.unregister(key.fileobj)


def peak_megabytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def cpu_seconds(pid):
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def read_tables(feeder, words, output):
    """Gives the reader's seconds, CPU seconds and megabytes."""
    start = time.monotonic()
    process = subprocess.Popen([*words, *feeder.peers()], stdout=output)
    feeder.feed()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def essence(topology):
    loopbacks = {node["name"]: node["loopback"] for node in topology["nodes"]}
    fields = "role", "asn", "index", "loopback", "sid6"
    nodes = {tuple(map(node.get, fields)) for node in topology["nodes"]}
    links = {frozenset((loopbacks[link["a"]], loopbacks[link["b"]])) for link in topology["links"]}
    return topology["srgb"], nodes, links


def learn_once(feeder, folder):
    bare = read_tables(feeder, (sys.executable, "-B", __file__, "drain"), None)
    with open(folder / "learned.json", "w+") as output:
        words = SPINEWALK, "topo", "learn", *OWN, "--timeout", "5m", "--quiet", "1m", "--json"
        own = read_tables(feeder, words, output)
        output.seek(0)
        learned = json.load(output)
    assert essence(learned) == essence(feeder.tables.fabric) and not learned["learning"]["missing"]
    size = sum(len(piece) for pieces in feeder.pieces.values() for piece in pieces)
    yield (
        f"Learn from {len(feeder.listeners)} BGP peers",
        "%.1f s (%.1f s of CPU), %.0f MB, exact" % own,
        "only reading the %.0f MB: %.1f s (%.1f s of CPU)" % (size / 1e6, *bare[:2]),
        "30 s, 1 GB",
    )


def longest_stall(collector, port, is_over):
    """The longest wait for an answer, and the most CPU time that the collector spent in one."""
    connection, waits, costs = HTTPConnection("127.0.0.1", port, timeout=120), [], []

    def ask():
        start, cpu = time.monotonic(), cpu_seconds(collector.pid)
        connection.request("GET", "/healthz")
        connection.getresponse().read()
        time.sleep(0.01)
        waits.append(time.monotonic() - start)
        costs.append(cpu_seconds(collector.pid) - cpu)

    deadline = time.monotonic() + 300
    while not is_over():
        assert time.monotonic() < deadline, "timed out"
        ask()
    for _ in range(50):  # what the collector does with a topology counts too
        ask()
    connection.close()
    return "%.2f s (%.2f s of CPU)" % (max(waits), max(costs))


def learn_in_collector(feeder, folder):
    port, log, fabric = free_port(), folder / "learning.log", feeder.tables.fabric
    hosts = [{key: host[key] for key in ("name", "address6")} for host in fabric["hosts"]]
    (folder / "hosts.json").write_text(json.dumps({"hosts": hosts}))
    words = [SPINEWALK, "collector", *OWN, "--quiet", "1m", "--plane", "srv6", "--insecure"]
    words += ["--listen", f"127.0.0.1:{port}", "--state-dir", folder / "learning-state"]
    words += ["--topology", folder / "hosts.json", *(f"--peer={p}" for p in feeder.peers())]

    def shows(down):
        line = f"{len(fabric['nodes'])} nodes and {len(fabric['links'])} links, {down} of them down"
        return lambda: line in log.read_text()

    with open(log, "w") as errors:
        collector = subprocess.Popen(words, stderr=errors)
    try:
        wait_for(lambda: "listening" in log.read_text() or collector.poll() is not None)
        assert collector.poll() is None, log.read_text()
        idle = "idle: " + longest_stall(collector, port, lambda: True)
        threading.Thread(target=feeder.feed, daemon=True).start()
        stall = longest_stall(collector, port, shows(0))
        yield "A collector's longest stall as it learns them", stall, idle, "2 s"
        feeder.withdraw_link()
        stall = longest_stall(collector, port, shows(1))
        yield "...and after a link is withdrawn", stall, idle, "2 s"
        yield "...and its memory", f"{peak_megabytes(collector.pid):.0f} MB", "", "1 GB"
    finally:
        stop(collector)


def rows(folder, pods=REFERENCE_PODS):
    feeder = Feeder(Tables(pods))
    try:
        yield from learn_once(feeder, folder)
        yield from learn_in_collector(feeder, folder)
    finally:
        feeder.close()


if __name__ == "__main__":
    if sys.argv[1:2] == ["drain"]:
        drain(sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as name:
            for row in rows(Path(name), *map(int, sys.argv[1:])):
                print(*row, sep=" | ", flush=True)
