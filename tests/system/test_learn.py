"""`topo learn`, `topo check`, `topo diff`, and the collector, on fabrics that run BGP."""

import json
import socket
import subprocess

import pytest
from bgp_wire import (
    KEEPALIVE,
    UPDATE,
    Peer,
    announce,
    bmp,
    bmp_peer,
    open_message,
    prefix_sid,
    unreach,
    update,
)
from fabrics import FrrFabric, figure1, learn, peer_flags, saved, with_one_as, with_shared_as
from harness import FIGURE1, PATIENCE, SPINEWALK, Fleet, Lab, blamed, spinewalk, wait_for
from routers import Router, free_port

FIELDS = "role", "asn", "index", "loopback", "sid6"
OWN = "--local-as", 64999, "--router-id", "192.0.2.100"


def essence(topology):
    loopbacks = {node["name"]: node["loopback"] for node in topology["nodes"]}
    nodes = {tuple(map(node.get, FIELDS)) for node in topology["nodes"]}
    links = {frozenset((loopbacks[link["a"]], loopbacks[link["b"]])) for link in topology["links"]}
    return topology.get("srgb"), nodes, links


@pytest.mark.parametrize("variant", [lambda topology: topology, with_shared_as, with_one_as])
def test_tier_2_shows_all_and_the_result_can_be_probed(namespaces, tmp_path, variant):
    truth = variant(figure1())
    with Lab(saved(truth, tmp_path)) as lab:
        learned = learn(lab, "--role", "leaf")
        assert essence(learned) == essence(truth)
        assert not learned["learning"]["missing"]
        hosts = {"hosts": [{"name": "A", "address6": "2001:db8:a:1::2"}]}
        with_host = learn(lab, "--role", "leaf", file=saved(hosts, tmp_path, "hosts.json"))
        lab.topology = saved(with_host, tmp_path, "learned.json")
        lab.do("break", "node9", "node6", "--black-hole")
        assert blamed(lab.isolate("srv6")) == {("192.0.2.9", "192.0.2.6")}


@pytest.mark.slow
@pytest.mark.parametrize("variant", [lambda topology: topology, with_shared_as])
def test_tier_2_of_an_frr_fabric_shows_all(root, need, namespaces, tmp_path, variant):
    need("vtysh")
    truth = variant(figure1())
    with FrrFabric(
        saved(truth, tmp_path), on_frr={node["name"] for node in truth["nodes"]}
    ) as fabric:

        def is_learned():
            done = fabric.lab.run("mgmt", SPINEWALK, "topo", "learn", *flags, "--json")
            learned = essence(json.loads(done.stdout)) if done.stdout else (None, set(), set())
            assert learned[2] <= essence(truth)[2]
            return learned == essence(truth)

        flags = peer_flags(fabric.lab, "--role", "leaf")
        wait_for(is_learned)


def test_too_few_peers_show_no_false_link_and_say_whom_to_add(lab):
    flags = peer_flags(lab, "--role", "leaf")[:6]
    done = lab.run("mgmt", SPINEWALK, "topo", "learn", *flags, "--json", check=True)
    assert "also peer with 192.0.2.4, 192.0.2.9, 192.0.2.10" in done.stderr
    assert essence(json.loads(done.stdout))[2] < essence(figure1())[2]
    assert (
        "learned only in part"
        in spinewalk("topo", "show", "--topology", "-", input=done.stdout).stderr
    )
    check = lab.run("mgmt", SPINEWALK, "topo", "check", *flags, "--topology", FIGURE1)
    assert check.returncode == 2 and "PROBLEM" not in check.stdout


def test_a_file_adds_names_and_ports_but_no_link(lab):
    lab.do("break", "node5", "node9", "--down")
    learned = learn(lab, "--role", "leaf", file=FIGURE1)
    assert learned["links"] == [
        k for k in figure1()["links"] if (k["a"], k["b"]) != ("node5", "node9")
    ]
    assert learned["hosts"] == figure1()["hosts"]


def test_check_and_diff_find_each_kind_of_slip(namespaces, tmp_path):
    built = figure1()
    built["links"] = [k for k in built["links"] if (k["a"], k["b"]) != ("node1", "node4")]
    next(k for k in built["links"] if (k["a"], k["b"]) == ("node6", "node9")).update(
        b="node10", b_port="swp9"
    )
    built["nodes"][7]["srgb"] = [17000, 24999]
    with Lab(saved(built, tmp_path)) as lab:
        config = lab.stop_router("node12")
        config["networks"][0]["index"] = 2
        with Router(config, lab, "node12"):
            flags = *peer_flags(lab, "--role", "leaf"), "--topology", FIGURE1, "--json"

            def problems():
                done = lab.run("mgmt", SPINEWALK, "topo", "check", *flags)
                assert done.returncode == 1
                return {(p["kind"], *p["nodes"]) for p in json.loads(done.stdout)["problems"]}

            expected = {
                ("missing_link", "node1", "node4"),
                ("miscabled", "node6", "node10", "node9"),
                ("srgb_mismatch", "node8"),
                ("index_mismatch", "node12"),
                ("index_conflict", "node2", "node12"),
            }
            wait_for(lambda: problems() == expected)
            learned = saved(learn(lab, "--role", "leaf"), tmp_path, "learned.json")
    diff = spinewalk("topo", "diff", FIGURE1, learned)
    assert diff.returncode == 1 and diff.stdout.count("PROBLEM") == len(expected)
    assert "node6 port swp2 is cabled to node10, not to node9" in diff.stdout
    assert spinewalk("topo", "diff", FIGURE1, FIGURE1).returncode == 0
    assert spinewalk("topo", "check", "--topology", FIGURE1).returncode == 0


def start_learning(*flags):
    words = list(map(str, (SPINEWALK, "topo", "learn", "--json", *flags)))
    return subprocess.Popen(words, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def test_it_ends_on_end_of_rib_and_announces_nothing():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = start_learning(
            *OWN, "--peer", f"127.0.0.1:{listener.getsockname()[1]},3", "--quiet", "1h"
        )
        peer = Peer(listener.accept()[0]).greet(open_message(3, "192.0.2.3"))
    peer.send(announce("192.0.2.3", 3, 3, more=prefix_sid(3)))
    peer.send(announce("192.0.2.5", 16005, 3, 5, 5, more=prefix_sid(5)), update(unreach()))
    assert peer.receive() == (
        UPDATE,
        update(unreach())[19:].replace(b"\0\6\x80\x0f", b"\0\7\x90\x0f\0"),
    )
    assert peer.ending() == (6, 2) and not peer.routes
    learned = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (learned["srgb"], learned["links"]) == (
        [16000, 23999],
        [{"a": "192.0.2.3", "b": "192.0.2.5"}],
    )


def test_a_peer_that_fails_is_named_with_the_cause():
    address = f"127.0.0.1:{free_port()}"
    done = spinewalk("topo", "learn", *OWN, "--peer", f"{address},3", "--timeout", "200ms")
    assert (done.returncode, done.stdout) == (2, "")
    assert (
        f"timed out after 200ms: peer {address}: cannot connect: Connection refused" in done.stderr
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = start_learning(
            *OWN, "--peer", f"127.0.0.1:{listener.getsockname()[1]},3", "--timeout", "1h"
        )
        peer = Peer(listener.accept()[0])
        peer.send(open_message(4, "192.0.2.3"), bytes([255] * 16 + [0, 19, KEEPALIVE]))
        assert "it is in AS 4, not 3" in process.communicate(timeout=PATIENCE)[1]


def test_bmp_shows_links_but_not_sessions_between_loopbacks():
    def neighbour(number, address):
        header = bmp_peer(address, number, f"192.0.2.{number}")
        opens = open_message(3, "192.0.2.3") + open_message(number, f"192.0.2.{number}")
        route = announce(f"192.0.2.{number}", 3, number, more=prefix_sid(number))
        return bmp(3, header + bytes(20) + opens) + bmp(0, header + route)

    def connect():
        try:
            return socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            return None

    port = free_port()
    process = start_learning("--bmp-listen", f"127.0.0.1:{port}", "--quiet", "500ms")
    with wait_for(connect) as router:
        gone = bmp(2, bmp_peer("198.51.100.6", 6, "192.0.2.6") + b"\4")
        feeds = (
            neighbour(5, "198.51.100.5") + neighbour(6, "198.51.100.6") + neighbour(9, "192.0.2.9")
        )
        router.sendall(bmp(4, b"\0\2\0\5leaf3") + bmp(0, b"junk") + feeds + gone)
        learned = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert [node["name"] for node in learned["nodes"]] == ["192.0.2.5", "192.0.2.9", "leaf3"]
    assert learned["links"] == [{"a": "192.0.2.5", "b": "leaf3"}]


@pytest.fixture
def fleet(need, lab, tmp_path):
    need("redis-server")
    return Fleet(lab, tmp_path, "srv6", fabric=peer_flags(lab, "--role", "leaf"))


def await_blame(fleet, names, innocent=()):
    """No verdict on the way may blame anything else."""

    def reached():
        verdict = fleet.verdict("--window", "2s")
        assert blamed(verdict) <= {*names, *innocent}
        has_evidence = verdict["summary"]["sent"] and not verdict["unmonitored"]
        is_settled = verdict["status"] != "unknown" and has_evidence
        return is_settled and blamed(verdict) == names and verdict

    return wait_for(reached)


def test_the_collector_follows_bgp_and_blames_only_the_withdrawn_link(fleet, plane):
    fleet.plane = plane
    collector = fleet.start_collector("--interval", "500ms")
    for host in "AZ":
        fleet.start_agent(host, "--rate", 500)
    await_blame(fleet, set())
    cable = {("192.0.2.3", "192.0.2.5"), ("192.0.2.5", "192.0.2.3")}
    fleet.lab.do("break", "node3", "node5", "--down")
    verdict = await_blame(fleet, cable)
    assert {fault["symptom"] for fault in verdict["faults"]} == {"down"}
    assert verdict["summary"]["received"] == verdict["summary"]["sent"]

    collector.terminate()
    collector.wait(PATIENCE)
    fleet.start_collector("--interval", "500ms")
    await_blame(fleet, cable)
    assert fleet.verdict("--link", "192.0.2.5", "192.0.2.3")["status"] == "faulty"
    fleet.lab.do("heal")
    await_blame(fleet, set(), innocent=cable)


def test_named_hosts_alone_may_register_and_a_dead_switch_is_one_fault(fleet, tmp_path):
    fleet.fabric += ["--topology", saved({"hosts": [{"name": "A"}]}, tmp_path)]
    fleet.start_collector("--interval", "500ms")
    fleet.start_agent("A")
    await_blame(fleet, set())
    stranger = fleet.lab.run("B", SPINEWALK, "agent", "--name", "B", "--collector", Fleet.URL)
    assert stranger.returncode == 2 and "no --register" in stranger.stderr

    cables = [(f"192.0.2.{a}", f"192.0.2.{b}") for a, b in ((4, 7), (7, 4), (7, 10), (10, 7))]
    fleet.lab.stop_router("node7")
    await_blame(fleet, {"192.0.2.7"}, innocent=cables)
