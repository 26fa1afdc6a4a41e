"""jobs= and scheduler=. Every server here is started by the test, on loopback."""

import contextlib
import json
import os
import pty
import select
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support import PATIENCE, ROOT, environment, refused, run, start, wait_until

from sugroll.stream.engine.workers import in_order

SHOT = 48 * 1840
needs_proc = pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs /proc")


def members(group):
    """The living processes of a process group."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, _, its_group = path.read_text().rpartition(")")[2].split()[:3]
            found += [int(path.parent.name)] * (int(its_group) == group and state != "Z")
    return found


def read_exactly(stream, count):
    data = b""
    while len(data) < count:
        assert select.select([stream], [], [], PATIENCE)[0], "hung"
        chunk = stream.read(count - len(data))
        assert chunk, "ended early"
        data += chunk
    return data


def drain(stream):
    while True:
        assert select.select([stream], [], [], PATIENCE)[0], "hung"
        if not stream.read(2**20):
            return


def feed(process, data, close=False):
    def write():
        with contextlib.suppress(OSError, ValueError):
            left = memoryview(data)
            while left:
                left = left[process.stdin.write(left) :]
            if close:
                process.stdin.close()

    threading.Thread(target=write, daemon=True).start()


@pytest.mark.parametrize("command", ["suklfilter", "sukloptimize method=classic", "sucoherence", "sukltransform"])
def test_any_number_of_jobs_gives_the_same_bytes(survey, command):
    assert (
        run(f"{command} jobs=1", survey * 3)
        == run(f"{command} jobs=2", survey * 3)
        == run(f"{command} jobs=5", survey * 3)
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_gathers_come_out_before_the_input_ends(survey, filtered, jobs):
    with start(f"suklfilter jobs={jobs}") as process:
        feed(process, survey)
        assert read_exactly(process.stdout, 2 * SHOT) == filtered[: 2 * SHOT]
        process.stdin.close()
        assert read_exactly(process.stdout, SHOT) == filtered[2 * SHOT :] and process.wait(PATIENCE) == 0


def test_read_ahead_is_bounded():
    class Workers:
        capacity = 4

        def result(self, timeout):
            return None

    taken = []
    items = (taken.append(number) or number for number in range(100))
    for number, _ in in_order(items, lambda _: Workers(), Workers()):
        wait_until(lambda number=number: len(taken) >= min(100, number + 4))
        assert len(taken) <= number + 4
    assert number == 99


@needs_proc
@pytest.mark.parametrize("busy", [True, False])
@pytest.mark.parametrize("fault", ["worker", "ctrl-c", "kill", "pipe"])
def test_a_fault_ends_the_run_and_leaves_no_process(survey, fault, busy):
    with start("suklfilter jobs=2 noise=n.su") as process:
        feed(process, survey * (200 if busy else 1))
        read_exactly(process.stdout, 2 * SHOT)
        workers = [pid for pid in members(process.pid) if pid != process.pid]
        assert len(workers) == 2
        if fault == "pipe":
            process.stdout.close()
            feed(process, b"" if busy else survey)
        elif fault == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            os.kill(workers[0] if fault == "worker" else process.pid, signal.SIGKILL)
        if fault != "pipe":
            drain(process.stdout)
        status, message = process.wait(PATIENCE), process.stderr.read()
    assert status == {"worker": 1, "ctrl-c": -signal.SIGINT, "kill": -signal.SIGKILL, "pipe": -signal.SIGPIPE}[fault]
    assert b"worker process died" in message if fault == "worker" else message == b""
    wait_until(lambda: not members(process.pid))
    assert not list(Path().iterdir())


def test_an_error_in_a_worker_names_its_gather(survey):
    assert "gather 1 (fldr=1): the lines are" in refused(
        "suklfilter jobs=2 xline=0,400 top=0,300 bottom=200,900", survey
    )


def test_a_long_run_shows_progress_on_a_terminal(survey):
    master, terminal = pty.openpty()
    with start("suklfilter", stderr=terminal, stdout=subprocess.DEVNULL) as process:

        def shown():
            process.stdin.write(survey)
            return select.select([master], [], [], 0.2)[0]

        wait_until(shown)
        assert b" gathers, " in os.read(master, 1000)


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler, and its two single-threaded workers."""
    pytest.importorskip("distributed")
    quiet = {
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
        "env": environment() | {"PYTHONPATH": str(ROOT)},
    }
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    processes = [subprocess.Popen([sys.executable, "-m", "dask", "scheduler", "--port", "0", *local], **quiet)]
    try:
        wait_until(lambda: Path("s.json").exists() and Path("s.json").read_text().rstrip().endswith("}"))
        worker = [
            sys.executable,
            "-m",
            "dask",
            "worker",
            "--no-nanny",
            "--nthreads",
            "1",
            "--local-directory",
            ".",
            *local,
        ]
        processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        address = json.loads(Path("s.json").read_text())["address"]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, PATIENCE)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_bytes_and_outlives_a_worker(cluster, survey, filtered):
    address, (scheduler, worker, _) = cluster
    assert run(f"suklfilter scheduler={address}", survey) == filtered
    assert "in seconds" in refused(f"suklfilter scheduler={address} xline=0,400 top=0,300 bottom=200,900", survey)
    with start(f"suklfilter scheduler={address}") as process:
        feed(process, survey * 20, close=True)
        early = read_exactly(process.stdout, 5 * SHOT)
        worker.kill()
        assert early + read_exactly(process.stdout, 55 * SHOT) == filtered * 20
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, b"")
    with start(f"suklfilter scheduler={address}") as process:
        feed(process, survey * 200)
        read_exactly(process.stdout, SHOT)
        scheduler.kill()
        drain(process.stdout)
        status, message = process.wait(PATIENCE), process.stderr.read()
    assert status == 1 and b"scheduler" in message and message.count(b"\n") == 1


def test_an_unreachable_scheduler(survey):
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in refused(f"suklfilter scheduler={address}", survey)
