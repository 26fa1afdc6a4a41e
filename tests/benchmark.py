"""make bench: prints the table of docs/speed.md. What is compared is measured side by side. No test depends on it."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program does not compile its modules at each start

import argparse
import importlib.util
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import plain
from loopback import Loopback
from support import ROOT, environment, su, traces

from sugroll.engine.budget import BASE, usable_cores
from sugroll.engine.direct import BATCH_BYTES
from sugroll.engine.workers import keep_memory
from sugroll.synthesis.shots import Model, shot

GATHERS, TRACES, SAMPLES, SPACING = 200, 96, 1001, 10  # the long stream has half of these gathers
GATHER_BYTES = TRACES * (240 + 4 * SAMPLES)
DENSE = (16, 330, 5)  # gathers, traces and spacing
CHANNELS, CHANNEL_SPACING = (1250, 2500, 5000, 10_000), 1  # of one line, as from a fibre
PATCHES = ((12, 240), (24, 600))  # receiver lines and stations of the 3-D shots, which cover the same ground
PATCH_METRES, PATCH_SAMPLES = (2400, 6000), 2000
LONG_RECORD = (240, 16_000)  # traces and samples
BATCHES = 40  # in the cluster's run: enough that its start is a small part
IDLE_SECONDS = 3  # in which the scheduler is watched doing nothing
TURNS = 3  # of what is compared, as a shared machine's speed drifts both ways within seconds
FAN = "slopes=-0.0012,-0.0008,0.0008,0.0012 amps=0,1,1,0"  # in s/m; sudipfilt's time does not depend on it
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import os, resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(["bash", "-o", "pipefail", "-c", sys.argv[1]], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
seconds = time.perf_counter() - start
read = open("/proc/self/io").read().split()[1] if os.path.exists("/proc/self/io") else "nan"
print(status, seconds, used.ru_maxrss, used.ru_utime + used.ru_stime, read)
"""
# suklfilter with batches of a given size, which tells its processor time from the moment that it is connected.
CLIENT = """
import sys, time
from sugroll.programs.cli.parameters import load, parse
from sugroll.engine import cluster, direct

def connect(*arguments):
    global start
    plain(*arguments)
    start = time.process_time()

plain, cluster.Cluster.__init__, direct.BATCH_BYTES = cluster.Cluster.__init__, connect, int(sys.argv[1])
program = load("suklfilter")
program.run(parse(program, sys.argv[2:]))
open("seconds", "w").write(str(time.process_time() - start))
"""
Used = namedtuple("Used", "seconds memory processor read")


def measure(command):
    """``memory`` is the peak bytes of the largest process, and ``read`` the bytes that all have read."""
    done = subprocess.run([sys.executable, "-c", MEASURE, command], env=environment(), capture_output=True)
    status, seconds, memory, processor, read = map(float, done.stdout.split())
    if status or b"passes through this process" in done.stderr:
        sys.exit(f"{command}: {done.stderr.decode()}")
    return Used(seconds, memory * (1 if sys.platform == "darwin" else 1024), processor, read)


def in_turns(*commands):
    """The median turn of each command. They take turns, so that a change in the machine's load meets all alike."""
    return [
        sorted(own)[TURNS // 2] for own in zip(*([measure(one) for one in commands] for _ in range(TURNS)), strict=True)
    ]


def row(name, result):
    print(f"| {name} | {result} |", flush=True)


def machine():
    names = Path("/proc/cpuinfo").read_text().split("model name")[1:] if Path("/proc/cpuinfo").exists() else []
    name = names[0].splitlines()[0].strip("\t :") if names else platform.machine()
    row("The machine", f"{name}, {usable_cores()} cores, Python {platform.python_version()}, NumPy {np.__version__}")


def programs(revision):
    """The commands that run suklfilter on one core: today's, and that revision's if one is named."""
    os.mkdir("earlier")
    line = ["bash", "-o", "pipefail", "-c", 'git -C "$0" archive "$1" | tar -x -C earlier', ROOT, revision or ""]
    found = {"now": "suklfilter jobs=1"}
    if revision:
        if subprocess.run(line, capture_output=True).returncode:
            sys.exit(f"git has no revision {revision}; correct REVISION=, or leave it out")
        found[revision] = f"{sys.executable} earlier/bin/suklfilter jobs=1"
    for command in found.values():  # this compiles the kernels
        measure(f"suklsynth | {command}")
    return found


def beside(form, values):
    """Today's value, with the earlier revision's after it."""
    return "; ".join(form.format(value) + f" in {name}" * (name != "now") for name, value in values.items())


def stream(title, filters, name, gathers, count, spacing):
    """One core on many shots. Returns the processor seconds for one, which a busy machine does not lengthen."""
    size = f"ntr={count} ns={SAMPLES} dx={spacing}"
    measure(f"suklsynth nshot={gathers} {size} > {name}.su; suklsynth {size} > {name}-one.su")
    commands = [f"{command} < {name}{part}.su" for command in filters.values() for part in ("", "-one")]
    if has_su := shutil.which("sudipfilt") and shutil.which("suplane"):
        big = subprocess.run(["suplane", "nt=64"], capture_output=True).stdout[114:116] == b"\0\x40"
        measure(f"suklsynth {size} endian={'big' if big else 'little'} > panel.su")
        # It takes its whole input for one panel, so it has to be started for each shot.
        commands.append(f"for n in $(seq {gathers}); do sudipfilt dx={spacing} {FAN} < panel.su || exit; done")
    used = in_turns(*commands)
    now, *old = ((used[2 * n].seconds - used[2 * n + 1].seconds) / (gathers - 1) for n in range(len(filters)))
    results = [f"{1000 * now:.1f} ms a shot, or {count * (240 + 4 * SAMPLES) / now / 1e6:.1f} MB a second"]
    results += [f"{then / now:.2f} times as fast as {other}" for other, then in zip([*filters][1:], old, strict=True)]
    results += [f"{now * gathers / used[-1].seconds:.2f} times as long as `sudipfilt`"] if has_su else []
    row(f"{title} of {count} traces at {spacing} m, one core", "; ".join(results))
    return (used[0].processor - used[1].processor) / (gathers - 1)


def two_cores():
    half = GATHERS // 2 * GATHER_BYTES
    measure(f"cat long.su long.su > both.su; head -c {half} both.su > a.su; tail -c {half} both.su > b.su")
    apart = "suklfilter jobs=1 < a.su & suklfilter jobs=1 < b.su && wait $!"
    ours, halves = in_turns("suklfilter jobs=2 < both.su", apart)
    speed = f"{100 * halves.seconds / ours.seconds:.0f} % of their speed"
    cost = f"{ours.processor / halves.processor:.2f} times their processor time"
    row(f"`jobs=2` on {GATHERS} shots, against two separate runs on the halves", f"{speed}, with {cost}")


def readings(filters):
    """By the bytes that a longer file adds to all that is read, since Python reads its modules too."""
    sizes = {"few": 12 * GATHER_BYTES, "more": 36 * GATHER_BYTES}
    for name, size in sizes.items():
        measure(f"head -c {size} long.su | suklwrite {name}.sgy")
    times = {}
    for name, command in filters.items():
        few, more = (measure(f"{command} infile={one}.sgy outfile=out.sgy noise=noise.sgy").read for one in sizes)
        times[name] = (more - few) / (sizes["more"] - sizes["few"])
    row("Times that a local run reads a SEG-Y `infile=`, with `noise=`", beside("{:.1f}", times))


def on_one_shot(command, name):
    used = measure(f"{command} report=report < {name}")
    if "\tskipped" in Path("report").read_text():
        sys.exit(f"{command} passed {name} through, so its figures would mean nothing")
    return used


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


def large_shots(filters):
    for patch in PATCHES:
        size = write_patch(*patch)
        used = {name: on_one_shot(command, "patch.su") for name, command in filters.items()}
        factors = beside("{:.1f} times", {name: (one.memory - BASE) / size for name, one in used.items()})
        title = f"Peak memory over {BASE / 1e6:.0f} MB, against the size of a 3-D shot of {size / 1e6:.0f} MB"
        row(title, f"{factors}; it takes {used['now'].seconds:.1f} s")


def long_record(filters):
    measure(f"suklsynth ntr={LONG_RECORD[0]} ns={LONG_RECORD[1]} > record.su")
    size = 4 * LONG_RECORD[0] * LONG_RECORD[1]
    factors = {name: (on_one_shot(command, "record.su").memory - BASE) / size for name, command in filters.items()}
    row(
        "The same for {} traces of {:,} samples, {:.0f} MB".format(*LONG_RECORD, size / 1e6),
        beside("{:.1f} times", factors),
    )


def long_lines(command):
    start = in_turns(f"{command} < long-one.su")[0]
    for count in CHANNELS:
        measure(f"suklsynth ntr={count} ns={SAMPLES} dx={CHANNEL_SPACING} > line.su")
        used = on_one_shot(command, "line.su")
        seconds, memory = used.seconds - start.seconds, used.memory - start.memory
        results = (f"{total:.3g} {unit}" for total, unit in ((seconds, "s"), (memory / 1e6, "MB")))
        each = f"{1000 * seconds / count:.2f} ms and {memory / count / 1000:.0f} kB a trace"
        row(f"One line of {count:,} channels, beyond one small shot", f"{' and '.join(results)}: {each}")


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
    measure("sukloptimize picks=picks < long-one.su")
    heading, *_, picked = Path("picks").read_text().splitlines()
    lines = picked[picked.index("method=") :].replace(
        " signs=", " # signs="
    )  # the lists would not fit the tiny gathers
    for name, rows, size in (("tiny", count, 4), ("long", GATHERS // 2, TRACES)):
        text = "".join(f"fldr={number + 1} traces={size} skip=timing {lines}\n" for number in range(rows))
        Path(f"{name}.picks").write_text(f"{heading}\n{text}")
    Path("client.py").write_text(CLIENT)
    ways = {
        "with `infile=` and `outfile=`": (count, "infile=tiny.su outfile=out.su picks=tiny.picks report=report"),
        "through a pipe": (GATHERS // 2, "picks=long.picks report=report < long.su"),
    }
    cluster = Loopback(".")
    try:
        cluster.restore()
        for way, (gathers, words) in ways.items():
            cost = cluster_cost(cluster, gathers, each * len(tiny) // count, words)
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
    seconds = in_turns(f"sucoherence jobs=1 {plain.PUBLISHED} < planted.su > surface.su")[0].seconds
    surface = traces(Path("surface.su").read_bytes())["data"]
    same = "the same" if surface.argmax() == exact.argmax() else "ANOTHER"
    row(
        "The published 65 x 65 search against plain NumPy",
        f"{plainly / seconds:.0f} times as fast ({seconds:.2f} s), "
        f"with {same} maximum and errors up to {np.abs(surface - exact).max():.0e}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", help="an earlier revision to compare with")
    revision = parser.parse_args().revision
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print("| measure | result |\n|---|---|")
        machine()
        filters = programs(revision)
        seconds = stream("The default filter on a long stream of shots", filters, "long", GATHERS // 2, TRACES, SPACING)
        stream("The same on dense shots", filters, "dense", *DENSE)
        two_cores()
        readings(filters)
        large_shots(filters)
        long_record(filters)
        long_lines(filters["now"])
        if importlib.util.find_spec("distributed"):
            cluster_cores(seconds)
        published_search()


if __name__ == "__main__":
    main()
