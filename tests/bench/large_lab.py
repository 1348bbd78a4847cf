"""The real thing: 208 switches in namespaces, each running our router, and two agents a pod.

The collector is given no topology. It learns one from the leaves, and must then blame just the
three faults that are planted, and nothing else on the way.
"""

import json
import os
import time
from pathlib import Path

os.environ.setdefault("SPINEWALK_PATIENCE", "600")

from clos import describe  # noqa: E402
from fabrics import learn, peer_flags  # noqa: E402
from harness import Fleet, Lab, blamed, wait_for  # noqa: E402
from learning import essence, peak_megabytes  # noqa: E402

PODS, SIZES = 8, {"tors": 20, "planes": 4, "spines": 4}
AGENT_STEP = 10  # one ToR in so many has a host
RATE = 200  # probes a second from each agent; one machine forwards them all
FAULTS = {
    ("l1-0", "s0-2"): ("--black-hole",),
    ("t4-7", "l4-2"): ("--loss", "20%"),
    ("s3-1",): ("--black-hole",),
}


def available_megabytes():
    return int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) * 1024 / 1e6


def timed(action):
    start = time.monotonic()
    return action(), time.monotonic() - start


def await_blame(fleet, places):
    def is_reached():
        time.sleep(1)
        verdict = fleet.json("isolate")
        if not verdict:
            return False
        assert blamed(verdict) <= places, verdict["faults"]
        # Faults leave the links behind them without evidence.
        is_sure = places or (verdict["status"] == "healthy" and not verdict["unmonitored"])
        return is_sure and blamed(verdict) == places

    wait_for(is_reached)


def rows(folder):
    path, fabric = folder / "large-lab.json", describe(PODS, **SIZES)
    fabric["hosts"] = fabric["hosts"][::AGENT_STEP]
    path.write_text(json.dumps(fabric))
    loopbacks = {node["name"]: node["loopback"] for node in fabric["nodes"]}
    size = "%d switches, %d links and %d hosts" % tuple(
        len(fabric[part]) for part in ("nodes", "links", "hosts")
    )
    start, memory = time.monotonic(), available_megabytes()
    with Lab(path) as lab:
        figure = f"converged in {time.monotonic() - start:.0f} s"
        yield f"A lab of {size}", figure, "", "200 switches"
        learned, seconds = timed(lambda: learn(lab, "--role", "leaf"))
        assert essence(learned) == essence(fabric) and not learned["learning"]["missing"]
        yield "...learned from its leaves", f"{seconds:.1f} s, exact", "", "exact"

        fleet = Fleet(lab, folder, "srv6", fabric=peer_flags(lab, "--role", "leaf"))
        collector = fleet.start_collector()
        for host in fabric["hosts"]:
            fleet.start_agent(host["name"], "--rate", RATE)
        _, seconds = timed(lambda: await_blame(fleet, set()))
        yield "...from the agents' start to healthy", f"{seconds:.0f} s", "", "healthy"

        places = set()
        for names, flags in FAULTS.items():
            lab.do("break", *names, *flags)
            ends = tuple(map(loopbacks.get, names))
            places.add(ends if len(ends) == 2 else ends[0])
        _, seconds = timed(lambda: await_blame(fleet, places))
        yield "...from three faults to their verdict", f"{seconds:.1f} s, exact", "", "exact"
        figure = f"{memory - available_megabytes():.0f} MB in all, with the kernel's"
        yield "...memory", f"{figure}; the collector {peak_megabytes(collector.pid):.0f} MB", "", ""
