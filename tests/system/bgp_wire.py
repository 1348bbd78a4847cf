"""BGP messages written from the RFCs, sharing nothing with the program, and a peer to send them."""

import ipaddress
import socket
import struct
from dataclasses import dataclass, field

from harness import PATIENCE

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, REFRESH = range(1, 6)
UNICAST, LABELED, UNICAST6, LABELED6 = (1, 1), (1, 4), (2, 1), (2, 4)
LINK_STATE = 16388, 71
WITHDRAWN = b"\x80\0\0"


def packed(address):
    return ipaddress.ip_address(address).packed


def message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def capability(code, value=b""):
    return bytes([code, len(value)]) + value


def open_message(asn, router_id, families=(LABELED,), hold=90, more=b"", wide=True):
    offers = b"".join(capability(1, struct.pack("!HH", *family)) for family in families)
    offers += (capability(65, struct.pack("!I", asn)) if wide else b"") + more
    front = struct.pack("!BHH4s", 4, asn if asn < 65536 else 23456, hold, packed(router_id))
    return message(OPEN, front + bytes([len(offers) + 2, 2, len(offers)]) + offers)


def attribute(flags, code, value):
    if len(value) > 255:
        return struct.pack("!BBH", flags | 0x10, code, len(value)) + value
    return bytes([flags, code, len(value)]) + value


def as_path(*numbers, width=4):
    segment = bytes([2, len(numbers)]) + b"".join(n.to_bytes(width, "big") for n in numbers)
    return segment if numbers else b""


def basics(*path, width=4):
    return attribute(0x40, 1, b"\0") + attribute(0x40, 2, as_path(*path, width=width))


def prefix_sid(index, *ranges):
    value = struct.pack("!BH3xI", 1, 7, index)
    if ranges:
        value += struct.pack("!BH2x", 3, 2 + 6 * len(ranges))
        value += b"".join(n.to_bytes(3, "big") for pair in ranges for n in pair)
    return attribute(0xC0, 40, value)


def stack(*labels):
    fields = [label << 4 for label in labels]
    return b"".join(f.to_bytes(3, "big") for f in fields[:-1] + [fields[-1] | 1])


def nlri(prefix, labels=b"", path_id=None):
    network = ipaddress.ip_network(prefix)
    front = b"" if path_id is None else struct.pack("!I", path_id)
    address = network.network_address.packed[: (network.prefixlen + 7) // 8]
    return front + bytes([network.prefixlen + 8 * len(labels)]) + labels + address


def reach(routes, next_hop="198.51.100.1", family=LABELED):
    hop = packed(next_hop)
    return attribute(0x80, 14, struct.pack("!HBB", *family, len(hop)) + hop + b"\0" + routes)


def unreach(routes=b"", family=LABELED):
    return attribute(0x80, 15, struct.pack("!HB", *family) + routes)


def update(*attributes):
    block = b"".join(attributes)
    return message(UPDATE, struct.pack("!HH", 0, len(block)) + block)


def announce(prefix, label, *path, more=b"", **where):
    return update(basics(*path), reach(nlri(prefix, stack(label)), **where), more)


def bmp(kind, body=b""):
    return struct.pack("!BIB", 3, 6 + len(body), kind) + body


def bmp_peer(address, asn, router_id):
    return bytes(22) + packed(address) + struct.pack("!I", asn) + packed(router_id) + bytes(8)


def split_attributes(block):
    while block:
        width = 2 if block[0] & 0x10 else 1
        end = 2 + width + int.from_bytes(block[2 : 2 + width], "big")
        yield block[1], block[0] & 0xE0, block[2 + width : end]
        block = block[end:]


@dataclass
class Route:
    label: int
    next_hop: str
    values: dict
    flags: dict = field(repr=False)


class Ended(Exception):
    """Holds the NOTIFICATION's code and subcode, or nothing."""


class Peer:
    """Keeps the IPv4 labeled routes that it is sent, by prefix, or by prefix and path id."""

    def __init__(self, connection, path_ids=False):
        connection.settimeout(PATIENCE)
        self.socket, self.stream = connection, connection.makefile("rb")
        self.routes, self.path_ids, self.has_table = {}, path_ids, False

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def close(self):
        self.stream.close()
        self.socket.close()

    def receive(self):
        try:
            header = self.stream.read(19)
        except ConnectionResetError:
            header = b""
        if not header:
            raise Ended()
        length, kind = struct.unpack("!HB", header[16:])
        assert length <= 4096
        body = self.stream.read(length - 19)
        if kind == NOTIFICATION:
            raise Ended(*body[:2])
        if kind == UPDATE:
            self.take_update(body)
        return kind, body

    def greet(self, hello):
        self.send(hello, message(KEEPALIVE))
        assert [self.receive()[0] for _ in range(2)] == [OPEN, KEEPALIVE]
        return self

    def until(self, condition):
        while not condition():
            self.receive()

    def get(self, key):
        self.until(lambda: key in self.routes)
        return self.routes[key]

    def ending(self):
        try:
            self.until(lambda: False)
        except Ended as end:
            return end.args

    def split_routes(self, data):
        while data:
            path_id, data = (data[:4], data[4:]) if self.path_ids else (None, data)
            end = 1 + (data[0] + 7) // 8
            prefix = f"{socket.inet_ntoa(data[4:end].ljust(4, bytes(1)))}/{data[0] - 24}"
            yield (prefix, path_id) if path_id else prefix, int.from_bytes(data[1:4], "big") >> 4
            data = data[end:]

    def take_update(self, body):
        found = list(split_attributes(body[4:]))
        values, flags = {c: v for c, _, v in found}, {c: f for c, f, _ in found}
        if 15 in values:
            self.has_table |= len(values[15]) == 3
            for key, _ in self.split_routes(values[15][3:]):
                del self.routes[key]
        if 14 in values:
            hop = str(ipaddress.ip_address(values[14][4 : 4 + values[14][3]]))
            for key, label in self.split_routes(values[14][5 + values[14][3] :]):
                self.routes[key] = Route(label, hop, values, flags)
