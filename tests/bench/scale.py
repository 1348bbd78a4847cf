"""The table of docs/performance.md: each stage at the size of the reference fabric."""

import tempfile
from pathlib import Path

import collecting
import isolating
import learning
import planning
import probing

STAGES = planning, isolating, collecting, learning, probing


def show(*stages):
    print("| Stage | Figure | Peer or baseline | Target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for stage in stages or STAGES:
            for row in stage.rows(Path(folder)):
                print("|", " | ".join(row), "|", flush=True)
