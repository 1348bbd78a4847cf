"""What an operator does with a running fleet: look, silence, start jobs and reload."""

import csv
import json
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from credentials import Credentials
from fabrics import figure1, peer_flags, saved
from harness import (
    FIGURE1,
    SOURCE,
    SPINEWALK,
    Fleet,
    children,
    json_lines,
    run,
    spinewalk,
    stop,
    wait_for,
)
from receiver import Webhook

LINK = ("node5", "node9")
NAMED = "link node5 (swp2) -> node9 (swp1)"


def said(fleet, *words):
    done = fleet.command(*words)
    return done.returncode, done.stdout


def reload(fleet, collector, news):
    seen = fleet.log("collector").count(news)
    collector.send_signal(signal.SIGHUP)
    wait_for(lambda: fleet.log("collector").count(news) > seen)


def test_a_fault_as_each_command_shows_it_from_start_to_end(fleet):
    status, text = said(fleet, "check")
    assert status == 3 and text.startswith("SPINEWALK UNKNOWN - cannot reach")
    webhook = Webhook(fleet.lab, fleet.folder)
    fleet.start_collector(
        *fleet.configure(outputs=[{"webhook": webhook.url}], **{"resolve-after": 1})
    )
    assert [said(fleet, word)[0] for word in ("check", "status", "alerts")] == [3, 2, 2]
    agent = fleet.start_agent("A")
    fleet.await_health("ok")
    with open(fleet.folder / "watch.log", "w") as log:
        fleet.lab.start(
            "mgmt", SPINEWALK, "watch", "--every", "200ms", *fleet.connecting(""), stdout=log
        )
    wait_for(lambda: " OK " in fleet.log("watch"))
    status, text = said(fleet, "check")
    assert status == 0 and "links_monitored=32;;;0;32" in text.split("|")[1]
    assert said(fleet, "alerts") == (0, "No alert is firing.\n")
    status, text = said(fleet, "status")
    assert status == 0 and "32 of 32 directed links" in text and "1 agent: 1 probing" in text

    fleet.lab.do("break", *LINK, "--black-hole")
    wait_for(lambda: f"CRITICAL {NAMED}" in fleet.log("watch"))
    status, text = said(fleet, "check")
    assert status == 2 and text.startswith(f"SPINEWALK CRITICAL - {NAMED}")
    for word in "status", "alerts":
        status, text = said(fleet, word)
        assert status == 1 and NAMED in text

    assert "node55" in fleet.command("silence", "--node", "node55", "--for", "1h").stderr
    fleet.json("silence", "--link", "node3", "node5", "--for", "1h")
    assert fleet.health() == "critical"
    silence = fleet.json("silence", "--node", "node9", "--for", "1h", "--comment", "new optics")
    assert "new optics" in said(fleet, "silence")[1]
    assert said(fleet, "check")[0] == said(fleet, "alerts")[0] == 0
    assert fleet.verdict()["status"] == "faulty"
    wait_for(lambda: len(webhook.events()) == 2)
    assert "not repaired" in webhook.events()[1]["alert"]["resolution"]
    assert said(fleet, "silence", "--end", silence["id"])[0] == 0
    wait_for(lambda: len(webhook.events()) == 3)

    fleet.lab.do("heal")
    wait_for(lambda: len(webhook.events()) == 4)
    assert webhook.faults() == [("firing", LINK), ("resolved", LINK)] * 2
    (alert,) = fleet.json("alerts", "--all")["alerts"]
    (episode,) = fleet.json("history", "--link", *reversed(LINK), "--since", "1h")["episodes"]
    assert (alert["state"], episode["id"]) == ("resolved", alert["id"])
    assert episode["since_ms"] < episode["until_ms"] and episode["worst_loss"] > 0.9
    assert NAMED in said(fleet, "history", "--node", "node9")[1]
    assert fleet.json("history", "--node", "node1")["episodes"] == []
    (row,) = csv.DictReader(said(fleet, "history", "--csv")[1].splitlines())
    assert (row["from"], row["to"], row["id"]) == (*LINK, alert["id"])
    assert row["since"] <= row["until"] and float(row["worst_loss"]) > 0.9

    agent.kill()
    wait_for(lambda: said(fleet, "check")[0] == 3)
    (last,) = json_lines(said(fleet, "watch", "--json", "--count", 1)[1])
    assert last["health"]["state"] == "unknown"


def test_jobs_run_by_the_clock_or_by_hand_and_a_reload_changes_them(fleet):
    pod = {"name": "pod", "every": "4s", "duration": "2s", "scope": {"pod": "node1"}}
    spines = {"name": "spines", "manual": True, "duration": "4s", "scope": {"tier": "spine"}}
    spines |= {"rate": 3000, "dscp": [46], "size": "small"}
    collector = fleet.start_collector(*fleet.configure(jobs=[pod, spines]))
    log = fleet.folder / "reports"
    fleet.start_agent("A", "--report-log", log)

    def jobs():
        return {job["name"]: job for job in fleet.json("status")["jobs"]}

    wait_for(lambda: jobs().get("pod", {}).get("outcome", {}).get("status") == "healthy")
    assert {line["job"] for line in json_lines(log.read_text())} == {"pod"}
    assert "pod, spines" in fleet.command("run", "spine").stderr
    fleet.lab.do("break", "node9", "node6", "--dscp", 46, "--black-hole")
    status, text = said(fleet, "run", "spines", "--wait")
    assert status == 1 and "node9 (swp2) -> node6" in text
    assert fleet.health() == "critical"
    fleet.lab.do("heal")
    wait_for(lambda: said(fleet, "run", "spines", "--wait")[0] == 0)
    assert fleet.json("alerts")["alerts"] == []

    fleet.configure(jobs=[{"name": "nightly", "cron": "0 25 * * *"}])
    reload(fleet, collector, "keeping the old config")
    assert "collector.json:5: cron: " in fleet.log("collector")
    assert list(jobs()) == ["pod", "spines"]
    assert "\nspinewalk_config_ok 0\n" in fleet.http("/metrics")[1]
    fleet.configure(jobs=[{"name": "all"}, {"name": "nightly", "cron": "30 2 29 2 *"}])
    reload(fleet, collector, "reloaded the config")
    wait_for(lambda: jobs().get("all", {}).get("outcome", {}).get("status") == "healthy")
    assert jobs()["nightly"]["next_ms"] % 86400_000 == 150 * 60_000
    assert "\nspinewalk_config_ok 1\n" in fleet.http("/metrics")[1]


def test_an_output_that_was_set_up_wrong_is_told_once_it_is_right(fleet):
    webhook = Webhook(fleet.lab, fleet.folder)
    collector = fleet.start_collector(*fleet.configure())
    fleet.start_agent("A")
    fleet.lab.do("break", *LINK, "--black-hole")
    fleet.await_health("critical")
    fleet.configure(outputs=[{"webhook": "http://127.0.0.1:9/"}])
    reload(fleet, collector, "output webhook: ")
    fleet.configure(outputs=[{"webhook": webhook.url}], jobs=[{"name": "x", "cron": None}])
    reload(fleet, collector, "cron: expected a value")
    fleet.configure(outputs=[{"webhook": webhook.url}])
    reload(fleet, collector, "reloaded the config")
    assert wait_for(webhook.faults) == [("firing", LINK)]


def test_a_reload_swaps_the_certificate_and_the_tokens(fleet, need):
    need("openssl")
    fleet.secure(Credentials(fleet.folder / "keys"))
    collector = fleet.start_collector()
    old = fleet.keys.token("admin")
    for file in fleet.keys.folder.glob("*.token"):
        file.unlink()
    Credentials(fleet.keys.folder)
    assert fleet.http("/healthz")[0] == 0
    reload(fleet, collector, "reloaded the config")
    assert fleet.http("/v1/status")[0] == 200
    assert fleet.http("/v1/status", "--oauth2-bearer", old, name=None)[0] == 401
    fleet.keys.key.write_text("cut short")
    reload(fleet, collector, "keeping the old config")
    assert fleet.http("/v1/status")[0] == 200


def test_a_lost_peer_and_a_silent_agent_raise_warnings(fleet):
    flags = peer_flags(fleet.lab, "--role", "leaf")
    fleet.fabric = [*flags, "--peer", "169.254.1.1:9,64000"]
    fleet.start_collector()
    fleet.start_agent("A")
    doomed = fleet.start_agent("Z")
    wait_for(lambda: [a["state"] for a in fleet.json("status")["agents"]] == ["probing"] * 2)
    doomed.kill()

    def alerts():
        return {alert["name"]: alert["labels"] for alert in fleet.json("alerts")["alerts"]}

    wait_for(lambda: alerts().keys() >= {"SpinewalkAgentSilent", "SpinewalkPeerLost"})
    assert alerts()["SpinewalkAgentSilent"] == {"agent": "Z"} and "SpinewalkFault" not in alerts()
    assert "5 BGP peers: 4 live, 1 absent" in said(fleet, "status")[1]
    metrics = fleet.http("/metrics")[1]
    assert metrics.count("\nspinewalk_peer_up{") == 5 and '_agent_up{agent="Z"} 0' in metrics


def test_a_name_stays_text_wherever_it_goes(lab, tmp_path, need):
    need("redis-server", "curl", "promtool")
    name = "x\"} 1 \\n|<b>%s%n{state}'é"
    renamed = json.loads(json.dumps(figure1()).replace('"node9"', json.dumps(name)))
    fleet = Fleet(lab, tmp_path, "srv6", ["--topology", saved(renamed, tmp_path)])
    webhook = Webhook(lab, tmp_path)
    fleet.start_collector(*fleet.configure(outputs=[{"webhook": webhook.url}]))
    fleet.start_agent("A")
    lab.do("break", *LINK, "--black-hole")
    assert wait_for(webhook.faults) == [("firing", ("node5", name))]
    assert "<b>" not in webhook.events()[0]["text"] and name in fleet.log("collector")
    metrics = fleet.http("/metrics")[1]
    assert f"to={json.dumps(name, ensure_ascii=False)}" in metrics
    run("promtool", "check", "metrics", input=metrics, check=True)
    text = said(fleet, "check")[1]
    assert text.count("|") == 1 and "<" not in text
    assert name in said(fleet, "history", "--node", name)[1]
    assert fleet.json("silence", "--node", name, "--for", "1m")["node"] == name
    assert fleet.json("alerts")["alerts"][0]["silenced_until_ms"]
    refused = fleet.command("silence", "--node", "\033[2J", "--for", "1m")
    assert refused.returncode == 2 and "\033" not in refused.stderr


def test_a_config_is_checked_without_starting_anything(tmp_path):
    words = ("collector", "--topology", FIGURE1, "--state-dir", tmp_path / "state")
    done = spinewalk(*words, "--config", SOURCE / "examples/collector.yaml", "--check-config")
    assert done.returncode == 0 and '"name":"nightly"' in done.stdout, done.stderr
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("user", [None, "nobody"])
def test_the_collector_and_its_redis_hold_no_privilege(fleet, root, user):
    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, user or "root")
        fleet.folder = Path(folder)
        collector = fleet.start_collector(*(("--user", user) if user else ()), port=80)
        wait_for(lambda: fleet.http("/healthz", url="http://169.254.1.1")[0] == 200)
        for pid in collector.pid, *children(collector):
            lines = Path(f"/proc/{pid}/status").read_text().splitlines()
            state = {line.split(":")[0]: line.split()[1:] for line in lines}
            assert state["CapPrm"] == state["CapEff"] == ["0" * 16] and state["NoNewPrivs"] == ["1"]
            assert state["Uid"] == [str(os.stat(folder).st_uid)] * 4
        stop(collector)
