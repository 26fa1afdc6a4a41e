"""jobs=, and the engine's independence of the tasks."""

import contextlib
import os
import pty
import re
import select
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest
from live import drain, feed, read_exactly
from support import PATIENCE, ROOT, refused, run, start, wait_until

from sugroll.engine.workers import Workers, in_order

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


@pytest.mark.parametrize("command", ["suklfilter", "sukloptimize method=classic", "sucoherence", "sukltransform"])
def test_any_number_of_jobs_gives_the_same_bytes(survey, command):
    assert (
        run(f"{command} jobs=1", survey * 3)
        == run(f"{command} jobs=2", survey * 3)
        == run(f"{command} jobs=5", survey * 3)
    )


@pytest.mark.parametrize("words", ["jobs=1", "jobs=2", "jobs=1 infile=/dev/stdin"])
def test_gathers_come_out_before_the_input_ends(survey, filtered, words):
    with start(f"suklfilter {words}") as process:
        feed(process, survey)
        assert read_exactly(process.stdout, 2 * SHOT) == filtered[: 2 * SHOT]
        process.stdin.close()
        assert read_exactly(process.stdout, SHOT) == filtered[2 * SHOT :] and process.wait(PATIENCE) == 0


def test_read_ahead_is_bounded():
    class Four(Workers):
        capacity = 4

    taken = []
    items = (taken.append(number) or number for number in range(100))
    for number, _ in in_order(items, lambda _: int, Four()):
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
    assert [path.suffix for path in Path().iterdir()] == [".part"] * (fault == "kill")


def test_a_worker_that_dies_while_it_sends_a_result_ends_the_run(survey):
    Path("dying.py").write_text("""
import os
from multiprocessing.connection import Connection
from sugroll.programs.cli.main import main

def half(self, data):
    if os.getpid() != MAIN and len(data) > 10_000:
        whole(self, data[:100])
        os._exit(1)
    whole(self, data)

MAIN, whole, Connection._send = os.getpid(), Connection._send, half
main("suklfilter")
""")
    assert "worker process died" in refused(f"PYTHONPATH={ROOT} {sys.executable} dying.py jobs=2", survey)


def test_an_error_in_a_worker_names_its_gather(survey):
    assert "gather 1 (fldr=1): the lines are" in refused(
        "suklfilter jobs=2 xline=0,400 top=0,300 bottom=200,900", survey
    )


def test_a_long_run_shows_progress_on_a_terminal(survey):
    master, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with start("suklfilter", stderr=terminal, stdout=subprocess.DEVNULL) as process:

        def shown():
            process.stdin.write(survey)
            return select.select([master], [], [], 0.2)[0]

        wait_until(shown)
        assert re.search(rb"suklfilter: \d+ gathers", os.read(master, 1000))
