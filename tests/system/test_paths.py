"""The path service: the stacks that RFC 8670 works out, and their health."""

import json
import signal
import subprocess

import pytest
from fabrics import saved
from harness import SOURCE, Fleet, Lab, json_lines, read_topology, spinewalk, wait_for

BORDERS = SOURCE / "examples/borders.yaml"
SPINES = ["node5", "node6", "node7", "node8"]


def paths(source, destination, *flags, topology=BORDERS):
    words = ("paths", "--topology", topology, "--from", source, "--to", destination, "--json")
    return json_lines(spinewalk(*words, *flags, check=True).stdout)


def stacks(*words, **topology):
    return {path["via"]: path["labels"] for path in paths(*words, **topology)}


def policies(folder, *items):
    return "--policies", saved({"policies": items}, folder, "policies.json")


def test_sections_4_2_4_and_8_with_one_srgb():
    assert [(p["via"], p["labels"], p["usable"]) for p in paths("A", "Z")] == [
        (None, [16011], True),
        *((f"node{n}", [16000 + n, 16011], True) for n in (5, 6, 7, 8)),
    ]
    assert stacks("B", "Z") == stacks("A", "198.18.128.14") == stacks("A", "2001:db8:a:3::/64")
    assert stacks("A", "B") == {None: [16002], "node3": [16003, 16002], "node4": [16004, 16002]}
    assert paths("A", "Z", "--plane", "srv6")[1]["sids"] == ["2001:db8::5", "2001:db8::11"]


def test_section_8_with_an_srgb_for_each_node(tmp_path):
    topology = read_topology(BORDERS)
    for node in topology["nodes"]:
        node["srgb"] = [1000 * node["index"], 1000 * node["index"] + 999]
    file = saved(topology, tmp_path)
    a, b = stacks("A", "Z", topology=file), stacks("B", "Z", topology=file)
    assert (a[None], a["node5"], b[None], b["node8"]) == (
        [1011],
        [1005, 5011],
        [2011],
        [2008, 8011],
    )
    assert stacks("A", "transit", topology=file)["node5"] == [1005, 5012, 9999]
    assert stacks("B", "borders", topology=file)[None] == [2020]


def test_sections_7_3_and_7_4_as_policies(tmp_path):
    flags = policies(
        tmp_path,
        {"prefix": "0.0.0.0/0", "anycast": "borders"},
        {"prefix": "203.0.113.0/24", "node": "node12", "asn": 9999},
        {"prefix": "203.0.113.128/25", "peer": "exchange", "set": True},
        {"prefix": "2001:db8:ff::/48", "asn": 9999},
    )
    assert paths("A", "203.0.113.7", *flags)[0]["labels"] == [16012, 9999]
    assert paths("A", "203.0.113.200", *flags)[0]["labels"] == [16012, 9000]
    assert paths("A", "198.51.100.0/24", *flags)[0]["labels"] == [16020]
    assert paths("A", "198.18.128.14", *flags)[0]["labels"] == [16011]
    either = paths("Z", "2001:db8:ff::1", "--plane", "srv6", *flags)
    assert {path["peer"]: path["sids"] for path in either if not path["via"]} == {
        "transit": ["2001:db8::12", "2001:db8:e:12::9999"],
        "backup": ["2001:db8:e:11::9999"],
    }


@pytest.mark.parametrize(
    "destination, policy, cause",
    [
        ("z", {"anycast": "borders"}, 'did you mean "Z"'),
        ("A", {"anycast": "borders"}, "A is the source"),
        ("198.18.0.0/15", {"anycast": "borders"}, "no policy covers it"),
        ("Z", {"asn": 1}, "policies.json:1: prefix: no egress peer"),
        ("Z", {"anycast": "borders", "peer": "transit"}, "either an anycast"),
        ("10.0.0.1", {"peer": "transit", "cable": 1}, "lacks a link, or a segment"),
    ],
)
def test_what_has_no_path_says_why(tmp_path, destination, policy, cause):
    flags = policies(tmp_path, {"prefix": "10.0.0.0/8"} | policy)
    done = spinewalk("paths", "--topology", BORDERS, "--from", "A", "--to", destination, *flags)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr


def test_weights_follow_ecmp_where_a_link_is_missing(tmp_path):
    topology = read_topology(BORDERS)
    topology["links"] = [k for k in topology["links"] if (k["a"], k["b"]) != ("node3", "node6")]
    weights = {p["via"]: p["weight"] for p in paths("A", "Z", topology=saved(topology, tmp_path))}
    assert weights == {None: 100, "node5": 100, "node7": 50, "node8": 50}


def results(folder, is_dead):
    plan = spinewalk("plan", "--topology", BORDERS, "--json", check=True).stdout
    lines = [
        p | {"sent": 500, "received": 0 if is_dead(p["hops"]) else 500} for p in json_lines(plan)
    ]
    (folder / "results").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return "--results", folder / "results"


def test_only_paths_that_may_cross_a_fault_are_unusable(tmp_path):
    flags = results(tmp_path, lambda hops: ("node5", "node9") in zip(hops, hops[1:]))
    assert [p["via"] for p in paths("A", "Z", *flags) if p["usable"]] == SPINES[1:]
    assert {p["status"] for p in paths("Z", "A", *flags) + paths("A", "B", *flags)} == {"healthy"}

    flags = results(tmp_path, lambda hops: "node12" in hops)
    usable = [path["labels"] for path in paths("A", "borders", *flags) if path["usable"]]
    assert usable == [[16011], *([16000 + n, 16011] for n in (5, 6, 7, 8))]
    words = ("paths", "--topology", BORDERS, "--from", "A", "--to", "transit")
    assert spinewalk(*words, *flags).returncode == 1


def test_a_fleet_pushes_faults_drains_and_observations(fleet):
    def ask():
        return json.loads(fleet.http("/v1/paths?from=A&to=Z")[1])

    def statuses(answer):
        return {path["via"]: path["status"] for path in answer["destinations"][0]["paths"]}

    def pushed(change, via, status):
        """Follows the long poll, which must bring the change."""
        answer = ask()

        def poll():
            url = f"{fleet.url}/v1/paths?from=A&to=Z&wait=5s&known={answer['revision']}"
            words = ("curl", "--silent", "--noproxy", "*", url)
            return fleet.lab.start("mgmt", *words, stdout=subprocess.PIPE)

        def has_come():
            nonlocal answer, waiting
            answer = json.loads(waiting.communicate()[0])
            waiting = poll()
            return statuses(answer)[via] == status

        waiting = poll()
        change()
        wait_for(has_come)
        return {path["via"]: path for path in answer["destinations"][0]["paths"]}

    fleet.start_collector("--resolve-after", "1s")
    assert fleet.command("paths", "--from", "A", "--to", "Z").returncode == 2
    fleet.start_agent("A")
    wait_for(lambda: set(statuses(ask()).values()) == {"healthy"} and ask()["fresh"])
    everything = json.loads(fleet.http("/v1/paths?from=A")[1])["destinations"]
    assert [to["prefixes"][0] for to in everything] == ["198.18.128.10/32", "198.18.128.14/32"]

    now = pushed(lambda: fleet.lab.do("break", "node5", "node9", "--black-hole"), "node5", "faulty")
    assert [via for via in now if now[via]["usable"]] == SPINES[1:]
    assert "node5 (swp2) -> node9" in fleet.command("paths", "--from", "A", "--to", "Z").stdout
    pushed(lambda: fleet.lab.do("heal"), "node5", "healthy")

    now = pushed(
        lambda: fleet.json("drain", "node10", "--comment", "new image"), "node7", "drained"
    )
    assert (now["node8"]["weight"], now["node8"]["reason"]) == (0, "node node10 is drained")
    assert "new image" in fleet.command("status").stdout
    (drain,) = fleet.json("drain")["drains"]
    pushed(lambda: fleet.json("drain", "--end", drain["id"]), "node7", "healthy")
    assert "no link joins" in fleet.command("drain", "node5", "node10").stderr

    def observe(**changes):
        seen = {"from": "A", "to": "Z", "via": "node8", "sent": 1000, "retransmissions": 500}
        return fleet.http("/v1/observations", "--json", json.dumps(seen | changes))[0]

    assert observe(via="node3") == observe(lost=1001) == observe(loss=1) == 400
    assert pushed(observe, "node8", "suspect")["node8"]["weight"] == 50
    wait_for(lambda: json.loads(fleet.http("/v1/plan?agent=A")[1]).get("aim"))
    assert len(fleet.json("history")["episodes"]) == 1 and fleet.verdict()["faults"] == []


def test_a_policy_brings_its_exceptions_and_avoids_a_peer_that_never_answers(
    namespaces, need, tmp_path
):
    need("redis-server", "curl")
    rules = [
        {"prefix": "2001:db8::/32", "asn": 9999},
        {"prefix": "2001:db8:f::/48", "peer": "exchange"},
    ]
    with Lab(BORDERS) as lab:
        lab.do("break", "node12", "transit", "--black-hole")
        fleet = Fleet(lab, tmp_path, "srv6")
        collector = fleet.start_collector(*fleet.configure(policies=rules))
        fleet.start_agent("A")
        words = ("steer", "--name", "B", "--collector", fleet.url, "--dry-run", "--stale", "6s")
        fleet.start("steer", "B", *words, "--to", "2001:db8::/32", "--to", "A")
        wait_for(lambda: "; not by node5/transit" in fleet.log("steer"))
        for line in "to Z by ECMP", "to 2001:db8:f::/48 by node5/exchange":
            assert line in fleet.log("steer")

        fleet.configure(policies=rules[1:])
        collector.send_signal(signal.SIGHUP)
        wait_for(lambda: "reloaded" in fleet.log("collector"))
        fleet.json("drain", "node3")
        wait_for(lambda: "to A by node4; not by node3" in fleet.log("steer"))
        assert "back to plain ECMP" not in fleet.log("steer")
