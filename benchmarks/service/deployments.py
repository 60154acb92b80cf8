"""The two set-ups of the fault benchmark, and what can happen to each. Every kill is `kill -9`."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil
import redis

from tests.service.harness import free_port, running_service, running_store, running_worker, wait_for
from trah_service.store.leases import LEASE_SECONDS

_IN_OWN_NETWORK = "FAULT_BENCHMARK_IN_OWN_NETWORK"


def is_ready(command, worker):
    return any(event.get("worker", "").endswith(f":{worker.pid}") for event in command.events())


def ready_workers(command):
    return [worker for worker in command.children(".worker") if is_ready(command, worker)]


def kill(processes, random_numbers):
    process = random_numbers.choice(processes)
    process.kill()
    wait_for(lambda: not process.is_running())


class OneMachine:
    caught_filing = 0

    def __init__(self, folder, stack):
        options = ["--port", free_port(), "--workers", 2]
        self._start = lambda: stack.enter_context(running_service(folder, *options))
        self.service = self._start()
        self.faults = [self.kill_worker, self.kill_api, self.kill_store] * 2 + [self.kill_everything]
        self.faults += [self.kill_while_filing, self.pause_everything, self.fill_store]
        self._folder, self._store = folder, redis.Redis(unix_socket_path=f"{folder}/data/valkey.sock")

    def wait_until_whole(self):
        service = self.service
        wait_for(lambda: len(ready_workers(service)) == 2 and service.children("valkey") and service.children(".api"))

    def kill_worker(self, random_numbers):
        kill(self.service.children(".worker"), random_numbers)

    def kill_api(self, random_numbers):
        kill(self.service.children(".api"), random_numbers)

    def kill_store(self, random_numbers):
        kill(self.service.children("valkey"), random_numbers)

    def kill_while_filing(self, _):
        """At a moment when a job has a file, and is not yet marked as filed."""
        [api] = self.service.children(".api")

        def is_caught():
            api.suspend()
            ids = [job_id.decode() for job_id in self._store.zrange("trah:unfiled", 0, -1)]
            return any(list(self._folder.glob(f"data/results/{job_id[:2]}/{job_id}.*")) for job_id in ids)

        deadline = time.monotonic() + 20
        while not is_caught() and time.monotonic() < deadline:
            api.resume()
            time.sleep(0.0005)
        self.caught_filing += time.monotonic() < deadline
        api.kill()
        wait_for(lambda: not api.is_running())

    def pause_everything(self, random_numbers):
        family = [self.service.process, *self.service.process.children(recursive=True)]
        for action, seconds in ((psutil.Process.suspend, LEASE_SECONDS + 1), (psutil.Process.resume, 0)):
            for process in random_numbers.sample(family, len(family)):
                with suppress(psutil.NoSuchProcess):
                    action(process)
            time.sleep(seconds)

    def fill_store(self, _):
        self._store.config_set("maxmemory", 1)
        time.sleep(4)
        self._store.config_set("maxmemory", 0)

    def kill_everything(self, _):
        for process in [self.service.process, *self.service.process.children()]:
            process.kill()
        self.service.process.wait()
        wait_for(lambda: not is_listening(self.service.http.base_url.port))
        self.service = self._start()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def call(command):
    subprocess.run(command.split(), check=True)


def enter_own_network(module):
    """Runs the benchmark again in a new network namespace, so that it leaves the machine's own network alone."""
    if not os.environ.get(_IN_OWN_NETWORK):
        command = ["unshare", "--net", sys.executable, "-m", module, *sys.argv[1:]]
        os.execvpe("unshare", command, os.environ | {_IN_OWN_NETWORK: "1"})
    call("ip link set lo up")


class SeveralHosts:
    """Each worker has a network namespace with one link to the store, and cannot see the others' folder."""

    def __init__(self, folder, stack):
        self._hosts = [f"trah-{os.getpid()}-{number}" for number in (1, 2)]
        store_addresses = [self._make_host(number, host, stack) for number, host in enumerate(self._hosts, 1)]
        self._store = stack.enter_context(running_store(folder, "redis-server", ("127.0.0.1", *store_addresses)))
        self.service = stack.enter_context(running_service(folder, "--redis-url", self._store.url, "--workers", 0))
        self._workers = []
        for host, address in zip(self._hosts, store_addresses, strict=True):
            # `ip netns exec` gives its command mounts of its own.
            private = ["ip", "netns", "exec", host, "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', folder]
            worker = running_worker(folder, self._store.url_at(address), "--scratch", folder, prefix=private)
            self._workers.append(stack.enter_context(worker))
        self.faults = [self.cut_off_worker] + [self.kill_worker, self.kill_api, self.kill_store] * 4

    @staticmethod
    def _make_host(number, host, stack):
        call(f"ip netns add {host}")
        stack.callback(call, f"ip netns delete {host}")
        call(f"ip link add link{number} type veth peer name eth0 netns {host}")
        call(f"ip address add 10.77.{number}.1/30 dev link{number}")
        call(f"ip link set link{number} up")
        call(f"ip -netns {host} address add 10.77.{number}.2/30 dev eth0")
        call(f"ip -netns {host} link set eth0 up")
        return f"10.77.{number}.1"

    def wait_until_whole(self):
        wait_for(lambda: all(map(ready_workers, self._workers)) and self.service.children(".api"))

    def kill_worker(self, random_numbers):
        kill([process for worker in self._workers for process in worker.children(".worker")], random_numbers)

    def kill_api(self, random_numbers):
        kill(self.service.children(".api"), random_numbers)

    def kill_store(self, random_numbers):
        self._store.stop()
        time.sleep(random_numbers.uniform(0, 3))
        self._store.start()

    def _busy_host(self):
        """Waits a little for one of them to run a job."""
        deadline = time.monotonic() + 30
        pids = {str(w.children(".worker")[0].pid): host for w, host in zip(self._workers, self._hosts, strict=True)}
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                for job in self.service.http.get("/v1/jobs?status=running").json().get("jobs", []):
                    if host := pids.get(job["worker"].rpartition(":")[2]):
                        return host
            time.sleep(0.02)
        return None

    def cut_off_worker(self, random_numbers):
        """Its packets vanish for twice a lease, so a job that it holds is run elsewhere before it is back."""
        nft = f"ip netns exec {self._busy_host() or random_numbers.choice(self._hosts)} nft"
        chain = "add chain inet cut {0} {{ type filter hook {0} priority 0 ; policy drop ; }}"
        call(f"{nft} add table inet cut ; {chain.format('input')} ; {chain.format('output')}")
        time.sleep(2 * LEASE_SECONDS)
        call(f"{nft} delete table inet cut")
