import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import BUILD, FIGURE1, PATIENCE, SPINEWALK, Lab, blamed, run, verdict_of, wait_for


def machine_network():
    links = [link["ifname"] for link in json.loads(run("ip", "-j", "link").stdout)]
    return links, run("ip", "route").stdout, run("ip", "netns").stdout


def leftovers(lab):
    return list(Path(tempfile.gettempdir()).glob(f"spinewalk-lab-*-{lab.name}"))


def test_the_machine_is_untouched_and_down_leaves_nothing(namespaces):
    before = machine_network()
    with Lab(FIGURE1) as lab:
        assert machine_network() == before
        assert "already up" in lab.do("up", FIGURE1, check=False).stderr
        resident = lab.start("node5", "sh", "-c", "echo in; exec sleep 300", stdout=subprocess.PIPE)
        assert resident.stdout.readline() == "in\n"
        assert leftovers(lab)
    assert resident.returncode < 0
    assert not leftovers(lab)
    assert "is not up" in lab.run("A", "true").stderr


def test_a_lab_ends_with_its_owner(namespaces):
    lab = Lab(FIGURE1)
    with subprocess.Popen(["sleep", str(PATIENCE)]) as owner:
        lab.do("up", FIGURE1, "--owner", owner.pid)
        owner.kill()
    wait_for(lambda: not leftovers(lab))
    assert lab.run("A", "true").returncode == 2


def test_exec_passes_on_the_status_and_mistakes_are_named(lab):
    assert lab.run("A", "--", "sh", "-c", "exit 7").returncode == 7
    for words, cause in [
        ("break node1 node2 --down", "no link joins node1 and node2"),
        ("break node1 node3", "give one of"),
        ("break node1 node3 --black-hole --flap 1s", "give one of"),
        ("break node1 node3 --loss 10", "not a share"),
        ("break node1 --corrupt 1%", "--corrupt takes a link"),
        ("break node1 node3 --drop-segment node5", "takes a switch"),
        ("break node1 --black-hole --dscp 8", "--dscp goes only with"),
        ("break node1 node3 --down --flows 10%", "--flows goes only with"),
        ("break node1 node3 --loss 1% --jitter 1ms", "--jitter goes only with --delay"),
        ("break node1 node3 --delay 1ms --jitter 2ms", "more than --delay"),
        ("break node1 node3 --black-hole --larger-than 1500", "MTU of 1500"),
        ("break node1 node3 --black-hole --port swp2", 'has a port "swp2"'),
        ("break node1 --drop-segment A", "is a host"),
        ("break node1 --misroute-segment node5", "needs --via"),
        ("break node1 --misroute-segment node5 --via node9", "not a neighbour of node1"),
        ("break node1 --misroute-segment node1 --via node3", "its own segment"),
        ("exec Node1 true", 'did you mean "node1"'),
    ]:
        done = lab.do(*words.split(), check=False)
        assert done.returncode == 2 and cause in done.stderr, words


def flap_drivers(lab):
    def is_driver(process):
        try:
            words = (process / "cmdline").read_text().split("\0")
        except (OSError, UnicodeError):
            return False
        return lab.name in words and "--flap" in words

    return list(filter(is_driver, Path("/proc").glob("[0-9]*")))


def test_heal_undoes_every_kind_and_a_flap_ends_with_the_lab(namespaces):
    with Lab(FIGURE1) as lab:

        def state():
            lines = lab.shell("node3", "ip -6 route; nft list ruleset").splitlines()
            return [line for line in lines if re.search("metric|drop|@nh", line)], flap_drivers(lab)

        healthy = state()
        for heals in ["node1 node3", "node3"], [""]:
            for fault in [
                "node1 node3 --loss 5% --dscp 46 --larger-than 900 --flows 10% --port swp1",
                "node1 node3 --flap 50ms",
                "node3 --drop-segment node9",
                "node3 --misroute-segment node5 --via node6",
            ]:
                before = state()
                lab.do("break", *fault.split())
                assert state() != before, fault
            for place in heals:
                lab.do("heal", *place.split())
            assert state() == healthy
        for period in "1h", "1m":
            lab.do("break", "A", "node1", "--flap", period)
        assert len(flap_drivers(lab)) == 1
    assert not flap_drivers(lab)


def test_a_user_without_privilege_can_run_a_lab(root, need, namespaces):
    need("setpriv")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o777)
        for file in SPINEWALK, BUILD / "spinewalk-lab", FIGURE1:
            shutil.copy(file, folder)
        script = f"""./spinewalk-lab up {FIGURE1.name} --owner $$
            trap './spinewalk-lab down' EXIT
            ./spinewalk-lab break node2 node4 --black-hole
            ./spinewalk-lab exec A ./spinewalk isolate --topology {FIGURE1.name} --agent A \
                --plane srv6 --duration 1 --json"""
        nobody = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
        done = run(*nobody, "env", f"TMPDIR={folder}", "sh", "-ec", script, cwd=folder)
    if "allow user namespaces" in done.stderr:
        pytest.skip("this machine forbids unprivileged user namespaces")
    assert blamed(verdict_of(done)) == {("node2", "node4")}


def test_a_large_lab_takes_no_room_in_the_machines_neighbour_table(namespaces, tmp_path):
    links = [{"a": "a", "b": "b", "a_port": f"p{n}", "b_port": f"p{n}"} for n in range(129)]
    path = tmp_path / "wide.json"
    path.write_text(json.dumps({"nodes": [{"name": "a"}, {"name": "b"}], "links": links}))
    with Lab(path, "--bare") as lab:
        neighbours = json.loads(lab.shell("a", "ip -json -6 neighbour show nud permanent"))
        ports = json.loads(lab.shell("b", "ip -json link"))
    assert {(entry["dev"], entry["lladdr"]) for entry in neighbours} == {
        (port["ifname"], port["address"]) for port in ports if port["ifname"].startswith("p")
    }
    assert len(neighbours) == len(links)
