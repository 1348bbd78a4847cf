"""Real TCP flows across a lab, from sockets that this process holds. Entering a lab needs root."""

import contextlib
import ctypes
import os
import re
import select
import socket
import struct
import subprocess
from pathlib import Path

from harness import PATIENCE, wait_for

SPINES = "node5", "node6", "node7", "node8"
Z4, Z6 = "198.18.128.14", "2001:db8:a:3::2"
SOURCES = {"A": ("198.18.128.6", "2001:db8:a:1::2"), "B": ("198.18.128.10", "2001:db8:a:2::2")}
LIBC = ctypes.CDLL(None, use_errno=True)
SO_RCVBUFFORCE = 33
EVERY_PROTOCOL = 3


class Places(contextlib.ExitStack):
    """Enters a lab's namespaces with no new process each time, which is slow under QEMU."""

    def __init__(self, lab):
        super().__init__()
        self.lab, self.known = lab, {}
        self.home = self.enter_context(open("/proc/thread-self/ns/net"))

    def namespace(self, where):
        if where not in self.known:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            with self.lab.start(where, "sh", "-c", "echo $$; read _", **pipes) as holder:
                path = f"/proc/{int(holder.stdout.readline())}/ns/net"
                self.known[where] = self.enter_context(open(path))
        return self.known[where]

    @contextlib.contextmanager
    def inside(self, where):
        assert LIBC.setns(self.namespace(where).fileno(), 0) == 0
        try:
            yield
        finally:
            assert LIBC.setns(self.home.fileno(), 0) == 0

    def socket(self, where, *kind):
        with self.inside(where):
            return self.enter_context(socket.socket(*kind))

    def set(self, where, setting, value):
        with self.inside(where):
            Path("/proc/sys/net", setting).write_text(str(value))

    def hash_on_ports(self, where):
        for version in "ipv4", "ipv6":
            self.set(where, f"{version}/fib_multipath_hash_policy", 1)

    def tcp_count(self, where, name):
        with self.inside(where):
            names, counts = Path("/proc/thread-self/net/netstat").read_text().splitlines()[:2]
        return int(counts.split()[names.split().index(name)])

    def run(self, where, *command):
        with self.inside(where):
            return subprocess.check_output(command, text=True, timeout=PATIENCE)


class Flow:
    """Its bytes spell its port, so that any segment of it can be told under any headers."""

    def __init__(self, places, host, port, listener):
        self.port, self.owed = port, 0
        self.sender = places.socket(host, listener.family)
        self.sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sender.settimeout(PATIENCE)
        # Else IPv6 would hash the flow without its source at first, and so move it once.
        self.sender.bind((SOURCES[host][listener.family == socket.AF_INET6], port))
        self.sender.connect(listener.getsockname())
        self.receiver = places.enter_context(listener.accept()[0])

    def send(self, size):
        self.owed += size
        self.sender.sendall(b"flow%6d" % self.port * (size // 10))

    def has_arrived(self):
        while self.owed and select.select([self.receiver], [], [], 0)[0]:
            self.owed -= len(self.receiver.recv(self.owed))
        return not self.owed

    def timeouts(self):
        """In a row, with no progress."""
        return self.sender.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 3)[2]


class Flows(list):
    next_port = 20000

    def __init__(self, places, count, host="A", addresses=(Z4, Z6)):
        self.places = places
        # Linux's veth hands on the socket's own hash, and would change it after a timeout. A real
        # switch sees only the headers.
        places.set(host, "core/txrehash", 0)
        for address in addresses:
            listener = places.socket("Z", socket.AF_INET6 if ":" in address else socket.AF_INET)
            listener.bind((address, 0))
            listener.listen()
            for _ in range(count // len(addresses)):
                Flows.next_port += 1
                self.append(Flow(places, host, Flows.next_port, listener))

    def send(self, size=4000):
        """Enough for segments of the full size."""
        for flow in self:
            flow.send(size)

    def waiting(self):
        return [flow for flow in self if not flow.has_arrived()]

    def deliver(self):
        wait_for(lambda: not self.waiting())

    @contextlib.contextmanager
    def sightings(self):
        """Gives a dict, which afterwards has the spines that each port's flow came to."""
        seen = {flow.port: set() for flow in self}
        with contextlib.ExitStack() as stack:
            taps = {}
            for spine in SPINES:
                with self.places.inside(spine):
                    tap = taps[spine] = stack.enter_context(
                        socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
                    )
                    tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, struct.pack("i", 1 << 24))
                    tap.bind(("swp1", EVERY_PROTOCOL))
            yield seen
            for spine, tap in taps.items():
                with contextlib.suppress(BlockingIOError):
                    while frame := tap.recv(300):
                        for port in re.findall(rb"flow (\d{5})", frame)[:1]:
                            seen.get(int(port), set()).add(spine)

    def spines(self):
        """Sends on each flow until it arrives, and gives the spines of each."""
        with self.sightings() as seen:
            self.send()
            self.deliver()
        return seen


def spines_in(seen):
    return set().union(*seen.values())


@contextlib.contextmanager
def on_one_core():
    """Each core has its own queue behind a veth, so a sender that moves can overtake itself."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
