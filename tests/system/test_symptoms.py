"""Each kind of fault, planted on real forwarding and named by `isolate` with its defaults."""

import json
import subprocess

import pytest
from fabrics import figure1, saved, with_bundle, with_second_uplink, with_usids
from harness import FIGURE1, SPINEWALK, Lab, blamed, verdict_of, wait_for

LINK = ("node5", "node9")
DROP, MISROUTE = ("--drop-segment", "node11"), ("--misroute-segment", "node11", "--via", "node3")
needs_full_kernel = pytest.mark.full_kernel


@pytest.fixture(scope="module")
def shared_lab(namespaces):
    with Lab(FIGURE1) as lab:
        yield lab


@pytest.fixture
def lab(shared_lab):
    yield shared_lab
    shared_lab.do("heal")


def only_fault(verdict, place, symptom):
    (fault,) = verdict["faults"]
    assert (blamed(verdict), fault["symptom"], verdict["suspects"]) == ({place}, symptom, [])
    return fault


def test_random_loss_has_no_other_symptom_and_is_measured(lab):
    lab.do("break", *LINK, "--loss", "20%")
    fault = only_fault(lab.inquire("srv6"), LINK, "loss")
    low, high = fault["loss_interval"]
    assert 0.1 < low < fault["loss"] < high < 0.35
    assert fault["confidence"] >= 0.99


def test_the_largest_size_that_passes_is_found_to_the_byte(lab, plane):
    lab.do("break", *LINK, "--black-hole", "--larger-than", 1001)
    assert only_fault(lab.inquire(plane), LINK, "size")["largest_size"] == 1001
    assert lab.isolate(plane, "--size", 1001)["status"] == "healthy"


def test_loss_in_one_class(lab, plane):
    lab.do("break", *LINK, "--black-hole", "--dscp", 26)
    fault = only_fault(lab.inquire(plane), LINK, "dscp")
    assert (fault["dscp"], fault["loss"]) == ([26], 1)
    assert lab.isolate(plane, "--dscp", "0,46")["status"] == "healthy"


def test_a_black_hole_for_some_flows(lab):
    lab.do("break", *LINK, "--black-hole", "--flows", "25%")
    fault = only_fault(lab.inquire("srv6"), LINK, "flows")
    assert fault["loss"] == pytest.approx(0.25, abs=0.15)
    assert len(fault["example_flows"]) == 3
    for flow in fault["example_flows"]:
        assert 62000 <= flow["source_port"] < 62256
        assert flow["flow_label"] > 0


def test_corruption(lab, root):
    lab.do("break", *LINK, "--corrupt", "10%")
    assert only_fault(lab.inquire("srv6"), LINK, "corruption")["corrupted"] > 10


def test_flapping(lab):
    lab.do("break", *LINK, "--flap", "600ms")
    assert only_fault(lab.isolate("srv6", duration=2.5), LINK, "flapping")["outages"] >= 3


@pytest.mark.parametrize(
    "plane, mischief",
    [("srv6", DROP), ("srv6", MISROUTE), pytest.param("mpls", MISROUTE, marks=needs_full_kernel)],
)
def test_a_wrong_entry_blames_the_switch_and_no_link(lab, plane, root, mischief):
    lab.do("break", "node5", *mischief)
    fault = only_fault(lab.inquire(plane), "node5", "forwarding")
    named = {"label": 16011} if plane == "mpls" else {"sid": "2001:db8::11"}
    assert fault["entry"] == {"target": "node11", **named}


def test_the_only_entry_that_leads_onto_a_link_is_its_alternative(lab):
    lab.do("break", "node9", "--drop-segment", "node11")
    (alternative,) = only_fault(lab.inquire("srv6"), ("node9", "node11"), "loss")["alternatives"]
    assert (alternative["node"], alternative["entry"]["target"]) == ("node9", "node11")


def test_a_detour(lab):
    lab.do("break", *LINK, "--down")
    verdict = lab.inquire("srv6")
    assert blamed(verdict) == {LINK, LINK[::-1]}
    assert {fault["symptom"] for fault in verdict["faults"]} == {"detour"}


@pytest.mark.parametrize("link", [("A", "node1"), ("node1", "A")])
def test_the_agents_own_link(lab, link):
    lab.do("break", *link, "--loss", "10%")
    (fault,) = lab.inquire("srv6")["faults"]
    assert fault["symptom"] == "access"
    assert link in blamed({"faults": [fault, *fault["alternatives"]]})


def test_a_fault_behind_one_that_picks_a_class_keeps_its_own_symptom(lab):
    lab.do("break", "A", "node1", "--black-hole", "--dscp", 46)
    lab.do("break", *LINK, "--loss", "10%")
    faults = lab.inquire("srv6")["faults"]
    assert [fault["symptom"] for fault in faults] == ["dscp", "loss"]
    assert blamed({"faults": faults[1:]}) == {LINK}


@needs_full_kernel
@pytest.mark.parametrize("plane, jitter", [("mpls", ()), ("srv6", ("--jitter", "30ms"))])
def test_latency_and_jitter(lab, plane, jitter):
    lab.do("break", *LINK, "--delay", "40ms", *jitter)
    verdict = lab.isolate(plane, duration=2, rate=1000)
    fault = only_fault(verdict, LINK, "jitter" if jitter else "latency")
    assert fault["delay_us"] == pytest.approx(40000, rel=0.3)


def test_a_gray_link_behind_black_holes_is_found_by_going_round_them(lab):
    plan = lab.run(
        "A", SPINEWALK, "plan", "--topology", FIGURE1, "--agent", "A", "--plane", "srv6", "--json"
    )
    loops = [json.loads(line)["hops"] for line in plan.stdout.splitlines()]
    holes = {("node3", "node5"), ("node3", "node6"), ("node4", "node7")}
    for link in holes:
        lab.do("break", *link, "--black-hole")
    links = {link for hops in loops for link in zip(hops, hops[1:])}
    clear = {
        k for hops in loops if not holes & set(zip(hops, hops[1:])) for k in zip(hops, hops[1:])
    }
    hidden = min(k for k in links - clear - holes if {"node9", "node12"} == set(k))
    lab.do("break", *hidden, "--loss", "20%")
    assert blamed(lab.inquire("srv6")) == holes | {hidden}


def test_explain_shows_who_accuses_and_who_clears(lab):
    lab.do("break", *LINK, "--black-hole")
    explanation = lab.isolate("srv6", "--explain")["faults"][0]["explanation"]
    for path in explanation["accusing_paths"]:
        assert LINK in zip(path["hops"], path["hops"][1:]) and path["received"] == 0
    cleared = {(n.get("from"), n.get("to")): n["cleared_by"] for n in explanation["neighbours"]}
    witness = cleared["node3", "node5"]
    assert LINK not in zip(witness["hops"], witness["hops"][1:])
    assert witness["received"] == witness["sent"] > 0


def between(lab, plane):
    words = ("isolate", "--topology", lab.topology, "--from", "A", "--to", "Z", "--plane", plane)
    return verdict_of(lab.run("A", SPINEWALK, *words, "--json", "--rate", 4000))


def start_reflector(lab):
    allowed = ("--allow", "198.18.128.6", "--allow", "2001:db8:a:1::2")
    reflector = lab.start("Z", SPINEWALK, "reflect", *allowed, stderr=subprocess.PIPE)
    wait_for(lambda: "reflecting" in reflector.stderr.readline())
    return reflector


def test_between_two_hosts_each_direction_is_apart(lab, plane):
    reflector = start_reflector(lab)
    lab.do("break", "node2", "node3", "--black-hole")  # which their traffic never crosses
    assert between(lab, plane)["status"] == "healthy"

    lab.do("break", "Z", "node11", "--loss", "10%")
    verdict = between(lab, plane)
    reflector.terminate()
    assert only_fault(verdict, ("Z", "node11"), "access")["alternatives"] == []
    there, back = verdict["between"]
    assert (there["faulty_routes"], back["faulty_routes"], len(back["routes"])) == (0, 4, 4)
    assert there["one_way"]["received"] == there["one_way"]["sent"] > 0
    assert back["one_way"]["received"] < back["one_way"]["sent"]


def test_a_reflector_that_falls_silent_vouches_no_more(lab):
    reflector = start_reflector(lab)
    words = lab.probing("isolate", "srv6", "--from", "A", "--to", "Z", duration=600)
    isolate = lab.start("A", *words, stdout=subprocess.PIPE)

    def sent_by(host):
        return json.loads(lab.shell(host, "ip -j -s link show eth0"))[0]["stats64"]["tx"]["packets"]

    for host in "Z", "A":
        enough = sent_by(host) + (1000 if host == "Z" else 5000)
        wait_for(lambda: sent_by(host) > enough)
        lab.do("break", "node11", "Z", "--black-hole")
    for process in isolate, reflector:
        process.terminate()
    verdict = json.loads(isolate.communicate()[0])
    assert verdict["status"] == "unknown" and "from Z itself" in verdict["reason"]


def test_a_host_with_no_reflector_is_not_blamed_or_cleared(lab):
    verdict = between(lab, "srv6")
    assert verdict["status"] == "unknown" and "no reflector" in verdict["reason"]
    lab.do("break", "node7", "node10", "--loss", "10%")
    verdict = between(lab, "srv6")
    assert blamed(verdict) == {("node7", "node10")}
    assert [way["faulty_routes"] for way in verdict["between"]] == [1, 0]


def test_an_encapsulated_srh(lab):
    lab.do("break", *LINK, "--black-hole", "--larger-than", 700)
    assert only_fault(lab.inquire("srv6", "--srh", "encap"), LINK, "size")["largest_size"] == 700


def test_one_uplink_of_two(namespaces, tmp_path):
    with Lab(saved(with_second_uplink(figure1()), tmp_path)) as lab:
        lab.do("break", "A", "node2", "--black-hole")
        verdict = lab.inquire("srv6")
        (fault,) = verdict["faults"]
        assert fault["symptom"] == "access"
        assert blamed({"faults": [fault, *fault["alternatives"]]}) == {
            ("A", "node2"),
            ("node2", "A"),
        }
        assert verdict["summary"]["links_monitored"] == 32


@needs_full_kernel
def test_adjacency_sids_name_one_cable_of_a_bundle_and_usids_are_forwarded(namespaces, tmp_path):
    with Lab(saved(with_usids(with_bundle(figure1())), tmp_path)) as lab:
        lab.do("break", *LINK, "--black-hole", "--port", "second")
        for plane in "mpls", "srv6":
            verdict = lab.isolate(plane, duration=1.5, rate=2000)
            fault = only_fault(verdict, LINK, "member")
            assert (fault["from_ports"], fault["cable"], fault["loss"]) == (["second"], 2, 1)
            assert verdict["summary"]["clear"]["lossy_paths"] == 0


def test_a_bad_cable_that_only_ecmp_picks_shows_as_flows(namespaces, plane, tmp_path):
    with Lab(saved(with_bundle(figure1(), has_sids=False), tmp_path)) as lab:
        lab.do("break", *LINK, "--black-hole", "--port", "second")
        assert only_fault(lab.inquire(plane), LINK, "flows")["cables"] == 2
