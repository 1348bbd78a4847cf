"""The systemd units and the shell completions. contrib/check-release tries the package itself."""

import os
import re

import pytest
from harness import BUILD, SOURCE, SPINEWALK, run

PACKAGING = SOURCE / "contrib/packaging"
WITH_PROGRAMS = os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}"}


@pytest.mark.parametrize("daemon", ["agent", "bgp", "collector", "reflect", "steer"])
def test_a_unit_is_valid_and_confined_and_its_options_exist(need, tmp_path, daemon):
    need("systemd-analyze")
    unit = tmp_path / f"spinewalk-{daemon}.service"
    unit.write_text(re.sub(r"/\S*/spinewalk ", f"{SPINEWALK} ", (BUILD / unit.name).read_text()))
    assert unit.name not in run("systemd-analyze", "verify", "--man=no", unit, check=True).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=30", unit, check=True)
    options = run(SPINEWALK, daemon, "--help").stdout
    for option in re.findall(r" (--[a-z-]+)", "".join(re.findall("(?m)^Exec.*", unit.read_text()))):
        assert f"\n  {option} " in options


SHELLS = {
    "bash": f"""source {PACKAGING}/completions/spinewalk
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _spinewalk "$1" "${{@: -1}}" "${{@: -2:1}}"; printf '%s\\n' "${{COMPREPLY[@]}}" """,
    # Stand-ins for the completion system, which needs a terminal.
    "zsh": f"""setopt extended_glob; words=("$@") CURRENT=$# PREFIX=${{@[-1]}}
        offer() {{ print -l -- ${{(M)@:#$PREFIX*}} }}
        compadd() {{ [[ $1 == -a ]] && offer ${{(P)2}} || offer ${{@:2}} }}
        _describe() {{ offer ${{${{(P)2}}%%:*}} }}; _files() {{ }}
        complete() {{ source {PACKAGING}/completions/_spinewalk }}; complete""",
}


@pytest.mark.parametrize("shell", SHELLS)
@pytest.mark.parametrize(
    "line, offered",
    [
        ("spinewalk st", {"status", "steer"}),
        ("spinewalk to", {"token", "topo"}),
        ("spinewalk topo ", {"show", "learn", "check", "diff"}),
        ("spinewalk isolate --json --sv", {"--svg"}),
        ("spinewalk bgp show --cont", {"--control"}),
        ("spinewalk plan --plane ", {"mpls", "srv6"}),
        ("spinewalk plan --topology ", set()),
        ("spinewalk-lab break a b --bl", {"--black-hole"}),
    ],
)
def test_completion(need, shell, line, offered):
    need(shell)
    done = run(shell, "-c", SHELLS[shell], shell, *line.split(" "), env=WITH_PROGRAMS)
    assert (set(done.stdout.split()), done.stderr) == (offered, "")
