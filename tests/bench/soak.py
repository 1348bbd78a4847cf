"""A healthy lab on a machine with no core to spare: it must raise no alert, and not grow."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import FIGURE1, Fleet, Lab, children

MINUTES = float(os.environ.get("SOAK_MINUTES", 20))
SAMPLES = 5
SPIN = "import sys, time\nend = time.time() + float(sys.argv[1])\nwhile time.time() < end: pass"


def megabytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) * 1024 / 1e6


def watch(fleet, seconds, states):
    for _ in range(round(seconds / 2)):
        start = time.monotonic()
        states.append(fleet.json("status")["health"])
        time.sleep(max(0, start + 2 - time.monotonic()))


def main():
    with Lab(FIGURE1) as lab, tempfile.TemporaryDirectory() as folder:
        fleet = Fleet(lab, Path(folder), "srv6")
        collector = fleet.start_collector()
        pids = {f"agent {host}": fleet.start_agent(host).pid for host in "ABZ"}
        fleet.await_health("ok")
        pids |= {"collector": collector.pid, "Redis": children(collector)[0]}
        spin = [sys.executable, "-c", SPIN, str(MINUTES * 60 + 30)]
        loads = [subprocess.Popen(spin) for _ in os.sched_getaffinity(0)]
        states, sizes = [], {name: [] for name in pids}
        try:
            for _ in range(SAMPLES):
                watch(fleet, MINUTES * 60 / SAMPLES, states)
                for name, pid in pids.items():
                    sizes[name].append(megabytes(pid))
        finally:
            for load in loads:
                load.kill()
                load.wait()
        print(f"{MINUTES:g} minutes on a healthy Figure 1, beside {len(loads)} busy loops")
        print(
            "  MB at minute" + "".join(f"{MINUTES * (i + 1) / SAMPLES:7g}" for i in range(SAMPLES))
        )
        for name, row in sizes.items():
            print(f"  {name:12}" + "".join(f"{size:7.1f}" for size in row))
        others = [health for health in states if health["state"] != "ok"]
        print(
            f"  Checks that were not OK: {len(others)} of {len(states)}", *others[:3], sep="\n    "
        )
        episodes = fleet.json("history")["episodes"]
        print(f"  Alerts: {len(episodes)} (target 0)", *map(json.dumps, episodes), sep="\n    ")
