"""Parts of spinewalk itself fail while it probes. Nothing may be lost, and no link be blamed."""

import glob
import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest
from harness import SOURCE, children, json_lines, stop, wait_for
from receiver import Webhook
from redis_servers import SentinelRedis

LINK = ("node7", "node10")


@pytest.fixture
def webhook(fleet):
    return Webhook(fleet.lab, fleet.folder)


@pytest.fixture
def config(fleet, webhook):
    return (*fleet.configure(outputs=[{"webhook": webhook.url}]), "--resolve-after", "1s")


def start_agent(fleet, host, **variables):
    log = fleet.folder / f"{host}.reports"
    return fleet.start_agent(host, "--report-log", log, "--rate", 500, **variables)


def reported(fleet):
    """Probes sent and received, by agent and window."""
    return {
        (log.stem, line["window_ms"]): (line["sent"], line["received"])
        for log in fleet.folder.glob("*.reports")
        for line in json_lines(log.read_text().rpartition("\n")[0])
    }


def stored(fleet, *redis):
    """The same, as Redis has it."""
    words = (sys.executable, "-B", SOURCE / "tests/system/stored_reports.py", *redis)
    rows = json.loads(fleet.lab.run("mgmt", *words, check=True).stdout)
    return {(agent, window): (sent, received) for agent, window, sent, received in rows}


def newest(counts, host):
    return max((window for agent, window in counts if agent == host), default=0)


def await_reports(fleet, hosts, count=3):
    """Returns once each of the agents has made so many more."""
    before = reported(fleet)
    for host in hosts:
        wait_for(lambda: newest(reported(fleet), host) >= newest(before, host) + 500 * count)


def await_news(fleet):
    """Returns once a collector has judged probes that are yet to be sent."""
    now = wait_for(lambda: fleet.json("status").get("now_ms"))

    def has_news():
        status = fleet.json("status")
        return status.get("jobs") and status["jobs"][0].get("evidence_ms", 0) > now + 1000

    wait_for(has_news)


def assert_all_is_stored(fleet, *redis, may_lack=lambda key: False):
    due = {key: counts for key, counts in reported(fleet).items() if not may_lack(key)}
    wait_for(lambda: due.keys() <= stored(fleet, *redis).keys())
    have = stored(fleet, *redis)
    assert {key: have[key] for key in due} == due
    assert sum(sent for sent, _ in due.values()) > 10000
    return have


def kill(process):
    process.kill()
    process.wait()


def test_killing_each_part_loses_no_report_and_a_fault_is_one_alert(fleet, webhook, config):
    collector = fleet.start_collector(*config)
    agents = {host: start_agent(fleet, host) for host in "ABZ"}
    await_reports(fleet, "ABZ")
    fleet.await_health("ok")

    def fail_each_part(collector):
        agents["Z"].send_signal(signal.SIGSTOP)
        await_reports(fleet, "A")
        agents["Z"].send_signal(signal.SIGCONT)
        os.kill(children(collector)[0], signal.SIGKILL)
        await_news(fleet)
        kill(collector)
        await_reports(fleet, "ABZ")
        kill(agents["B"])  # with reports in its spool that no collector has seen
        last_words.append(newest(reported(fleet), "B") + 500)
        collector = fleet.start_collector(*config)
        agents["B"] = start_agent(fleet, "B")
        await_reports(fleet, "B")
        await_news(fleet)
        return collector

    last_words = []
    collector = fail_each_part(collector)
    fleet.await_health("ok")
    assert webhook.faults() == []

    webhook.refusal.touch()  # so the delivery has to outlast the collector
    fleet.lab.do("break", *LINK, "--black-hole")
    fleet.await_health("critical")
    wait_for(lambda: "output webhook: " in fleet.log("collector"))
    fail_each_part(collector)
    webhook.refusal.unlink()
    assert wait_for(webhook.faults) == [("firing", LINK)]
    fleet.lab.do("heal")
    wait_for(lambda: len(webhook.faults()) > 1)
    assert webhook.faults() == [("firing", LINK), ("resolved", LINK)]
    assert len(fleet.json("history", "--link", *LINK)["episodes"]) == 1

    have = assert_all_is_stored(fleet, fleet.folder / "state/redis.sock")
    for agent in agents.values():
        stop(agent)
    # A report is spooled before it is logged, and the kill may come between the two.
    assert have.keys() - reported(fleet).keys() <= {("B", window) for window in last_words}


def test_two_collectors_outlive_a_sentinel_master_and_each_other(fleet, webhook, config, need):
    need("redis-cli")
    redis = SentinelRedis(fleet.lab, fleet.folder)
    flags = (*config, "--redis", redis.url)
    first = fleet.start_collector(*flags, name="first")
    wait_for(lambda: "this collector correlates" in fleet.log("first"))
    second = fleet.start_collector(*flags, name="second", port=8671)
    fleet.url += ",http://169.254.1.1:8671"
    for host in "AZ":
        start_agent(fleet, host)
    await_reports(fleet, "AZ")
    fleet.await_health("ok")
    fleet.lab.do("break", *LINK, "--loss", "30%")
    wait_for(webhook.faults)

    # What the replica has confirmed is safe; docs/redis.md lets go of the rest.
    safe = stored(fleet, redis.SERVERS[1])
    redis.kill_master()
    killed = reported(fleet)
    redis.master()
    await_news(fleet)
    pid = int(fleet.json("status")["correlator"].rpartition(":")[2])
    holder, other = (first, second) if pid == first.pid else (second, first)
    kill(holder)
    await_news(fleet)
    assert fleet.json("status")["correlator"].endswith(f":{other.pid}")
    assert fleet.health() == "critical"

    fleet.lab.do("heal")
    wait_for(lambda: len(webhook.faults()) > 1)
    assert webhook.faults() == [("firing", LINK), ("resolved", LINK)]
    assert_all_is_stored(
        fleet, redis.master(), may_lack=lambda key: key in killed and key not in safe
    )


def faked_clock(file):
    """Variables for a process whose wall clock is off by what the file says."""
    (library,) = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    return {
        "LD_PRELOAD": library,
        "FAKETIME_TIMESTAMP_FILE": str(file),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "ASAN_OPTIONS": "verify_asan_link_order=0",
    }


def test_clocks_that_are_wrong_or_step_make_no_fault(fleet, webhook, config, need):
    need("faketime")
    clocks = {name: fleet.folder / f"{name}.clock" for name in ("collector", "A")}

    def set_clocks(*offsets):
        for file, offset in zip(clocks.values(), offsets):
            file.with_suffix(".new").write_text(offset)
            file.with_suffix(".new").replace(file)

    set_clocks("+1d", "-3h")
    # libfaketime hangs Redis, so the collector must not be its parent.
    fleet.lab.start("mgmt", "redis-server", "--save", "", "--dir", fleet.folder, "--logfile", "log")
    wait_for(lambda: fleet.lab.run("mgmt", "redis-cli", "ping").stdout == "PONG\n")
    fleet.start_collector(
        *config, "--redis", "redis://127.0.0.1", **faked_clock(clocks["collector"])
    )
    start_agent(fleet, "A", **faked_clock(clocks["A"]))
    start_agent(fleet, "Z")
    await_reports(fleet, "AZ")
    fleet.await_health("ok")
    for offsets in ("+0", "+2h"), ("-1h", "-5m"):
        set_clocks(*offsets)
        await_news(fleet)
        fleet.await_health("ok")
    # As if Redis's clock had stepped an hour forward, and then back.
    later = fleet.json("status")["now_ms"] + 3600_000
    assert abs(later / 1000 - 3600 - time.time()) < 240
    fleet.lab.run("mgmt", "redis-cli", "set", "spinewalk:{state}:clock", later, check=True)
    wait_for(lambda: fleet.json("status")["now_ms"] > later)
    await_news(fleet)
    fleet.await_health("ok")
    fleet.lab.do("break", *LINK, "--black-hole")
    wait_for(webhook.faults)
    assert [event["alert"]["name"] for event in webhook.events()] == ["SpinewalkFault"]
    assert webhook.faults() == [("firing", LINK)]


def test_a_full_disk_is_an_error_and_an_alert_and_the_reports_wait(fleet, webhook, config):
    state = fleet.folder / "state"
    state.mkdir()
    mounting = ("sh", "-ec", 'mount -t tmpfs -o size=8m,mode=700 disk "$0"; exec "$@"', state)
    disk = Path(f"/proc/{fleet.start_collector(*config, within=mounting).pid}/root{state}")
    start_agent(fleet, "A")
    fleet.await_health("ok")

    fleet.lab.run("mgmt", "cp", "/dev/zero", disk / "filler")
    wait_for(lambda: fleet.command("check").returncode == 3)
    (event,) = wait_for(webhook.events)
    assert event["alert"]["name"] == "SpinewalkStoreFailing"
    for text in event["text"], fleet.command("check").stdout, fleet.log("collector"):
        assert "No space left on device" in text
    assert fleet.ask().returncode == 2 and fleet.http("/healthz")[0] == 503
    assert "\nspinewalk_redis_up 0\n" in fleet.http("/metrics")[1]

    fleet.lab.shell("mgmt", f"rm {disk}/filler")
    fleet.await_health("ok")
    wait_for(lambda: len(webhook.events()) > 1)
    assert [event["status"] for event in webhook.events()] == ["firing", "resolved"]
    await_reports(fleet, "A", 12)
    assert_all_is_stored(fleet, disk / "redis.sock")


def test_a_restart_with_more_memory_resolves_the_stores_alert(fleet, webhook, config):
    collector = fleet.start_collector(*config)
    words = ("redis-cli", "-s", fleet.folder / "state/redis.sock", "config", "set", "maxmemory", 1)
    fleet.await_health("unknown")
    assert fleet.lab.run("mgmt", *words).stdout == "OK\n"
    assert "memory" in wait_for(webhook.events)[0]["text"]
    assert fleet.command("check").returncode == 3
    stop(collector)
    fleet.start_collector(*config)
    wait_for(lambda: len(webhook.events()) > 1)
    assert [event["status"] for event in webhook.events()] == ["firing", "resolved"]
    wait_for(lambda: not (fleet.folder / "state/store-failing").exists())
