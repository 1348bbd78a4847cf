import json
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
        (("break", "node1", "node2", "--down"), "no link joins node1 and node2"),
        (("break", "node1", "node3"), "give one of"),
        (("break", "node1", "node3", "--loss", "10"), "not a share"),
        (("exec", "Node1", "true"), 'did you mean "node1"'),
    ]:
        done = lab.do(*words, check=False)
        assert done.returncode == 2 and cause in done.stderr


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
