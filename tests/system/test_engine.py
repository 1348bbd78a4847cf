"""What must never count as a reply, and what must never count as loss."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from allocations import can_count_allocations, count_allocations
from harness import PATIENCE, SPINEWALK, Lab, blamed, verdict_of, wait_for

MEDDLER = Path(__file__).with_name("meddler.py")
ONE_HOP = {
    "nodes": [{"name": "node1", "sid6": "2001:db8::1"}],
    "hosts": [{"name": "A", "node": "node1", "address6": "2001:db8:a::2"}],
}


@pytest.fixture
def one_hop(namespaces, tmp_path):
    (tmp_path / "one-hop.json").write_text(json.dumps(ONE_HOP))
    with Lab(tmp_path / "one-hop.json") as lab:
        yield lab


def meddle(lab, mischief):
    meddler = lab.start("node1", sys.executable, MEDDLER, mischief, stdout=subprocess.PIPE)
    assert meddler.stdout.readline() == "ready\n"
    return meddler


def answered_by_meddler(lab, mischief, *flags):
    lab.do("break", "A", "node1", "--black-hole")
    meddle(lab, mischief)
    verdict = lab.isolate("srv6", "--size", 1400, *flags, rate=100, duration=1)
    assert verdict["summary"]["sent"] > 0
    return verdict["summary"], verdict["prober"]


def start_isolating(lab, *flags, **pace):
    words = lab.probing("isolate", "srv6", *flags, **pace)
    return lab.start("A", *words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def finish(process):
    output, log = process.communicate(timeout=PATIENCE)
    return verdict_of(subprocess.CompletedProcess([], process.returncode, output, log))


def packets_sent(lab):
    return json.loads(lab.shell("A", "ip -j -s link show eth0"))[0]["stats64"]["tx"]["packets"]


@pytest.mark.parametrize("mischief", ["forge", "quote"])
def test_forged_and_quoted_probes_are_strays(one_hop, mischief):
    summary, prober = answered_by_meddler(one_hop, mischief)
    assert summary["received"] == 0
    assert prober["stray_packets"] > 0


def test_a_duplicate_counts_once(one_hop):
    summary, prober = answered_by_meddler(one_hop, "repeat", "--timeout", "5s")
    assert summary["received"] == summary["sent"]
    assert prober["duplicate_replies"] > 0


def test_a_late_reply_is_not_a_reply(one_hop):
    summary, prober = answered_by_meddler(one_hop, "delay", "--timeout", "200ms")
    assert summary["received"] == 0
    assert prober["late_replies"] > 0


@pytest.mark.parametrize("mischief", ["tag", "label"])
def test_replies_are_captured_behind_tags_and_labels(one_hop, mischief):
    summary, _ = answered_by_meddler(one_hop, mischief, "--timeout", "5s")
    assert summary["received"] == summary["sent"]


def test_capture_drops_are_not_loss(lab):
    meddle(lab, "flood")
    verdict = lab.isolate("srv6", rate=200, duration=3)
    assert verdict["prober"]["capture_drops"] > 0
    assert verdict["summary"]["received"] == verdict["summary"]["sent"] > 0


def test_send_failures_are_not_loss(lab):
    rule = "meta protocol ip6 ip6 nexthdr 43 numgen random mod 100 < {} drop"
    chain = "netdev own { chain out { type filter hook egress device eth0 priority 0; %s; }; }"
    lab.shell("A", "nft 'table %s'" % (chain % rule.format(30)))
    verdict = lab.isolate("srv6")
    assert verdict["status"] == "healthy"
    assert verdict["summary"]["received"] == verdict["summary"]["sent"]
    assert verdict["prober"]["send_failures"] > 0

    lab.shell("A", "nft add rule netdev own out ip6 nexthdr 43 drop")
    assert lab.isolate("srv6")["status"] == "unknown"


def test_a_stalled_process_sees_no_loss(one_hop):
    """The switch stands still too, as on a paused machine, so its replies come too late."""
    one_hop.do("break", "A", "node1", "--black-hole")
    meddler = meddle(one_hop, "repeat")
    process = start_isolating(one_hop, "--timeout", "2s", rate=100, duration=5)
    wait_for(lambda: packets_sent(one_hop) > 60)
    meddler.send_signal(signal.SIGSTOP)
    time.sleep(0.2)
    process.send_signal(signal.SIGSTOP)
    time.sleep(2.2)
    for stalled in process, meddler:
        stalled.send_signal(signal.SIGCONT)
    verdict = finish(process)
    assert verdict["prober"]["discarded_probes"] > 0
    assert verdict["summary"]["received"] == verdict["summary"]["sent"] > 0


def test_a_plane_that_is_not_forwarded_is_no_fault(lab):
    hook = "type filter hook ingress device to-A priority 0"
    lab.shell(
        "node1", f"nft 'table netdev edge {{ chain in {{ {hook}; ip6 nexthdr 43 drop; }}; }}'"
    )
    done = lab.run("A", *lab.probing("isolate", "srv6"))
    assert (done.returncode, done.stdout) == (2, "")
    assert "node1 returns plain IP, but no srv6 probe came back" in done.stderr


def test_a_new_gateway_address_is_no_fault(lab):
    process = start_isolating(lab, duration="1h")
    wait_for(lambda: packets_sent(lab) > 2000)
    lab.shell("node1", "ip link set to-A address 02:00:00:00:00:42")
    lab.shell("A", "ip neighbour replace fe80::1 dev eth0 lladdr 02:00:00:00:00:42")
    changed = packets_sent(lab)
    wait_for(lambda: packets_sent(lab) > changed + 2000)
    process.terminate()
    output, log = process.communicate(timeout=PATIENCE)
    assert (process.returncode, output) == (2, "")
    assert "its gateway has changed" in log


def test_first_packets_lost_to_neighbour_discovery_are_not_loss(lab):
    """node5 ignores the first solicitation, and node3 keeps no packet while it waits."""
    lab.shell("node3", "echo 0 >/proc/sys/net/ipv6/neigh/swp3/unres_qlen_bytes")
    lab.shell("node3", "echo 300 >/proc/sys/net/ipv6/neigh/swp3/retrans_time_ms")
    rule = "icmpv6 type nd-neighbor-solicit numgen inc mod 1000 0 counter drop"
    hook = "type filter hook ingress device swp1 priority 0"
    lab.shell("node5", f"nft 'table netdev slow {{ chain in {{ {hook}; {rule}; }}; }}'")
    lab.shell("node3", "ip neighbour flush dev swp3")
    summary = lab.isolate("srv6")["summary"]
    assert "counter packets 1 " in lab.shell("node5", "nft list ruleset")
    assert summary["received"] == summary["sent"] > 0


def test_sigterm_ends_a_run_on_a_silent_link(lab):
    lab.do("break", "A", "node1", "--black-hole")
    process = start_isolating(lab, duration="1h")
    wait_for(lambda: packets_sent(lab) > 8000)
    process.terminate()
    assert blamed(finish(process)) <= {("A", "node1"), ("node1", "A"), "node1"}


def test_the_rate_is_never_exceeded_and_is_shared_evenly(lab):
    sent = [result["sent"] for result in lab.probe("srv6", "--timeout", "10s", rate=1000)]
    assert 0 < sum(sent) <= 500
    assert max(sent) - min(sent) <= 1


@pytest.mark.skipif(not can_count_allocations(), reason="a sanitizer has the allocator")
def test_no_probe_allocates_whether_answered_or_lost(one_hop):
    one_hop.do("break", "A", "node1", "--loss", "10%")
    few = count_allocations(one_hop, 1000)
    many = count_allocations(one_hop, few.sent + 20000)
    assert many.sent > few.sent + 10000 and 0 < many.received < many.sent
    assert many.allocations - few.allocations < 200  # the result may list more of its losses


def test_cap_net_raw_is_enough_and_is_asked_for(root, need, lab):
    need("setpriv")
    words = lab.probing("isolate", "srv6")
    enough = lab.run("A", "setpriv", "--bounding-set=-all,+net_raw", *words)
    assert verdict_of(enough)["status"] == "healthy"
    for command in words, (SPINEWALK, "agent", "--name", "A", "--collector", "127.0.0.1:1"):
        refused = lab.run("A", "setpriv", "--bounding-set=-all", *command)
        assert refused.returncode == 2
        assert "needs CAP_NET_RAW" in refused.stderr


def test_the_wrong_host_sends_nothing(lab):
    done = lab.run("B", *lab.probing("isolate", "srv6", agent="A"))
    assert done.returncode == 2
    assert "no interface here has the agent's address 2001:db8:a:1::2" in done.stderr


def test_a_silent_gateway_is_an_error_and_not_a_verdict(lab):
    lab.shell("node1", "ip -6 address flush dev to-A; ip -4 address flush dev to-A")
    done = lab.run("A", *lab.probing("isolate", "srv6"))
    assert (done.returncode, done.stdout) == (2, "")
    assert "the gateway fe80::1 does not answer on eth0" in done.stderr


@pytest.mark.full_kernel
def test_the_interface_is_found_on_a_vlan(lab):
    lab.shell(
        "node1",
        """ip link add link to-A name vlan7 type vlan id 7; ip link set vlan7 up
        ip address add 169.254.7.1/32 dev vlan7; ip address add fe80::7/64 dev vlan7
        echo 1 >/proc/sys/net/mpls/conf/vlan7/input
        ip route replace 198.18.128.6 dev vlan7
        ip route replace 2001:db8:a:1::2 dev vlan7""",
    )
    lab.shell(
        "A",
        """ip address flush dev eth0; ip -6 route flush default
        ip link add link eth0 name eth0.7 type vlan id 7; ip link set eth0.7 up
        ip address add 198.18.128.6 dev eth0.7; ip address add 2001:db8:a:1::2 dev eth0.7
        ip route add default via 169.254.7.1 dev eth0.7 onlink
        ip route add default via fe80::7 dev eth0.7""",
    )
    for plane in "srv6", "mpls":
        assert lab.isolate(plane)["status"] == "healthy"


@pytest.mark.full_kernel
def test_another_source_address_gets_past_rp_filter(lab):
    lab.shell("node1", "echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter")
    done = lab.run("A", *lab.probing("probe", "mpls"))
    assert "no mpls probe came back" in done.stderr and "--source" in done.stderr
    assert lab.isolate("mpls", "--source", "198.18.128.14")["status"] == "healthy"
