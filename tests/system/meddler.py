"""Plays a switch that mistreats probes. It runs on node1 of a lab.

usage: meddler.py forge|quote|repeat|tag|label|delay|flood
"""

import itertools
import socket
import sys
import threading
import time

PORT = "to-A"
IPV6 = 0x86DD
IP, SRH = 14, 54
LIFETIME = 60


def sent_back(probe):
    """The frame that a faithful switch would return."""
    reply = bytearray(probe[6:12] + probe[:6] + probe[12:])
    reply[IP + 7] -= 1
    reply[IP + 24 : IP + 40] = reply[SRH + 8 : SRH + 24]
    reply[SRH + 3] = 0
    return reply


def forged(reply):
    """Claims the next sequence number, with the session's tag but not its key."""
    reply[-61] ^= 1
    return reply


def quoted_by_icmp(reply):
    header = reply[:SRH]
    header[IP + 4 : IP + 7] = (len(reply) - IP + 8).to_bytes(2, "big") + bytes([58])
    return header + bytes([3]) + bytes(7) + reply[IP:]


def probes(wire):
    end = time.monotonic() + LIFETIME
    while time.monotonic() < end:
        frame, (_, protocol, kind, _, _) = wire.recvfrom(2048)
        if kind == socket.PACKET_HOST and protocol == IPV6 and frame[IP + 6] == 43:
            yield frame


ANSWERS = {
    "forge": lambda reply: [forged(reply)],
    "quote": lambda reply: [quoted_by_icmp(reply)],
    "repeat": lambda reply: [reply, reply],
    "tag": lambda reply: [reply[:12] + bytes.fromhex("88a8000581000006") + reply[12:]],
    "label": lambda reply: [reply[:12] + bytes.fromhex("884700002140") + reply[IP:]],
}


def flood(wire):
    """Overfills the capture ring, well after the warm-up, with frames that pass its filter."""
    probe = next(itertools.islice(probes(wire), 200, None))
    junk = sent_back(probe)[:12] + b"\x88\xb5" + probe[-60:]
    for _ in range(200000):
        wire.send(junk)


def main(mischief):
    wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
    wire.bind((PORT, 0))
    wire.settimeout(LIFETIME)
    print("ready", flush=True)
    if mischief == "flood":
        return flood(wire)
    for reply in map(sent_back, probes(wire)):
        if mischief == "delay":
            threading.Timer(0.3, wire.send, [reply]).start()
        else:
            for frame in ANSWERS[mischief](reply):
                wire.send(frame)


if __name__ == "__main__":
    main(sys.argv[1])
