"""RFC 8670's Figure 1 on our routers, and what they put in the kernel."""

import contextlib
import signal
import subprocess
import sys

import pytest
from fabrics import (
    FrrFabric,
    figure1,
    learn,
    saved,
    with_one_as,
    with_own_srgbs,
    without_prefix_sid,
)
from harness import FIGURE1, PATIENCE, Lab, blamed, wait_for
from routers import Router


def kernel_route(lab, node, table, target):
    """The outgoing label, or None, at each port."""
    lines = lab.shell(node, f"ip {table} -o route show proto 211").splitlines()
    line = next((line for line in lines if line.startswith(f"{target} ")), "")
    hops = [hop.split() for hop in line.split("nexthop") if " dev " in hop]
    return {
        hop[hop.index("dev") + 1]: next(
            (int(b) for a, b in zip(hop, hop[1:]) if a in ("to", "mpls")), None
        )
        for hop in hops
    }


def labels_seen(lab, node, port):
    """Sends plain IP from node1 to node11, in many flows. Gives the label on the port, or None."""
    words = (
        "tcpdump",
        "-nl",
        "--immediate-mode",
        "-c",
        1,
        "-i",
        port,
        "udp port 9 or (mpls and udp port 9)",
    )
    tcpdump = lab.start(node, *words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    wait_for(lambda: "listening" in tcpdump.stderr.readline())
    send = """if True:
        from socket import *
        for n in range(1, 200):
            flow = socket(AF_INET, SOCK_DGRAM)
            flow.setsockopt(SOL_IP, 19, 1)  # IP_TRANSPARENT, for a source that is not ours
            flow.bind((f"203.0.113.{n}", 0))
            flow.sendto(b"", ("192.0.2.11", 9))"""
    lab.run("A", sys.executable, "-c", send, check=True)
    seen = tcpdump.communicate(timeout=PATIENCE)[0]
    assert "> 192.0.2.11.9:" in seen
    return int(seen.split("(label ")[1].split(",")[0]) if "MPLS" in seen else None


@pytest.mark.full_kernel
@pytest.mark.parametrize("variant", [lambda topology: topology, with_one_as], ids=["ebgp", "ibgp"])
def test_tables_1_to_4(need, namespaces, tmp_path, variant):
    need("tcpdump")
    with Lab(saved(variant(figure1()), tmp_path)) as lab:
        for node, hops in [
            ("node1", {"swp1": 16011, "swp2": 16011}),
            ("node4", {"swp3": 16011, "swp4": 16011}),
            ("node7", {"swp2": 16011}),
            ("node10", {"swp3": None}),
        ]:
            assert kernel_route(lab, node, "-M", 16011) == hops
            assert kernel_route(lab, node, "-4", "192.0.2.11") == hops
        assert labels_seen(lab, "node10", "swp1") == 16011
        assert labels_seen(lab, "node11", "swp2") is None
        lab.do("break", "node7", "node10", "--black-hole")
        assert blamed(lab.isolate("mpls")) == {("node7", "node10")}


def learn_and_probe(lab, folder, links, *peer_flags):
    lab.topology = saved(
        learn(lab, *peer_flags, file=names_and_hosts(folder)), folder, "learned.json"
    )
    assert lab.isolate("mpls")["summary"]["links_monitored"] == 32
    for link in links:
        lab.do("break", *link, "--black-hole")
        assert blamed(lab.isolate("mpls")) == {link}
        lab.do("heal", *link)


def names_and_hosts(folder):
    topology = figure1()
    names = [{key: node[key] for key in ("name", "loopback")} for node in topology["nodes"]]
    return saved({"nodes": names, "hosts": topology["hosts"]}, folder, "names.json")


@pytest.mark.full_kernel
def test_tables_5_and_6(need, namespaces, tmp_path):
    need("tcpdump")
    with Lab(saved(without_prefix_sid(figure1(), "node7"), tmp_path)) as lab:
        hops = kernel_route(lab, "node4", "-M", 16011)
        dynamic = hops["swp3"]
        assert not 16000 <= dynamic <= 23999 and hops["swp4"] == 16011
        assert kernel_route(lab, "node7", "-M", dynamic) == {"swp2": 16011}
        assert not kernel_route(lab, "node7", "-M", 16011)
        assert labels_seen(lab, "node7", "swp1") == dynamic
        assert labels_seen(lab, "node10", "swp1") == 16011
        learn_and_probe(
            lab, tmp_path, [("node4", "node7"), ("node7", "node10"), ("node10", "node7")]
        )


@pytest.mark.full_kernel
def test_an_srgb_on_every_node(namespaces, tmp_path):
    with Lab(saved(with_own_srgbs(figure1()), tmp_path)) as lab:
        assert kernel_route(lab, "node1", "-M", 1011) == {"swp1": 3011, "swp2": 4011}
        learn_and_probe(lab, tmp_path, [("node5", "node9"), ("node12", "node10")], "--role", "leaf")


@pytest.mark.full_kernel
def test_mpls_only_transit_anycast_and_a_label_that_is_taken(need, lab):
    need("tcpdump")
    anycast = {"prefix": "192.0.2.20", "index": 20, "anycast": True}
    configs = {node: lab.stop_router(node) for node in ("node7", "node11", "node12")}
    configs["node7"]["mpls_only"] = True
    for node in "node11", "node12":
        configs[node]["networks"].append(anycast)
    taken = "16012 via inet6 fe80::2 dev swp1 proto static"
    lab.shell("node7", f"ip -M route add {taken}")
    with contextlib.ExitStack() as routers:
        for node, config in configs.items():
            routers.enter_context(Router(config, lab, node))
        wait_for(lambda: kernel_route(lab, "node10", "-M", 16020) == {"swp3": None, "swp4": None})
        wait_for(lambda: kernel_route(lab, "node4", "-M", 16020) == {"swp3": 16020, "swp4": 16020})
        wait_for(lambda: kernel_route(lab, "node4", "-M", 16012).get("swp3", 0) >= 24000)
        wait_for(lambda: "swp3" in kernel_route(lab, "node4", "-M", 16011))
        assert not lab.shell("node7", "ip -4 route show proto 211")
        assert labels_seen(lab, "node10", "swp1") == 16011
        learned = learn(lab, "--role", "leaf")
        assert len(learned["nodes"]) == 12
        assert learned["learning"]["anycast"] == [{"prefix": "192.0.2.20/32", "index": 20}]
        lab.shell("node8", "ip -M route replace 16011 dev swp1")
        lab.shell("node8", "ip address add 203.0.113.8 dev lo")  # which makes it look at once
        wait_for(lambda: kernel_route(lab, "node4", "-M", 16011).get("swp4", 0) >= 24000)
    assert lab.shell("node7", "ip -M route").strip() == taken


def test_a_restart_keeps_what_is_right_removes_what_is_stale_and_spares_the_rest(lab):
    def routes():
        return lab.shell("node4", "ip route; ip -6 route")

    config = lab.stop_router("node4")
    assert "proto 211" not in routes()
    lab.shell("node4", "ip route add 192.0.2.11 dev swp1 proto static")
    lab.shell("node4", "ip route add 192.0.2.12 dev swp1 proto static metric 2110")
    foreign = routes().splitlines()
    with Router(config, lab, "node4") as router:
        wait_for(lambda: len(kernel_route(lab, "node4", "-6", "2001:db8::11")) == 2)
        wait_for(lambda: "another protocol has it" in router.log())
        router.process.send_signal(signal.SIGKILL)
        router.process.wait()
        lab.shell("node4", "ip route add 203.0.113.0/24 dev swp1 proto 211 metric 2110")
        router.launch()
        wait_for(lambda: "203.0.113.0" not in routes())
        wait_for(
            lambda: kernel_route(lab, "node4", "-6", "2001:db8::11").keys() == {"swp3", "swp4"}
        )
        assert set(foreign) <= set(routes().splitlines())
    assert routes().splitlines() == foreign


def test_a_mixed_fabric_of_frr_and_our_routers(root, need, namespaces, plane, tmp_path):
    need("vtysh")
    with FrrFabric(FIGURE1, on_frr={"node3", "node7", "node11"}) as fabric:
        lab = fabric.lab
        wait_for(lambda: lab.isolate(plane)["status"] == "healthy")
        for link in ("node3", "node5"), ("node4", "node7"), ("node11", "node10"):
            lab.do("break", *link, "--black-hole")
            assert blamed(lab.isolate(plane)) == {link}

            lab.do("heal", *link)
