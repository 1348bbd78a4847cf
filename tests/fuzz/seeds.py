"""Writes the fuzzers' first inputs: usage: seeds.py bgp|bmp|stamp|report|topology FOLDER"""

import struct
import sys
from pathlib import Path

import bgp_wire as wire
import reflect_sender as stamp
from cablings import CONTAINERLAB, DOT, EXAMPLES, OVERLAY, SHEET, lldp_outputs
from captures import CORPUS, hex_messages, tcp_streams

FAMILIES = wire.UNICAST, wire.LABELED, wire.UNICAST6, wire.LABELED6, wire.LINK_STATE
EXTRAS = [
    wire.prefix_sid(7, (16000, 8000), (800000, 4096)),
    wire.attribute(0xC0, 7, bytes(7) + b"\1") + wire.attribute(0xC0, 8, b"\xff\xff\xff\1"),
    wire.attribute(0x80, 9, b"\xc0\0\2\7") + wire.attribute(0x80, 10, b"\0\0\0\1"),
    wire.attribute(0xC0, 16, b"\1\3\xc0\0\2\7" + struct.pack("!H", 8670)),
    wire.attribute(0xC0, 17, wire.as_path(70000)) + wire.attribute(0xC0, 18, b"\1" * 8),
    wire.attribute(0xC0, 23, b"\0\x0d\0\x10\xc8\0\1x\6\x0a\0\0\0\0\0\1\xc0\0\2\1"),
    wire.attribute(0x80, 26, struct.pack("!BHQ", 1, 11, 2000)),
    wire.attribute(
        0xC0,
        23,
        b"\0\x08\0\x20\6\x0a\0\0\0\0\0\1\xc0\0\2\1\1\x0c\xc0" + bytes(11) + b"\x0a\4\3\xe8\0\0",
    ),
    wire.attribute(0xC0, 16, b"\1\3\xc0\0\2\3" + struct.pack("!H", 8671)) + wire.prefix_sid(20),
]


def tlv(kind, *parts):
    return struct.pack("!HH", kind, sum(map(len, parts))) + b"".join(parts)


def peerings(asn, path):
    """A session, one of its links, and the SRv6 SID of its set."""

    def node(kind, number, router_id):
        return tlv(kind, tlv(512, struct.pack("!I", number)), tlv(516, wire.packed(router_id)))

    def label(kind, number):
        return tlv(kind, b"\xc0", number.to_bytes(6, "big"))

    front, peer = b"\7" + bytes(8) + node(256, asn, "192.0.2.3"), node(257, 9, "192.0.2.99")
    address, sid = tlv(260, wire.packed("198.51.100.9")), wire.packed("2001:db8:e::1")
    member = tlv(1251, b"\x40\0\0\0\0\0\0\x09", wire.packed("192.0.2.99"))
    for nlri, value in (
        (tlv(2, front, peer, address), label(1101, 9999) + label(1103, 9000)),
        (tlv(2, front, peer, tlv(258, bytes(8))), label(1102, 9901) + tlv(1106, bytes(6), sid)),
        (tlv(6, front, tlv(518, sid[:15], b"\2")), member),
    ):
        reach = wire.reach(nlri, family=wire.LINK_STATE)
        yield wire.update(wire.basics(*path), reach, wire.attribute(0x80, 29, value))


def sessions():
    """Each is an AS number, an OPEN and some UPDATEs."""
    for asn, extra in ((asn, extra) for asn in (3, 100) for extra in EXTRAS):
        path = (3,) * (asn == 3)
        yield asn, wire.open_message(
            asn, "192.0.2.3", FAMILIES, more=wire.capability(8, b"\0\1\4\4")
        ), [
            wire.announce("192.0.2.3", 3, *path, more=wire.prefix_sid(3)),
            wire.announce("192.0.2.5", 16005, *path, 5, more=wire.prefix_sid(5)),
            wire.announce("192.0.2.7", 16007, *path, 7, more=extra),
            wire.announce("2001:db8::5", 500, *path, 5, next_hop="fe80::1", family=wire.LABELED6),
            wire.update(wire.unreach(wire.nlri("192.0.2.5", wire.WITHDRAWN))),
            *peerings(asn, path),
        ]


def bgp_seeds():
    yield wire.message(wire.NOTIFICATION, b"\6\2\3bye") + wire.message(wire.REFRESH, b"\0\1\0\4")
    for _, hello, updates in sessions():
        yield hello + b"".join(updates)
    for path in CORPUS.glob("bgp-pcap/*"):
        yield from tcp_streams(path).values()
    yield from map(hex_messages, CORPUS.glob("bgp-hex/*"))


def bmp_seeds():
    for asn, hello, updates in sessions():
        peer = wire.bmp_peer("198.51.100.3", asn, "192.0.2.3")
        up = wire.bmp(3, peer + bytes(20) + wire.open_message(100, "192.0.2.100") + hello)
        routes = b"".join(wire.bmp(0, peer + update) for update in updates)
        yield wire.bmp(4, b"\0\2\0\4name") + up + routes + wire.bmp(2, peer + b"\4")
    for path in CORPUS.glob("bmp-pcap/*"):
        yield from tcp_streams(path).values()


def stamp_seeds():
    sender, host = "2001:db8:a:1::2", "2001:db8:a:3::2"
    for wish in (
        stamp.return_labels(16005, 16001),
        stamp.return_sids("2001:db8::5", sender),
        stamp.tlv(10, stamp.tlv(1, b"\0\0\0\1")),
        stamp.tlv(10, stamp.tlv(2, stamp.packed(sender))) + stamp.tlv(9, stamp.packed(host)),
    ):
        udp = stamp.datagram(62000, 862, stamp.request(1, wish, padding=48))
        ipv4 = struct.pack("!BxH4xBBxx", 0x45, 20 + len(udp), 250, 17)
        inner = stamp.ipv6(sender, host, 17, udp)
        for kind, packet in (
            (0x0800, ipv4 + bytes([198, 18, 128, 6, 198, 18, 128, 14]) + udp),
            (0x86DD, inner),
            (0x86DD, stamp.ipv6(sender, host, 43, stamp.srh([host], 17) + udp)),
            (0x86DD, stamp.ipv6(sender, host, 43, stamp.srh([host], 41) + inner)),
        ):
            yield b"\2\0\0\0\0\1\2\0\0\0\0\2" + struct.pack("!H", kind) + packet


def report_seeds():
    head = bytes(8) + (1800000000000).to_bytes(6, "big") + b"\1A" + b"\2\0\1"
    yield b"SWR\1" + head + b"\2" + b"\x0a\0\0\x50" + b"\xe8\x07\3\1\x50"
    shapes, counts = b"\2" + b"\0\0\x08\1" + b"\x2e\1\2\2", b"\0\2\0\1\0\0\0"
    losses = shapes + counts + b"\5\0\5\xdc" + b"\1" + bytes(5) + b"\1" + head[8:14]
    yield b"SWR\2" + head + b"\2" + b"\x0a\0\0\x50\2" + b"\x0a\3\0\x50\2" + losses


def topology_seeds():
    for path in DOT, CONTAINERLAB, SHEET, OVERLAY, EXAMPLES / "borders.yaml":
        yield path.read_bytes()
    yield lldp_outputs()["leaf1.json"].encode()


def main(target, folder):
    seeds = {"bgp": bgp_seeds, "bmp": bmp_seeds, "stamp": stamp_seeds}
    seeds |= {"report": report_seeds, "topology": topology_seeds}
    for number, seed in enumerate(seeds[target]()):
        seed = seed.replace(b"\xff" * 16, b"") if target == "bgp" else seed
        Path(folder, f"seed-{number}").write_bytes(seed[:8192])


if __name__ == "__main__":
    main(*sys.argv[1:])
