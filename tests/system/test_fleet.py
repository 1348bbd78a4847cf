"""A collector, Redis and agents, as separate processes."""

import json
import os
import signal
from pathlib import Path


from harness import SPINEWALK, Fleet, blamed, children, stop, wait_for


def await_verdict(fleet, status, agents, innocent=lambda names: not names):
    """Waits for the status from so many agents. No verdict on the way may blame a wrong link."""

    def reached():
        done = fleet.ask("--window", "3s")
        verdict = json.loads(done.stdout or '{"status": "none", "faults": []}')
        assert innocent(blamed(verdict))
        return verdict["status"] == status and verdict["fleet"]["agents"] == agents and verdict

    return wait_for(reached)


def is_running(pid):
    status = Path(f"/proc/{pid}/status")
    return status.exists() and "zombie" not in status.read_text()


def test_the_fleet_names_a_fault_and_sees_its_repair(fleet, plane):
    fleet.plane = plane
    collector = fleet.start_collector()
    assert fleet.verdict()["status"] == "unknown"
    agents = [fleet.start_agent(host, "--rate", 500) for host in "ABZ"]
    await_verdict(fleet, "healthy", 3)

    link = ("node10", "node12")
    fleet.lab.do("break", *link, "--black-hole")

    def only_that_link(names):
        return names <= {link}

    assert blamed(await_verdict(fleet, "faulty", 3, only_that_link)) == {link}
    assert fleet.verdict("--link", "node1", "node3")["status"] == "healthy"
    fleet.lab.do("heal")
    await_verdict(fleet, "healthy", 3, only_that_link)

    for process in *agents, collector:
        stop(process)


def test_agents_reflect_for_each_other_and_a_dead_one_is_no_fault(fleet):
    fleet.start_collector("--coverage", "hosts")
    agents = {host: fleet.start_agent(host) for host in "ABZ"}
    await_verdict(fleet, "healthy", 3)
    link = ("node11", "Z")  # loops alone could not tell it from the other direction
    fleet.lab.do("break", *link, "--loss", "10%")

    def firm():
        faults = fleet.verdict()["faults"]
        return faults and faults[0]["confidence"] > 0.99 and faults

    (fault,) = wait_for(firm)
    assert (fault["from"], fault["to"], fault["symptom"]) == (*link, "access")
    there, back = fleet.verdict("--from", "A", "--to", "Z")["between"]
    assert (there["faulty_routes"], back["faulty_routes"]) == (4, 0)

    fleet.lab.do("heal")
    assert blamed({"faults": wait_for(lambda: fleet.verdict()["recovered"])}) == {link}
    await_verdict(fleet, "healthy", 3, lambda names: names <= {link})
    agents["Z"].kill()
    await_verdict(fleet, "healthy", 2)


def test_dead_agents_are_replaced_and_never_blamed_on_the_fabric(fleet):
    fleet.start_collector("--interval", "500ms")
    agents = [fleet.start_agent(host) for host in "ABZ"]
    await_verdict(fleet, "healthy", 3)
    agents[1].kill()
    agents[2].send_signal(signal.SIGSTOP)
    assert await_verdict(fleet, "healthy", 1)["fleet"]["silent_hosts"] == ["B", "Z"]
    agents[2].send_signal(signal.SIGCONT)
    await_verdict(fleet, "healthy", 2)
    for agent in agents:
        agent.kill()
    assert "no agent has reported" in await_verdict(fleet, "unknown", 0)["reason"]


def test_an_agent_whose_link_is_down_is_not_healthy_and_is_covered_for(fleet):
    fleet.start_collector("--interval", "500ms")
    for host in "AZ":
        fleet.start_agent(host)
    await_verdict(fleet, "healthy", 2)
    fleet.lab.do("break", "Z", "node11", "--down")

    def only_its_link(names):
        return names <= {("Z", "node11"), ("node11", "Z")}

    await_verdict(fleet, "unknown", 1, only_its_link)
    wait_for(lambda: not await_verdict(fleet, "unknown", 1)["unmonitored"])
    verdict = fleet.verdict()
    assert (verdict["status"], verdict["fleet"]["blocked_hosts"]) == ("unknown", ["Z"])
    fleet.lab.do("heal")
    await_verdict(fleet, "healthy", 2)


def test_agents_ride_out_a_killed_redis_and_a_killed_collector(fleet):
    agent = fleet.start_agent("A")
    wait_for(lambda: "cannot reach the collector" in fleet.log("A"))
    collector = fleet.start_collector()
    await_verdict(fleet, "healthy", 1)

    (first,) = children(collector)
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: "starting it again" in fleet.log("collector"))
    await_verdict(fleet, "healthy", 1)

    (second,) = children(collector)
    collector.kill()
    wait_for(lambda: not is_running(second))
    assert fleet.ask().returncode == 2
    fleet.start_collector()
    before = fleet.verdict()["fleet"]["end_ms"]
    wait_for(lambda: await_verdict(fleet, "healthy", 1)["fleet"]["end_ms"] > before)
    stop(agent)


def test_an_agent_follows_its_gateway_to_a_new_mac_address(fleet):
    fleet.start_collector()
    fleet.start_agent("A")
    await_verdict(fleet, "healthy", 1)
    fleet.lab.shell("node1", "ip link set to-A address 02:00:00:00:00:42")
    fleet.lab.shell("A", "ip neighbour flush all")
    wait_for(lambda: "gateway has changed" in fleet.log("A"))
    await_verdict(fleet, "healthy", 1)


def test_daemons_take_config_files_and_an_outside_redis(fleet, tmp_path):
    redis = ("redis-server", "--port", 7000, "--save", "", "--dir", tmp_path, "--logfile", "log")
    fleet.lab.start("mgmt", *redis)
    wait_for(lambda: fleet.lab.run("mgmt", "redis-cli", "-p", 7000, "ping").stdout == "PONG\n")
    (tmp_path / "collector.yaml").write_text("redis: redis://127.0.0.1:7000/2\ninterval: 250ms\n")
    (tmp_path / "agent.yaml").write_text(f"name: Z\ncollector: {Fleet.URL}/\nrate: 2000\n")
    collector = fleet.start_collector("--config", tmp_path / "collector.yaml")
    fleet.start("Z", "Z", "agent", "--config", tmp_path / "agent.yaml")
    await_verdict(fleet, "healthy", 1)
    assert not children(collector)
    assert "spinewalk:window:" in fleet.lab.shell("mgmt", "redis-cli -p 7000 -n 2 keys '*'")

    fleet.lab.shell("mgmt", "redis-cli -p 7000 shutdown")
    done = fleet.ask()
    assert done.returncode == 2 and "Redis at 127.0.0.1:7000" in done.stderr
    assert fleet.http("/healthz")[0] == 503
    assert "\nspinewalk_redis_up 0\n" in fleet.http("/metrics")[1]


def test_the_collector_listens_on_loopback_and_owns_its_folder(fleet, tmp_path):
    words = ("collector", "--topology", fleet.lab.topology, "--state-dir", tmp_path / "state")
    fleet.start("collector", "mgmt", *words)
    wait_for(lambda: "listening" in fleet.log("collector"))
    assert fleet.lab.shell("mgmt", "ss -Hltn").split()[3::5] == ["127.0.0.1:8670"]
    assert fleet.http("/healthz", url="http://127.0.0.1:8670") == (200, '{"status":"ok"}\n')
    second = fleet.lab.run("mgmt", SPINEWALK, *words, "--listen", "127.0.0.1:8671")
    assert second.returncode == 2 and "is in use by process" in second.stderr


def test_bad_requests_get_a_status_and_a_cause(fleet):
    fleet.start_collector()
    assert fleet.http("/nothing")[0] == 404
    assert fleet.http("/v1/reports")[0] == 405
    assert fleet.http("/v1/plan?agent")[0] == 400
    assert fleet.http("/v1/verdict?windw=1")[0] == 400
    assert fleet.http("/v1/reports", "-d", "junk")[0] == 400
    assert 'outcome="refused"} 1\n' in fleet.http("/metrics")[1]
    stranger = fleet.lab.run("A", SPINEWALK, "agent", "--name", "Q", "--collector", Fleet.URL)
    assert stranger.returncode == 2 and 'unknown host "Q"' in stranger.stderr
