"""The collector's transport: TLS, tokens and the limits on callers."""

import contextlib
import hashlib
import http.client
import json
import os
import re
import resource
import select
import socket
import ssl
import subprocess

import pytest
from credentials import ROLES, make_certificate
from harness import FIGURE1, PATIENCE, SPINEWALK, run, spinewalk, wait_for

MIB = 1 << 20
COLLECTOR = (SPINEWALK, "collector", "--topology", FIGURE1, "--plane", "srv6")
HEALTH = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"


class Collector:
    def __init__(self, folder, keys, flags, listen="127.0.0.1:0", within=(), **options):
        self.keys, self.log_file, self.links = keys, folder / "collector.log", []
        words = (*within, *COLLECTOR, "--listen", listen, "--state-dir", folder / "state", *flags)
        with open(self.log_file, "w") as log:
            self.process = subprocess.Popen(list(map(str, words)), stderr=log, **options)

    def await_port(self):
        wait_for(lambda: "listening" in self.log() or self.process.poll() is not None)
        found = re.search(r"listening on (https?)://\S+:(\d+)", self.log())
        assert found, self.log()
        self.has_tls, self.port = found[1] == "https", int(found[2])

    def log(self):
        return self.log_file.read_text()

    def connect(self, raw=False, source="127.0.0.1"):
        link = socket.create_connection(("127.0.0.1", self.port), PATIENCE, (source, 0))
        if self.has_tls and not raw:
            link = self.keys.context().wrap_socket(link, server_hostname="127.0.0.1")
        self.links.append(link)
        return link

    def head(self, line, *headers, name="A"):
        token = [f"Authorization: Bearer {self.keys.token(name)}"] if name else []
        return "\r\n".join([f"{line} HTTP/1.1", "Host: x", *token, *headers, "", ""]).encode()

    def health(self, link=None, *headers, name="A"):
        return ask(link or self.connect(), self.head("GET /healthz", *headers, name=name))

    def report_head(self, length):
        return self.head("POST /v1/reports", f"Content-Length: {length}")


@pytest.fixture
def start(keys, tmp_path):
    """Starts a collector, which must later end cleanly with no token in its log."""
    started = []

    def starter(*flags, **options):
        started.append(Collector(tmp_path, keys, flags, **options))
        started[-1].await_port()
        return started[-1]

    yield starter
    for collector in started:
        collector.process.terminate()
        assert collector.process.wait(PATIENCE) == 0, collector.log()
        assert not any(keys.token(name) in collector.log() for name in ROLES)
        for link in collector.links:
            link.close()


@pytest.fixture(params=["http", "https"])
def guarded(request, keys):
    return keys.flags if request.param == "https" else ("--tokens", keys.tokens)


def ask(link, request):
    link.sendall(request)
    with http.client.HTTPResponse(link) as answer:
        answer.begin()
        answer.body = answer.read()
    return answer


def rest(link):
    """All that comes until the collector closes the connection."""
    received = b""
    with contextlib.suppress(ConnectionError, ssl.SSLError):
        while part := link.recv(65536):
            received += part
    return received


def is_closed(link):
    watch = select.poll()
    watch.register(link, select.POLLRDHUP)
    return bool(watch.poll(0))


def offer(link, data):
    with contextlib.suppress(ConnectionError, ssl.SSLError):
        link.sendall(data)


def refusal(tmp_path, *flags, within=()):
    done = run(*within, *COLLECTOR, "--state-dir", tmp_path, *flags, stdin=subprocess.DEVNULL)
    assert done.returncode == 2 and "listening" not in done.stderr
    return done.stderr


def test_a_token_goes_to_a_new_private_file_and_its_digest_is_printed(tmp_path):
    path = tmp_path / "token"
    words = ("token", "--role", "reader", "--out", path, "--name")
    assert spinewalk(*words, "a\nb").returncode == 2 and not path.exists()
    done = spinewalk(*words, 'no: "#', check=True)
    token = path.read_text().strip()
    assert len(token) == 64 and token not in done.stdout + done.stderr
    assert path.stat().st_mode & 0o777 == 0o600
    assert json.loads(done.stdout.removeprefix("  - ")) == {
        "name": 'no: "#',
        "role": "reader",
        "sha256": hashlib.sha256(token.encode()).hexdigest(),
    }
    again = spinewalk(*words, "other")
    assert (again.returncode, again.stdout, path.read_text().strip()) == (2, "", token)


def test_mistakes_in_the_files_stop_the_start(keys, tmp_path):
    other, locked, slip = tmp_path / "other.pem", tmp_path / "locked.pem", tmp_path / "slip.json"
    make_certificate(tmp_path / "cert.pem", other)
    run("openssl", "pkey", "-in", keys.key, "-aes128", "-passout", "pass:test", "-out", locked)
    slip.write_text('{"tokens": [\n{"token" "%s"}]}' % keys.token("A"))
    pair = ("--tls-cert", keys.certificate, "--tls-key")
    for flags, cause in [
        (pair[:2], "give both --tls-cert and --tls-key"),
        ((*pair, other), "other.pem is not the key of the certificate"),
        ((*pair, locked), "locked.pem: the key is encrypted"),
        ((*pair, tmp_path / "absent"), "absent: No such file"),
        ((*pair, keys.certificate), "no usable private key"),
        (("--tls-cert", keys.key, "--tls-key", keys.key), "no usable certificate"),
        (("--tokens", slip), "slip.json:2: "),
    ]:
        message = refusal(tmp_path, "--listen", "127.0.0.1:0", *flags)
        assert cause in message and keys.token("A")[:8] not in message


def test_an_expired_certificate_draws_a_warning(start, keys, tmp_path):
    old = tmp_path / "old.pem"
    run("openssl", "x509", "-in", keys.certificate, "-key", keys.key, "-days", -1, "-out", old)
    assert "old.pem has expired" in start("--tls-cert", old, "--tls-key", keys.key).log()


def test_off_loopback_needs_tls_and_tokens_or_a_flag(start, keys, lab, need, tmp_path):
    need("curl")
    within = lab.words("exec", "mgmt")
    for address, flags, advice in [
        ("0.0.0.0", (), "add --tls-cert FILE --tls-key FILE and --tokens FILE"),
        ("0", keys.tls_flags, "add --tokens FILE"),
        ("[::]", keys.tls_flags, "add --tokens FILE"),
        ("169.254.1.1", ("--tokens", keys.tokens), "add --tls-cert FILE --tls-key FILE;"),
    ]:
        message = refusal(tmp_path, "--listen", f"{address}:0", *flags, within=within)
        assert advice in message and "--insecure" in message

    for flags, scheme in (keys.flags, "https"), (("--insecure",), "http"):
        collector = start(*flags, listen="169.254.1.1:0", within=within)
        url = f"{scheme}://169.254.1.1:{collector.port}/healthz"
        curl = ("curl", "--fail", "--noproxy", "*", "--cacert", keys.certificate, url)
        assert lab.run("mgmt", *curl).returncode == 0
        assert ("no authentication" in collector.log()) == (scheme == "http")
        collector.process.terminate()
        collector.process.wait(PATIENCE)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_only_tls_1_2_and_later_is_served(start, keys, tmp_path):
    lax = tmp_path / "openssl.cnf"  # so that the refusal is the collector's own
    lax.write_text(
        "openssl_conf=a\n[a]\nssl_conf=b\n[b]\nsystem_default=c\n"
        "[c]\nMinProtocol=TLSv1\nCipherString=DEFAULT@SECLEVEL=0\n"
    )
    collector = start(*keys.flags, env={**os.environ, "OPENSSL_CONF": str(lax)})

    def shake(version):
        context = keys.context()
        context.set_ciphers("DEFAULT@SECLEVEL=0")
        context.minimum_version = context.maximum_version = version
        return context.wrap_socket(collector.connect(raw=True), server_hostname="127.0.0.1")

    with pytest.raises(ssl.SSLError, match="ALERT_PROTOCOL_VERSION"):
        shake(ssl.TLSVersion.TLSv1_1)
    plain = collector.connect(raw=True)
    plain.sendall(HEALTH)
    assert b"HTTP" not in rest(plain)
    for version in ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3:
        with shake(version) as link:
            answer = collector.health(link)
        assert answer.status == 200
        assert answer.headers["X-Content-Type-Options"] == "nosniff"
        assert answer.headers["Cache-Control"] == "no-store"


def test_sizes_are_limited(start, guarded):
    collector = start(*guarded, "--request-timeout", "10m")
    assert ask(collector.connect(), collector.report_head(16 * MIB + 1)).status == 413
    link, largest = collector.connect(), collector.report_head(16 * MIB) + bytes(16 * MIB)
    answer = ask(link, largest)
    assert answer.status == 400 and "error" in json.loads(answer.body)
    assert collector.health(link, "X: " + "x" * 16000).status == 200
    assert collector.health(link, "X: " + "x" * 16384).status == 400

    chunked = collector.head("POST /v1/reports", "Transfer-Encoding: chunked")
    assert ask(collector.connect(), chunked + b"1000001\r\n").status == 413


def test_other_methods_reach_the_routes(start):
    collector = start()
    for method in "HEAD", "PUT", "PATCH", "OPTIONS", "TRACE", "BREW":
        link = collector.connect()
        link.sendall(collector.head(f"{method} /v1/reports"))
        head, body = rest(link).split(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 405") and bool(body) == (method != "HEAD")


def test_each_name_and_each_address_has_a_rate(start, keys):
    collector = start("--tokens", keys.tokens, "--request-rate", 1)

    def served_until_refused(name, source="127.0.0.1"):
        link = collector.connect(source=source)
        for count in range(500):
            answer = collector.health(link, name=name)
            if answer.status != 200:
                break
        assert (answer.status, answer.headers["Retry-After"]) == (429, "1")
        assert "too many requests" in json.loads(answer.body)["error"]
        return count

    for caller in ("A",), ("B",), (None,), (None, "127.0.0.2"):
        assert served_until_refused(*caller) >= 5
    wait_for(lambda: collector.health().status == 200)


def test_strangers_give_way_when_connections_run_out(start, guarded):
    collector = start(*guarded, "--max-connections", 3, "--request-timeout", "10m")
    known, stranger = [collector.connect()], collector.connect()
    assert collector.health(known[0]).status == 200
    for _ in range(2):
        known.append(collector.connect())
        assert collector.health(known[-1]).status == 200
    assert rest(stranger) == b""
    assert rest(collector.connect(raw=True)) == b""
    assert [collector.health(link).status for link in known] == [200] * 3
    assert "see --max-connections" in collector.log()

    assert collector.health(known[0], "Connection: close").status == 200
    assert rest(known[0]) == b""
    assert collector.health().status == 200


def test_one_address_has_only_so_many_strangers(start, keys):
    collector = start("--tokens", keys.tokens, "--request-timeout", "10m")
    links = [collector.connect() for _ in range(257)]
    assert rest(links.pop()) == b""
    assert collector.health(collector.connect(source="127.0.0.2")).status == 200
    assert not any(map(is_closed, links))
    assert collector.health(links[0]).status == 200  # and so is a stranger no more
    assert collector.health().status == 200


def test_unfinished_requests_hold_only_so_much_memory(start, keys):
    collector = start("--tokens", keys.tokens, "--request-timeout", "10m")
    known = collector.connect()
    assert collector.health(known).status == 200
    links = [collector.connect() for _ in range(5)]
    for link in links:
        offer(link, collector.report_head(16 * MIB) + bytes(15 * MIB))
    wait_for(lambda: any(map(is_closed, links)))
    assert collector.health().status == 200
    assert ask(known, collector.report_head(8 * MIB) + bytes(8 * MIB)).status == 400
    assert "too much memory" in collector.log()


def test_slow_clients_are_dropped(start, guarded):
    collector = start(*guarded, "--request-timeout", "2s", "--idle-timeout", "1h")

    def served():
        with contextlib.suppress(OSError):  # a busy machine can make any client slow
            link = collector.connect()
            return collector.health(link).status == 200 and link

    silent = collector.connect(raw=True)
    resting, later = wait_for(served), wait_for(served)
    shaking, header, body = collector.connect(raw=True), collector.connect(), collector.connect()
    offer(shaking, b"\x16\x03\x01\x3f\x00")  # starts a long TLS record
    offer(header, b"GET /healthz HTTP/1.1\r\nX: ")
    offer(body, collector.report_head(MIB))

    def trickle():
        for link in shaking, header, body, later:
            offer(link, b"x")
        return all(map(is_closed, (silent, shaking, header, body, later)))

    wait_for(trickle)
    assert collector.health(resting).status == 200


def test_an_idle_connection_is_closed(start):
    collector = start("--idle-timeout", "100ms", "--request-timeout", "10m")
    link = collector.connect()
    assert collector.health(link).status == 200
    assert rest(link) == b""


def test_the_limit_on_open_files_is_raised_and_survived(start):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 800))

    collector = start(preexec_fn=few_files)
    pid = collector.process.pid
    assert collector.health().status == 200
    assert resource.prlimit(pid, resource.RLIMIT_NOFILE) == (800, 800)
    assert "allows only 600 connections" in collector.log()

    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, 800))
    link = collector.connect()
    wait_for(lambda: "Too many open files" in collector.log())
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (800, 800))
    assert collector.health(link).status == 200
