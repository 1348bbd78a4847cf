"""`make bench`, or with BENCH=NAME one part of it. The soak runs only when it is named."""

import sys

import alerting
import bgp_intake
import probing
import soak
import steering

PARTS = {"probing": probing.main, "bgp": bgp_intake.main, "alerting": alerting.main}
PARTS["steering"] = steering.main

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        {**PARTS, "soak": soak.main}[name]()
