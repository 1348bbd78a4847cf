"""How long TCP flows from A to Z stall when a link on their way becomes a silent black hole.

Figure 1 with SRv6, an agent on each host, and every setting but the ramp at its default. Each trial
takes another link to or from a spine, at another moment of the report interval.
"""

import random
import statistics
import tempfile
import time
from pathlib import Path

from flows import Flows, Places, spines_in
from harness import FIGURE1, Fleet, Lab, stop, wait_for

LINKS = [
    *(("node5", "node9"), ("node4", "node7"), ("node6", "node9"), ("node4", "node8")),
    *(("node3", "node5"), ("node7", "node10"), ("node3", "node6"), ("node8", "node10")),
]
FLOWS = 48
TARGET = 2
GIVE_UP = 10


def trial(fleet, flows, link):
    """The clock starts before the lab is told. Gives the time, and the flows still stalled."""
    fleet.await_health("ok")
    wait_for(lambda: spines_in(flows.spines()) & set(link))
    time.sleep(2 + random.random())
    start = time.monotonic()
    fleet.lab.do("break", *link, "--black-hole")
    flows.send()
    while (stalled := len(flows.waiting())) and time.monotonic() < start + GIVE_UP:
        time.sleep(0.01)
    taken = float("inf") if stalled else time.monotonic() - start
    fleet.lab.do("heal")
    flows.deliver()
    return taken, stalled


def report(caption, trials):
    times, stalled = zip(*trials)
    print(
        f"  {caption:21} {len(times):6}   {statistics.median(times):6.2f} {max(times):6.2f}", end=""
    )
    print(f" {TARGET:6}   {sum(stalled)} of {FLOWS * len(times)}", flush=True)


def main():
    with Lab(FIGURE1) as lab, Places(lab) as places, tempfile.TemporaryDirectory() as name:
        fleet = Fleet(lab, Path(name), "srv6")
        fleet.start_collector()
        for host in "ABZ":
            fleet.start_agent(host)
        for switch in "node1", "node3", "node4":
            places.hash_on_ports(switch)
        flows = Flows(places, FLOWS)
        print(f"Seconds until all {FLOWS} flows carry on past a black hole")
        print(f"                        trials   median  worst target   stalled after {GIVE_UP} s")
        report("plain ECMP", [trial(fleet, flows, LINKS[0])])
        for mode in "flow", "flowlet":
            words = "steer", "--name", "A", "--mode", mode, "--ramp", "1s"
            steerer = fleet.start("steer", "A", *words, *fleet.connecting("A"))
            wait_for(lambda: "steering to Z" in fleet.log("steer"))
            report(f"steer --mode {mode}", [trial(fleet, flows, link) for link in LINKS])
            stop(steerer)
