"""Planning the reference fabric and its tenth, revising that plan, and sweeping the ToR pairs.

Times are CPU time. replanning.c drives a collector's fleet, with the agents' JSON but no Redis.
"""

import json
import os
import re
import subprocess
from pathlib import Path
from statistics import median

from clos import REFERENCE_PODS, TENTH_PODS, clos

BUILD = Path(os.environ.get("SPINEWALK_BUILD", Path(__file__).parents[2]))
STREAMED_LINES = 400_000


def plan(topology, *flags, lines=None):
    """Returns seconds, peak megabytes and the lines printed. It stops reading after `lines`."""
    command = [BUILD / "spinewalk", "plan", "--topology", topology, "--json", *flags]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    count = peak = 0
    while (lines is None or count < lines) and (chunk := child.stdout.read(1 << 16)):
        count += chunk.count(b"\n")
        # The peak in rusage would include this process's own, from before the exec.
        status = Path(f"/proc/{child.pid}/status").read_text()
        peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
    child.stdout.close()
    _, child.returncode, usage = os.wait4(child.pid, 0)
    return usage.ru_utime + usage.ru_stime, peak / 1024, count


def output(*command):
    run = subprocess.run(command, capture_output=True, check=True)
    return [json.loads(line) for line in run.stdout.splitlines()]


def revision_rows(topology):
    steps = {}
    for line in output(BUILD / "tests/bench/replanning", topology):
        steps.setdefault(line["step"], []).append(line)
    (fresh,), waves = steps["afresh"], steps["wave"]
    yield (
        "Busiest link over the median, in probes/s",
        f"{fresh['load_ratio']:.1f} times",
        ", ".join(f"{s['load_ratio']:.1f} with {s['agents']} agents" for s in steps["few agents"]),
        "at most 4 times",
    )
    for step, stage, target in (
        ("link down", "Re-plan after a link goes down", "under 100 ms"),
        ("link up", "Re-plan after it comes back", "under 100 ms"),
        ("agent goes", "Re-plan after an agent goes", "none"),
        ("agent comes", "Re-plan after an agent comes", "none"),
        ("black hole", "Plan round a black hole", "none"),
    ):
        ms, changed = (median(s[key] for s in steps[step]) for key in ("ms", "changed"))
        baseline = f"afresh {fresh['ms']:.0f} ms, {fresh['changed']:,} plans"
        yield stage, f"{ms:.0f} ms, plans changed: {changed}", baseline, target
    last = waves[-1]
    yield (
        f"Agents start in {len(waves)} waves",
        f"{median(s['ms'] for s in waves):.0f} ms a wave; then {last['paths']:,} paths, "
        f"at most {last['most_paths']} an agent, busiest link {last['load_ratio']:.1f} times",
        f"afresh {fresh['paths']:,} paths, at most {fresh['most_paths']} an agent",
        "at most 4 times",
    )


def rows(folder):
    whole, tenth = clos(folder, REFERENCE_PODS), clos(folder, TENTH_PODS)
    seconds, megabytes, paths = min(plan(whole) for _ in range(2))
    small = min(plan(tenth) for _ in range(3))
    yield (
        "Plan the reference fabric",
        f"{seconds:.2f} s, {megabytes:.0f} MB, {paths:,} paths",
        f"its tenth {small[0]:.2f} s, {small[1]:.0f} MB, {small[2]:,} paths",
        "under 2 s and 500 MB",
    )
    yield (
        "Ten times the fabric: planning",
        f"{seconds / small[0]:.1f} times the time, {megabytes / small[1]:.1f} times the memory",
        f"{paths / small[2]:.1f} times the paths",
        "at most 12 times",
    )
    yield from revision_rows(whole)
    coverage = ("--coverage", "paths")
    seconds, megabytes, lines = plan(whole, *coverage, lines=STREAMED_LINES)
    summary = ("--summary", "--json", *coverage)
    sweep = output(BUILD / "spinewalk", "plan", "--topology", whole, *summary)[0]["sweep"]
    yield (
        "--coverage paths",
        f"streams {lines / seconds:,.0f} paths/s in {megabytes:.0f} MB",
        f"a sweep takes {sweep['sweep_s'] / 86400:.1f} days, in {sweep['slices']:,} slices",
        "streams and rotates",
    )
