"""A STAMP session-sender that owes nothing to spinewalk, to run on a lab's host.

It takes the arguments of `exchange` as a JSON object, and prints the replies as a JSON list.
"""

import json
import select
import socket
import struct
import sys
import time
from ipaddress import ip_address

TRAILER = b"\x80\xf0\0\x10" + bytes(range(16))
NTP_EPOCH = 2208988800
IP_RECVTTL = 12  # Python has no name for it


def packed(address):
    return ip_address(address).packed


def tlv(kind, value):
    return struct.pack("!BBH", 0x80, kind, len(value)) + value


def return_sids(*sids):
    return tlv(10, tlv(4, b"".join(map(packed, sids))))


def return_labels(*labels):
    return tlv(10, tlv(3, b"".join(struct.pack("!I", label << 12) for label in labels)))


def request(sequence, wish=b"", padding=0, session=7):
    base = struct.pack("!IQHH28x", sequence, int((time.time() + NTP_EPOCH) * 2**32), 1, session)
    counts = tlv(5, struct.pack("!I8x", sequence + 1))
    return base + counts + wish + tlv(1, bytes(padding)) + TRAILER


def checksum(source, destination, udp):
    data = packed(source) + packed(destination) + struct.pack("!HH", 17, len(udp)) + udp
    return 0xFFFF - int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF


def datagram(source_port, port, payload, between=None):
    def with_checksum(value):
        return struct.pack("!4H", source_port, port, 8 + len(payload), value) + payload

    return with_checksum(checksum(*between, with_checksum(0)) if between else 0)


def ipv6(source, destination, next_header, body):
    first_word = 6 << 28 | 46 << 22 | 0x12345
    fixed = struct.pack("!IHBB", first_word, len(body), next_header, 255)
    return fixed + packed(source) + packed(destination) + body


def srh(segments, next_header):
    last = len(segments) - 1
    fixed = struct.pack("!5B3x", next_header, 2 * len(segments), 4, last, last)
    return fixed + b"".join(map(packed, reversed(segments)))


def read_reply(payload):
    names = "sequence", "sent_at", "session", "received_at", "sender_sequence", "sender_ttl"
    reply = dict(zip(names, struct.unpack_from("!IQ2xHQI12xB", payload)))
    reply["received"], reply["answered"] = struct.unpack_from("!II", payload, 52)
    reply["flags"], rest = [], payload[44:]
    while rest:
        reply["flags"].append(rest[0])
        rest = rest[4 + int.from_bytes(rest[2:4], "big") :]
    assert payload.endswith(TRAILER)
    return reply


class Plain:
    """A connected UDP socket, to which an ICMP error is an exception."""

    def __init__(self, to, port):
        family = socket.AF_INET6 if ":" in to else socket.AF_INET
        self.socket = socket.socket(family, socket.SOCK_DGRAM)
        if ":" in to:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
        else:
            self.socket.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)
        self.socket.connect((to, port))
        self.send = self.socket.send

    def receive(self):
        payload, [(_, _, ttl)], _, _ = self.socket.recvmsg(9000, 64)
        return read_reply(payload) | {"ttl": struct.unpack("i", ttl)[0], "length": len(payload)}


class Steered:
    """Sends with an SRH, and captures the replies, which the host itself would drop."""

    def __init__(self, to, port, via, encapsulate):
        self.to, self.port, self.via, self.encapsulate = to, port, via, encapsulate
        self.holder = Plain(to, port).socket
        self.source, self.source_port = self.holder.getsockname()[:2]
        self.raw = socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_RAW)
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x86DD))

    def send(self, payload):
        body = datagram(self.source_port, self.port, payload, (self.source, self.to))
        body = ipv6(self.source, self.to, 17, body) if self.encapsulate else body
        header = srh([*self.via, self.to], 41 if self.encapsulate else 17)
        self.length = self.raw.sendto(
            ipv6(self.source, self.via[0], 43, header + body), (self.via[0], 0)
        )

    def receive(self):
        packet = self.socket.recv(9000)
        kind, rest, segments = packet[6], packet[40:], []
        if kind == 43:
            kind, end = rest[0], 8 + 8 * rest[1]
            segments = [str(ip_address(rest[at : at + 16])) for at in range(end - 16, 0, -16)]
            rest = rest[end:]
        encapsulated = kind == 41
        kind, udp = (rest[6], rest[40:]) if encapsulated else (kind, rest)
        if kind != 17:
            return None
        assert udp == datagram(self.port, self.source_port, udp[8:], (self.to, self.source))
        assert packet[:4] == ipv6(self.to, self.source, 17, b"")[:4], "DSCP or flow label"
        seen = {"ttl": packet[7], "segments": segments, "encapsulated": encapsulated}
        return read_reply(udp[8:]) | seen | {"growth": len(packet) - self.length}


def exchange(to, port=862, via=(), encapsulate=False, sids=(), labels=(), padding=0, **pace):
    wish = return_sids(*sids) if sids else return_labels(*labels) if labels else b""
    channel = Steered(to, port, via, encapsulate) if via else Plain(to, port)
    for sequence in range(pace.pop("count", 1)):
        channel.send(request(sequence, wish, padding))
    return collect(channel, **pace)


def collect(channel, expect=1, patience=10, linger=0.05):
    """Waits for the replies that are expected, and lingers for any others."""
    replies = []
    while select.select([channel.socket], [], [], patience if len(replies) < expect else linger)[0]:
        replies += filter(None, [channel.receive()])
    return replies


if __name__ == "__main__":
    print(json.dumps(exchange(**json.loads(sys.argv[1]))))
