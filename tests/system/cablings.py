"""One fabric in each form of file, and a way to compare what is read from them."""

import csv
import json

from harness import SOURCE, spinewalk

EXAMPLES = SOURCE / "examples"
DOT, CONTAINERLAB, SHEET = (
    EXAMPLES / name for name in ("topology.dot", "fabric.clab.yml", "cables.csv")
)
OVERLAY = EXAMPLES / "overlay.yaml"

CABLES = [tuple(row[2:6]) for row in csv.reader(SHEET.read_text().splitlines()[1:])]
DEVICES = {
    **dict.fromkeys(("spine1", "spine2"), "spine"),
    **dict.fromkeys(("leaf1", "leaf2", "leaf3"), "leaf"),
    **dict.fromkeys(("server1", "server2"), "host"),
    "oob1": "management",
}


def cable(a, a_port, b, b_port, use="probed"):
    return (*sorted(((a, a_port or ""), (b, b_port or ""))), use)


EXPECTED = DEVICES, sorted(cable(*c, "management" if "oob1" in c else "probed") for c in CABLES)


def use_of(entry, probed="probed"):
    return (
        "management" if entry.get("management") else probed if entry.get("probe", True) else "idle"
    )


def summary(topology):
    """Each device's kind, and the sorted cables."""
    devices = {node["name"]: use_of(node, node.get("role")) for node in topology["nodes"]}
    devices |= {host["name"]: use_of(host, "host") for host in topology["hosts"]}
    cables = [
        cable(k["a"], k.get("a_port"), k["b"], k.get("b_port"), use_of(k))
        for k in topology["links"]
    ]
    for host in topology["hosts"]:
        for up in host.get("uplinks", [host]):
            cables.append(
                cable(host["name"], up.get("port"), up["node"], up.get("node_port"), use_of(up))
            )
    return devices, sorted(cables)


def show(path, *flags, **options):
    return spinewalk("topo", "show", "--topology", path, *flags, **options)


def read(path, *flags, **options):
    return json.loads(show(path, "--json", *flags, check=True, **options).stdout)


def lldp_neighbour(name, port):
    """Like lldpd, which identifies a port by its MAC address."""
    capability = {"type": "Station" if name.startswith("server") else "Router", "enabled": True}
    return {
        "via": "LLDP",
        "chassis": {name: {"id": {"type": "mac", "value": name}, "capability": [capability]}},
        "port": {"id": {"type": "mac", "value": "02:00:00:00:00:01"}, "descr": port},
    }


def lldp_outputs(cables=CABLES, domain=""):
    """The text of each switch's, by file name. A single interface stands in no list."""
    seen = {}
    for a, a_port, b, b_port in cables:
        for own, port, far in (a, a_port, (b + domain, b_port)), (b, b_port, (a + domain, a_port)):
            seen.setdefault(own, []).append({port: lldp_neighbour(*far)})
    return {
        f"{name}.json": json.dumps(
            {"lldp": {"interface": found if found[1:] else found[0]}}, indent=1, ensure_ascii=False
        )
        for name, found in seen.items()
        if name != "server1"
    }
