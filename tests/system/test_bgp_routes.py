"""What the router makes of UPDATEs, as a third party sees it."""

import socket
import struct

import pytest
from bgp_wire import (
    WITHDRAWN,
    announce,
    as_path,
    attribute,
    basics,
    capability,
    nlri,
    packed,
    prefix_sid,
    reach,
    stack,
    unreach,
    update,
)
from harness import wait_for
from routers import LoopbackRouter

PREFIX = "192.0.2.7/32"
INSIDE = {"asn": 100, "reflector_client": True}


@pytest.fixture
def transit():
    """A router between a source in AS 1 and a sink in AS 2."""
    with LoopbackRouter({"asn": 1}, {"asn": 2}) as router:
        yield router, router.join(0), router.join(1)


def flush(source, sink, *path):
    """Returns once the sink has heard all that the source has caused so far."""
    source.send(announce("203.0.113.255", 3, *path))
    sink.get("203.0.113.255/32")
    source.send(update(unreach(nlri("203.0.113.255", WITHDRAWN))))
    sink.until(lambda: "203.0.113.255/32" not in sink.routes)


def test_any_label_field_withdraws(transit):
    router, source, sink = transit
    for field in bytes(3), WITHDRAWN, b"\x80\0\1", stack(100), stack(100, 101, 102):
        source.send(announce(PREFIX, 100, 1))
        sink.get(PREFIX)
        source.send(update(unreach(nlri(PREFIX, field))))
        sink.until(lambda: not sink.routes)
    assert router.peer()["state"] == "established"


@pytest.mark.parametrize("length", [0, 3, 10, 12])
def test_a_zeroed_prefix_sid_is_dropped_and_the_route_kept(transit, length):
    router, source, sink = transit
    source.send(announce(PREFIX, 3, 1, more=attribute(0xC0, 40, bytes(length))))
    assert 40 not in sink.get(PREFIX).values
    assert sink.get(PREFIX).label == 24000
    assert "Prefix-SID is malformed; it is left out" in router.log()


@pytest.mark.parametrize("piece", [4096, 1])
def test_two_updates_are_read_whole_however_they_are_cut(transit, piece):
    _, source, sink = transit
    source.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    both = b"".join(announce(f"192.0.2.{n}", 3, 1, more=prefix_sid(n)) for n in (7, 8))
    for start in range(0, len(both), piece):
        source.send(both[start : start + piece])
    assert [sink.get(f"192.0.2.{n}/32").label for n in (7, 8)] == [16007, 16008]


def test_srgb_ranges_keep_their_order():
    with LoopbackRouter(
        {"asn": 1}, {"asn": 2}, srgb=[[1000000, 1004999], [800000, 804095]]
    ) as router:
        sid = prefix_sid(5000, (1000000, 5000), (800000, 4096))
        router.join(0).send(announce(PREFIX, 3, 1, more=sid))
        route = router.join(1).get(PREFIX)
        assert (route.label, route.values[40]) == (800000, sid[3:])
        assert router.show("routes")[0]["srgb"] == [[1000000, 1004999], [800000, 804095]]


def test_a_bad_index_gets_a_dynamic_label_until_it_is_good(transit):
    router, source, sink = transit
    source.send(announce(PREFIX, 3, 1, more=prefix_sid(7)))
    assert sink.get(PREFIX).label == 16007
    source.send(announce("192.0.2.8", 3, 1, more=prefix_sid(7)))
    source.send(announce("192.0.2.9", 3, 1, more=prefix_sid(8000)))
    flush(source, sink, 1)
    assert len({route.label for route in sink.routes.values() if route.label >= 24000}) == 3
    assert sink.get("192.0.2.9/32").values[40] == prefix_sid(8000)[3:]
    assert "its index 7 is another prefix's too" in router.log()
    source.send(update(unreach(nlri(PREFIX, WITHDRAWN))))
    sink.until(lambda: sink.routes["192.0.2.8/32"].label == 16007)


def test_unknown_attributes_and_tunnels_pass_on(transit):
    def tunnel(endpoint):
        parts = b"\xc8\0\3abc" + b"\x06\x0a" + bytes(4) + b"\0\1" + packed(endpoint)
        return struct.pack("!HH", 13, len(parts)) + parts

    _, source, sink = transit
    extras = attribute(0xC0, 23, tunnel("224.0.0.1") + tunnel("192.0.2.9"))
    extras += attribute(0xC0, 222, bytes(range(256)) * 2) + attribute(0x80, 223, b"local")
    source.send(announce(PREFIX, 3, 1, more=extras))
    route = sink.get(PREFIX)
    assert route.values[23] == tunnel("192.0.2.9")
    assert (route.values[222], route.flags[222]) == (bytes(range(256)) * 2, 0xE0)
    assert 223 not in route.values
    assert (route.values[2], route.next_hop) == (as_path(100, 1), "127.0.0.1")


@pytest.mark.parametrize(
    "bad",
    [
        announce(PREFIX, 3, 1, more=attribute(0xC0, 8, b"odd")),
        announce(PREFIX, 3, 1, more=attribute(0xC0, 23, b"\0\x0d\0\x09cut")),
        announce(PREFIX, 3, 1, 100, 5),
        announce(PREFIX, 3, 9),
        announce(PREFIX, 3, 1, more=attribute(0xC0, 8, b"\xff\xff\xff\x01")),
        announce(PREFIX, 3, 1, more=attribute(0xC0, 222, bytes(4035))),
    ],
    ids=["malformed", "bad tunnel", "loop", "wrong first AS", "no-export", "too long to pass on"],
)
def test_a_route_that_must_not_go_on_withdraws_the_one_before(transit, bad):
    router, source, sink = transit
    source.send(announce(PREFIX, 3, 1))
    sink.get(PREFIX)
    source.send(bad)
    sink.until(lambda: not sink.routes)
    assert [peer["state"] for peer in router.show("peers")] == ["established"] * 2


def test_four_byte_numbers_cross_a_two_byte_session():
    with LoopbackRouter({"asn": 1}, {"asn": 4200000000}) as router:
        old, new = router.join(0, wide=False), router.join(1)
        new.send(announce(PREFIX, 3, 4200000000, 7))
        assert old.get(PREFIX).values[2] == as_path(100, 23456, 7, width=2)
        assert old.get(PREFIX).values[17] == as_path(100, 4200000000, 7)
        wide = attribute(0xC0, 17, as_path(70000, 8))
        old.send(update(basics(1, 23456, 8, width=2), reach(nlri("192.0.2.8", stack(3))), wide))
        assert new.get("192.0.2.8/32").values[2] == as_path(100, 1) + as_path(70000, 8)


def test_an_add_path_reflector_passes_on_every_path():
    with LoopbackRouter(INSIDE, INSIDE, INSIDE | {"add_path": "send"}) as router:
        one, two = router.join(0), router.join(1)
        third = router.join(2, path_ids=True, more=capability(69, b"\0\1\4\1"))
        one.send(announce(PREFIX, 101, next_hop="198.51.100.1"))
        two.send(announce(PREFIX, 102, next_hop="198.51.100.2"))
        third.until(lambda: len(third.routes) == 2)
        seen = {(r.label, r.next_hop, r.values[9], r.values[10]) for r in third.routes.values()}
        assert seen == {
            (100 + n, f"198.51.100.{n}", packed(f"192.0.2.{n + 1}"), packed("192.0.2.100"))
            for n in (1, 2)
        }
        one.send(update(unreach(nlri(PREFIX, WITHDRAWN))))
        third.until(lambda: len(third.routes) == 1)
        assert [route.label for route in third.routes.values()] == [102]


def test_paths_from_one_peer_are_kept_apart_and_shared_over():
    with LoopbackRouter({"asn": 1, "add_path": "receive"}) as router:
        peer = router.join(0, more=capability(69, b"\0\1\4\2"))
        for n in 1, 2:
            route = reach(nlri(PREFIX, stack(100 + n), path_id=n), f"198.51.100.{n}")
            peer.send(update(basics(1), route, prefix_sid(7)))
        wait_for(lambda: router.peer()["received"] == 2)
        assert [hop["labels"] for hop in router.show("labels")[1]["next_hops"]] == [[101], [102]]
        peer.send(update(unreach(nlri(PREFIX, WITHDRAWN, path_id=1))))
        wait_for(lambda: [route["labels"] for route in router.show("routes")] == [[102]])


def test_reflection_needs_a_client_and_stops_at_a_loop():
    with LoopbackRouter({"asn": 100}, {"asn": 100}, INSIDE, cluster_id="0.0.0.5") as router:
        plain, other, client = map(router.join, range(3))
        plain.send(announce(PREFIX, 3))
        plain.send(announce("192.0.2.8", 3, more=attribute(0x80, 10, packed("0.0.0.5"))))
        plain.send(announce("192.0.2.9", 3, more=attribute(0x80, 9, packed("192.0.2.100"))))
        flush(plain, client)
        flush(client, other)
        assert (list(client.routes), list(other.routes)) == ([PREFIX], [])


def test_aigp_grows_only_with_a_new_next_hop_and_saturates():
    def aigp(metric):
        return struct.pack("!BHQ", 1, 11, metric)

    peers = INSIDE | {"aigp_cost": 10}, INSIDE, INSIDE | {"next_hop_self": True}, {"asn": 2}
    with LoopbackRouter(*peers) as router:
        source, unchanged, changed, outside = map(router.join, range(4))
        source.send(announce(PREFIX, 500, more=attribute(0x80, 26, aigp(2000)) + prefix_sid(7)))
        source.send(announce("192.0.2.8", 3, more=attribute(0x80, 26, aigp(2**64 - 3))))
        assert (unchanged.get(PREFIX).values[26], unchanged.get(PREFIX).label) == (aigp(2000), 500)
        assert (changed.get(PREFIX).values[26], changed.get(PREFIX).label) == (aigp(2010), 16007)
        assert changed.get("192.0.2.8/32").values[26] == aigp(2**64 - 1)
        assert not {5, 9, 10, 26} & set(outside.get(PREFIX).values)


def test_the_prefix_sid_goes_to_another_as_only_if_asked():
    with LoopbackRouter({"asn": 1}, {"asn": 2}, peer_defaults={"passive": True}) as router:
        router.join(0).send(announce(PREFIX, 3, 1, more=prefix_sid(7)))
        route = router.join(1).get(PREFIX)
        assert route.label == 16007 and 40 not in route.values


def test_a_boundary_lets_no_prefix_sid_or_internal_prefix_cross():
    own = [{"prefix": "10.0.0.100", "index": 100}, "10.1.0.0/24", "198.18.0.0/24"]
    edge = {"asn": 2, "boundary": True}
    with LoopbackRouter({"asn": 1}, edge, internal=["10.0.0.0/8"], networks=own) as router:
        inner, outer = router.join(0), router.join(1)
        inner.send(announce("10.0.0.7", 3, 1), announce(PREFIX, 3, 1, more=prefix_sid(7)))
        outer.send(announce("10.0.0.8", 3, 2), announce("192.0.2.8", 3, 2, more=prefix_sid(8)))
        flush(inner, outer, 1)
        flush(outer, inner, 2)
        assert list(outer.routes) == ["198.18.0.0/24"]
        assert set(outer.routes["198.18.0.0/24"].values) == {1, 2, 14}
        assert "10.0.0.8/32" not in inner.routes
        assert (
            40 not in inner.get("192.0.2.8/32").values and inner.get("192.0.2.8/32").label >= 24000
        )


def test_filters_work_both_ways():
    taking = {"asn": 1, "import": ["deny 192.0.2.8", "permit any ge 32"]}
    with LoopbackRouter(taking, {"asn": 2, "export": ["deny 192.0.2.9", "permit any"]}) as router:
        source, sink = router.join(0), router.join(1)
        source.send(*(announce(p, 3, 1) for p in (PREFIX, "192.0.2.8", "192.0.2.9", "10.0.0.0/8")))
        flush(source, sink, 1)
        assert list(sink.routes) == [PREFIX]
        assert [route["prefix"] for route in router.show("routes")] == [PREFIX, "192.0.2.9/32"]
