"""Byte streams from the optional corpus of public captures."""

import os
import re
from collections import defaultdict
from pathlib import Path

from bgp_wire import UPDATE, basics, message, reach, update
from harness import SOURCE, run

CORPUS = Path(os.environ.get("SPINEWALK_CORPUS", SOURCE.parent / "shared/corpus"))


def tcp_streams(path):
    """The bytes of each direction, by connection and sender's port, without retransmissions."""
    fields = (
        word for name in ("stream", "srcport", "seq", "payload") for word in ("-e", f"tcp.{name}")
    )
    rows = run("tshark", "-n", "-r", path, "-Y", "tcp.len > 0", "-T", "fields", *fields, check=True)
    segments = defaultdict(dict)
    for connection, port, sequence, payload in map(str.split, rows.stdout.splitlines()):
        segments[connection, port].setdefault(int(sequence), bytes.fromhex(payload))
    return {key: b"".join(parts[n] for n in sorted(parts)) for key, parts in segments.items()}


def hex_messages(path):
    """ExaBGP's test files have a message a line, an UPDATE with no header, or one BGP-LS NLRI."""
    text = path.read_text()
    lines = re.findall(r"^(?:\d+:raw:)?([0-9A-F: ]{20,})$", text, re.M | re.I)
    parts = [bytes.fromhex(line.replace(":", "")) for line in lines]
    if text.startswith("nlri"):
        return update(basics(), reach(parts[0], family=(16388, 71)))
    return b"".join(part if part[:16] == b"\xff" * 16 else message(UPDATE, part) for part in parts)
