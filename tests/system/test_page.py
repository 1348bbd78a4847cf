"""The collector's page, in a real browser."""

import json
import signal
import subprocess

import pytest
from conftest import require
from clos import describe
from fabrics import figure1, saved
from harness import SPINEWALK, Fleet, Lab, stop, wait_for
from routers import free_port

try:
    from browser import page_at
except ImportError:
    page_at = None

MARKUP = "<img src=x onerror='window.hit=1'></text><script>window.hit=1</script>&amp;"


@pytest.fixture(autouse=True)
def browser(need):
    need("chromium", "chromedriver", "redis-server")
    require(page_at, "python3-selenium")


def drawn(page, look):
    return {
        tuple(ends)
        for ends in zip(
            *(page.all(f".fabric .lane.{look}", f"dataset.{end}") for end in ("from", "to"))
        )
    }


def test_a_fault_appears_with_its_evidence_and_clears_and_names_stay_text(
    namespaces, keys, tmp_path
):
    topology = json.loads(json.dumps(figure1()).replace('"node9"', json.dumps(MARKUP)))
    with Lab(saved(topology, tmp_path)) as lab:
        fleet = Fleet(lab, tmp_path, "srv6")
        fleet.secure(keys)
        collector = fleet.start_collector("--window", "3s", "--resolve-after", "1s")
        with page_at(f"https://{lab.forward(8670)}/") as page:
            page.await_text("#summary", "token is missing")
            page.type("#token", keys.token("A") + "\n")
            page.await_text("#summary", "needs a reader's")
            assert not page.all("#picture svg")
            page.type("#token", keys.token("reader") + "\n")
            page.await_text("#summary", "no data")
            assert len(drawn(page, "unmonitored")) == 38 and not drawn(page, "healthy")

            fleet.start_agent("A")
            wait_for(lambda: "OK" in page.text("#state") and len(drawn(page, "healthy")) == 34)
            assert drawn(page, "unmonitored") == {
                ("B", "node2"),
                ("node2", "B"),
                ("Z", "node11"),
                ("node11", "Z"),
            }
            assert "probing" in page.text("#agents")

            lab.do("break", "node5", MARKUP, "--loss", "50%")
            page.await_text("#state", "CRITICAL")
            assert drawn(page, "faulty") == {("node5", MARKUP)}
            assert f"node5 (swp2) → {MARKUP} (swp1)" in page.text("#faults")
            page.click("#faults button")
            page.click("#details [data-trace]")
            for part in "confidence", "so far", f"node5 › {MARKUP}":
                page.await_text("#details", part)
            wait_for(lambda: ("node5", MARKUP) in drawn(page, "traced"))

            page.type("#search", "ONERROR")
            page.await_text("#matches", MARKUP)
            page.type("#search", "\n")
            page.await_text("#details", "192.0.2.9")
            assert page.all(".box.chosen", "dataset.node") == [MARKUP]
            assert page.all("body img, body script") == []
            assert page.driver.execute_script("return window.hit") is None

            lab.do("heal")
            wait_for(lambda: "OK" in page.text("#state") and not drawn(page, "faulty"))
            assert "None." in page.text("#faults")
            assert keys.token("reader") not in page.driver.current_url
            messages = [entry["message"] for entry in page.driver.get_log("browser")]
            assert [text for text in messages if "status of 40" not in text] == []

            stop(collector)
            page.await_text("#state", "UNKNOWN")
            assert page.all("body", "className") == ["stale"]


def test_five_thousand_switches_fold_and_can_be_opened_and_searched(tmp_path):
    fabric, port = saved(describe(pods=100, tors=48, planes=2, spines=4), tmp_path), free_port()
    words = ["--topology", fabric, "--listen", f"127.0.0.1:{port}", "--state-dir", tmp_path]
    with subprocess.Popen(
        [SPINEWALK, "collector", *words], stderr=subprocess.PIPE, text=True
    ) as collector:
        try:
            assert any("listening" in line for line in collector.stderr)
            with page_at(f"http://127.0.0.1:{port}/") as page:
                page.await_text("#figures", "5,008")
                assert len(page.all(".box")) < 200 and len(page.all(".cell")) >= 100
                page.click('.box[data-open="l0-0"]')
                wait_for(lambda: len(page.all(".box[data-node]")) == 50)
                page.click(".section[data-fold] text")
                wait_for(lambda: not page.all(".box[data-node]"))
                page.type("#search", "t77-4")
                page.await_text("#matches", "t77-47")
                page.click("#matches button")
                wait_for(lambda: page.all(".box[data-node]", "dataset.node") == ["t77-4"])
        finally:
            collector.send_signal(signal.SIGTERM)
