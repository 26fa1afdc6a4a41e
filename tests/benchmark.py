"""make bench: speed and memory as ratios measured in one run. No test depends on it."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import plain
from support import environment, su, traces

from sugroll.stream.engine.workers import keep_memory

GATHERS = 200  # in a long stream
REPEATS = 3  # the best counts; the others met interference
COPY = """
from sugroll.stream.engine.console import Console
from sugroll.stream.engine.run import Run, RunOptions, standard_output
with Run(RunOptions(Console("copy"))) as run:
    out = run.writer(standard_output())
    for record in run.reader.records():
        out.write(record, record.gather.data)
"""
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(["bash", "-o", "pipefail", "-c", sys.argv[1]], stdout=subprocess.DEVNULL)
print(status, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(command, repeats=REPEATS, status=0):
    """Seconds, and the peak megabytes of the largest process."""
    results = []
    for _ in range(repeats):
        done = subprocess.run([sys.executable, "-c", MEASURE, command], env=environment(), capture_output=True)
        code, seconds, memory = map(float, done.stdout.split())
        if code != status:
            sys.exit(f"{command}: {done.stderr.decode()}")
        results.append((seconds, memory / (2**20 if sys.platform == "darwin" else 2**10)))
    return min(results)


def row(name, measured, target):
    print(f"| {name} | {measured} | {target} |", flush=True)


def published_search():
    data = plain.planted(42, 24).astype("f4").astype(float)
    Path("planted.su").write_bytes(su(data, dt=1000, offset=plain.OFFSET))
    keep_memory()  # as the programs do
    start = time.perf_counter()
    exact = np.array([[plain.index(data, *plain.published_lines(k, m)) for k in range(65)] for m in range(65)])
    unit = time.perf_counter() - start
    print(f"P = {unit:.2f} s on {platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}\n")
    print("| measure | measured | target |\n|---|---|---|")
    seconds, _ = measure(f"sucoherence jobs=1 {plain.PUBLISHED} < planted.su > surface.su")
    surface = traces(Path("surface.su").read_bytes())["data"]
    same = "same" if surface.argmax() == exact.argmax() else "ANOTHER"
    row("Published 65 x 65 surface, whole process", f"P/{unit / seconds:.0f} ({seconds:.2f} s)", "P/10")
    row("Its largest error", f"{np.abs(surface - exact).max():.0e}, {same} maximum", "1e-4, same maximum")
    return unit


def streams(unit):
    measure(f"suklsynth nshot={GATHERS} > long.su; suklsynth nshot={GATHERS // 10} > short.su", 1)
    # In turns, so that a change in the machine's load meets both alike.
    turns = [[measure(f"suklfilter jobs={jobs} < long.su", 1) for jobs in (1, 2)] for _ in range(REPEATS)]
    (one, memory), (two, pool_memory) = map(min, zip(*turns, strict=True))
    each = one / GATHERS
    row("Default `suklfilter`, per 96 x 1001 gather", f"P/{unit / each:.0f} ({1000 * each:.0f} ms)", "P/30")
    row("`jobs=2` over `jobs=1`", f"{one / two:.2f}x", "1.7x")
    for jobs, long in ((1, memory), (2, pool_memory)):
        short = measure(f"suklfilter jobs={jobs} < short.su", 1)[1]
        row(f"Ten times the gathers, `jobs={jobs}`: memory", f"{long / short:.2f}x ({long:.0f} MB)", "1x, 300 MB")


def growth():
    """Start-up is taken off both time and memory, or it would flatter the ratios."""
    measure("suklsynth ntr=2 ns=20 > tiny.su", 1)
    idle = np.array(measure("suklfilter < tiny.su"))

    def cost(words, count):
        measure(f"suklsynth nshot={count} {words} > some.su", 1)
        return (measure("suklfilter jobs=1 < some.su") - idle) / (count, 1)

    base = cost("", 30)
    for name, words in (
        ("traces, closer", "ntr=960 dx=1"),
        ("traces, farther", "ntr=960"),
        ("samples, finer", "ns=10010 dt=0.0002"),
        ("samples, longer", "ns=10010"),
    ):
        seconds, memory = cost(words, 4) / base
        row(f"Ten times the {name}: time, memory", f"{seconds:.1f}x, {memory:.1f}x", "12x")


def overheads():
    numpy, _ = measure(f"{sys.executable} -c 'import numpy'", 7)
    helped, refused = measure("suklfilter --help", 7)[0], measure("suklfilter fmx=3 < tiny.su", 7, status=1)[0]
    row("`--help`; a bad parameter, over `import numpy`", f"{helped / numpy:.2f}x; {refused / numpy:.2f}x", "2x")
    Path("copy.py").write_text(COPY)
    many, size = "cat" + " long.su" * 25, 25 * os.path.getsize("long.su") / 1e6
    cat, ours = (measure(f"{many} | {stage} | cat")[0] for stage in ("cat", f"{sys.executable} -P copy.py"))
    row("Reading and writing SU, over `cat`", f"{cat / ours:.2f}x ({size / ours:.0f} MB/s)", "0.5x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        streams(published_search())
        growth()
        overheads()
