"""One agent, real packets, planted faults."""

import json
import random

import pytest
from fabrics import with_second_uplink
from harness import FIGURE1, SPINEWALK, Lab, blamed, read_topology, spinewalk, verdict_of, wait_for


def directed_links(topology):
    pairs = [(link["a"], link["b"]) for link in read_topology(topology)["links"]]
    return pairs + [(b, a) for a, b in pairs]


def test_a_healthy_fabric_loses_nothing(lab, plane):
    verdict = lab.isolate(plane)
    assert verdict["status"] == "healthy"
    assert verdict["summary"]["received"] == verdict["summary"]["sent"]
    assert verdict["summary"]["links_monitored"] == 32


@pytest.mark.slow
@pytest.mark.parametrize("loss", [1, 0.1])
def test_directed_links_are_named(lab, loss):
    for link in random.Random(loss).sample(directed_links(FIGURE1), 8):  # unit tests try them all
        lab.do("break", *link, "--loss", loss)
        verdict = lab.isolate("srv6", **enough_for_gray_loss("srv6") if loss < 1 else {})
        assert blamed(verdict) == {link}
        assert verdict["faults"][0]["loss"] == pytest.approx(loss, rel=0.7)
        lab.do("heal", *link)


def enough_for_gray_loss(plane):
    return {"duration": 3, "rate": 2500} if plane == "mpls" else {"duration": 0.4, "rate": 40000}


def test_several_faults_are_named_at_once(lab, plane):
    lab.do("break", "node3", "node5", "--black-hole")
    lab.do("break", "node12", "node9", "--loss", "30%")
    lab.do("break", "node8", "--loss", "20%")
    verdict = lab.isolate(plane, **enough_for_gray_loss(plane))
    assert blamed(verdict) == {("node3", "node5"), ("node12", "node9"), "node8"}


@pytest.mark.parametrize(
    "plane, a, b",
    [
        ("srv6", "node1", "node3"),
        ("srv6", "node10", "node12"),
        pytest.param("mpls", "node5", "node9", marks=pytest.mark.full_kernel),
    ],
)
def test_a_rerouted_probe_does_not_clear_a_link_that_is_down(lab, plane, a, b):
    lab.do("break", a, b, "--down")
    assert blamed(lab.isolate(plane)) == {(a, b), (b, a)}
    assert lab.isolate(plane, "--no-hop-check")["status"] == "healthy"  # so they were rerouted
    lab.do("heal", a, b)
    assert lab.isolate(plane)["status"] == "healthy"


def test_one_link_is_tested_both_ways(lab):
    lab.do("break", "node9", "node5", "--loss", "20%")
    verdict = lab.isolate("srv6", "--link", "node5", "node9", rate=20000)
    assert [way["status"] for way in verdict["directions"]] == ["healthy", "faulty"]
    assert blamed(verdict) == {("node9", "node5")}
    assert lab.isolate("srv6", "--link", "node3", "node5", rate=20000)["status"] == "healthy"


def test_without_a_duration_it_probes_until_one_percent_is_ruled_out(lab):
    words = ("isolate", "--topology", FIGURE1, "--agent", "A", "--plane", "srv6", "--json")

    def stops_soon_after():
        verdict = verdict_of(lab.run("A", SPINEWALK, *words, "--rate", 2000))
        assert verdict["status"] == "healthy" and verdict["summary"]["loss_bound"] <= 0.01
        return verdict["summary"]["loss_bound"] > 0.005  # on a busy machine it may overshoot

    wait_for(stops_soon_after)

    assert lab.isolate("srv6", "--detect", "0.1%")["status"] == "unknown"
    assert lab.isolate("srv6", rate=100)["status"] == "unknown"


def test_stored_results_give_the_same_verdict(lab):
    lab.do("break", "node4", "node2", "--loss", "20%")
    results = lab.probe("srv6", rate=20000)
    assert all(0 < result["rtt_us"] < 250000 for result in results if result["received"])
    lines = "".join(json.dumps(result) + "\n" for result in results)
    done = spinewalk("isolate", "--topology", FIGURE1, "--results", "-", "--json", input=lines)
    assert blamed(verdict_of(done)) == {("node4", "node2")}


def awkward_figure1():
    """RFC 7938's AS numbers, an SRGB a node, a missing link, a bundle, and a second uplink."""
    topology = read_topology(FIGURE1)
    shared = {3: 3, 4: 3, 5: 5, 6: 5, 7: 5, 8: 5, 9: 9, 10: 9}
    for number, node in enumerate(topology["nodes"], 1):
        node |= {"asn": shared.get(number, number), "srgb": [number * 1000, number * 1000 + 999]}
    topology["links"] = [k for k in topology["links"] if (k["a"], k["b"]) != ("node6", "node9")]
    topology["links"].append({"a": "node4", "b": "node7"})
    return with_second_uplink(topology)


def test_an_irregular_fabric_is_pinned_too(namespaces, plane, tmp_path):
    (tmp_path / "awkward.json").write_text(json.dumps(awkward_figure1()))
    with Lab(tmp_path / "awkward.json") as lab:
        summary = lab.isolate(plane, duration=1.5)["summary"]
        assert summary["received"] == summary["sent"]
        assert summary["links_monitored"] == 30
        for link in ("node4", "node7"), ("node2", "node3"):
            lab.do("break", *link, "--black-hole")
            assert blamed(lab.isolate(plane)) == {link}
            lab.do("heal", *link)


@pytest.mark.full_kernel
def test_mpls_over_ipv6(lab):
    lab.do("break", "node7", "node10", "--black-hole")
    assert blamed(lab.isolate("mpls", "--family", "ipv6")) == {("node7", "node10")}
