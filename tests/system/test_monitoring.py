"""The collector beside a real Prometheus and a real Alertmanager."""

import json
import re
import shutil


from harness import SOURCE, run, wait_for
from receiver import Webhook

MONITORING = SOURCE / "contrib/monitoring"
PROMETHEUS, ALERTMANAGER = "http://127.0.0.1:9090", "http://127.0.0.1:9093"
LINK = {"from": "node5", "to": "node9"}


def start_server(fleet, program, config, *flags):
    file = fleet.folder / f"{program}.yaml"
    file.write_text(json.dumps(config, default=str))
    with open(fleet.folder / f"{program}.log", "w") as log:
        fleet.lab.start("mgmt", program, f"--config.file={file}", *flags, stderr=log)


def start_prometheus(fleet):
    rules = fleet.folder / "rules.yaml"
    rules.write_text((MONITORING / "rules.yaml").read_text().replace("interval: 5s", ""))
    scrape = {
        "job_name": "fabric",
        "scheme": "https",
        "authorization": {"credentials_file": fleet.keys.token_file("reader")},
        "tls_config": {"ca_file": fleet.keys.certificate},
        "static_configs": [{"targets": [fleet.url.split("//")[1]]}],
    }
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [rules],
        "scrape_configs": [scrape],
    }
    start_server(
        *(fleet, "prometheus", config, "--web.listen-address=127.0.0.1:9090"),
        f"--storage.tsdb.path={fleet.folder}/tsdb",
    )


def start_alertmanager(fleet, pager):
    config = {
        "route": {"receiver": "pager", "group_by": ["..."], "group_wait": "0s"}
        | {"group_interval": "1s"},
        "receivers": [{"name": "pager", "webhook_configs": [{"url": pager.url}]}],
    }
    start_server(
        *(fleet, alertmanager(), config, "--web.listen-address=127.0.0.1:9093"),
        *("--cluster.listen-address=", f"--storage.path={fleet.folder}/alertmanager"),
    )


def alertmanager():
    return "alertmanager" if shutil.which("alertmanager") else "prometheus-alertmanager"


def query(fleet, expression):
    words = ("/api/v1/query", "--data-urlencode", f"query={expression}")
    status, text = fleet.http(*words, url=PROMETHEUS)
    assert status in (0, 200, 503), text
    return json.loads(text)["data"]["result"] if status == 200 else []


def firing_in_prometheus(fleet):
    return [row["metric"] for row in query(fleet, 'ALERTS{alertstate="firing"}')]


def firing_in_alertmanager(fleet):
    return json.loads(fleet.http("/api/v2/alerts", url=ALERTMANAGER)[1] or "[]")


def pages(pager):
    return [
        (alert["status"], alert["labels"]["alertname"])
        for message in pager.messages()
        for alert in message["alerts"]
    ]


def dashboard_queries():
    dashboard = json.loads((MONITORING / "dashboard.json").read_text())
    for panel in dashboard["panels"]:
        for target in panel["targets"]:
            yield target["expr"].replace("$job", "fabric").replace("$__rate_interval", "1m")


def test_promtool_accepts_the_rules_and_they_hold_through_an_outage(need):
    need("promtool")
    tests = SOURCE / "tests/system/rules_test.yaml"
    for command, file in ("check", MONITORING / "rules.yaml"), ("test", tests):
        done = run("promtool", command, "rules", file)
        assert done.returncode == 0, done.stdout + done.stderr


def test_a_fault_fires_in_prometheus_and_alertmanager_and_resolves(fleet, keys, need):
    need("prometheus", "promtool", alertmanager())
    fleet.secure(keys)
    pager = Webhook(fleet.lab, fleet.folder)
    start_prometheus(fleet)
    start_alertmanager(fleet, pager)
    config = fleet.configure(outputs=[{"alertmanager": ALERTMANAGER}], labels={"site": 'a"b\\'})
    fleet.start_collector(*config, "--resolve-after", "1s")
    fleet.start_agent("A")
    fleet.await_health("ok")
    wait_for(lambda: query(fleet, 'spinewalk_health{state="ok"} == 1'))
    assert len(query(fleet, "spinewalk_link_monitored == 1")) == 32 + 2
    assert firing_in_prometheus(fleet) == firing_in_alertmanager(fleet) == []

    fleet.lab.do("break", *LINK.values(), "--black-hole")
    expected = LINK | {"alertname": "SpinewalkFault", "severity": "critical", "site": 'a"b\\'}
    (ruled,) = wait_for(lambda: firing_in_prometheus(fleet))
    (sent,) = wait_for(lambda: firing_in_alertmanager(fleet))
    assert ruled.items() >= expected.items() and sent["labels"].items() >= expected.items()
    assert ruled["alert_id"] == sent["labels"]["alert_id"]
    assert "node5 (swp2) -> node9 (swp1)" in sent["annotations"]["summary"]

    metrics = fleet.http("/metrics")[1]
    run("promtool", "check", "metrics", input=metrics, check=True)
    for expression in dashboard_queries():
        if "spinewalk_peer_up" not in expression:  # this collector has no peers
            wait_for(lambda: query(fleet, expression))
    manual = (SOURCE / "docs/monitoring.md").read_text()
    assert [
        name for name in re.findall(r"TYPE spinewalk_(\S+)", metrics) if name not in manual
    ] == []

    wait_for(lambda: pages(pager))
    fleet.lab.do("heal")
    wait_for(lambda: len(pages(pager)) > 1 and not firing_in_prometheus(fleet))
    assert pages(pager) == [("firing", "SpinewalkFault"), ("resolved", "SpinewalkFault")]
    assert query(fleet, "spinewalk_redis_up == 1") and not firing_in_alertmanager(fleet)
