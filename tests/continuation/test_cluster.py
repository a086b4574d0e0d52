"""A real scheduler and two worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
from typer.testing import CliRunner

import epistab as es
from epistab.cli import app
from epistab.continuation import cluster

distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
GRID = {"k": np.linspace(0.01, 0.3, 200), "tau": np.linspace(0, 30, 100)}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A client that watches the cluster, and the workers' processes by name."""
    folder, processes = tmp_path_factory.mktemp("cluster"), {}
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}

    def start(name, kind, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *LOOPBACK, *options]
        command += ["--scheduler-file", str(folder / "scheduler.json")]
        processes[name] = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", "0")
        for name in ("first", "second"):
            start(name, "worker", "--no-nanny", "--nthreads", "1", "--name", name)
        place = {"scheduler_file": str(folder / "scheduler.json"), "set_as_default": False}
        with distributed.Client(**place, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def same(first, second):
    return first.tolist() == second.tolist()


def test_the_cluster_listens_on_loopback_alone(running):
    sockets = (c for p in running[1].values() for c in psutil.Process(p.pid).net_connections())
    assert {c.laddr.ip for c in sockets} == {"127.0.0.1"}


def test_a_diagram_equals_the_local_one(running, endemic):
    arguments = endemic.model, "tau", np.linspace(1, 20, 6), 500
    there = es.bifurcation(*arguments, scheduler=running[0].scheduler.address)
    assert same(there.highest["I"], es.bifurcation(*arguments).highest["I"])


@pytest.mark.parametrize(
    "arguments",
    [
        "chart --at E1 --vary h=1:3:3 --vary beta=0.1:1:4",
        "ensemble --until 3 --samples 4 --vary h=1:3:4",
    ],
)
def test_commands_on_a_distributed_delay_equal_the_local_ones(running, arguments):
    command = [*arguments.split(), str(files("epistab") / "examples/sir-any-kernel.toml"), "--json"]
    here = CliRunner().invoke(app, command, catch_exceptions=False)
    there = CliRunner().invoke(app, [*command, "--scheduler", running[0].scheduler.address])
    assert there.exit_code == 0 and json.loads(there.stdout) == json.loads(here.stdout)


def test_bad_input_comes_back_from_a_worker(running, endemic):
    with pytest.raises(es.InputError, match="with tau = -1"):
        es.ensemble(endemic.model, {"tau": [1, -1]}, 1, scheduler=running[0].scheduler.address)


def test_a_chart_survives_a_worker_killed_midway(running, endemic):
    client, processes = running
    workers = client.scheduler_info()["workers"]
    victim = next(address for address, worker in workers.items() if worker["name"] == "first")
    psutil.Process(processes["first"].pid).suspend()  # so that it surely dies with work in hand
    lost = []

    def kill(share):
        if not lost and client.has_what() and (tasks := client.processing()[victim]):
            lost.extend(tasks)
            processes["first"].kill()

    there = es.chart(endemic, GRID, progress=kill, scheduler=client.scheduler.address)
    assert lost and len(client.nthreads()) == 1
    assert same(there.unstable_roots, es.chart(endemic, GRID).unstable_roots)


def test_a_cluster_left_with_no_workers_says_so(running, endemic, monkeypatch):
    client, processes = running
    processes["first"].kill()
    processes["second"].kill()
    monkeypatch.setattr(cluster, "UNSTAFFED", 0.3)
    with pytest.raises(es.ComputationError, match="has no workers"):
        es.ensemble(endemic.model, [{}], 1, scheduler=client.scheduler.address)


def test_a_scheduler_that_is_lost_midway_is_reported(running, endemic, monkeypatch):
    client, processes = running
    address = client.scheduler.address
    client.close()
    monkeypatch.setattr(cluster, "PATIENCE", 1)
    with pytest.raises(es.ComputationError, match="was lost"):
        es.ensemble(
            endemic.model,
            [{}],
            1e7,
            progress=lambda _: processes["scheduler"].kill(),
            scheduler=address,
        )


def test_a_scheduler_that_does_not_answer(endemic, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(es.ComputationError, match=f"no Dask scheduler answers at {address}"):
            es.ensemble(endemic.model, [{}], 1, scheduler=address)


def test_a_bad_address_and_a_missing_extra_are_refused(endemic, monkeypatch):
    with pytest.raises(es.InputError, match="HOST:PORT"):
        es.chart(endemic, GRID, scheduler="")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.create_server(("127.0.0.1", 0)) as own, pytest.raises(es.InputError) as refusal:
        es.chart(endemic, GRID, scheduler=f"127.0.0.1:{own.getsockname()[1]}")
    assert "epistab[cluster]" in refusal.value.fix
