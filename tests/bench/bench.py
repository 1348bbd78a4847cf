"""`make bench`, or with BENCH=NAME one part of it. The longest run only when they are named."""

import functools
import sys

import alerting
import bgp_intake
import large_lab
import probing
import scale
import soak
import steering

PARTS = {
    "scale": scale.show,
    "probing": probing.main,
    "bgp": bgp_intake.main,
    "alerting": alerting.main,
    "steering": steering.main,
}
STAGES = {f"scale-{stage.__name__}": functools.partial(scale.show, stage) for stage in scale.STAGES}
LONGEST = {"soak": soak.main, "large-lab": functools.partial(scale.show, large_lab)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        (PARTS | STAGES | LONGEST)[name]()
