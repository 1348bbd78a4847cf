"""Starts our router, and other people's, with their files in a folder of their own."""

import contextlib
import json
import socket
import subprocess
import tempfile
from pathlib import Path

from bgp_wire import Peer, open_message
from harness import PATIENCE, SPINEWALK, json_lines, run, wait_for


class Daemon(contextlib.ExitStack):
    """Runs on a node of a lab, or with no lab on this machine's loopback."""

    def __init__(self, lab=None, node=None):
        super().__init__()
        self.front = lab.words("exec", node) if lab else []
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.folder.chmod(0o777)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(self, *words):
        with open(self.folder / "log", "a") as log:
            words = list(map(str, (*self.front, *words)))
            self.process = subprocess.Popen(words, stdout=log, stderr=log, cwd=self.folder)
        self.callback(self.end, self.process)

    def end(self, process):
        process.terminate()
        process.wait(PATIENCE)

    def ask(self, *words):
        return run(*self.front, *words).stdout

    def log(self):
        return (self.folder / "log").read_text()


class Router(Daemon):
    def __init__(self, config, lab=None, node=None, flags=()):
        super().__init__(lab, node)
        self.config, self.flags, self.control = config, flags, self.folder / "control"
        self.launch()

    def launch(self):
        path = self.write("router.json", json.dumps(self.config))
        self.start(SPINEWALK, "bgp", "--config", path, "--control", self.control, *self.flags)
        wait_for(lambda: self.process.poll() is not None or not self.query("status").returncode)
        assert self.process.poll() is None, self.log()

    def end(self, process):
        super().end(process)
        assert process.returncode in (0, -9), self.log()

    def query(self, *words):
        return run(SPINEWALK, "bgp", "show", *words, "--control", self.control)

    def show(self, *words):
        return json_lines(self.query(*words, "--json").stdout)

    def peer(self, number=0):
        return self.show("peers")[number]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class LoopbackRouter(Router):
    """AS 100, which programs nothing. Its peers are at 127.0.0.2 and up, and call it."""

    def __init__(self, *peers, flags=(), **settings):
        self.port = free_port()
        config = {"asn": 100, "router_id": "192.0.2.100", "srgb": [16000, 23999], "kernel": False}
        config["listen"] = f"127.0.0.1:{self.port}"
        config["peer_defaults"] = {"passive": True, "prefix_sid": True}
        config["peers"] = [{"address": f"127.0.0.{n}"} | p for n, p in enumerate(peers, 2)]
        super().__init__(config | settings, flags=flags)

    def call(self, number, prepare=lambda connection: None, **options):
        connection = socket.socket()
        prepare(connection)
        connection.bind((f"127.0.0.{number + 2}", 0))
        connection.connect(("127.0.0.1", self.port))
        peer = Peer(connection, **options)
        self.callback(peer.close)
        return peer

    def hello(self, number, **offers):
        return open_message(self.config["peers"][number]["asn"], f"192.0.2.{number + 2}", **offers)

    def join(self, number, path_ids=False, prepare=lambda connection: None, **offers):
        peer = self.call(number, prepare, path_ids=path_ids).greet(self.hello(number, **offers))
        peer.until(lambda: peer.has_table)
        return peer


class Frr(Daemon):
    LABEL_BLOCK = "mpls label global-block 16000 23999"

    def __init__(self, lab, node, config, zebra=True):
        super().__init__(lab, node)
        self.write("zebra.conf", self.LABEL_BLOCK + "\n")
        self.write("bgpd.conf", config)
        if zebra:
            self.start_part("zebra")
            wait_for((self.folder / "zebra.vty").exists)
        self.start_part("bgpd", "-M", "bmp", *(() if zebra else ("--no_zebra",)))
        wait_for((self.folder / "bgpd.vty").exists)

    def start_part(self, name, *flags):
        base = self.folder / name
        private = ("sh", "-c", 'mount -t tmpfs frr /var/tmp && exec "$@"', "sh")  # for crash logs
        self.start(
            *(*private, f"/usr/lib/frr/{name}", "-P", 0, "-f", f"{base}.conf", "-i", f"{base}.pid"),
            *("-z", self.folder / "zserv", "--vty_socket", self.folder, *flags),
        )

    def vtysh(self, *commands):
        words = (word for command in commands for word in ("-c", command))
        return self.ask("vtysh", "--vty_socket", self.folder, "-d", "bgpd", *words)


class Bird(Daemon):
    def __init__(self, lab, node, config):
        super().__init__(lab, node)
        self.start("bird", "-f", "-c", self.write("bird.conf", config), "-s", self.folder / "ctl")
        wait_for(lambda: (self.folder / "ctl").exists() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()

    def birdc(self, command):
        return self.ask("birdc", "-s", self.folder / "ctl", command)


class GoBgp(Daemon):
    def __init__(self, lab, node, config):
        super().__init__(lab, node)
        path = self.write("gobgp.json", json.dumps(config))
        self.start(
            "gobgpd", "-t", "json", "-f", path, "--pprof-disable", "--api-hosts=127.0.0.1:50051"
        )
        wait_for(lambda: "Peer" in self.gobgp("neighbor"))

    def gobgp(self, command):
        return self.ask("env", "no_proxy=*", "gobgp", *command.split())


class ExaBgp(Daemon):
    """Writes what it receives to a file, as JSON."""

    def __init__(self, lab, node, neighbour):
        super().__init__(lab, node)
        self.received = self.write("received", "")
        self.received.chmod(0o666)
        keeper = self.write("keep", f"#!/bin/sh\ncat >>{self.received}\n")
        keeper.chmod(0o755)
        config = f"process keep {{\nrun {keeper};\nencoder json;\n}}\n" + neighbour.replace(
            "API", "api {\nprocesses [ keep ];\nreceive {\nparsed;\nupdate;\n}\n}"
        )
        settings = ("exabgp.daemon.user=root", "exabgp.daemon.drop=false", "exabgp.api.cli=false")
        self.start("env", *settings, "/usr/sbin/exabgp", self.write("exabgp.conf", config))
