"""How long it takes from a fault to its alert, and from the repair to the resolution.

Figure 1 on kernel forwarding, an agent on each host, and every setting at its default. Each trial
takes another link, at another moment of the report interval.
"""

import random
import statistics
import tempfile
import time
from pathlib import Path

from harness import FIGURE1, Fleet, Lab, read_topology
from receiver import Webhook, place_of

# Each has how it is planted, its trials, and its target in seconds.
FAULTS = {
    "black hole": (("--black-hole",), 10, 1),
    "1% loss": (("--loss", "1%"), 8, 5),
    "0.1% loss": (("--loss", "0.1%"), 4, 60),
}
RESOLVE_TARGET = 60
GIVE_UP = 180


def time_until(webhook, status, link, since):
    while time.time() < since + GIVE_UP:
        for event in webhook.events():
            is_fault = event["alert"]["name"] == "SpinewalkFault" and event["came"] > since
            if is_fault and (event["status"], place_of(event["alert"])) == (status, link):
                return event["came"] - since
        time.sleep(0.2)
    return float("inf")


def trial(fleet, webhook, link, flags):
    """The clock starts before the lab is told, so the times include the planting."""
    fleet.await_health("ok")
    time.sleep(3 + random.random())
    start = time.time()
    fleet.lab.do("break", *link, *flags)
    to_alert = time_until(webhook, "firing", link, start)
    time.sleep(5)
    start = time.time()
    fleet.lab.do("heal")
    return to_alert, time_until(webhook, "resolved", link, start)


def spread(times, target):
    return f"{statistics.median(times):6.2f} {max(times):6.2f} {target:6}"


def main():
    links = [(k[a], k[b]) for k in read_topology(FIGURE1)["links"] for a, b in ("ab", "ba")]
    random.shuffle(links)
    with Lab(FIGURE1) as lab, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fleet, webhook = Fleet(lab, folder, "srv6"), Webhook(lab, folder)
        fleet.start_collector(*fleet.configure(outputs=[{"webhook": webhook.url}]))
        for host in "ABZ":
            fleet.start_agent(host)
        print("Seconds on Figure 1       to the right alert    from repair to resolved")
        print("              trials   median  worst target   median  worst target")
        planted = []
        for caption, (flags, trials, target) in FAULTS.items():
            planted += (chosen := [links.pop() for _ in range(trials)])
            alert, resolve = zip(*(trial(fleet, webhook, link, flags) for link in chosen))
            print(f"  {caption:11} {trials:6}   {spread(alert, target)}", end="")
            print(f"   {spread(resolve, RESOLVE_TARGET)}", flush=True)
        others = [event["text"] for event in webhook.events() if event["status"] == "firing"]
        fired = [place for status, place in webhook.faults() if status == "firing"]
        wrong = len(others) - len(set(fired) & set(planted))
        print(f"  Wrong, repeated or other alerts: {wrong} (target 0)")
        if wrong:
            print("    " + "\n    ".join(others))
