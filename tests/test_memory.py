"""The limits of the machine, and how the engine keeps within them."""

import io
import os
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, attempt, records, refused, run, su, wait_until

from sugroll.engine.budget import BASE, PEAK, Budget, free_memory, usable_cores
from sugroll.engine.workers import Workers, in_order
from sugroll.formats.su.writer import SuWriter

MB = 10**6


def system(cgroup, files):
    """A folder that stands for the root of a machine with 8192 MB free."""
    known = {"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB\n", "proc/self/cgroup": cgroup}
    for name, text in (known | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n".replace("\n\n", "\n"))
    return Path.cwd()


def test_a_limit_above_the_process_in_cgroup_2():
    files = {"job/step/memory.max": "max", "job/memory.max": 500 * MB, "job/memory.current": 400 * MB}
    files |= {"job/memory.stat": f"anon 1\nactive_file {100 * MB}\ninactive_file {200 * MB}"}
    root = system("0::/job/step", files | {"job/step/cpu.max": "max 100000", "job/cpu.max": "50000 100000"})
    assert (free_memory(root), usable_cores(root)) == (400 * MB, 1)


@pytest.mark.parametrize("folder", ["docker/a/", ""])
def test_a_container_in_cgroup_1(folder):
    files = {f"memory/{folder}memory.limit_in_bytes": 500 * MB, f"memory/{folder}memory.usage_in_bytes": 300 * MB}
    files |= {f"memory/{folder}memory.stat": f"inactive_file 5\ntotal_inactive_file {100 * MB}"}
    files |= {f"cpu,cpuacct/{folder}cpu.cfs_{name}_us": 100000 for name in ("quota", "period")}
    root = system("4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n0::/", files)
    Path("sys/fs/cgroup/cpu").symlink_to("cpu,cpuacct")
    assert (free_memory(root), usable_cores(root)) == (300 * MB, 1)


def test_without_a_limit_the_machine_decides():
    files = {"memory/memory.limit_in_bytes": 2**63 - 4096, "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
    root = system("4:memory:/\n1:cpu:/", files)
    assert free_memory(root) == 8192 * MB
    assert usable_cores(root) == usable_cores(Path("nowhere")) >= 1


@pytest.mark.parametrize("free", [200 * MB, 2000 * MB, 64000 * MB])
def test_what_the_budget_allows_fits(free):
    budget = Budget(64, free)
    assert BASE + PEAK * budget.largest <= free and budget.largest <= 2**30
    for size in (MB // 2, min(23 * MB, budget.largest), budget.largest):
        assert budget.workers(size) * (BASE + PEAK * size) <= free
    assert budget.workers(MB // 2) >= min(64, free // (150 * MB) - 1)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count the peak in another unit")
def test_a_run_keeps_to_the_memory_rule():
    # A child's peak starts at its parent's size, so a small process stands between.
    measure = "import os; print(os.wait4(os.spawnlp(os.P_NOWAIT, 'suklfilter', 'f', 'jobs=1', 'outfile=o'), 0)[2][2])"
    run("suklsynth ntr=250 ns=2000 dx=5 > shot")
    peak = 1024 * int(run(f'PATH={ROOT}/bin:$PATH {sys.executable} -c "{measure}" < shot'))
    assert Path("o").read_bytes() != Path("shot").read_bytes()
    assert BASE / 2 < peak < BASE + PEAK * 250 * 2000 * 4


def test_the_weight_under_way_is_bounded_and_a_heavy_item_goes_alone():
    class Ten(Workers):
        capacity = 10

    weights, sent, taken = [3, 3, 3, 3, 25, 3, 3], [], []
    items = (taken.append(number) or number for number in range(len(weights)))
    under_way = []
    for number, _ in in_order(items, sent.append, Ten(), weights.__getitem__, 10):
        expected = [3, 4, 4, 4, 5, 7, 7][number]
        wait_until(lambda expected=expected: len(sent) >= expected)
        under_way.append(sum(weights[number : len(sent)]))
        assert number != 4 or len(taken) == 5  # nothing is read beside it
    assert under_way == [9, 9, 6, 3, 25, 6, 3]


def with_memory(megabytes, words):
    """suklfilter on a machine with this much free, telling each gather's size, threads and process."""
    Path("small.py").write_text(f"""
import os
from sugroll.programs.cli.main import main
from sugroll.programs.common import run
from sugroll.pipeline import passes

def told(gather, region, settings):
    with open("told", "a") as file:
        print(len(gather.data), settings.threads, "here" if os.getpid() == MAIN else "worker", file=file)
    return plain(gather, region, settings)

MAIN, plain, passes.filtered = os.getpid(), passes.filtered, told
run.free_memory = lambda: {megabytes}e6
main("suklfilter")
""")
    return f"PYTHONPATH={ROOT} {sys.executable} small.py {words}"


def blank(*counts):
    """Gathers of zeros, with 4 kB a trace."""
    return su(np.zeros((sum(counts), 1000), "f4"), fldr=np.repeat(np.arange(len(counts)), counts))


@pytest.mark.parametrize(
    ("free", "counts", "told"),
    [
        (9000, [10], ["10 4 here"]),
        (9000, [10, 11], ["10 1 worker", "11 1 worker"]),
        (330, [10, 11], ["10 2 worker", "11 2 worker"]),
        (160, [10, 11], ["10 4 here", "11 4 here"]),
        (330, [10, 4000, 11], ["10 2 worker", "11 2 worker", "4000 4 here"]),
    ],
)
def test_cores_that_memory_leaves_idle_go_to_the_gathers(free, counts, told):
    done = attempt(with_memory(free, "jobs=4"), blank(*counts))
    assert done.stdout == blank(*counts) and sorted(Path("told").read_text().splitlines()) == told
    assert (b"of these gathers at once, not 4" in done.stderr) == (free < 9000)


def test_a_gather_that_does_not_fit_is_refused():
    largest = Budget(1, 160 * MB).largest
    message = refused(with_memory(160, "outfile=out"), blank(largest // 4000 + 1))
    assert f"gather 1 is over {largest / MB:.0f} MB, the most that the free memory has room for" in message
    assert not os.path.exists("out")


def test_reading_and_writing_su_hold_a_gather_once():
    class Nowhere(io.RawIOBase):
        def write(self, data):
            return len(data)

    raw = blank(6000)
    tracemalloc.start()
    try:
        for record in records(raw):
            SuWriter(Nowhere(), "fldr").write(record, record.gather.data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(raw) < peak < 1.5 * len(raw)
