"""Peering SIDs: on the wire, in a learned topology, and in the kernel."""

import json
import struct

import pytest
from bgp_wire import LABELED, LINK_STATE, UPDATE, message, packed
from fabrics import learn, saved
from harness import SOURCE, Lab, read_topology, run, wait_for
from routers import LoopbackRouter, Router

BORDERS = SOURCE / "examples/borders.yaml"


def dissect(updates, folder, *fields):
    """What tshark finds in the UPDATEs: for each field, all its values."""
    records = b""
    for number, body in enumerate(updates):
        tcp = struct.pack("!HHIIBBH4x", 179, 2000 + number, 1, 1, 0x50, 0x18, 9999)
        tcp += message(UPDATE, body)
        ends = packed("192.0.2.1") + packed("192.0.2.2")
        packet = struct.pack("!BxH4xBBxx", 0x45, 20 + len(tcp), 64, 6) + ends + tcp
        records += struct.pack("<4I", 0, 0, len(packet), len(packet)) + packet
    path = folder / "updates.pcap"
    path.write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101) + records)
    words = (word for field in fields for word in ("-e", field))
    packets = json.loads(run("tshark", "-nr", path, "-T", "json", *words, check=True).stdout)
    layers = [packet["_source"]["layers"] for packet in packets]
    return [[value for layer in layers for value in layer.get(field, ())] for field in fields]


def updates_until(peer, wanted):
    bodies = []
    while not all(any(part in body for body in bodies) for part in wanted):
        kind, body = peer.receive()
        bodies += [body] * (kind == UPDATE)
    return bodies


def test_tshark_reads_our_peering_sids_and_tunnels_and_they_go_with_the_session(need, tmp_path):
    need("tshark")
    link = {"interface": "lo", "address": "198.51.100.2", "address6": "2001:db8:a::2"}
    egress = link | {"session": "transit", "label": 9999, "link_label": 9901, "set_label": 9000}
    egress |= {"sid6": "2001:db8:e::9999", "link_sid6": "2001:db8:e::9901"}
    site = {"id": "65000:7", "discovery": "192.0.2.200", "prefixes": ["203.0.113.0/24"]}
    with LoopbackRouter(
        {"asn": 1, "families": ["ipv4-labeled", "link-state"], "backbone": True},
        {"asn": 9999, "name": "transit", "families": ["ipv4-labeled"]},
        egress=[egress],
        site=site,
        networks=[{"prefix": "203.0.113.0/24", "index": 30}],
    ) as router:
        watcher = router.call(0).greet(router.hello(0, families=(LABELED, LINK_STATE)))
        watcher.take_update = lambda body: None
        assert [row["state"] for row in router.show("egress")] == ["session-down"]
        transit = router.join(1, families=(LABELED, LINK_STATE))
        sids = packed("2001:db8:e::9999"), packed("2001:db8:e::9901"), struct.pack("!HH", 1101, 7)
        updates = updates_until(watcher, (*sids, packed("192.0.2.200"), bytes([203, 0, 113])))
        assert router.peer(1)["families"] == ["ipv4-labeled"]

        trouble, labels, ases, ids, neighbours, tunnels, parts, values, targets = dissect(
            updates,
            tmp_path,
            *("_ws.malformed", "bgp.ls.sr.tlv.peer.sid.label", "bgp.ls.tlv.autonomous_system.id"),
            *("bgp.ls.tlv.bgp_router_id.id", "bgp.ls.nlri_ipv4_neighbor_address"),
            *("bgp.update.encaps_tunnel_tlv_type", "bgp.update.encaps_tunnel_subtlv_type"),
            *("bgp.update.encaps_tunnel_tlv_subtlv.value", "bgp.ext_com.value_as2"),
        )
        assert not trouble and sorted(labels) == ["9000", "9901", "9999"]
        assert (set(ases), set(ids)) == ({"100", "9999"}, {"192.0.2.100", "192.0.2.3"})
        assert sorted(neighbours) == ["127.0.0.3", "198.51.100.2"]
        assert (tunnels, sorted(parts), targets) == (["10", "10"], ["11", "6", "6"], ["65000"])
        endpoint, index = "000000000001c0000264", "0100070000000000001e"
        assert sorted(value.replace(":", "") for value in values) == [endpoint, endpoint, index]
        # This tshark knows no SRv6 SID NLRI: RFC 9514 sections 6.1 and 7.2.
        peer_node = struct.pack("!HHB3xI", 1251, 12, 0x20, 9999) + packed("192.0.2.3")
        assert any(b"\2\6\0\x10" + sids[0] in body and peer_node in body for body in updates)

        transit.close()
        (gone,) = updates_until(watcher, (sids[0], packed("198.51.100.2"), packed("127.0.0.3")))
        assert gone[5] == 15


def peers_of(topology):
    return sorted(topology.get("egress", []), key=lambda peer: peer["label"])


def test_the_leaves_show_the_egress_peers_and_anycast_members(namespaces, tmp_path):
    truth = read_topology(BORDERS)
    loopbacks = {node["name"]: node["loopback"] for node in truth["nodes"]}
    nameless = [
        peer | {"name": f"as{peer['asn']}-{peer['address']}", "node": loopbacks[peer["node"]]}
        for peer in peers_of(truth)
    ]
    with Lab(BORDERS) as lab:
        learned = learn(lab, "--role", "leaf")
        assert peers_of(learned) == nameless and not learned["learning"]["missing"]
        members = {"name": "192.0.2.20", "members": ["192.0.2.11", "192.0.2.12"]}
        assert learned["anycast"] == [truth["anycast"][0] | members]
        assert [node["role"] for node in learned["nodes"]] == [n["role"] for n in truth["nodes"]]
        assert read_topology(saved(learned, tmp_path))["egress"] == learned["egress"]

        stale = {"name": "transit", "node": "node12", "address": "198.18.128.18", "label": 777}
        file = truth | {"egress": [stale | {"node_port": "swp9"}]}
        named = learn(lab, "--role", "leaf", file=saved(file, tmp_path))
        assert peers_of(named)[2] == peers_of(truth)[2] | {"node_port": "swp9"}
        assert len(named["egress"]) == 3 and named["anycast"] == truth["anycast"]

        lab.shell("node12", "ip link set to-transit down")
        wait_for(lambda: peers_of(learn(lab, "--role", "leaf")) == nameless[:2])
        lab.shell("node12", "ip link set to-transit up")
        wait_for(lambda: peers_of(learn(lab, "--role", "leaf")) == nameless)


COUNT = "nft 'add table inet t; add chain inet t c { type filter hook prerouting priority 0; };"
COUNT += " add rule inet t c udp dport 9 counter'"


@pytest.mark.full_kernel
def test_the_kernel_forwards_by_our_peering_sids_and_through_mpls_gateways(namespaces, tmp_path):
    topology = read_topology(BORDERS)
    names = "node1", "node9", "node11", "node12"
    topology["nodes"] = [node for node in topology["nodes"] if node["name"] in names]
    topology["links"] = [{"a": name, "b": "node9"} for name in names if name != "node9"]
    topology |= {"hosts": topology["hosts"][:1], "egress": topology["egress"][:2], "anycast": []}

    def arrivals(where):
        return int(lab.shell(where, "nft list table inet t").split("packets ")[1].split()[0])

    def send(*addresses):
        lab.run("A", "bash", "-c", "; ".join(f"echo >/dev/udp/{a}/9" for a in addresses))

    def gateway(node):
        config = lab.stop_router(node)
        config["peers"][0]["backbone"] = True
        config["networks"].append({"prefix": "203.0.113.0/24", "index": 30})
        config["site"] = {"id": "65000:7", "discovery": f"192.0.2.1{node[-2:]}"}
        config["site"]["prefixes"] = ["203.0.113.0/24"]
        # Whatever static routes the lab has made would stand in for the router's.
        script = "ip -M route flush proto static; ip -6 route flush root 2001:db8:e::/48"
        lab.shell(node, f"{script}; ip address add 203.0.113.1 dev lo")
        return Router(config, lab, node)

    def used():
        return [row["labels"] for row in ingress.show("gateways") if row["used"]]

    with (
        Lab(saved(topology, tmp_path)) as lab,
        gateway("node11"),
        gateway("node12") as border,
        Router(
            lab.stop_router("node1") | {"ingress": {"targets": ["203.0.113.1"]}}, lab, "node1"
        ) as ingress,
    ):
        wait_for(lambda: used() == [[16011, 16030], [16012, 16030]])
        for row in border.show("egress"):
            assert row["installed"] == ["label", "sid6", "set_label", "set_sid6"]
        for peer in "transit", "exchange":
            lab.shell(peer, COUNT)
        inline = "via fe80::1 dev eth0 encap seg6 mode inline segs 2001:db8::12,2001:db8:e:12:"
        lab.shell(
            "A",
            f"""ip route add 198.51.100.1 encap mpls 16012/9999 via 169.254.0.1
            ip route add 198.51.100.128/25 encap mpls 16012/9000 via 169.254.0.1
            ip route add 2001:db8:f::1 {inline}:9999; ip route add 2001:db8:f::2 {inline}:9000""",
        )
        send("198.51.100.1", "2001:db8:f::1")
        wait_for(lambda: arrivals("transit") == 2)
        assert arrivals("exchange") == 0
        send("2001:db8:f::2", *(f"198.51.100.{n}" for n in range(128, 160)))
        wait_for(lambda: arrivals("transit") + arrivals("exchange") == 35)
        assert arrivals("transit") > 3 and arrivals("exchange") > 1

        lab.shell("node11", "echo 0 >/proc/sys/net/mpls/conf/to-node9/input")
        wait_for(lambda: used() == [[16012, 16030]])
        assert "16012/16030" in lab.shell("node1", "ip route get 203.0.113.1")
