"""A webhook on loopback that writes each event to a file, with the time at which it came.

usage: receiver.py PORT FILE
While FILE.refuse exists it answers 503.
"""

import json
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from harness import json_lines, wait_for


class Webhook:
    """The receiver, in a lab's "mgmt" namespace."""

    def __init__(self, lab, folder, port=8000):
        self.file, self.url = folder / "events.jsonl", f"http://127.0.0.1:{port}/"
        self.refusal = Path(f"{self.file}.refuse")
        lab.start("mgmt", sys.executable, "-B", __file__, port, self.file)
        wait_for(self.file.exists)

    def messages(self):
        return json_lines(self.file.read_text().rpartition("\n")[0])

    def events(self):
        """Without repeats, as delivery is at least once."""
        first = {}
        for event in self.messages():
            first.setdefault(event["event_id"], event)
        return list(first.values())

    def faults(self):
        """The events of faults, each as its status and place."""
        return [
            (event["status"], place_of(event["alert"]))
            for event in self.events()
            if event["alert"]["name"] == "SpinewalkFault"
        ]


def place_of(alert):
    labels = alert["labels"]
    return labels.get("node") or (labels["from"], labels["to"])


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        refuses = Path(f"{sys.argv[2]}.refuse").exists()
        if not refuses:
            with open(sys.argv[2], "a") as file:
                print(json.dumps({**event, "came": time.time()}), file=file)
        self.send_response(503 if refuses else 204)
        self.end_headers()

    def log_message(self, *arguments):
        pass


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", int(sys.argv[1])), Handler)
    Path(sys.argv[2]).touch()
    server.serve_forever()
