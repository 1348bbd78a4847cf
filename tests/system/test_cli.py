"""The command line's contract, with no network."""

import json
import os
import pty
import re
import subprocess

import pytest
from harness import (
    BUILD,
    FIGURE1,
    SOURCE,
    SPINEWALK,
    blamed,
    json_lines,
    read_topology,
    run,
    spinewalk,
    verdict_of,
)

COMMANDS = {
    "spinewalk": [
        *(f"topo {word}" for word in ("show", "learn", "check", "diff")),
        *(
            "plan",
            "probe",
            "results",
            "isolate",
            "collector",
            "agent",
            "reflect",
            "bgp",
            "bgp show",
        ),
        *("status", "watch", "alerts", "history", "silence", "run", "check", "token"),
        *("paths", "drain"),
        "steer",
    ],
    "spinewalk-lab": ["up", "exec", "peers", "topology", "forward", "break", "heal", "down"],
}


def plan(*flags):
    return json_lines(spinewalk("plan", "--topology", FIGURE1, "--json", *flags, check=True).stdout)


def results_with_a_dead_link():
    lines = []
    for path in plan():
        dead = ("node5", "node9") in zip(path["hops"], path["hops"][1:])
        lines.append(json.dumps(path | {"sent": 100, "received": 0 if dead else 100}))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("program, command", [(p, c) for p in COMMANDS for c in COMMANDS[p]])
def test_help_has_examples_and_the_manual_has_every_option(program, command):
    assert f"\n  {command} " in run(BUILD / program, "--help", check=True).stdout
    text = run(BUILD / program, *command.split(), "--help", check=True).stdout
    assert f"{program} {command}" in text.split("Examples:")[1]
    page = f"spinewalk-{command.split()[0]}" if program == "spinewalk" else program
    manual = (SOURCE / f"man/{page}.1").read_text()
    if "Xr spinewalk 1" in manual:
        manual += (SOURCE / "man/spinewalk.1").read_text()
    for option in set(re.findall(r"^  --([a-z-]+)", text, re.MULTILINE)) - {"help"}:
        assert re.search(rf"^\.It Fl -{option}( |$)", manual, re.MULTILINE), option


@pytest.mark.parametrize("program", COMMANDS)
def test_version(program):
    assert re.fullmatch(rf"{program} \d+\.\d+\.\d+\n", run(BUILD / program, "--version").stdout)


def test_plan_lines_follow_the_contract():
    for plane, key in ("mpls", "labels"), ("srv6", "sids"):
        paths = plan("--plane", plane)
        assert {path["agent"] for path in paths} == {"A", "B", "Z"}
        assert all(list(path) == ["agent", "hops", key] for path in paths)
        assert all(path["hops"][0] == path["hops"][-1] == path["agent"] for path in paths)
    assert {path["agent"] for path in plan("--agent", "Z")} == {"Z"}
    assert plan() == plan("--plane", "mpls")


def test_plan_says_what_it_leaves_out():
    done = spinewalk("plan", "--topology", FIGURE1, "--agent", "A", "--max-segments", 2, "--json")
    assert max(len(path["labels"]) for path in json_lines(done.stdout)) == 2
    assert "Not covered:" in done.stderr and "within 2 segments" in done.stderr


@pytest.mark.parametrize(
    "words, cause",
    [
        ([], "Usage:"),
        (["isolat"], 'did you mean "isolate"'),
        (["topo"], 'did you mean "topo show"'),
        (["plan"], "--topology is required"),
        (["plan", "--topology", "/nonexistent"], "/nonexistent: No such file"),
        (["plan", "--topology", FIGURE1, "--plane", "ip"], "not one of mpls|srv6"),
        (["plan", "--topology", FIGURE1, "--agent", "node1"], "is a switch"),
        (["probe", "--topology", FIGURE1], "--agent is required"),
        (["probe", "--topology", FIGURE1, "--agent", "A", "--duration", "5x"], "not a duration"),
        (["probe", "--topology", FIGURE1, "--agent", "A", "--rate", "0"], "--rate:"),
        (["isolate", "--topology", FIGURE1], "give --agent"),
        (["isolate", "--results", "f", "--agent", "A"], "--agent does not go with --results"),
        (["isolate", "--collector", "ftp://127.0.0.1"], "not a collector's URL"),
        (["collector", "--topology", FIGURE1, "--redis", "http://x"], "expected redis://"),
    ],
)
def test_bad_usage_is_status_2_with_a_cause(words, cause):
    done = spinewalk(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_truncated_file_is_named_with_its_line(tmp_path):
    file = tmp_path / "cut"
    file.write_text(json.dumps(read_topology(FIGURE1), indent=1)[:300])
    done = spinewalk("topo", "show", "--topology", file)
    assert done.returncode == 2
    assert f"{file}:{len(file.read_text().splitlines())}: the JSON ends early" in done.stderr

    file.write_text(results_with_a_dead_link()[:-9])
    done = spinewalk("isolate", "--topology", FIGURE1, "--results", file)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{file}:{len(plan())}: the JSON ends early" in done.stderr


def test_no_data_is_unknown():
    words = ("isolate", "--topology", FIGURE1, "--results", os.devnull)
    assert verdict_of(spinewalk(*words, "--json"))["status"] == "unknown"
    assert spinewalk(*words).stdout.startswith("UNKNOWN  no data")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(encoding, tmp_path):
    topology, results = tmp_path / "fabric.yaml", tmp_path / "results.jsonl"
    topology.write_text(FIGURE1.read_text(), encoding, newline="\r\n")
    results.write_text(results_with_a_dead_link(), encoding, newline="\r\n")
    assert read_topology(topology) == read_topology(FIGURE1)
    done = spinewalk("isolate", "--topology", topology, "--results", results, "--json")
    assert blamed(verdict_of(done)) == {("node5", "node9")}


def test_an_unknown_key_is_pointed_out():
    done = spinewalk("topo", "show", "--topology", "-", input="nodes:\n- {name: a, srbg: [20, 30]}")
    assert 'standard input:2: ignoring the unknown key "srbg"; did you mean "srgb"?' in done.stderr


@pytest.mark.parametrize("no_colour, start", [("", b"\033[1;31mFAULT"), ("1", b"FAULT")])
def test_a_terminal_gets_colour(no_colour, start):
    screen, terminal = pty.openpty()
    subprocess.run(
        [SPINEWALK, "isolate", "--topology", FIGURE1, "--results", "-"],
        input=results_with_a_dead_link().encode(),
        stdout=terminal,
        env=os.environ | {"TERM": "xterm", "NO_COLOR": no_colour},
    )
    assert os.read(screen, 4096).startswith(start)


def test_output_that_cannot_be_written_is_an_error():
    with open("/dev/full", "w") as full:
        words = [SPINEWALK, "plan", "--topology", FIGURE1, "--json"]
        assert subprocess.run(words, stdout=full, stderr=subprocess.DEVNULL).returncode == 2


@pytest.mark.parametrize(
    "daemon, flags, next_error",
    [("agent", ["--rate", "0"], "--rate:"), ("collector", ["--topology", "/none"], "/none:")],
)
def test_the_example_configs_are_understood(daemon, flags, next_error):
    done = spinewalk(daemon, "--config", SOURCE / f"examples/{daemon}.yaml", *flags)
    assert done.stderr.startswith(f"spinewalk: error: {next_error}")
