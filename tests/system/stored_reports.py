"""Reads the reports in Redis as docs/collector.md describes them, with none of the product's code.

usage: stored_reports.py SOCKET|PORT
Prints a JSON list of [agent, window, sent, received].
"""

import io
import json
import os
import socket
import sys
from pathlib import Path

SCRIPT = """local all = {}
for _, key in ipairs(redis.call('KEYS', 'spinewalk:window:*')) do
  for _, report in ipairs(redis.call('HVALS', key)) do all[#all + 1] = report end
end
return all"""


def fetch(place):
    link = socket.socket(socket.AF_INET if place.isdigit() else socket.AF_UNIX)
    os.chdir(Path(place).parent)  # as a socket's path must be short
    link.connect(("127.0.0.1", int(place)) if place.isdigit() else Path(place).name)
    link.sendall(f"*3\r\n$7\r\nEVAL_RO\r\n${len(SCRIPT)}\r\n{SCRIPT}\r\n$1\r\n0\r\n".encode())
    reply = link.makefile("rb")
    return [
        reply.read(int(reply.readline()[1:]) + 2)[:-2] for _ in range(int(reply.readline()[1:]))
    ]


class Report(io.BytesIO):
    def number(self, size):
        return int.from_bytes(self.read(size), "big")

    def varint(self):
        byte = self.number(1)
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def varints(self, count):
        return [self.varint() for _ in range(count)]

    def skip_losses(self):
        for _ in range(self.number(1)):
            self.read(2)
            self.varints(2)
        self.varints(7)
        self.read(4)
        self.read(5 * self.number(1))
        self.read(6 * self.number(1))

    def totals(self):
        assert self.read(4) == b"SWR\2"
        self.read(8)
        window, agent = self.number(6), self.read(self.number(1)).decode()
        self.varints(self.varint())
        all_sent = all_missing = 0
        for _ in range(self.varint()):
            sent, missing, *_ = self.varints(5)
            all_sent, all_missing = all_sent + sent, all_missing + missing
            if missing:
                self.skip_losses()
        assert not self.read()
        return agent, window, all_sent, all_sent - all_missing


if __name__ == "__main__":
    print(json.dumps([Report(report).totals() for report in fetch(sys.argv[1])]))
