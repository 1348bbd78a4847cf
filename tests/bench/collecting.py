"""A collector and its private Redis under simulated agents, over real HTTP on loopback."""

import contextlib
import json
import os
import random
import statistics
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

from alerting import time_until
from clos import REFERENCE_PODS, TENTH_PODS, clos
from harness import BUILD, SPINEWALK, children, run, wait_for
from receiver import Webhook
from routers import free_port

LINK_LOSS = float(os.environ.get("LINK_LOSS", 1e-6))
STEADY_SECONDS = 20
TRIALS = 4
FEW_AGENTS = 96


class Local:
    """Starts what a Webhook would in a lab, and ends it all."""

    def __init__(self, stack):
        self.stack = stack

    def start(self, where, *words, **options):
        process = self.stack.enter_context(subprocess.Popen(list(map(str, words)), **options))
        self.stack.callback(process.terminate)
        return process


class Load:
    def __init__(self, stack, folder, topology, agents):
        local, self.port = Local(stack), free_port()
        folder = self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder)))
        self.webhook = Webhook(local, folder, free_port())
        (folder / "config").write_text(f"outputs: [webhook: '{self.webhook.url}']")
        words = ("--topology", topology, "--listen", f"127.0.0.1:{self.port}")
        words += ("--state-dir", folder / "state", "--config", folder / "config")
        log = stack.enter_context(open(folder / "log", "w"))
        self.collector = local.start(None, SPINEWALK, "collector", *words, stderr=log)
        wait_for(lambda: "listening" in (folder / "log").read_text())
        self.agents = local.start(
            *(None, BUILD / "tests/bench/fleet-load", self.port, topology, agents, LINK_LOSS),
            **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1},
        )
        wait_for(lambda: self.tell("count")["planned"] == agents)

    def tell(self, line):
        print(line, file=self.agents.stdin)
        return json.loads(self.agents.stdout.readline())

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return opener.open(f"http://127.0.0.1:{self.port}{path}").read()

    def await_health(self):
        while json.loads(self.get("/v1/status"))["health"]["state"] != "ok":
            time.sleep(1)

    def pids(self):
        return self.collector.pid, children(self.collector)[0]

    def cpu_seconds(self):
        fields = (Path(f"/proc/{pid}/stat").read_text().split() for pid in self.pids())
        return [(int(own[13]) + int(own[14])) / os.sysconf("SC_CLK_TCK") for own in fields]

    def megabytes(self):
        texts = (Path(f"/proc/{pid}/status").read_text() for pid in self.pids())
        return [int(text.split("VmHWM:")[1].split()[0]) * 1024 / 1e6 for text in texts]

    def redis_bytes(self):
        words = ("redis-cli", "-s", self.folder / "state/redis.sock", "info", "memory")
        return int(run(*words, check=True).stdout.split("used_memory:")[1].split()[0])

    def over(self, seconds, first="count"):
        """The agents' counts a second, and the shares of a core of the collector and Redis."""
        before, cpu, start = self.tell(first), self.cpu_seconds(), time.monotonic()
        time.sleep(seconds)
        after, took = self.tell("count"), time.monotonic() - start
        rates = {key: (after[key] - before[key]) / took for key in after}
        shares = [(end - begin) / took for begin, end in zip(cpu, self.cpu_seconds())]
        return rates | {"latest_ms": after["latest_ms"], "cores": shares}


def scrape(load, path="/metrics"):
    load.tell("count")
    start = time.monotonic()
    size = len(load.get(path))
    took = time.monotonic() - start
    time.sleep(1)
    return took, size, load.tell("count")["latest_ms"]


def black_hole(load, link):
    load.await_health()
    time.sleep(random.random())
    start = time.time()
    load.tell(f"break {link['a']} {link['b']}")
    took = time_until(load.webhook, "firing", (link["a"], link["b"]), start)
    load.tell("heal")
    return took


def steady(folder, topology, trials):
    """Every host runs an agent."""
    fabric = json.loads(topology.read_text())
    with contextlib.ExitStack() as stack:
        load = Load(stack, folder, topology, len(fabric["hosts"]))
        load.await_health()
        time.sleep(10)
        stored = load.redis_bytes()
        figures = load.over(STEADY_SECONDS) | {"megabytes": load.megabytes()}
        figures["growth"] = (load.redis_bytes() - stored) / STEADY_SECONDS
        figures["scrape"] = sorted(scrape(load) for _ in range(3))[1]
        figures["map"] = sorted(scrape(load, "/v1/map") for _ in range(5))[2]
        links = random.sample(fabric["links"], trials)
        figures["alerts"] = [black_hole(load, link) for link in links]
        firing = [event for event in load.webhook.events() if event["status"] == "firing"]
        figures["wrong"] = len(firing) - trials
        figures["flood"] = load.over(3, "flood")
    return figures


def saturated(folder, topology):
    """Fewer agents put more paths in a report. Also gives Redis's own rate for such writes."""
    with contextlib.ExitStack() as stack:
        load = Load(stack, folder, topology, FEW_AGENTS)
        load.await_health()
        rates = load.over(3, "flood")
        load.agents.terminate()
        paths = round(rates["path_results"] / rates["taken"])
        words = ("redis-benchmark", "-s", load.folder / "state/redis.sock", "--csv", "-P", 16)
        done = run(*words, "-n", 20000, "-t", "hset", "-d", 5 * paths, check=True)
    return rates["path_results"], paths, float(done.stdout.split('"')[-14]) * paths


def rows(folder):
    reference = clos(folder, REFERENCE_PODS)
    large, small = (steady(folder, file, TRIALS) for file in (reference, clos(folder, TENTH_PODS)))

    def both(caption, describe, target):
        return caption, describe(large), f"the tenth: {describe(small)}", target

    def ingest(at):
        return (
            f"{at['taken']:,.0f} reports/s, {at['refused']:.0f} refused or missed, none later than "
            f"{at['latest_ms']} ms; {at['cores'][0]:.2f} + {at['cores'][1]:.2f} cores"
        )

    def alerts(at):
        times = at["alerts"]
        median = statistics.median(times)
        return f"median {median:.2f} s, worst {max(times):.2f} s, {at['wrong']} wrong"

    def growth(at):
        paths = at["path_results"] / at["taken"]
        return f"{at['growth'] / at['taken']:.0f} bytes a report of {paths:.0f} paths"

    yield both("Collector + Redis, an agent a ToR", ingest, "keep up")
    yield both("Their memory", lambda at: "{:.0f} + {:.0f} MB".format(*at["megabytes"]), "bounded")
    yield both("Redis, until the retention is full", growth, "by the formula")
    cores, memory = (sum(large[key]) / sum(small[key]) for key in ("cores", "megabytes"))
    times = f"{cores:.1f} times the CPU, {memory:.1f} times the memory"
    yield "Ingest, ten times the fabric", times, "", "at most 12 times"
    yield both(
        "Saturated, an agent a ToR",
        lambda at: f"{at['flood']['path_results']:,.0f} results/s",
        "",
    )
    results, paths, bare = saturated(folder, reference)
    yield (
        f"Saturated, {paths:,} paths a report",
        f"{results:,.0f} results/s",
        f"Redis alone: {bare:,.0f}",
        "2,000,000",
    )
    yield both("Black hole to alert", alerts, "2 s")
    fetched = "{:.2f} s for {:,} bytes; no report later than {} ms"
    yield both("/metrics", lambda at: fetched.format(*at["scrape"]), "1 s")
    yield both("The map", lambda at: fetched.format(*at["map"]), "")
