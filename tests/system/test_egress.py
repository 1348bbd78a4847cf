"""Egress peers and anycast members, in the lab."""

import json

import pytest
from harness import SOURCE, Lab, blamed, json_lines, spinewalk, verdict_of, wait_for
from test_wire import read_probes, start_capture, stop

BORDERS = SOURCE / "examples/borders.yaml"
TRANSIT = ("node12", "transit")


@pytest.fixture
def lab(namespaces):
    with Lab(BORDERS) as borders:
        yield borders


def named(verdict):
    return {
        (fault["node"], fault["entry"]["target"])
        if "entry" in fault
        else (fault["from"], fault["to"])
        for fault in verdict["faults"]
    }


def test_one_host_names_an_egress_link_and_an_anycast_member(lab):
    assert lab.inquire("srv6")["status"] == "healthy"
    lab.do("break", *TRANSIT, "--loss", "20%")
    lab.do("break", "node11", "--drop-segment", "borders")
    both = {TRANSIT, ("node11", "borders")}
    assert named(lab.inquire("srv6")) == both
    lines = "".join(json.dumps(line) + "\n" for line in lab.probe("srv6", duration=1, rate=10000))
    words = ("isolate", "--topology", BORDERS, "--results", "-", "--json", "--explain")
    assert named(verdict_of(spinewalk(*words, input=lines))) == both
    assert lab.inquire("srv6", "--link", "node12", "exchange")["status"] == "healthy"

    # A member that passes probes on to another, and a border that turns them back, lose none.
    lab.do("heal")
    lab.shell("node9", "ip route replace 2001:db8::20 via fe80::1 dev swp3 metric 1")
    lab.shell(
        "node12",
        "ip address del 2001:db8::20/128 dev lo;"
        "ip route replace 2001:db8::20 via fe80::2 dev swp1 metric 1",
    )
    lab.shell("node11", "ip address add 2001:db8:e:11::9999/128 dev lo")
    verdict = lab.inquire("srv6")
    assert named(verdict) == {("node12", "borders"), ("node11", "backup")}
    assert all(fault["evidence"]["detoured"] for fault in verdict["faults"])


def test_an_alert_on_an_egress_link_fires_and_resolves(fleet):
    fleet.start_collector(*fleet.configure(**{"resolve-after": 1}), "--interval", "500ms")
    for host in "AZ":
        fleet.start_agent(host)
    fleet.await_health("ok")
    assert fleet.verdict()["fleet"]["silent_hosts"] == ["B"]
    assert fleet.json("status")["hosts"] == 3

    def link_status():
        links = json.loads(fleet.http("/v1/links")[1])["links"]
        return {(link["from"], link["to"]): link["status"] for link in links}.get(TRANSIT)

    def firing():
        assert blamed(fleet.verdict()) <= {TRANSIT}
        return [alert for alert in fleet.json("alerts")["alerts"] if alert["state"] == "firing"]

    wait_for(lambda: link_status() == "healthy")
    fleet.lab.do("break", *TRANSIT, "--black-hole")
    (alert,) = wait_for(firing)
    assert (alert["labels"]["from"], alert["labels"]["to"]) == TRANSIT
    wait_for(lambda: link_status() == "faulty")
    fleet.lab.do("heal")
    wait_for(lambda: not firing() and link_status() == "healthy")


@pytest.mark.full_kernel
def test_labels_lead_out_by_their_peer(root, need, lab, tmp_path):
    need("tcpdump")
    words = ("plan", "--topology", BORDERS, "--agent", "A", "--plane", "mpls", "--json")
    plan = json_lines(spinewalk(*words, check=True).stdout)
    wanted = {p for p, path in enumerate(plan) if path["labels"][-2:] == [16012, 9999]}
    lab.do("break", "node12", "exchange", "--loss", "50%")
    lab.do("break", "node10", "--drop-segment", "borders")
    capture = start_capture(lab, "transit", "eth0", tmp_path / "out.pcap")
    verdict = lab.isolate("mpls", duration=1, rate=2000)
    stop(capture)
    assert wanted and {path for _, path in read_probes(tmp_path / "out.pcap")} == wanted
    assert named(verdict) == {("node12", "exchange"), ("node10", "borders")}
    assert not verdict["unmonitored"]
    # Only this kernel has a real End.X.
    assert lab.isolate("srv6", "--link", *TRANSIT, rate=2000)["status"] == "healthy"
