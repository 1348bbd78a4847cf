"""Variations on Figure 1, and a fabric in which FRR runs some or all of the nodes."""

import contextlib
import json

from harness import FIGURE1, SPINEWALK, Lab, read_topology
from routers import Frr, Router


def figure1():
    return read_topology(FIGURE1)


def saved(topology, folder, name="fabric.json"):
    (folder / name).write_text(json.dumps(topology))
    return folder / name


def with_shared_as(topology):
    """RFC 7938 section 5.2.1."""
    shared = {4: 3, 6: 5, 7: 5, 8: 5, 10: 9}
    for node in topology["nodes"]:
        node["asn"] = shared.get(node["asn"], node["asn"])
    return topology


def with_one_as(topology):
    for node in topology["nodes"]:
        node["asn"] = 65000
    return topology


def with_own_srgbs(topology):
    """RFC 8670 section 8."""
    del topology["srgb"]
    for node in topology["nodes"]:
        node["srgb"] = [node["index"] * 1000, node["index"] * 1000 + 999]
    return topology


def without_prefix_sid(topology, name):
    (node,) = (node for node in topology["nodes"] if node["name"] == name)
    node["prefix_sid"] = False
    del node["index"]
    return topology


def with_second_uplink(topology):
    first = topology["hosts"][0]
    second = {"node": "node2", "address": "198.18.129.6", "address6": "2001:db8:b:1::2"}
    topology["hosts"][0] = {"name": first.pop("name"), "uplinks": [first, second]}
    return topology


def with_bundle(topology, has_sids=True):
    """Adds a cable from node5 to node9."""
    (first,) = (k for k in topology["links"] if (k["a"], k["b"]) == ("node5", "node9"))
    second = {"a": "node5", "a_port": "second", "b": "node9"}
    topology["links"].append(second)
    for number, cable in enumerate((first, second) if has_sids else (), 1):
        for end in "ab":
            cable[f"{end}_label"] = 24000 + number
            cable[f"{end}_sid6"] = f"2001:db8:ad:{end}::{number}"
    return topology


def with_usids(topology):
    topology["usid_block"] = "fc00:0::/32"
    for node in topology["nodes"]:
        node["sid6"] = f"fc00:0:{node['index']}::"
    return topology


def peer_flags(lab, *choice):
    return lab.do("peers", *choice).stdout.split()


def learn(lab, *choice, file=None):
    flags = *peer_flags(lab, *choice), *(("--topology", file) if file else ())
    return json.loads(
        lab.run("mgmt", SPINEWALK, "topo", "learn", *flags, "--json", check=True).stdout
    )


class FrrFabric(contextlib.ExitStack):
    """Numbered links, with IPv4 labeled unicast on one session and IPv6 unicast on another."""

    def __init__(self, path, on_frr, observer="169.254.1.1", frr_configs=None):
        super().__init__()
        self.observer, self.frr_configs = observer, frr_configs or {}
        topology = read_topology(path)
        self.lab = self.enter_context(Lab(path, "--bare"))
        nodes = {node["name"]: node for node in topology["nodes"]}
        peers, scripts = {name: [] for name in nodes}, dict.fromkeys(nodes, "")
        for number, link in enumerate(topology["links"]):
            for own, other, side in ("a", "b", 1), ("b", "a", 2):
                for front, length in (f"198.18.{number}.", 30), (f"2001:db8:1:{number}::", 64):
                    scripts[
                        link[own]
                    ] += f"ip address add {front}{side}/{length} dev {link[own + '_port']}\n"
                    peers[link[own]].append((f"{front}{3 - side}", nodes[link[other]]["asn"]))
        for name, script in scripts.items():
            self.lab.shell(name, script)
        for name, node in nodes.items():
            hosts = [host for host in topology["hosts"] if host["node"] == name]
            servers = [host[key] for host in hosts for key in ("address", "address6")]
            start = self.start_frr if name in on_frr else self.start_ours
            self.enter_context(start(node, peers[name], servers))

    def start_ours(self, node, peers, servers):
        loopbacks = [{"prefix": node["loopback"], "index": node["index"]}, node["sid6"]]
        config = {"asn": node["asn"], "router_id": node["loopback"], "srgb": [16000, 23999]}
        config["networks"] = loopbacks + servers
        config["peer_defaults"] = {"prefix_sid": True, "connect_retry": "500ms"}
        config["peers"] = [
            {"address": a, "asn": asn, "families": ["ipv6-unicast" if ":" in a else "ipv4-labeled"]}
            for a, asn in peers
        ]
        return Router(config, self.lab, node["name"])

    def start_frr(self, node, peers, servers):
        table = "/proc/sys/net/mpls/platform_labels"
        self.lab.shell(node["name"], f"[ ! -e {table} ] || echo 30000 >{table}")
        observer = self.observer
        lines = [
            f"router bgp {node['asn']}",
            f"bgp router-id {node['loopback']}",
            "coalesce-time 0",
        ]
        lines += ["no bgp ebgp-requires-policy", "no bgp default ipv4-unicast"]
        lines += ["no bgp network import-check", "bgp bestpath as-path multipath-relax"]
        for address, asn in (*peers, (observer, 64999)):
            lines += [f"neighbor {address} remote-as {asn}", f"neighbor {address} timers connect 1"]
        lines += [f"neighbor {observer} passive", f"neighbor {observer} ebgp-multihop"]
        lines += ["address-family ipv4 unicast"]
        lines += [f"network {node['loopback']}/32 label-index {node['index']}"]
        lines += [f"network {address}/32" for address in servers if ":" not in address]
        lines += ["exit-address-family", "address-family ipv6 unicast"]
        lines += [
            f"network {address}/128" for address in (node["sid6"], *servers) if ":" in address
        ]
        lines += [
            f"neighbor {a} activate"
            for a, _ in (*peers, (observer, 0))
            if ":" in a or a == observer
        ]
        lines += ["exit-address-family", "address-family ipv4 labeled-unicast"]
        lines += [f"neighbor {a} activate" for a, _ in (*peers, (observer, 0)) if ":" not in a]
        config = "\n".join([*lines, "exit-address-family", ""])
        return Frr(self.lab, node["name"], self.frr_configs.get(node["name"], config))
