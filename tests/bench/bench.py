"""`make bench`, or with BENCH=probing or BENCH=bgp one part of it."""

import sys

import bgp_intake
import probing

PARTS = {"probing": probing.main, "bgp": bgp_intake.main}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
