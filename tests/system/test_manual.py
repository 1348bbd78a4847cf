"""The commands of the README and of the first hour, as they are written there."""

import os
import re
import shutil

from cablings import EXAMPLES
from fabrics import FrrFabric, figure1
from harness import BUILD, FIGURE1, PLAIN_BUILD, SOURCE, run, wait_for
from routers import Frr

FIRST_HOUR = SOURCE / "docs/first-hour.md"
LEAVES = 3, 4, 9, 10
OBSERVER = "198.51.100.100"

# The host's /etc is a private copy, and its services are started by hand from their units.
STAND_INS = """
sudo() { "$@"; }
systemctl() {
    for unit in "${@:3}"; do
        words=$(sed -n 's,^ExecStart=[^ ]*/,,p' "$UNITS/$unit.service")
        STATE_DIRECTORY=$PWD/$unit $words >$unit.log 2>&1 &
    done
}
sleep() {
    until spinewalk check --collector 127.0.0.1:8670 >/dev/null 2>&1; do command sleep 0.3; done
}
mkdir etc && cp -P /etc/passwd /etc/ld.so.cache etc && cp -a /etc/alternatives etc
mkdir etc/spinewalk && mount --bind etc /etc
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def with_programs(build, **variables):
    return os.environ | {"PATH": f"{build}:{os.environ['PATH']}"} | variables


def test_links_between_pages_lead_somewhere():
    for page in SOURCE / "README.md", *(SOURCE / "docs").glob("*.md"):
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
                ], (page.name, anchor)


def test_the_readme_isolates_a_fault_in_a_cabling_plan(namespaces, tmp_path):
    (script,) = (block for block in blocks(SOURCE / "README.md", "sh") if "spinewalk-lab" in block)
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    environment = with_programs(PLAIN_BUILD, SPINEWALK_LAB=f"readme-{os.getpid()}")
    done = run(
        "bash", "-c", f"trap 'spinewalk-lab down' EXIT\n{script}", cwd=tmp_path, env=environment
    )
    assert re.findall("FAULT +(.*) loses", done.stdout) == ["link spine2 (swp5) -> leaf3 (swp51)"]
    assert "error" not in done.stderr and "spine2" in (tmp_path / "fault.svg").read_text()


def join_management_network(lab):
    """The lab's own reaches only its hub, which here routes between the page's addresses."""
    lab.shell("mgmt", "echo 1 >/proc/sys/net/ipv4/ip_forward")
    places = {"A": (OBSERVER, "host0")} | {
        f"node{n}": (f"198.51.100.{n}", f"node{n - 1}") for n in LEAVES
    }
    for name, (address, port) in places.items():
        lab.shell("mgmt", f"ip route add {address} dev {port}")
        lab.shell(name, f"ip address add {address} dev mgmt0")
        lab.shell(name, f"ip route add 198.51.100.0/24 via 169.254.1.1 src {address}")


def write_own_files(folder):
    """The reader's cabling plan, which has no SIDs, and the whole of the page's ids.yaml."""
    fabric = figure1()
    edges = ['"{a}":"{a_port}" -- "{b}":"{b_port}"'.format(**link) for link in fabric["links"]]
    (folder / "topology.dot").write_text(
        "\n".join(["graph dc1 {", *edges, "A:eth1 -- node1:swp9", "}"])
    )
    rest = "".join(
        "  - {{name: {name}, loopback: {loopback}}}\n".format(**node)
        for node in fabric["nodes"][2:]
    )
    (folder / "ids.yaml").write_text(blocks(FIRST_HOUR, "yaml")[0] + rest)


def test_the_first_hour_on_frr(namespaces, need, root, tmp_path, plane):
    need("/usr/lib/frr/bgpd", "redis-server")
    label_block, bgpd = blocks(FIRST_HOUR, "frr")[0].split("\n", 1)
    assert label_block == Frr.LABEL_BLOCK
    nodes = [node["name"] for node in figure1()["nodes"]]
    write_own_files(tmp_path)
    commands = "".join(blocks(FIRST_HOUR, "sh")).replace("plane=srv6", f"plane={plane}")
    with FrrFabric(FIGURE1, nodes, OBSERVER, {"node3": bgpd}) as fabric:
        lab = fabric.lab
        join_management_network(lab)
        for key, value in re.findall(
            r"^(net\S+) = (\d+)", blocks(FIRST_HOUR, "ini")[0], re.MULTILINE
        ):
            if ("mpls" in key) == (plane == "mpls"):
                assert lab.shell("node3", f"cat /proc/sys/{key.replace('.', '/')}").strip() == value
        wait_for(lambda: lab.run("A", *lab.probing("isolate", plane)).returncode == 0)
        environment = with_programs(BUILD, UNITS=str(BUILD))
        done = lab.run("A", "bash", "-ec", STAND_INS + commands, cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("HEALTHY") == 2 and "the fabric is as planned" in done.stdout
    assert "32 of 32 links are being probed" in done.stdout
    assert "node5" in (tmp_path / "fabric.svg").read_text()
