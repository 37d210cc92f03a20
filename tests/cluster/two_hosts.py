"""The program across two simulated hosts, for make test-hosts.

Each host has its own network, mounts and name, and one cable joins them to each other and to nothing else. Open MPI starts its daemon on the second
through an agent, as it would through ssh, and all messages go over TCP. Where namespaces are not permitted, both hosts are the loopback.
"""

import json
import os
import shlex
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from counting import ENVIRONMENT, ring_of_queues, write_generator

MPIEXEC = shlex.split(os.environ.get("MPIEXEC", "mpiexec"))
FIRST, SECOND = "10.77.0.1", "10.77.0.2"


def inside(holder):
    return ["nsenter", "--target", str(holder.pid), "--user", "--net", "--mount", "--uts", "--preserve-credentials"]


def hold(prefix, name):
    """A process that keeps a host's namespaces until its input closes."""
    holder = subprocess.Popen([*prefix, "sh", "-c", f"hostname {name} && ip link set lo up && echo ready && cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    return holder if holder.stdout.readline() else None


@dataclass
class Hosts:
    enter: list  # runs a command on the first host
    launch: list
    private: Path  # a folder that only the first host sees
    simulated: bool

    def shell(self, script):
        return subprocess.run([*self.enter, "sh", "-ec", script], capture_output=True, text=True, check=True, timeout=60).stdout

    def start(self, *command):
        environment = {**os.environ, **ENVIRONMENT, "OMPI_MCA_btl": "self,tcp"}
        words = [*self.enter, *self.launch, *map(str, command)]
        return subprocess.Popen(words, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def run(self, *command):
        process = self.start(*command)
        output, errors = process.communicate(timeout=120)
        assert process.returncode == 0, errors
        return output


@pytest.fixture
def hosts(tmp_path):
    if "open" not in subprocess.run([*MPIEXEC, "--version"], capture_output=True, text=True, check=False).stdout.lower():
        pytest.skip("this needs Open MPI's launcher")
    private, holders = tmp_path / "private", []
    private.mkdir()
    try:
        holders.append(hold(["unshare", "--map-root-user", "--net", "--mount", "--uts"], "first"))
        holders.append(holders[0] and hold([*inside(holders[0]), "unshare", "--net", "--mount", "--uts"], "second"))
    except FileNotFoundError:
        holders.append(None)
    cable = all(holders) and f"ip link add cable type veth peer name cable netns {holders[1].pid} && mount -t tmpfs none {private}"
    if cable and subprocess.run([*inside(holders[0]), "sh", "-c", cable], check=False).returncode == 0:
        for holder, address in zip(holders, (FIRST, SECOND)):
            subprocess.run([*inside(holder), "sh", "-ec", f"ip address add {address}/24 dev cable; ip link set cable up"], check=True)
        agent = tmp_path / "agent"
        agent.write_text(f'#!/bin/sh\nshift\nexec nsenter --target {holders[1].pid} --net --mount --uts sh -c "$*"\n')
        agent.chmod(0o755)
        network = ["--mca", "plm_rsh_agent", str(agent), "--mca", "oob_tcp_if_include", "cable", "--mca", "btl_tcp_if_include", "cable"]
        yield Hosts(inside(holders[0]), [*MPIEXEC, "--host", f"{FIRST}:2,{SECOND}:2", "-n", "4", *network], private, True)
    else:
        print("\nNetwork namespaces are not permitted here: using TCP on the loopback, where every rank sees every file.")
        yield Hosts([], [*MPIEXEC, "-n", "4", "--mca", "btl_tcp_if_include", "lo"], private, False)
    for holder in filter(None, holders):
        holder.communicate(timeout=10)


def test_a_chain_that_only_the_first_host_can_see(hosts, build, tmp_path):
    rates, exact = ring_of_queues(60)
    order = np.random.default_rng(0).permutation(exact.size)
    hidden, result, report = (hosts.private / name for name in ("ring.mtx", "x.csv", "report.json"))
    hosts.shell(f"mv {write_generator(tmp_path / 'ring.mtx', rates[order][:, order])} {hidden}")
    if hosts.simulated:
        seen = hosts.run("sh", "-c", f"test -e {hidden} && echo $(hostname) sees || echo $(hostname) blind")
        assert sorted(seen.splitlines()) == ["first sees"] * 2 + ["second blind"] * 2
    hosts.run(build / "bin/fsaising", "stationary", hidden, "-o", result, "-report", report)
    assert np.abs(np.loadtxt(hosts.shell(f"cat {result}").splitlines(), delimiter=",", skiprows=1)[:, 1] - exact[order]).sum() < 1e-8
    assert json.loads(hosts.shell(f"cat {report}"))["ranks"] == 4
    if hosts.simulated:
        assert json.loads(hosts.shell("ip -json -statistics link show cable"))[0]["stats64"]["tx"]["bytes"] > 1e6


def test_a_chain_that_both_hosts_read(hosts, build, tmp_path):
    rates, exact = ring_of_queues(70)
    output = hosts.run(build / "bin/fsaising", "stationary", write_generator(tmp_path / "ring.mtx", rates))
    assert np.abs(np.loadtxt(output.splitlines(), delimiter=",", skiprows=1)[:, 1] - exact).sum() < 1e-8


def open_files(pid):
    try:
        return [(os.readlink(entry), entry.stat().st_size) for entry in Path(f"/proc/{pid}/fd").iterdir()]
    except OSError:
        return []


@pytest.mark.parametrize(("victim", "writing"), [(3, False), (3, True), (0, True)])
def test_a_killed_rank_ends_the_run_and_leaves_no_result(hosts, build, tmp_path, victim, writing):
    """The rank is killed during the solve, or once a part of the result has been written."""
    command = ["export", "-model", "tandem:1500"] if writing else ["stationary", "-model", "tandem:1000", "-progress"]
    note_pid = f'echo $$ > {tmp_path}/pid$OMPI_COMM_WORLD_RANK; exec "$@"'
    process = hosts.start("sh", "-c", note_pid, "sh", build / "bin/fsaising", *command, "-o", hosts.private / "x.mtx")
    first = tmp_path / "pid0"
    if not writing:
        assert process.stderr.readline()
    while writing and not (first.exists() and any(str(hosts.private) in name and size for name, size in open_files(first.read_text().strip()))):
        assert process.poll() is None, "the run ended before it could be killed"
        time.sleep(0.005)
    pids = [int((tmp_path / f"pid{rank}").read_text()) for rank in range(4)]
    os.kill(pids[victim], signal.SIGKILL)
    process.communicate(timeout=60)
    assert process.returncode != 0
    # The launcher does not wait for the ranks that it has killed.
    deadline = time.monotonic() + 30
    while any(map(open_files, pids)):
        assert time.monotonic() < deadline, "a rank lives on"
        time.sleep(0.01)
    assert hosts.shell(f"ls -A {hosts.private}") == ""
