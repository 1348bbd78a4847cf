"""The probe engine beside fping and a bare loop, and what an agent costs.

The contestants take turns on one core, so that the ratios hold on a noisy machine.
"""

import json
import os
import statistics
import tempfile
import time
from pathlib import Path

from harness import BUILD, FIGURE1, Fleet, Lab, wait_for

ONE_HOP = Path(__file__).with_name("one-hop.yaml")
SWITCH = "2001:db8::1"
ROUNDS = 7
SECONDS = 2
AGENT_SECONDS = 20
ON_ONE_CORE = ("taskset", "--cpu-list", str(max(os.sched_getaffinity(0))))


def spinewalk_rate(lab, losses, *flags):
    done = lab.run(
        "A",
        *ON_ONE_CORE,
        BUILD / "spinewalk",
        *("probe", "--topology", ONE_HOP, "--agent", "A", "--plane", "srv6"),
        *("--rate", "max", "--duration", SECONDS, "--json", *flags),
        check=True,
    )
    result = json.loads(done.stdout)
    losses.append(result["sent"] - result["received"])
    return result["received"] / SECONDS


def bare_rate(lab, mode):
    loop = BUILD / "tests/bench/bare-loop"
    return float(lab.run("A", *ON_ONE_CORE, loop, SECONDS, mode, check=True).stdout)


def fping_rate(lab, targets):
    flood = ("--quiet", "--stats", "--interval=0", "--period=0", "--timeout=100")
    count = f"--count={60000 // targets}"  # it has only 65,535 sequence numbers
    report = lab.run("A", *ON_ONE_CORE, "fping", *flood, count, *[SWITCH] * targets).stderr

    def figure(caption):
        return float(next(line for line in report.splitlines() if caption in line).split()[0])

    return figure("Echo Replies received") / figure("elapsed real time")


def race():
    losses = []
    with Lab(ONE_HOP) as lab:
        rounds = [
            (
                spinewalk_rate(lab, losses),
                max(bare_rate(lab, mode) for mode in ("immediate", "blocks")),
                max(fping_rate(lab, targets) for targets in (1, 10)),
                spinewalk_rate(lab, losses, "--size", "small"),
            )
            for _ in range(ROUNDS)
        ]
    own, bare, fping, small = map(statistics.median, zip(*rounds))
    of_bare = statistics.median(one[0] / one[1] for one in rounds)
    of_fping = statistics.median(one[0] / one[2] for one in rounds)
    print(f"Round trips a second through one SRv6 hop, on one core (median of {ROUNDS} rounds)")
    print(f"  spinewalk  {own:9,.0f}  false losses: {sum(losses)} (target 0)")
    of_small = statistics.median(one[3] / one[1] for one in rounds)
    print(f"  all small  {small:9,.0f}  which is {of_small:.0%} of the bare loop")
    print(f"  bare loop  {bare:9,.0f}  spinewalk makes {of_bare:.0%} of it (target 80%)")
    print(f"  fping      {fping:9,.0f}  spinewalk makes {of_fping:.1f} times it (target 5)")


def cpu_seconds(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def peak_megabytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def agent_cost(caption, topology):
    with Lab(topology) as lab, tempfile.TemporaryDirectory() as folder:
        fleet = Fleet(lab, Path(folder), "srv6")
        fleet.start_collector()
        agent = fleet.start_agent("A")
        wait_for(lambda: fleet.verdict()["status"] == "healthy")
        before = cpu_seconds(agent.pid)
        time.sleep(AGENT_SECONDS)
        share = (cpu_seconds(agent.pid) - before) / AGENT_SECONDS
        rate = fleet.verdict()["summary"]["received"] / 10
        print(f"  {caption:9}  {share:6.2%} of a core  {peak_megabytes(agent.pid):5.1f} MB", end="")
        print(f"  {rate:,.0f} replies a second")


def main():
    race()
    print("An agent at 1,000 probes a second (targets 2% and 20 MB), the lab's forwarding included")
    agent_cost("one hop", ONE_HOP)
    agent_cost("Figure 1", FIGURE1)
