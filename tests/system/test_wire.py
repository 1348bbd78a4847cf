"""Captures on every port, read by tools that owe nothing to spinewalk."""

import collections
import signal
import struct
import subprocess

import pytest
from harness import FIGURE1, PATIENCE, json_lines, read_topology, run, spinewalk, wait_for

FAMILY = {"srv6": [], "mpls": ["--family", "ipv4"], "mpls6": ["--family", "ipv6"]}
KINDS = ["srv6", *(pytest.param(kind, marks=pytest.mark.full_kernel) for kind in ("mpls", "mpls6"))]


def start_capture(lab, where, port, file):
    words = ("tcpdump", "-Z", "root", "--immediate-mode", "-U", "-s", 1600, "-B", 32768, "-w", file)
    way = ("-i", port, "-Q", "in")
    capture = lab.start(where, *words, *way, stderr=subprocess.PIPE)
    while "listening" not in (line := capture.stderr.readline()):
        assert line, "tcpdump ended"
    return capture


def stop(capture):
    capture.send_signal(signal.SIGINT)
    assert "\n0 packets dropped by kernel" in capture.communicate(timeout=PATIENCE)[1]


def read_probes(file):
    """Yields the check, which names it, and the path number of each probe in a pcap file."""
    data, position = file.read_bytes(), 24
    while position + 16 <= len(data):
        (length,) = struct.unpack_from("=I", data, position + 8)
        frame = data[position + 16 : position + 16 + length]
        position += 16 + length
        if frame[-20:-16] == bytes.fromhex("80f00010"):
            yield frame[-12:-4], int.from_bytes(frame[-16:-12], "big")


@pytest.mark.parametrize("kind", KINDS)
def test_tshark_finds_nothing_wrong(root, need, lab, kind, tmp_path):
    need("tcpdump", "tshark")
    file = tmp_path / "probes.pcap"
    capture = start_capture(lab, "node1", "to-A", file)
    # Natively, enough sweeps for every source port to turn up.
    lab.probe(kind[:4], *FAMILY[kind], duration=1, rate=15000 if kind == "srv6" else 300)
    stop(capture)
    fields = ["frame.protocols", "udp.checksum.status", "ip.checksum.status", "_ws.malformed"]
    fields += ["_ws.expert.message"]
    decoded = run(
        *("tshark", "-r", file, "-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"),
        *("-Y", "udp.dstport == 862", "-T", "fields", *(f"-e{field}" for field in fields)),
        check=True,
    ).stdout.splitlines()
    assert len(decoded) == len(list(read_probes(file))) > 0
    layers = {"srv6": "ipv6:ipv6.routing", "mpls": "mpls:ip", "mpls6": "mpls:ipv6"}[kind]
    good_ip = "1" if kind == "mpls" else ""
    assert set(decoded) == {f"eth:ethertype:{layers}:udp:data\t1\t{good_ip}\t\t"}


def test_each_probe_crosses_exactly_its_planned_links(root, need, lab, plane, tmp_path):
    need("tcpdump")
    topology = read_topology(FIGURE1)
    ports = {("A", "node1"): "to-A", ("node1", "A"): "eth0"}
    ports |= {("node2", "B"): "eth0", ("node11", "Z"): "eth0"}
    for link in topology["links"]:
        ports |= {(link["a"], link["b"]): link["b_port"], (link["b"], link["a"]): link["a_port"]}
    files = {link: tmp_path / "-".join(link) for link in ports}
    captures = [start_capture(lab, link[1], port, files[link]) for link, port in ports.items()]
    results = lab.probe(plane, "--timeout", "10s", duration=2, rate=100)
    assert all(result["received"] == result["sent"] > 0 for result in results)

    words = ("plan", "--topology", FIGURE1, "--agent", "A", "--plane", plane, "--json")
    plan = [line["hops"] for line in json_lines(spinewalk(*words, check=True).stdout)]

    def crossings():
        seen = collections.defaultdict(list)
        for link, file in files.items():
            for sequence, path in read_probes(file):
                seen[path, sequence].append(link)
        return seen

    def all_are_written():
        seen = crossings()
        enough = len(seen) >= sum(result["sent"] for result in results)
        return enough and all(len(seen[key]) >= len(plan[key[0]]) - 1 for key in seen)

    wait_for(all_are_written)
    for capture in captures:
        stop(capture)
    seen = crossings()
    assert {path for path, _ in seen} == set(range(len(plan)))
    for (path, _), links in seen.items():
        assert sorted(links) == sorted(zip(plan[path], plan[path][1:]))
