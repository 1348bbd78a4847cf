"""Counts what a run of `spinewalk probe` allocates, with glibc's libmemusage."""

import json
import re
import subprocess
from types import SimpleNamespace

from harness import PATIENCE, PLAIN_BUILD, wait_for

PROGRAM = PLAIN_BUILD / "spinewalk"


def can_count_allocations():
    return b"__asan_init" not in PROGRAM.read_bytes()


def count_allocations(lab, probes):
    """Sends at least about so many, on a lab with one path. Gives that path's result too."""

    def packets_sent():
        return int(lab.shell("A", "cat /proc/net/dev").split("eth0:")[1].split()[9])

    # The long timeout keeps a stall from discarding them.
    words = lab.probing("probe", "srv6", "--timeout", "1s", rate=50000, duration=PATIENCE)[1:]
    before = packets_sent()
    process = lab.start(
        *("A", "env", "LD_PRELOAD=libmemusage.so", PROGRAM, *words),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    wait_for(lambda: packets_sent() > before + probes)
    process.terminate()
    output, log = process.communicate(timeout=PATIENCE)
    calls = re.findall(r"(?:malloc|realloc|calloc)\|\S* +(\d+)", log)
    assert process.returncode == 0 and len(calls) == 3, log
    return SimpleNamespace(**json.loads(output), allocations=sum(map(int, calls)))
