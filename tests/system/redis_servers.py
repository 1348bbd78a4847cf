"""Redis under sentinels, on loopback in a lab's "mgmt" namespace. They end with the lab."""

import json

from harness import wait_for


class SentinelRedis:
    """A master, a replica and three sentinels, ready for one failover."""

    NAME = "spinewalk"
    SERVERS = (7000, 7001)
    SENTINELS = (27000, 27001, 27002)

    def __init__(self, lab, folder):
        self.lab, self.folder, self.processes = lab, folder, {}
        hosts = ",".join(f"127.0.0.1:{port}" for port in self.SENTINELS)
        self.url = f"redis+sentinel://{hosts}/{self.NAME}"
        master, replica = self.SERVERS
        server = ('save ""', "repl-diskless-sync-delay 0")
        self.start(master, server)
        wait_for(lambda: self.ask(master, "ping") == "PONG")
        self.start(replica, (*server, f"replicaof 127.0.0.1 {master}"))
        wait_for(lambda: "master_link_status:up" in self.ask(replica, "info", "replication"))
        # Only now, as a sentinel looks for replicas at its start and then not for 10 s.
        sentinel = (
            f"sentinel monitor {self.NAME} 127.0.0.1 {master} 2",
            f"sentinel failover-timeout {self.NAME} 2000",
        )
        for port in self.SENTINELS:
            self.start(port, sentinel, "--sentinel")
        for port in self.SENTINELS:
            wait_for(lambda: self.ask(port, "sentinel", "debug", "publish-period", 200) == "OK")
        for port in self.SENTINELS:
            wait_for(lambda: self.is_ready(port))
        # The replica gets no writes until the master has had its first acknowledgement.
        wait_for(lambda: self.has_replicated(master, replica))
        self.ask(master, "del", "ready")

    def start(self, port, lines, *flags):
        folder = self.folder / f"redis-{port}"
        folder.mkdir()
        common = ("bind 127.0.0.1", f"port {port}", f'dir "{folder}"', "logfile log")
        (folder / "config").write_text("\n".join((*common, *lines, "")))
        self.processes[port] = self.lab.start("mgmt", "redis-server", folder / "config", *flags)

    def ask(self, port, *words):
        return self.lab.run("mgmt", "redis-cli", "-p", port, *words).stdout.strip()

    def is_ready(self, port):
        replicas, peers = (
            json.loads(self.ask(port, "--json", "sentinel", kind, self.NAME))
            for kind in ("replicas", "sentinels")
        )
        states = [(replica["flags"], replica["master-link-status"]) for replica in replicas]
        return states == [("slave", "ok")] and [peer["flags"] for peer in peers] == ["sentinel"] * 2

    def has_replicated(self, master, replica):
        self.ask(master, "set", "ready", 1)
        return self.ask(replica, "get", "ready") == "1"

    def master(self):
        """The port of the master, once all sentinels agree on one that lives."""

        def agreed():
            question = ("sentinel", "get-master-addr-by-name", self.NAME)
            first, *others = {int(self.ask(port, *question).split()[1]) for port in self.SENTINELS}
            return not others and self.processes[first].poll() is None and first

        return wait_for(agreed)

    def kill_master(self):
        process = self.processes[self.master()]
        process.kill()
        process.wait()
        # Only now, so that a busy machine causes no failover of its own.
        for port in self.SENTINELS:
            self.ask(port, "sentinel", "set", self.NAME, "down-after-milliseconds", 1000)

    def cli(self, *words):
        """What redis-cli prints, stripped. During a failover it waits for the new master."""
        return self.ask(self.master(), *words)
