"""make bench: prints the table of docs/speed.md. What is compared is measured side by side. No test depends on it."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program does not compile its modules at each start

import argparse
import importlib.util
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import plain
from loopback import Loopback
from support import ROOT, environment, su, traces

from sugroll.methods.modelling.shots import Model, shot
from sugroll.stream.engine.budget import BASE
from sugroll.stream.engine.direct import BATCH_BYTES
from sugroll.stream.engine.machine import usable_cores
from sugroll.stream.engine.workers import keep_memory

GATHERS, TRACES, SAMPLES, SPACING = 100, 96, 1001, 10  # of the long stream
GATHER_BYTES = TRACES * (240 + 4 * SAMPLES)
PATCHES = ((12, 240), (48, 600))  # receiver lines and stations of the 3-D shots, which cover the same ground
PATCH_METRES, PATCH_SAMPLES = (2400, 6000), 2000
BATCHES = 40  # in the cluster's run: enough that its start is a small part
IDLE_SECONDS = 3  # in which the scheduler is watched doing nothing
TURNS = 7  # many and short, as a shared machine's speed drifts both ways within seconds
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(["bash", "-o", "pipefail", "-c", sys.argv[1]], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, time.perf_counter() - start, used.ru_maxrss, used.ru_utime + used.ru_stime)
"""
# suklfilter with batches of a given size, which tells its processor time from the moment that it is connected.
CLIENT = """
import sys, time
from sugroll.cli.parameters import load, parse
from sugroll.stream.engine import cluster, direct

def connect(*arguments):
    global start
    plain(*arguments)
    start = time.process_time()

plain, cluster.Cluster.__init__, direct.BATCH_BYTES = cluster.Cluster.__init__, connect, int(sys.argv[1])
program = load("suklfilter")
program.run(parse(program, sys.argv[2:]))
open("seconds", "w").write(str(time.process_time() - start))
"""


def measure(command):
    """Seconds, the peak bytes of the largest process, and processor seconds."""
    done = subprocess.run([sys.executable, "-c", MEASURE, command], env=environment(), capture_output=True)
    status, seconds, memory, processor = map(float, done.stdout.split())
    if status or b"passes through this process" in done.stderr:
        sys.exit(f"{command}: {done.stderr.decode()}")
    return seconds, memory * (1 if sys.platform == "darwin" else 1024), processor


def in_turns(*commands, turns=TURNS):
    """The median turn of each command. They take turns, so that a change in the machine's load meets all alike."""
    return [
        sorted(own)[turns // 2] for own in zip(*([measure(one) for one in commands] for _ in range(turns)), strict=True)
    ]


def row(name, result):
    print(f"| {name} | {result} |", flush=True)


def machine():
    names = Path("/proc/cpuinfo").read_text().split("model name")[1:] if Path("/proc/cpuinfo").exists() else []
    name = names[0].splitlines()[0].strip("\t :") if names else platform.machine()
    row("The machine", f"{name}, {usable_cores()} cores, Python {platform.python_version()}, NumPy {np.__version__}")


def checked_out(revision):
    """The command that runs that revision's suklfilter; None if git does not have it."""
    os.mkdir("earlier")
    line = ["bash", "-o", "pipefail", "-c", 'git -C "$0" archive "$1" | tar -x -C earlier', ROOT, revision]
    missing = subprocess.run(line, capture_output=True).returncode
    return None if missing else f"{sys.executable} earlier/bin/suklfilter"


def long_stream(revision):
    """Returns the processor seconds for a gather, which a busy machine does not lengthen as it does the time."""
    size = f"ntr={TRACES} ns={SAMPLES} dx={SPACING}"
    measure(f"suklsynth nshot={GATHERS} {size} > long.su; suklsynth {size} > one.su")
    programs = [
        "suklfilter jobs=1",
        "suklfilter jobs=2",
        f"{sys.executable} {ROOT}/tests/plain_fk.py {TRACES} {SPACING}",
    ]
    programs += [f"{earlier} jobs=1"] if (earlier := checked_out(revision)) else []
    starts = in_turns(*(f"{program} < one.su" for program in programs))  # the first turn compiles the kernels
    # The f-k filter is so quick that on the same stream its time would be lost in that of starting.
    Path("longer.su").write_bytes(20 * Path("long.su").read_bytes())
    streams = [("longer.su", 20 * GATHERS) if "plain_fk" in program else ("long.su", GATHERS) for program in programs]
    wholes = in_turns(*(f"{program} < {name}" for program, (name, _) in zip(programs, streams, strict=True)))
    one, two, fk, *old = (
        (whole[0] - start[0]) / (count - 1) for whole, start, (_, count) in zip(wholes, starts, streams, strict=True)
    )
    speed = f"{TRACES / one:,.0f} traces or {GATHER_BYTES / one / 1e6:.1f} MB a second ({1000 * one:.0f} ms a shot)"
    row(f"The default filter on one core, shots of {TRACES} traces of {SAMPLES} samples", speed)
    row("Its time against a plain f-k filter", f"{one / fk:.1f} times as long")
    if old:
        row(f"Its speed against revision {revision}", f"{old[0] / one:.1f} times as fast")
    row("Two cores against one, on many shots", f"{one / two:.2f} times as fast")
    return (wholes[0][2] - starts[0][2]) / (GATHERS - 1)


def write_patch(lines, stations):
    """A 3-D shot in the middle of its receiver lines; the bytes of its samples."""
    north, east = (
        np.rint((np.arange(count) - count / 2 + 0.4) * metres / count)
        for count, metres in zip((lines, stations), PATCH_METRES, strict=True)
    )
    place = (east + 1j * north[:, None]).ravel()
    data = np.add(*shot(Model(), place, PATCH_SAMPLES, 0.002, seed=1)).astype("f4")
    source = {"sx": 50_000, "sy": 80_000}
    receivers = {"gx": source["sx"] + place.real, "gy": source["sy"] + place.imag, "tracf": np.arange(len(place)) + 1}
    Path("patch.su").write_bytes(su(data, dt=2000, offset=np.rint(np.abs(place)), **source, **receivers))
    return data.nbytes


def large_shots():
    for patch, turns in zip(PATCHES, (TURNS, 3), strict=True):
        size = write_patch(*patch)
        one, two = in_turns(*(f"suklfilter jobs={jobs} report=report < patch.su" for jobs in (1, 2)), turns=turns)
        if "\tfiltered" not in Path("report").read_text():
            sys.exit("the 3-D shot was passed through, so its figures would mean nothing")
        name, factors = f"One 3-D shot of {size / 1e6:.0f} MB", [(memory - BASE) / size for _, memory, _ in (one, two)]
        speed = f"{size / one[0] / 1e6:.1f} MB a second on one core, and {one[0] / two[0]:.2f} times as fast on two"
        row(f"{name}: speed", speed)
        row(
            f"{name}: peak memory over {BASE / 1e6:.0f} MB",
            f"{factors[0]:.1f} times the shot on one core, and {factors[1]:.1f} times on two",
        )


def cluster_cost(cluster, gathers, batch_bytes, words):
    """The processor seconds that the client or the scheduler spends on a gather, whichever is busier."""
    import psutil

    def spent(action):
        scheduler, start = psutil.Process(cluster.scheduler.pid), time.perf_counter()
        before = sum(scheduler.cpu_times()[:2])
        action()
        return sum(scheduler.cpu_times()[:2]) - before, time.perf_counter() - start

    # What a scheduler spends while it waits for two slow workers is no cost of the gathers.
    idle, waited = spent(lambda: time.sleep(IDLE_SECONDS))
    client = f"PYTHONPATH={ROOT} {sys.executable} client.py {batch_bytes} scheduler={cluster.address} {words}"
    busy, seconds = spent(lambda: measure(client))
    return max(float(Path("seconds").read_text()), busy - idle * seconds / waited) / gathers


def cluster_cores(filter_seconds):
    """Cores are kept busy as long as a gather is handed out in the time that all of them together need for one."""
    # With files, the cost does not depend on the samples. So tiny gathers stand in, as many to a batch as real ones.
    each = BATCH_BYTES // GATHER_BYTES
    count = BATCHES * each
    tiny = su(np.ones((4 * count, 8)), fldr=np.arange(4 * count) // 4 + 1, offset=np.arange(4 * count) % 4)
    Path("tiny.su").write_bytes(tiny)
    # Rows of full length, which tell the workers to pass their gathers through.
    measure("sukloptimize picks=picks < one.su")
    heading, *_, picked = Path("picks").read_text().splitlines()
    lines = picked[picked.index("method=") :]
    for name, rows, size in (("tiny", count, 4), ("long", GATHERS, TRACES)):
        text = "".join(f"fldr={number + 1} traces={size} skip=timing {lines}\n" for number in range(rows))
        Path(f"{name}.picks").write_text(f"{heading}\n{text}")
    Path("client.py").write_text(CLIENT)
    ways = {
        "with `infile=` and `outfile=`": (count, "infile=tiny.su outfile=out.su picks=tiny.picks report=report"),
        "through a pipe": (GATHERS, "picks=long.picks report=report < long.su"),
    }
    cluster = Loopback(".")
    try:
        cluster.restore()
        for way, (gathers, words) in ways.items():
            cost = np.median([cluster_cost(cluster, gathers, each * len(tiny) // count, words) for _ in range(TURNS)])
            cores = float(f"{filter_seconds / cost:.2g}")
            row(f"Cores that a cluster run can keep busy {way} (derived)", f"{cores:.0f} ({1000 * cost:.2g} ms a shot)")
    finally:
        cluster.close()


def published_search():
    data = plain.planted(42, 24).astype("f4").astype(float)
    Path("planted.su").write_bytes(su(data, dt=1000, offset=plain.OFFSET))
    keep_memory()  # as the programs do
    start = time.perf_counter()
    exact = np.array([[plain.index(data, *plain.published_lines(k, m)) for k in range(65)] for m in range(65)])
    plainly = time.perf_counter() - start
    ((seconds, _, _),) = in_turns(f"sucoherence jobs=1 {plain.PUBLISHED} < planted.su > surface.su")
    surface = traces(Path("surface.su").read_bytes())["data"]
    same = "the same" if surface.argmax() == exact.argmax() else "ANOTHER"
    row(
        "The published 65 x 65 search against plain NumPy",
        f"{plainly / seconds:.0f} times as fast ({seconds:.2f} s), "
        f"with {same} maximum and errors up to {np.abs(surface - exact).max():.0e}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", default="c3b264f", help="the earlier revision to compare with")
    revision = parser.parse_args().revision
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print("| measure | result |\n|---|---|")
        machine()
        seconds = long_stream(revision)
        large_shots()
        if importlib.util.find_spec("distributed"):
            cluster_cores(seconds)
        published_search()


if __name__ == "__main__":
    main()
