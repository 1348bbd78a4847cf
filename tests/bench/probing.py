"""The probe engine beside fping and a bare loop, and what an agent costs.

The contestants take turns on one core, so that the ratios hold on a noisy machine.
"""

import itertools
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from allocations import count_allocations
from harness import BUILD, FIGURE1, PATIENCE, SPINEWALK, Fleet, Lab, stop, verdict_of, wait_for
from mock_collector import MockCollector, unpack

ONE_HOP = Path(__file__).with_name("one-hop.yaml")
SWITCH = "2001:db8::1"
ROUNDS = 7
SECONDS = 2
AGENT_SECONDS = 20
TURN_SECONDS = 0.4
PACED_RATES = (100, 1000, 10_000, 200_000)
MOST_BACKLOG = 0.02  # as in probe/pacer.h
PACED_SECONDS, LEAST_PACED = 3, 600
MANY_PATHS, MANY_PATHS_RATE = 100_000, 50_000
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
    print(f"  bare loop  {bare:9,.0f}  spinewalk makes {of_bare:.0%} of it (target 90%)")
    print(f"  fping      {fping:9,.0f}  spinewalk makes {of_fping:.1f} times it (target 5)")


def cpu_seconds(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def megabytes(pid, field):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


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
        peak = megabytes(agent.pid, "VmHWM")
        print(f"  {caption:9}  {share:6.2%} of a core  {peak:5.1f} MB", end="")
        print(f"  {rate:,.0f} replies a second")


def packet_counter(lab):
    """Gives a function that reads how many packets A has received, by the kernel's count."""
    idler = lab.start("A", "sh", "-c", "echo; exec sleep 600", stdout=subprocess.PIPE)
    idler.stdout.readline()
    table = Path(f"/proc/{idler.pid}/net/dev")
    return lambda: int(table.read_text().split("eth0:")[1].split()[1])


def await_probing(packets):
    before = packets()
    wait_for(lambda: packets() > before + 20)
    time.sleep(0.1)


def sleep_noting_stalls(seconds):
    """Gives the time lost in stalls too long for the pacer to make up, on the prober's core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    lost, start = 0, time.monotonic()
    while (before := time.monotonic()) < start + seconds:
        time.sleep(0.002)
        lost += max(0, time.monotonic() - before - 0.002 - MOST_BACKLOG)
    os.sched_setaffinity(0, cores)
    return lost


def start_probing(lab, rate):
    words = lab.probing("isolate", "srv6", rate=rate, duration=60)
    return lab.start("A", *ON_ONE_CORE, *words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def losses_at_end(process):
    process.terminate()
    output = process.communicate(timeout=PATIENCE)[0]
    summary = verdict_of(subprocess.CompletedProcess([], process.returncode, output))["summary"]
    return summary["sent"] - summary["received"]


def top_rate_row(lab, packets):
    def turn(process):
        await_probing(packets)
        start, count = cpu_seconds(process.pid), packets()
        time.sleep(TURN_SECONDS)
        return (packets() - count) / (cpu_seconds(process.pid) - start)

    def bare_turn(mode):
        process = lab.start("A", *ON_ONE_CORE, BUILD / "tests/bench/bare-loop", "60", mode)
        rate = turn(process)
        process.terminate()
        process.wait(PATIENCE)
        return rate

    own, bare, lost = [], [], 0
    for _ in range(ROUNDS):
        process = start_probing(lab, "max")
        own.append(turn(process))
        lost += losses_at_end(process)
        bare.append(max(map(bare_turn, ("immediate", "blocks"))))
    share = statistics.median(a / b for a, b in zip(own, bare))
    return (
        "Probe engine: round trips a second of CPU",
        f"{statistics.median(own):,.0f}, {share:.0%} of the bare loop; {lost} falsely lost",
        f"bare loop {statistics.median(bare):,.0f}",
        "90%",
    )


def pacing_row(lab, packets, rate):
    process = start_probing(lab, rate)
    await_probing(packets)
    start, count = time.monotonic(), packets()
    stalled = sleep_noting_stalls(max(PACED_SECONDS, LEAST_PACED / rate))
    count, seconds = packets() - count, time.monotonic() - start
    return (
        f"Probe engine: pacing at {rate:,} a second",
        f"{count / seconds / rate - 1:+.2%}; {losses_at_end(process)} falsely lost",
        f"a sleeper lost {stalled / seconds:.2%} to stalls",
        "within 1%",
    )


def allocations_row(lab):
    few, many = (count_allocations(lab, probes) for probes in (1000, 200_000))
    return (
        "Probe engine: allocations in a run",
        f"{many.allocations:,} for {many.sent:,} probes",
        f"{few.allocations:,} for {few.sent:,}",
        "none a probe",
    )


def mesh_and_plan():
    """A full mesh is the smallest lab with so many distinct loops of six segments."""
    sids = {f"n{number}": f"2001:db8::{number}" for number in range(1, 15)}
    first, *others = sids
    host = {"node": first, "address6": "2001:db8:a:1::2"}
    mesh = {
        "nodes": [{"name": name, "sid6": sid} for name, sid in sids.items()],
        "links": [{"a": a, "b": b} for a, b in itertools.combinations(sids, 2)],
        "hosts": [{"name": "A", **host}],
    }
    paths = [
        {
            "hops": ["A", first, *way, first, "A"],
            "sids": [sids[name] for name in (*way, first)],
            "segment_links": [1] * 6,
        }
        for way in itertools.islice(itertools.permutations(others, 5), MANY_PATHS)
    ]
    plan = {"version": 1, "plane": "srv6", "interval_ms": 1000, "rate": MANY_PATHS_RATE}
    return mesh, {**plan, "uplinks": [{**host, "sid6": sids[first]}], "paths": paths}


class PlanServer(MockCollector):
    """Leaves the reports packed, so as to take little time from the agent."""

    def answer(self, route, query, token, body):
        if route == "reports":
            self.stored.append(body)
        elif route == "plan":
            return 200, {"plan": self.plans["many"], "plan_id": "1"}
        elif "known" in query:
            self.changed.wait(2)
        return 200, {"revision": "1", "plan_id": "1", "jobs": [{"job": "many", "plan_id": "1"}]}


def many_paths_row(folder):
    mesh, plan = mesh_and_plan()
    (folder / "mesh.json").write_text(json.dumps(mesh))
    with Lab(folder / "mesh.json") as lab, PlanServer(lab) as server:
        server.set(plans={"many": plan})
        packets = packet_counter(lab)
        start, before = time.monotonic(), packets()
        flags = ("--name", "A", "--collector", server.url, "--max-rate", MANY_PATHS_RATE)
        agent = lab.start("A", SPINEWALK, "agent", *flags, stderr=subprocess.DEVNULL)
        wait_for(lambda: packets() > before + 100)
        start_up = time.monotonic() - start
        wait_for(lambda: packets() > before + 4 * MANY_PATHS)  # the first sweep is the warm-up
        held, peak = megabytes(agent.pid, "VmRSS"), megabytes(agent.pid, "VmHWM")
        stop(agent)
    reports = [unpack("many", body) for body in server.stored]
    probed = sum(map(any, zip(*(report.paths for report in reports))))
    sent = sum(report.sent for report in reports)
    lost = sent - sum(report.received for report in reports)
    return (
        f"Probe engine: {MANY_PATHS:,} paths in one agent",
        f"{probed:,} probed, {lost} of {sent:,} probes falsely lost; probing after {start_up:.1f} s"
        f", in {held:.0f} MB ({peak:.0f} MB at the peak)",
        "",
        f"{MANY_PATHS:,} paths",
    )


def rows(folder):
    with Lab(ONE_HOP) as lab:
        packets = packet_counter(lab)
        yield top_rate_row(lab, packets)
        for rate in PACED_RATES:
            yield pacing_row(lab, packets, rate)
        yield allocations_row(lab)
    yield many_paths_row(folder)


def main():
    race()
    print("An agent at 1,000 probes a second (targets 2% and 20 MB), the lab's forwarding included")
    agent_cost("one hop", ONE_HOP)
    agent_cost("Figure 1", FIGURE1)
