"""A collector that a test scripts. It listens in a lab, and is served by the test's own threads."""

import contextlib
import io
import json
import socket
import sys
import threading
import time
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

ADDRESS = "169.254.1.1"
LISTEN = f"""
import socket
listener = socket.create_server(("{ADDRESS}", 0))
socket.send_fds(socket.socket(fileno=0), [b"."], [listener.fileno()])
"""


def listen_in(lab):
    here, there = socket.socketpair()
    with here, there:
        lab.run("mgmt", sys.executable, "-BSc", LISTEN, stdin=there, check=True)
        return socket.socket(fileno=socket.recv_fds(here, 1, 1)[1][0])


def id_of(value):
    return f"{zlib.crc32(json.dumps(value).encode()):016x}"


def unpack(job, packed):
    """Reads version 1, which is what an agent sends unless its plan asks for more."""
    stream = io.BytesIO(packed)

    def number(width):
        return int.from_bytes(stream.read(width), "big")

    def varint():
        byte = number(1)
        return byte if byte < 128 else byte - 128 + (varint() << 7)

    assert stream.read(4) == b"SWR\1"
    report = SimpleNamespace(job=job, plan_id=f"{number(8):016x}", window_ms=number(6))
    stream.read(number(1))
    report.is_blocked = [varint() for _ in range(varint())][0] > 0
    paths = [[varint() for _ in range(4)] for _ in range(varint())]
    report.paths = [path[0] for path in paths]
    report.sent = sum(report.paths)
    report.received = report.sent - sum(path[1] for path in paths)
    return report


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        url, mock = urlsplit(self.path), self.server.mock
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with mock.changed:
            route, token = url.path.removeprefix("/v1/"), self.headers.get("Authorization")
            status, answer = mock.answer(route, dict(parse_qsl(url.query)), token, body)
        text = json.dumps({**answer, "now_ms": mock.now_ms()}).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.send_header("Location", "/v1/elsewhere")
        self.end_headers()
        self.wfile.write(text)

    do_POST = do_GET

    def handle(self):
        with contextlib.suppress(OSError):  # an agent that has gone
            super().handle()

    def log_message(self, *arguments):
        pass


class MockCollector(contextlib.AbstractContextManager):
    def __init__(self, lab, tls=None):
        self.plans, self.statuses, self.token, self.aim = {}, {}, None, []
        self.routes, self.stored, self.refused = [], [], []
        self.clock_ms = 1_000_000_000_000  # nothing like the agent's own
        self.changed = threading.Condition()
        self.server = ThreadingHTTPServer(None, Handler, bind_and_activate=False)
        self.server.socket.close()
        listener = listen_in(lab)
        self.url = f"http{'s' if tls else ''}://{ADDRESS}:{listener.getsockname()[1]}"
        self.server.socket = tls.wrap_socket(listener, server_side=True) if tls else listener
        self.server.mock = self
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *exception):
        self.server.shutdown()
        self.server.server_close()

    def now_ms(self):
        return self.clock_ms + int(time.monotonic() * 1000)

    def set(self, **attributes):
        with self.changed:
            vars(self).update(attributes)
            self.changed.notify_all()

    def answer(self, route, query, token, body):
        self.routes.append(route)
        if route == "orders" and query.get("known") == id_of(self.plans):
            wait = query["wait"].removesuffix("s")
            self.changed.wait(float(wait[:-1]) / 1000 if wait.endswith("m") else float(wait))
        is_stranger = self.token and token != f"Bearer {self.token}"
        status = 401 if is_stranger else self.statuses.get(route, 200)
        job = query.get("job")
        plan = self.plans.get(job)
        if route == "reports":
            (self.stored if status == 200 else self.refused).append(unpack(job, body))
        if status != 200:
            return status, {"error": f"scripted {status}"}
        if route == "orders":
            jobs = [{"job": name, "plan_id": id_of(self.plans[name])} for name in self.plans]
            return 200, {"revision": id_of(self.plans), "jobs": jobs}
        if route == "plan":
            return (200, {"plan": plan, "plan_id": id_of(plan)}) if plan else (202, {})
        return 200, {"plan_id": id_of(plan), "aim": self.aim} if plan else {}

    def reports(self, plan):
        return [report for report in self.stored if report.plan_id == id_of(plan)]
