"""Large fabrics: five-stage Clos networks with a host on each ToR."""

import json
from ipaddress import ip_address

REFERENCE_PODS, TENTH_PODS = 80, 8


def describe(pods, tors=48, planes=8, spines=48):
    """Each pod has a leaf in each plane, and each plane has its own spines."""
    nodes, links, hosts = [], [], []

    def add(name, role):
        number = len(nodes) + 1
        own = {"asn": number, "index": number, "sid6": f"2001:db8::{number:x}"}
        nodes.append(
            {"name": name, "role": role, "loopback": str(ip_address("198.18.0.0") + number)} | own
        )
        return name

    tops = [[add(f"s{p}-{s}", "spine") for s in range(spines)] for p in range(planes)]
    for pod in range(pods):
        racks = [add(f"t{pod}-{t}", "tor") for t in range(tors)]
        for plane in range(planes):
            leaf = add(f"l{pod}-{plane}", "leaf")
            links += [{"a": tor, "b": leaf} for tor in racks]
            links += [{"a": leaf, "b": spine} for spine in tops[plane]]
        for tor in racks:
            number = len(hosts) + 1
            own = {"address": str(ip_address("198.18.128.2") + 4 * number)}
            hosts.append(
                {"name": f"{tor}-h", "node": tor, "address6": f"2001:db8:a:{number:x}::2"} | own
            )
    return {"srgb": [16000, 23999], "nodes": nodes, "links": links, "hosts": hosts}


def clos(folder, pods, **sizes):
    """Writes it as a file, and returns the path."""
    path = folder / f"clos-{'-'.join(map(str, (pods, *sizes.values())))}.json"
    path.write_text(json.dumps(describe(pods, **sizes), indent=1))
    return path
