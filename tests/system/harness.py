"""Drives the built programs as a user would. All traffic stays in namespaces made here."""

import itertools
import json
import os
import re
import signal
import socket
import struct
import subprocess
import tempfile
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SPINEWALK_BUILD", SOURCE)).resolve()
SPINEWALK = BUILD / "spinewalk"
PLAIN_BUILD = Path(os.environ.get("SPINEWALK_PLAIN_BUILD", BUILD))
FIGURE1 = SOURCE / "examples/figure1.yaml"

MAY_BE_EMULATED = Path("/proc/sys/net/mpls").exists()  # and then forwards slowly
PATIENCE = int(os.environ.get("SPINEWALK_PATIENCE", 120))

os.environ["PATH"] += ":/usr/sbin:/sbin"

# So that no agent's spool lands in the real home.
STATE = tempfile.TemporaryDirectory(prefix="spinewalk-test-")
os.environ["STATE_DIRECTORY"] = STATE.name


def run(*command, check=False, **options):
    done = subprocess.run(
        list(map(str, command)), text=True, capture_output=True, timeout=PATIENCE, **options
    )
    # A sanitizer exits 1, which must not pass for "fault found".
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def spinewalk(*arguments, **options):
    return run(SPINEWALK, *arguments, **options)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def read_topology(path):
    return json.loads(spinewalk("topo", "show", "--topology", path, "--json", check=True).stdout)


def wait_for(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


def stop(process):
    process.terminate()
    assert process.wait(PATIENCE) == 0


def children(process):
    return list(
        map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())
    )


def verdict_of(done):
    assert done.stdout, done.stderr
    verdict = json.loads(done.stdout)
    assert done.returncode == {"healthy": 0, "faulty": 1, "unknown": 2}[verdict["status"]]
    return verdict


def blamed(verdict):
    return {
        fault["node"] if fault["kind"] == "node" else (fault["from"], fault["to"])
        for fault in verdict["faults"]
    }


class Lab:
    numbers = itertools.count()

    def __init__(self, topology, *flags):
        self.topology, self.flags = topology, flags
        self.name = f"test-{os.getpid()}-{next(self.numbers)}"
        self.processes = []
        # Sanitized routers are slow to start, and other tests only stand on them.
        is_tested = re.search("test_(lab|bgp)", os.environ.get("PYTEST_CURRENT_TEST", ""))
        self.program = (BUILD if is_tested else PLAIN_BUILD) / "spinewalk-lab"

    def __enter__(self):
        self.do("up", self.topology, "--owner", os.getpid(), *self.flags)
        return self

    def __exit__(self, *exception):
        self.do("down")
        for process in self.processes:
            process.wait(PATIENCE)

    def words(self, command, *arguments):
        return list(map(str, (self.program, command, "--lab", self.name, *arguments)))

    def do(self, command, *arguments, check=True):
        return run(*self.words(command, *arguments), check=check)

    def run(self, where, *command, **options):
        return run(*self.words("exec", where, *command), **options)

    def shell(self, where, script):
        return self.run(where, "sh", "-ec", script, check=True).stdout

    def start(self, where, *command, **options):
        process = subprocess.Popen(self.words("exec", where, *command), text=True, **options)
        self.processes.append(process)
        return process

    def forward(self, port):
        """Returns where that port of the management network is on loopback."""
        process = subprocess.Popen(self.words("forward", port), text=True, stdout=subprocess.PIPE)
        self.processes.append(process)
        return process.stdout.readline().strip()

    def router_file(self, node, suffix):
        return Path(self.shell(node, "echo $SPINEWALK_CONTROL").strip()).with_suffix(suffix)

    def stop_router(self, node):
        """Returns its config, for a router that is to take its place."""
        control = self.router_file(node, ".sock")
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(control))
            pid = struct.unpack(
                "i8x", client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            )[0]
        os.kill(pid, signal.SIGTERM)
        wait_for(lambda: not Path(f"/proc/{pid}").exists())
        return json.loads(control.with_suffix(".json").read_text())

    def probing(self, command, plane, *flags, agent="A", duration=0.5, rate=None):
        """The words of a `probe` or `isolate` run."""
        if not rate:
            rate, duration = (2000, 2 * duration) if MAY_BE_EMULATED else (4000, duration)
        place = ("--topology", self.topology, "--agent", agent, "--plane", plane)
        return (
            SPINEWALK,
            command,
            *place,
            "--duration",
            duration,
            "--rate",
            rate,
            "--json",
            *flags,
        )

    def isolate(self, plane, *flags, agent="A", **pace):
        return verdict_of(
            self.run(agent, *self.probing("isolate", plane, *flags, agent=agent, **pace))
        )

    def inquire(self, plane, *flags):
        """Isolates until it is sure."""
        words = ("isolate", "--topology", self.topology, "--agent", "A", "--plane", plane, "--json")
        rate = 4000 if MAY_BE_EMULATED else 10000
        return verdict_of(self.run("A", SPINEWALK, *words, "--rate", rate, *flags))

    def probe(self, plane, *flags, **pace):
        words = self.probing("probe", plane, *flags, **pace)
        return json_lines(self.run("A", *words, check=True).stdout)


class Fleet:
    """A collector on a lab's management network, and agents on its hosts."""

    URL = "http://169.254.1.1:8670"

    def __init__(self, lab, folder, plane, fabric=None):
        self.lab, self.folder, self.plane = lab, folder, plane
        self.fabric = fabric or ["--topology", lab.topology]
        self.url, self.serving, self.keys = self.URL, ["--insecure"], None

    def secure(self, keys):
        """From now on, with TLS and the tokens of these Credentials."""
        self.url, self.serving, self.keys = self.URL.replace("http", "https"), keys.flags, keys

    def connecting(self, name):
        keys = self.keys
        secrets = keys and ("--ca-file", keys.certificate, "--token-file", keys.token_file(name))
        return ("--collector", self.url, *(secrets or ()))

    def configure(self, **config):
        """Writes a collector's config file, and returns its flags."""
        (self.folder / "collector.json").write_text(json.dumps(config, indent=1, default=str))
        return "--config", self.folder / "collector.json"

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def start(self, name, where, *arguments, within=(), **variables):
        environment = {**os.environ, "STATE_DIRECTORY": str(self.folder / "agents"), **variables}
        with open(self.folder / f"{name}.log", "w") as log:
            return self.lab.start(
                where, *within, SPINEWALK, *arguments, stderr=log, env=environment
            )

    def start_collector(self, *flags, name="collector", port=8670, **variables):
        collector = self.start(
            *(name, "mgmt", "collector", *self.fabric, *self.serving),
            *("--plane", self.plane, "--listen", f"169.254.1.1:{port}"),
            *("--state-dir", self.folder / "state", *flags),
            **variables,
        )
        wait_for(lambda: "listening" in self.log(name) or collector.poll() is not None)
        assert collector.poll() is None, self.log(name)
        return collector

    def start_agent(self, host, *flags, **variables):
        return self.start(
            host, host, "agent", "--name", host, *self.connecting(host), *flags, **variables
        )

    def command(self, *words):
        return self.lab.run("mgmt", SPINEWALK, *words, *self.connecting("admin"))

    def json(self, *words):
        """Empty while no collector can answer."""
        return json.loads(self.command(*words, "--json").stdout or "{}")

    def health(self):
        return self.json("status").get("health", {}).get("state")

    def await_health(self, state):
        wait_for(lambda: self.health() == state)

    def http(self, path, *flags, url=None, name="admin"):
        words = ("curl", "--silent", "--noproxy", "*", "--write-out", "%{http_code}", *flags)
        if self.keys and not url:
            words += ("--cacert", self.keys.certificate)
            words += ("--oauth2-bearer", self.keys.token(name)) if name else ()
        output = self.lab.run("mgmt", *words, (url or self.url) + path).stdout
        return int(output[-3:]), output[:-3]

    def ask(self, *flags):
        return self.command("isolate", "--json", *flags)

    def verdict(self, *flags):
        return verdict_of(self.ask(*flags))
