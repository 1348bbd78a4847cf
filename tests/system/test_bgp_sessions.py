"""The state machine, against scripted peers on the loopback."""

import socket
import struct

import pytest
from bgp_wire import (
    KEEPALIVE,
    LABELED,
    OPEN,
    REFRESH,
    UNICAST,
    Peer,
    announce,
    attribute,
    basics,
    message,
    nlri,
    open_message,
    packed,
    prefix_sid,
    reach,
    stack,
    unreach,
    update,
)
from harness import PATIENCE, SOURCE, spinewalk, wait_for
from routers import LoopbackRouter, free_port

TCP_MD5SIG = 14
HELLO = open_message(1, "192.0.2.2")
ROUTE = reach(nlri("192.0.2.7", stack(3)))


@pytest.fixture(scope="module")
def router():
    with LoopbackRouter({"asn": 1, "families": ["ipv4-labeled"]}) as one_peer:
        yield one_peer


@pytest.mark.parametrize(
    "sent, notification",
    [
        (b"GET / HTTP/1.1\r\n\r\n" * 2, (1, 1)),
        (b"\xff" * 16 + b"\x10\x01\x02", (1, 2)),
        (message(9), (1, 3)),
        (HELLO[:19] + b"\x03" + HELLO[20:], (2, 1)),
        (open_message(2, "192.0.2.2"), (2, 2)),
        (open_message(1, "0.0.0.0"), (2, 3)),
        (open_message(1, "192.0.2.2", hold=2), (2, 6)),
        (open_message(1, "192.0.2.2", families=[UNICAST]), (2, 7)),
        (message(KEEPALIVE), (5, 1)),
        (HELLO + update(), (5, 2)),
        (HELLO + message(KEEPALIVE) + HELLO, (5, 3)),
        (HELLO + message(KEEPALIVE) + update(basics(1), ROUTE, ROUTE), (3, 1)),
        (HELLO + message(KEEPALIVE) + update(basics(1), reach(b"\x60" + bytes(3))), (3, 10)),
    ],
)
def test_each_breach_gets_its_notification(router, sent, notification):
    peer = router.call(0)
    peer.send(sent)
    assert peer.ending() == notification


def test_a_stranger_is_turned_away(router):
    assert router.call(7).ending() == ()
    wait_for(lambda: "127.0.0.9, which is no peer" in router.log())


def test_keepalives_are_sent_and_silence_ends_the_session():
    with LoopbackRouter({"asn": 1}) as router:
        peer = router.join(0, hold=3)
        peer.send(announce("192.0.2.7", 3, 1))
        assert peer.receive()[0] == KEEPALIVE
        assert peer.ending() == (4, 0)
        assert not router.show("routes")
        assert "hold time" in router.peer()["last_error"]


@pytest.mark.parametrize("their_id, ours_stays", [("192.0.2.2", True), ("192.0.2.200", False)])
def test_in_a_collision_the_higher_identifier_keeps_its_connection(their_id, ours_stays):
    with socket.create_server(("127.0.0.2", 0)) as listener:
        listener.settimeout(PATIENCE)
        address = f"127.0.0.2:{listener.getsockname()[1]}"
        with LoopbackRouter({"asn": 1, "address": address, "passive": False}) as router:
            ours, theirs = Peer(listener.accept()[0]), router.call(0)
            ours.send(open_message(1, their_id))
            assert [ours.receive()[0] for _ in range(2)] == [OPEN, KEEPALIVE]
            theirs.send(open_message(1, their_id))
            kept, lost = (ours, theirs) if ours_stays else (theirs, ours)
            assert lost.ending() == (6, 7)
            kept.send(message(KEEPALIVE))
            kept.until(lambda: kept.has_table)
            assert router.call(0).ending() == ()  # nothing displaces an established session
            assert router.peer()["state"] == "established"


def test_it_keeps_calling_and_says_goodbye():
    port = free_port()
    settings = {"asn": 1, "address": f"127.0.0.1:{port}", "passive": False, "connect_retry": "50ms"}
    with LoopbackRouter(settings) as router:
        wait_for(lambda: "refused" in router.peer().get("last_error", ""))
        with socket.create_server(("127.0.0.1", port)) as listener:
            peer = Peer(listener.accept()[0]).greet(HELLO)
        peer.until(lambda: peer.has_table)
    assert peer.ending() == (6, 2)


def test_too_many_prefixes_end_the_session():
    with LoopbackRouter({"asn": 1, "max_prefixes": 2}) as router:
        peer = router.join(0)
        peer.send(*(announce(f"192.0.2.{n}", 3, 1) for n in (1, 2, 2, 1)))
        wait_for(lambda: router.peer()["received"] == 2)
        peer.send(announce("192.0.2.3", 3, 1))
        assert peer.ending() == (6, 1)
        assert router.call(0).ending() == ()
        assert router.peer()["state"] == "idle"


def test_a_refresh_brings_the_table_again():
    with LoopbackRouter({"asn": 1}, networks=[{"prefix": "192.0.2.100", "index": 9}]) as router:
        peer = router.join(0)
        first = peer.routes.pop("192.0.2.100/32")
        assert (first.label, first.values[40]) == (3, prefix_sid(9, (16000, 8000))[3:])
        peer.send(message(REFRESH, struct.pack("!HH", *LABELED)))
        assert peer.get("192.0.2.100/32") == first


def sign(password):
    def prepare(connection):
        address = struct.pack("H2x4s", socket.AF_INET, packed("127.0.0.1")).ljust(128, b"\0")
        key = struct.pack("2xH4x80s", len(password), password)
        connection.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, address + key)
        connection.settimeout(1)

    return prepare


def test_only_the_right_password_connects():
    try:
        with socket.socket() as probe:
            sign(b"x")(probe)
    except OSError:
        pytest.skip("this kernel has no TCP MD5")
    with LoopbackRouter({"asn": 1, "password": "secret"}) as router:
        with pytest.raises(TimeoutError):
            router.call(0, sign(b"guess"))
        assert router.join(0, prepare=sign(b"secret")).has_table


def test_ttl_security_ignores_a_peer_from_farther_away():
    def with_ttl(ttl):
        return lambda connection: connection.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)

    with LoopbackRouter({"asn": 1, "ttl_security": 1}, {"asn": 2, "ttl_security": 1}) as router:
        far = router.call(0, with_ttl(254))
        assert far.receive()[0] == OPEN
        far.send(router.hello(0), message(KEEPALIVE))
        assert router.join(1, prepare=with_ttl(255)).has_table
        assert router.peer(0)["state"] == "open-sent"


def test_a_peer_that_stops_reading_holds_up_nobody_and_costs_little():
    def churn(start):
        """Prefixes come and go, each with a kilobyte of attributes."""
        for n in range(start, start + 3000):
            prefix = f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}"
            source.send(announce(prefix, 3, 1, more=attribute(0xC0, 200, n.to_bytes(1000, "big"))))
            reader.get(prefix + "/32")
            source.send(update(unreach(nlri(prefix, stack(3)))))
        reader.until(lambda: not reader.routes)
        return router.show("status")[0]["destinations"]

    def narrow(connection):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)

    def hasty(connection):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    with LoopbackRouter({"asn": 1}, {"asn": 2}, {"asn": 3}) as router:
        source, reader = router.join(0, prepare=hasty), router.join(1)
        stuck = router.join(2, prepare=narrow)
        start = 0
        while router.peer(2)["backlog_bytes"] < 32768:
            churn(start := start + 3000)
        assert churn(start + 3000) <= 2
        assert router.peer(2)["backlog_bytes"] < 200000

        source.send(announce("192.0.2.7", 3, 1))
        stuck.until(lambda: list(stuck.routes) == ["192.0.2.7/32"])


def test_a_dry_run_prints_the_table_and_show_prints_tables():
    with LoopbackRouter({"asn": 1}, flags=["--dry-run"], kernel=True) as router:
        router.join(0).send(announce("192.0.2.7", 500, 1, more=prefix_sid(7)))
        wait_for(lambda: "swap" in router.log())
        rows = [line.split()[:4] for line in router.log().splitlines()]
        assert ["16007", "swap", "500", "198.51.100.1"] in rows
        assert ["192.0.2.7/32", "push", "500", "198.51.100.1"] in rows
        assert not any(row["installed"] for row in router.show("labels"))
        assert router.query("peers").stdout.split("\n")[1].split()[:3] == [
            "127.0.0.2",
            "1",
            "established",
        ]
        assert "ipv4-labeled  best" in router.query("routes", "192.0.2.0/24").stdout
        second = spinewalk(
            "bgp", "--config", router.folder / "router.json", "--control", router.control
        )
        assert second.returncode == 2 and "another router is running" in second.stderr


def test_the_example_config_is_understood():
    spinewalk("bgp", "--config", SOURCE / "examples/router.yaml", "--check-config", check=True)
