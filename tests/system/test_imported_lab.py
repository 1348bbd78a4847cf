"""Fabrics that only a cabling plan describes, on kernel forwarding."""

import json

import pytest
from cablings import CONTAINERLAB, DOT, EXPECTED, OVERLAY, SHEET, read, summary
from captures import CORPUS
from fabrics import peer_flags, saved
from harness import SPINEWALK, Fleet, Lab, blamed, wait_for

PUBLIC = pytest.mark.skipif(not CORPUS.is_dir(), reason="the optional corpus is not there")


@pytest.mark.parametrize(
    "path, agent, link",
    [
        (DOT, "server1", ("spine2", "leaf3")),
        (CONTAINERLAB, "server2", ("leaf2", "spine1")),
        pytest.param(
            CORPUS / "dot/reference_topology.dot", "server01", ("leaf03", "spine02"), marks=PUBLIC
        ),
        pytest.param(CORPUS / "clab/frr01.clab.yml", "PC1", ("router3", "router2"), marks=PUBLIC),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_lab_numbers_a_plan_and_a_fault_is_named(namespaces, tmp_path, path, agent, link):
    with Lab(path) as lab:
        numbered = json.loads(lab.do("topology").stdout)
        assert summary(numbered) == summary(read(path))
        lab.topology = saved(numbered, tmp_path)
        lab.do("break", *link, "--loss", "20%")
        assert blamed(lab.isolate("srv6", agent=agent, duration=1)) == {link}


def test_the_lab_adds_a_host_where_there_is_none(namespaces, tmp_path):
    (tmp_path / "f.dot").write_text("graph { {spine1 spine2} -- {leaf1 leaf2} }")
    with Lab(tmp_path / "f.dot") as lab:
        lab.topology = saved(json.loads(lab.do("topology").stdout), tmp_path)
        assert lab.isolate("srv6", agent="lab-host", duration=1)["status"] == "healthy"


@pytest.fixture
def lab(namespaces):
    with Lab(DOT, "--overlay", OVERLAY) as numbered:
        yield numbered


def identities(folder, *unknown):
    nodes = read(DOT, "--overlay", OVERLAY)["nodes"]
    known = [node for node in nodes if "asn" in node and node["name"] not in unknown]
    return saved({"nodes": [{"name": node["name"], "asn": node["asn"]} for node in known]}, folder)


def test_bgp_gives_a_sheet_its_sids(lab, tmp_path):
    words = ("topo", "learn", *peer_flags(lab, "--role", "spine"), "--topology", SHEET, "--json")
    done = lab.run("mgmt", SPINEWALK, *words, "--overlay", identities(tmp_path), check=True)
    learned = json.loads(done.stdout)
    assert summary(learned) == EXPECTED
    assert {node["name"]: node.get("index") for node in learned["nodes"]} == {
        node["name"]: node.get("index") for node in read(DOT, "--overlay", OVERLAY)["nodes"]
    }


def test_a_collector_joins_a_sheet_with_bgp_and_takes_no_unmatched_switch_for_down(
    need, lab, tmp_path
):
    need("redis-server")
    files = "--topology", SHEET, "--overlay", identities(tmp_path, "leaf2")
    fleet = Fleet(lab, tmp_path, "srv6", [*peer_flags(lab, "--role", "spine"), *files])
    fleet.start_collector("--window", "2s")
    fleet.start_agent("server2")
    wait_for(lambda: fleet.json("isolate").get("status") == "healthy")
    assert "names and ports are not used: leaf2;" in fleet.log("collector")
    assert fleet.json("history")["episodes"] == []

    lab.do("break", "spine2", "leaf1", "--black-hole")
    (fault,) = wait_for(lambda: fleet.json("isolate")["faults"])
    assert (fault["from"], fault["from_ports"], fault["to"]) == ("spine2", ["swp1"], "leaf1")


def test_a_topology_in_our_own_form_is_built_as_it_stands(namespaces, tmp_path):
    topology = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"a": "a", "b": "b"}]}
    with Lab(saved(topology, tmp_path)) as lab:
        assert json.loads(lab.do("topology").stdout) == read(lab.topology)
