"""The agent on host A against scripted collectors, and the privileges of the daemons."""

import contextlib
import json
import os
import pwd
import signal
import ssl
import sys
from pathlib import Path

import pytest
import reflect_sender
from harness import FIGURE1, PATIENCE, SPINEWALK, Lab, json_lines, run, spinewalk, wait_for
from mock_collector import ADDRESS, MockCollector, id_of, listen_in

A6, B6, Z6 = "2001:db8:a:1::2", "2001:db8:a:2::2", "2001:db8:a:3::2"
INTERVAL_MS = 100
NET_ADMIN, NET_RAW = 1 << 12, 1 << 13


def plan(*leaves, address=A6, **more):
    def loop(leaf):
        hops = ["A", "node1", f"node{leaf}", "node1", "A"]
        return {"hops": hops, "sids": [f"2001:db8::{leaf}", "2001:db8::1"], "segment_links": [1, 1]}

    uplinks = [{"node": "node1", "address6": address, "sid6": "2001:db8::1"}]
    base = {"version": 1, "plane": "srv6", "interval_ms": INTERVAL_MS, "uplinks": uplinks}
    return {**base, "paths": list(map(loop, leaves)), **more}


def status_of(process):
    """Each thread's lines of /proc/PID/status."""
    found = []
    for path in Path(f"/proc/{process.pid}/task").glob("*/status"):
        with contextlib.suppress(OSError):
            lines = (line.partition(":") for line in path.read_text().splitlines())
            found.append({key: value.split() for key, _, value in lines})
    return found


@pytest.fixture(scope="module")
def fabric(namespaces):
    with Lab(FIGURE1) as lab:
        yield lab


class Bench(contextlib.ExitStack):
    def __init__(self, lab, folder):
        super().__init__()
        self.lab, self.folder, self.process = lab, folder, None
        self.mock = self.enter_context(MockCollector(lab))
        self.callback(self.stop)

    def words(self, *flags):
        given = "--collector" in flags or "--config" in flags
        urls = () if given else ("--collector", self.mock.url)
        return (SPINEWALK, "agent", "--name", "A", *urls, *flags)

    def launch(self, *words):
        with open(self.folder / "log", "w") as log:
            self.process = self.lab.start("A", *words, stderr=log)

    def start(self, *flags, front=()):
        self.launch(*front, *self.words("--report-log", self.folder / "reported", *flags))

    def refusal(self, *flags):
        done = self.lab.run("A", *self.words(*flags))
        assert done.returncode == 2
        return done.stderr

    def stop(self):
        process, self.process = self.process, None
        if process:
            process.terminate()
            assert process.wait(PATIENCE) == 0, self.log()

    def kill(self):
        self.process.kill()
        self.process.wait(PATIENCE)
        self.process = None

    def log(self):
        return (self.folder / "log").read_text()

    def until(self, condition):
        def holds():
            assert self.process.poll() is None, self.log()
            return condition()

        return wait_for(holds)

    def await_log(self, text):
        self.until(lambda: text in self.log())

    def await_probing(self, plan, windows=1, mock=None):
        reports = (mock or self.mock).reports
        self.until(lambda: sum(report.received > 0 for report in reports(plan)) >= windows)

    def reported(self):
        path = self.folder / "reported"
        text = path.read_text() if path.exists() else ""
        return [tuple(line.values()) for line in json_lines(text[: text.rfind("\n") + 1])]

    def await_all_stored(self, *mocks):
        """All that has been reported so far, with one report for a job's window."""
        reported = self.reported()
        assert reported and len({entry[:2] for entry in reported}) == len(reported)

        def stored():
            reports = [report for mock in mocks or [self.mock] for report in mock.stored]
            return {(r.job or "default", r.window_ms, r.sent, r.received) for r in reports}

        self.until(lambda: stored() >= set(reported))


@pytest.fixture
def bench(fabric, tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    with Bench(fabric, tmp_path) as made:
        yield made


def test_jobs_start_change_and_end_on_their_own(bench):
    mock, steady, changed = bench.mock, plan(3, 4), plan(4, 3, 4, rate=400, dscp=[46], size=0)
    bench.start()
    bench.until(lambda: mock.routes.count("orders") > 1)
    assert set(mock.routes) == {"orders"}

    mock.set(plans={"steady": steady, "other job": plan(3)})
    bench.await_probing(plan(3))
    mock.set(plans={"steady": steady, "other job": changed})
    bench.await_probing(changed)
    mock.set(plans={"steady": steady}, aim=[1])
    bench.await_log("the job other job ends")
    bench.until(lambda: any(r.paths[1] > 2 * r.paths[0] > 10 for r in mock.reports(steady)))

    mock.set(clock_ms=mock.clock_ms + 3_600_000)
    bench.until(lambda: mock.stored[-1].window_ms > mock.now_ms() - 600_000)
    bench.await_all_stored()
    assert all(report.sent == report.received for report in mock.stored)
    assert all(report.window_ms % INTERVAL_MS == 0 for report in mock.stored)
    assert {report.job for report in mock.reports(changed)} == {"other job"}
    assert mock.routes.count("plan") == 3


def test_a_flurry_of_plans_gives_no_window_twice_and_no_loss(bench):
    bench.start()
    for number in range(8):
        newest = plan(3, 4, rate=900 + number, interval_ms=INTERVAL_MS * (1 + number % 3))
        bench.mock.set(plans={} if number == 4 else {"job": newest})
        bench.await_log("ends" if number == 4 else id_of(newest))
    bench.await_probing(newest)
    bench.await_all_stored()
    assert all(report.sent == report.received for report in bench.mock.stored)


def test_a_job_with_an_end_stops_while_the_collector_is_away(bench):
    mock = bench.mock
    until_ms = mock.now_ms() + 3_600_000
    mock.set(plans={"brief": plan(3, until_ms=until_ms), "steady": plan(4)})
    bench.start()
    bench.await_probing(plan(4))
    away = {"orders": 503, "plan": 503, "reports": 503}
    mock.set(statuses=away, clock_ms=mock.clock_ms + 3_600_000)
    bench.await_log("the job brief ends")
    bench.until(lambda: {entry[0] for entry in bench.reported()[-4:]} == {"steady"})
    assert "the job steady ends" not in bench.log()


def test_a_killed_agent_resends_what_was_not_taken_and_nothing_else(bench):
    mock = bench.mock
    mock.set(plans={"job": plan(3)}, statuses={"reports": 400})
    bench.start()
    bench.await_log("dropped a report of the job job")
    for status in 403, 429, 503:
        with mock.changed:
            if status == 403:
                dropped = {report.window_ms for report in mock.refused}
            mock.set(statuses={"reports": status}, refused=[])
        bench.until(lambda: len(mock.refused) > 1)
    assert "until it takes the token" in bench.log()
    assert "is in use by process" in bench.refusal("--spool-dir", bench.folder / "state/agent-A")
    bench.kill()

    kept = {entry[1] for entry in bench.reported()} - dropped
    mock.set(plans={}, statuses={})
    bench.start()
    bench.until(lambda: {report.window_ms for report in mock.stored} >= kept)
    windows = [report.window_ms for report in mock.stored]
    assert len(kept) > 2 and not dropped & set(windows)
    assert windows == sorted(windows, reverse=True)


def test_without_a_disk_reports_wait_in_memory(bench):
    assert "--spool-dir: cannot create" in bench.refusal("--spool-dir", "/dev/null/spool")
    bench.mock.set(plans={"job": plan(3)}, statuses={"reports": 503})
    script = 'mount -t tmpfs -o size=4k none "$0" && head -c 4096 /dev/zero >"$0/fill" && exec "$@"'
    (bench.folder / "state").mkdir()
    bench.start(front=("unshare", "--mount", "sh", "-c", script, bench.folder / "state"))
    bench.await_log("No space left on device; new reports wait in memory")
    bench.until(lambda: bench.mock.refused)
    bench.mock.set(statuses={})
    bench.await_all_stored()
    bench.stop()

    bench.mock.set(plans={"job": plan(4)})
    bench.start(front=("env", "STATE_DIRECTORY=/dev/null"))
    bench.await_probing(plan(4))
    assert "reports wait in memory only" in bench.log()


def test_it_moves_past_collectors_that_fail(bench):
    first, second = bench.mock, bench.enter_context(MockCollector(bench.lab))
    for mock in first, second:
        mock.set(plans={"job": plan(3)})
    hung = bench.enter_context(listen_in(bench.lab)).getsockname()[1]
    urls = f"{ADDRESS}:1, {ADDRESS}:{hung},{first.url}"
    bench.start("--collector", urls, "--collector", second.url)
    bench.await_probing(plan(3))
    assert not second.routes
    first.set(statuses={"orders": 503, "reports": 503})
    second.set(plans={"job": plan(4)})
    first.set(plans={})
    bench.await_probing(plan(4), mock=second)
    bench.await_all_stored(first, second)
    assert len(first.refused) == 1


def test_a_collector_without_jobs_works_as_before(bench):
    mock = bench.mock
    mock.set(statuses={"orders": 404, "plan": 404})
    assert "scripted 404" in bench.refusal()
    mock.set(plans={None: plan(3)}, statuses={"orders": 404})
    bench.start()
    bench.await_probing(plan(3))
    mock.set(plans={None: plan(4)})
    bench.await_probing(plan(4))
    bench.await_all_stored()
    assert {report.job for report in mock.stored} == {None}


def test_tls_tokens_and_reloading(bench, need):
    need("openssl")
    key, certificate, token, config = (bench.folder / name for name in ("k", "c", "t", "a.yaml"))
    run(
        *("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=mock"),
        *("-addext", f"subjectAltName=IP:{ADDRESS}", "-keyout", key, "-out", certificate),
        check=True,
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    mock = bench.enter_context(MockCollector(bench.lab, tls))
    mock.set(plans={"job": plan(3)}, token="first-secret")
    assert "--token-file" in bench.refusal("--collector", mock.url, "--ca-file", certificate)

    token.touch(0o600)
    token.write_text("first-secret\n")
    base = f"collector: [{mock.url}]\ntoken-file: {token}\n"
    config.write_text(base)
    mock.set(routes=[])
    bench.start("--config", config)
    bench.await_log("cannot trust the collector")
    assert not mock.routes

    def reload(text):
        config.write_text(text)
        bench.process.send_signal(signal.SIGHUP)

    base += f"ca-file: {certificate}\n"
    reload(base)
    bench.await_probing(plan(3), mock=mock)
    reload(base + "rate: fast\n")
    bench.await_log("the old settings stay: ")
    mock.set(token="second-secret")
    bench.await_log("until it takes the token")
    token.write_text("second-secret\n")
    reload(base + "spool-size: 1M\ndestination: [2001:db8::/127]\n")
    bench.await_log("--spool-size takes effect only after a restart")
    bench.until(lambda: any(report.is_blocked for report in mock.stored))
    bench.await_all_stored(mock)
    assert "secret" not in bench.log().replace(str(bench.folder), "")
    assert "unencrypted" not in bench.log()


def test_a_token_follows_no_redirect_and_plain_http_gets_one_warning(bench):
    (bench.folder / "token").write_text("secret")
    bench.mock.set(statuses={"orders": 307})
    bench.start("--token-file", bench.folder / "token")
    bench.await_log("HTTP 307")
    assert set(bench.mock.routes) == {"orders"} and bench.log().count("unencrypted") == 1


def test_jobs_share_the_top_rate_whatever_their_plans_say(bench):
    def sent_so_far():
        (link,) = json.loads(bench.lab.shell("node1", "ip -json -stats link show to-A"))
        return link["stats64"]["rx"]["packets"]

    mock, before, start_ms = bench.mock, sent_so_far(), bench.mock.now_ms()
    bench.start("--max-rate", 400)
    for number in range(4):
        large, small = plan(3, rate=3_000_000 + number), plan(4, rate=1_000_000 + number)
        mock.set(plans={"large": large, "small": small})
        bench.await_log(id_of(small))
    bench.await_probing(small, 3)
    bench.stop()
    assert "over --max-rate 400" in bench.log()
    # The slack is the burst, and neighbour discovery.
    assert sent_so_far() - before <= 400 * (mock.now_ms() - start_ms) / 1000 + 40
    typical = sorted(report.sent for report in mock.reports(small))
    assert typical[len(typical) // 2] <= 400 / 4 * INTERVAL_MS / 1000 + 3


def test_plans_beyond_its_limits_are_reported_as_blocked(bench):
    refused = {
        "far": (plan(3, 4), "path 2: 2001:db8::4 is not within --destination"),
        "forged": (plan(3, address=Z6), f"no interface here has the agent's address {Z6}"),
        "broken": (plan(3, rate=-1), "its plan is refused: its rate"),
    }
    bench.mock.set(plans={"near": plan(3), **{job: refused[job][0] for job in refused}})
    (link,) = json.loads(bench.lab.shell("node1", "ip -json link show to-A"))
    (route,) = json.loads(bench.lab.shell("A", "ip -json route get 2001:db8::1"))
    way = ("--interface", route["dev"], "--gateway-mac", link["address"])
    bench.start("--destination", "2001:db8::/126", *way)
    bench.await_probing(plan(3))
    for asked, cause in refused.values():
        for report in bench.until(lambda: bench.mock.reports(asked)):
            assert report.is_blocked and report.paths == [0] * len(asked["paths"])
        assert cause in bench.log()


def test_it_reflects_for_all_its_jobs_but_only_within_its_destinations(bench):
    def ask(where, **more):
        exchange = json.dumps({"to": A6, "count": 1, "patience": 0.2, **more})
        words = sys.executable, "-BS", reflect_sender.__file__, exchange
        return json.loads(bench.lab.run(where, *words, check=True).stdout)

    bench.mock.set(plans={"one": plan(3, reflect_for=[B6]), "two": plan(reflect_for=[Z6])})
    near = "--destination", "2001:db8::/126", "--destination", B6
    bench.start(*near, "--destination", Z6)
    bench.await_log("running as")  # until it holds the port, a request gets an ICMP error
    for where in "BZ":
        bench.until(lambda: ask(where))
    for sid, followed in ("2001:db8::3", ["2001:db8::3", Z6]), ("2001:db8::4", []):
        replies = bench.until(lambda: ask("Z", via=["2001:db8::1"], sids=[sid], padding=64))
        assert replies[0]["segments"] == followed
    bench.stop()

    bench.start(*near)
    bench.await_log(id_of(plan(reflect_for=[Z6])))
    bench.until(lambda: ask("B"))
    assert not ask("Z")


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--labels", "20-19"], "--labels:"),
        (["--destination", "2001:db8::1/64"], "--destination:"),
        (["--spool-size", "12"], "--spool-size:"),
        (["--token-file", "/none"], "--token-file:"),
        (["--ca-file", FIGURE1], "holds no certificate"),
        (["--user", "no such user"], "--user:"),
        (["--collector", "ftp://127.0.0.1"], "not a collector's URL"),
        (["--collector", "http://me:hidden@127.0.0.1"], "use --token-file"),
    ],
)
def test_a_bad_config_is_found(flags, cause):
    done = spinewalk("agent", "--name", "A", "--collector", "[::1]:1", "--check-config", *flags)
    assert done.returncode == 2 and cause in done.stderr and "hidden" not in done.stderr


def test_a_checked_config_is_printed_as_one(tmp_path):
    environment = {**os.environ, "STATE_DIRECTORY": f"{tmp_path}/state:/other"}
    flags = ("--name", "../A", "--collector", "[::1]:1", "--rate", 20000, "--no-hop-check")
    printed = spinewalk("agent", "--check-config", *flags, env=environment, check=True).stdout
    assert "max-rate: 20000\n" in printed and f'"{tmp_path}/state/agent-.._A-' in printed
    (tmp_path / "a.yaml").write_text(printed)
    assert spinewalk("agent", "--check-config", "--config", tmp_path / "a.yaml").stdout == printed
    assert not (tmp_path / "state").exists()


def assert_holds_only(process, capabilities, user=None):
    threads = status_of(process)
    assert threads
    for status in threads:
        sets = [int(status[f"Cap{name}"][0], 16) for name in ("Prm", "Eff", "Inh", "Amb", "Bnd")]
        assert sets == [capabilities, capabilities, 0, 0, 0] and status["NoNewPrivs"] == ["1"]
        if user:
            entry = pwd.getpwnam(user)
            assert set(status["Uid"]) == {str(entry.pw_uid)}
            assert set(status["Gid"]) == {str(entry.pw_gid)} and "0" not in status["Groups"]


@pytest.mark.parametrize("user", [None, "nobody"])
def test_daemons_keep_only_what_they_need(bench, request, user):
    flags = ("--user", user) if user else ()
    if user:
        request.getfixturevalue("root")
    bench.mock.set(plans={"job": plan(3, reflect_for=[Z6])})
    bench.launch(*bench.words(*flags))
    bench.await_probing(plan(3, reflect_for=[Z6]))
    assert_holds_only(bench.process, NET_RAW, user)
    bench.stop()
    assert "with cap_net_raw," in bench.log() and "cannot hold" not in bench.log()

    bench.launch(SPINEWALK, "reflect", "--allow", Z6, *flags)
    bench.await_log("reflecting")
    assert_holds_only(bench.process, NET_RAW, user)
    bench.stop()

    config = bench.folder / "router.json"
    config.write_text(json.dumps({"asn": 65001, "router_id": "192.0.2.99", "peers": []}))
    router = SPINEWALK, "bgp", "--config", config, "--control", bench.folder / "control", *flags
    for more, capabilities in ((), NET_ADMIN), (("--dry-run",), 0):
        bench.launch(*router, *more)
        bench.await_log("running as")
        assert_holds_only(bench.process, capabilities, user)
        bench.stop()


def test_privileges_drop_in_a_user_namespace_and_where_there_are_none(bench, need):
    need("setpriv")
    if run("unshare", "--net", "--map-root-user", "true").returncode:
        pytest.skip("needs user namespaces")
    inside = "unshare", "--net", "--map-root-user"
    bench.launch(*inside, SPINEWALK, "reflect", "--allow", Z6)
    bench.await_log("reflecting")
    assert_holds_only(bench.process, NET_RAW)
    bare = run(*inside, "setpriv", "--bounding-set=-all", SPINEWALK, "reflect", "--allow", Z6)
    assert "with no capabilities" in bare.stderr and "needs CAP_NET_RAW" in bare.stderr
