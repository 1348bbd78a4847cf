"""`spinewalk reflect` on host Z, against a sender in Python."""

import contextlib
import json
import signal
import sys
import time
from pathlib import Path
from subprocess import PIPE

import pytest
import reflect_sender
from harness import FIGURE1, PATIENCE, SPINEWALK, Lab, wait_for

A6, Z6, Z4 = "2001:db8:a:1::2", "2001:db8:a:3::2", "198.18.128.14"
OUT = ["2001:db8::5", "2001:db8::11"]
# Seven switches, where the shortest way has five.
BACK = ["2001:db8::7", "2001:db8::2", "2001:db8::3", "2001:db8::1"]


def ask(lab, where="A", **exchange):
    words = sys.executable, "-BS", reflect_sender.__file__, json.dumps(exchange)
    return json.loads(lab.run(where, *words, check=True).stdout)


def counts(replies):
    return [(reply["received"], reply["answered"]) for reply in replies]


@pytest.fixture(scope="module")
def fabric(namespaces):
    with Lab(FIGURE1) as lab:
        yield lab


class Reflector(contextlib.AbstractContextManager):
    def __init__(self, lab, *flags):
        words = SPINEWALK, "reflect", "--allow", "2001:db8:a:1::/64", *flags
        self.process = lab.start("Z", *words, stderr=PIPE)
        assert "running as" in self.process.stderr.readline()
        assert "reflecting" in self.process.stderr.readline()

    def wakings(self):
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/status")
        return [line for task in tasks for line in task.read_text().splitlines() if "ctxt" in line]

    def __exit__(self, *exception):
        self.process.terminate()
        self.log = self.process.communicate(timeout=PATIENCE)[1]
        assert self.process.returncode == 0, self.log


@pytest.mark.parametrize(
    "flags, complaint",
    [
        ([], "--allow"),
        (["--allow", "192.0.2.1/24"], "did you mean 192.0.2.0/24"),
        (["--allow", "192.0.2.0/24", "--reflect-rate", "0"], "--reflect-rate"),
    ],
)
def test_bad_options_are_refused(fabric, flags, complaint):
    done = fabric.run("Z", SPINEWALK, "reflect", *flags)
    assert done.returncode == 2 and complaint in done.stderr


def test_a_udp_socket_gets_replies_if_it_is_allowed(fabric):
    with Reflector(fabric, "--allow", "198.18.128.0/24") as reflector:
        start = time.time() + reflect_sender.NTP_EPOCH
        replies = ask(fabric, to=Z6, count=3, expect=3)
        end = time.time() + reflect_sender.NTP_EPOCH
        assert counts(replies) == [(1, 1), (2, 2), (3, 3)]
        for number, reply in enumerate(replies):
            assert reply["sequence"] == reply["sender_sequence"] == number
            assert (reply["session"], reply["sender_ttl"], reply["ttl"]) == (7, 59, 250)
            assert start < reply["received_at"] / 2**32 < reply["sent_at"] / 2**32 < end
            assert reply["flags"] == [0, 0, 0x80]
        assert counts(ask(fabric, to=Z6)) == [(4, 4)], "from another port"
        assert counts(ask(fabric, to=Z4)) == [(1, 1)]
        assert ask(fabric, "B", to=Z6, count=3, expect=0) == []
    assert reflector.log.count("not answering 2001:db8:a:2::2") == 1


def test_the_reply_takes_the_return_path_if_padding_pays_for_it(fabric):
    with Reflector(fabric, "--udp-port", 8620):
        common = {"to": Z6, "port": 8620, "via": OUT, "sids": BACK}
        for encapsulate in (False, True):
            [reply] = ask(fabric, **common, padding=40, encapsulate=encapsulate)
            assert (reply["segments"], reply["encapsulated"]) == ([*BACK, A6], encapsulate)
            assert (reply["sender_ttl"], reply["ttl"], reply["growth"]) == (250, 248, 0)
            assert reply["flags"] == [0, 0, 0, 0x80]
        [reply] = ask(fabric, **common, padding=31)
        assert (reply["segments"], reply["ttl"], reply["flags"]) == ([], 250, [0, 0x80, 0, 0x80])


def test_the_rate_limit_shows_in_the_counts(fabric, tmp_path):
    (tmp_path / "reflect.yaml").write_text("reflect-rate: 20\n")
    with Reflector(fabric, "--config", tmp_path / "reflect.yaml"):
        answered = len(ask(fabric, to=Z6, count=50, expect=3, linger=0.1))
        assert 3 <= answered < 25
        assert counts(ask(fabric, to=Z6)) == [(51, answered + 1)]


def test_a_stall_or_a_full_ring_restarts_the_counts(fabric):
    with Reflector(fabric) as reflector:

        def after_a_stop(count):
            reflector.process.send_signal(signal.SIGSTOP)
            try:
                ask(fabric, to=Z6, count=count, expect=0, linger=0.12)
            finally:
                reflector.process.send_signal(signal.SIGCONT)
            return wait_for(lambda: counts(ask(fabric, to=Z6, patience=0.5)))

        assert counts(ask(fabric, to=Z6, count=2, expect=2)) == [(1, 1), (2, 2)]
        assert after_a_stop(5) == [(6, 1)]
        assert after_a_stop(3000)[0][1] == 1
    assert "stalled" in reflector.log and "faster than they can be read" in reflector.log


def test_it_follows_stacked_interfaces_that_come_and_go_and_else_sleeps(fabric):
    def answers():
        return counts(ask(fabric, "node11", to="203.0.113.2", patience=0.5))

    with Reflector(fabric, "--allow", "203.0.113.1") as reflector:
        switch = fabric.start("node11", "sh", "-c", "echo $$; exec cat", stdin=PIPE, stdout=PIPE)
        fabric.shell(
            "Z",
            f"""ip link add second type veth peer name far netns {int(switch.stdout.readline())}
            ip link add stacked type bridge
            ip link set second master stacked up
            ip address add 203.0.113.2/24 dev stacked
            ip link set stacked up""",
        )
        switch.communicate()
        fabric.shell("node11", "ip address add 203.0.113.1/24 dev far; ip link set far up")
        assert len(wait_for(answers)) == 1
        assert len(answers()) == 1
        fabric.shell("Z", "ip link set stacked down; ip link set stacked up")
        assert wait_for(answers) == [(1, 1)]

        def sleeps_through_own_loops():
            before = reflector.wakings()
            loops = fabric.probing("probe", "srv6", "--timeout", "20ms", agent="Z", duration=0.1)
            has_probed = fabric.run("Z", *loops).returncode == 0  # a stall discards them all
            return has_probed and reflector.wakings() == before

        wait_for(sleeps_through_own_loops)
