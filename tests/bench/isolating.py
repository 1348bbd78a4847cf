"""The isolator on simulated windows of the reference fabric and of its tenth, by CPU time."""

import json
import subprocess
import sys

from clos import REFERENCE_PODS, TENTH_PODS, clos
from harness import BUILD, SPINEWALK

LINK_LOSSES = ("0", "1e-6", "5e-5")
USUAL_LOSS = "1e-6"
STAGES = (
    ("faults", "Isolate 20 faults, in memory", "under 100 ms, exact"),
    ("healthy", "Isolate a healthy window", "under 20 ms"),
    ("healthy pass", "A collector's judging and aiming, healthy", "60 ms"),
    ("black hole pass", "The same with a new black hole", "200 ms"),
)

# A child's peak memory starts at its parent's, so the parent must be small.
METER = """
import os, sys
usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)[2]
print([usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024])
"""


def time_windows(topology, link_loss, results):
    words = (BUILD / "tests/bench/isolating", topology, link_loss, results)
    lines = map(json.loads, subprocess.check_output(words).splitlines())
    return {line["name"]: line for line in lines}


def isolate_file(topology, results):
    """CPU seconds, peak megabytes, and faults named."""
    words = (SPINEWALK, "isolate", "--topology", topology, "--results", results, "--json")
    output = subprocess.check_output((sys.executable, "-S", "-c", METER, *words))
    verdict, (seconds, megabytes) = map(json.loads, output.splitlines())
    return seconds, megabytes, len(verdict["faults"])


def figure(line):
    named = f", {line['right']} right, {line['wrong']} wrong" * bool(line["right"] + line["wrong"])
    return f"{line['ms']:.0f} ms (the first time {line['first_ms']:.0f}){named}"


def rows(folder):
    reference, tenth = clos(folder, REFERENCE_PODS), clos(folder, TENTH_PODS)
    timed = {}
    for loss in LINK_LOSSES:
        results = folder / f"window-{loss}.jsonl"
        lines = timed[loss] = time_windows(reference, loss, results)
        sweep = f"looking up each path's links once: {lines['sweep']['ms']:.0f} ms"
        for name, stage, target in STAGES:
            yield f"{stage}; links lose {loss}", figure(lines[name]), sweep, target
        seconds, megabytes, faults = lines["file"] = isolate_file(reference, results)
        yield (
            f"`isolate --results`; links lose {loss}",
            f"{seconds:.2f} s, {megabytes:.0f} MB, {faults} faults",
            f"of which indexing {lines['index']['paths']:,} paths: {lines['index']['ms']:.0f} ms",
            "under 2 s",
        )

    results = folder / "window-tenth.jsonl"
    large, small = timed[USUAL_LOSS], time_windows(tenth, USUAL_LOSS, results)
    for name, stage, _ in STAGES[:2]:
        yield (
            f"Ten times the fabric: {stage.lower()}",
            f"{large[name]['ms'] / small[name]['ms']:.1f} times the time",
            f"the tenth: {small[name]['ms']:.1f} ms",
            "at most 12 times",
        )
    seconds, megabytes, _ = isolate_file(tenth, results)
    yield (
        "Ten times the fabric: `isolate --results`",
        f"{large['file'][0] / seconds:.1f} times the time, "
        f"{large['file'][1] / megabytes:.1f} times the memory",
        f"the tenth: {seconds:.2f} s, {megabytes:.0f} MB",
        "at most 12 times",
    )
