"""scheduler=, and infile= and outfile= with it and without. Every server here is started by the test, on loopback."""

import gzip
import os
import pickle
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from live import drain, feed, read_exactly
from loopback import Loopback
from su_programs import susort
from support import PATIENCE, ROOT, attempt, from_rsf, refused, rsf, run, start, traces, wait_until

from sugroll import __version__
from sugroll.engine.cluster import _run
from sugroll.formats.segy import samples

SHOT = 48 * 1840
THROUGH = "so every gather passes through this process"


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    cluster = Loopback(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(shared_cluster):
    """A scheduler with two workers of two threads."""
    return shared_cluster.restore(threads=2)


@pytest.fixture(scope="module")
def line(survey):
    """Shots of unequal size whose numbers come back, with a NaN, a shot of zeros and a stray trace."""
    raw = bytearray(survey * 3)
    view = traces(raw)
    view["data"][100, 7], view["data"][240:288], view["fldr"][300] = np.nan, 0, 77
    return bytes(raw[: 60 * 1840] + raw[70 * 1840 :])


def segy(raw, code, scale=1.0):
    """SU traces as SEG-Y with this sample format."""
    file = np.frombuffer(run("suklwrite /dev/stdout", raw), np.uint8)
    front, values = file[:3600].copy(), np.nan_to_num(traces(raw)["data"]) * scale
    front[3225] = code
    body = samples.encode(np.rint(values) if samples.is_integer(code) else values, code, ">")
    return front.tobytes() + np.hstack([file[3600:].reshape(len(body), -1)[:, :240], body]).tobytes()


def results(command, status=0):
    """The messages of a run, and the files that it leaves; those are then removed."""
    before = set(Path().iterdir())
    done = attempt(command)
    assert done.returncode == status, done.stderr.decode()
    made = {path.name: path.read_bytes() for path in set(Path().iterdir()) - before}
    for name in made:
        os.remove(name)
    return done.stderr.decode(), made


def on_one_worker(cluster, function, *arguments):
    cluster.client.run(function, *arguments, workers=[min(cluster.client.nthreads())])


@pytest.mark.parametrize("words", ["noise=n report=r verbose=1", "output=noise key=fldr,ep picks=p report=r"])
def test_workers_write_su_as_a_local_run_does(cluster, line, words):
    Path("in").write_bytes(line)
    if "picks" in words:
        run("sukloptimize key=fldr,ep picks=p < in; echo 'fldr,ep=99,1 skip=spare' >> p")
    said, made = results(f"suklfilter jobs=1 {words} < in > out")
    assert "NaN or infinity in trace 5" in said and "skipped" in said and made["out"] != line
    assert results(f"suklfilter scheduler={cluster.address} {words} infile=in outfile=out") == (said, made)


def test_sukloptimize_decides_alike_on_a_cluster(cluster):
    shots = [run(f"suklsynth ntr=48 ns=400 dt=0.004 dx=15 vroll={speed}") for speed in (250, 700)]
    raw = bytearray(3 * shots[0] + shots[1] + 2 * shots[0])
    traces(raw)["fldr"] = np.repeat(np.arange(6), 48)
    here = run("sukloptimize jobs=1", raw)
    assert run(f"sukloptimize scheduler={cluster.address}", raw) == here != run("sukloptimize neighbours=0", raw)


def test_workers_interpolate_picks(cluster, line):
    Path("in").write_bytes(line)
    run("sukloptimize picks=all < in; grep -v '^fldr=[27]' all > p")
    said, made = results("suklfilter jobs=1 picks=p interpolate=1 report=r < in > out")
    assert b"\n2\t2\t38\t" in made["r"] and made["out"][SHOT : SHOT + 38 * 1840] != line[SHOT : SHOT + 38 * 1840]
    for files in ("infile=in outfile=out", "< in > out"):
        assert results(f"suklfilter scheduler={cluster.address} picks=p interpolate=1 report=r {files}") == (said, made)


def test_advice_on_gathers_that_different_workers_saw(cluster, survey):
    raw = bytearray(survey[: 2 * SHOT])
    traces(raw)["fldr"][48:] = np.arange(48) + 2
    Path("in").write_bytes(raw)
    said, made = results("suklfilter jobs=1 < in > out")
    assert "give key=sx,sy" in said
    assert results(f"suklfilter scheduler={cluster.address} infile=in outfile=out") == (said, made)


def test_workers_take_regions_from_a_redirected_file(cluster, survey):
    Path("in").write_bytes(run("sukloptimize", survey) + survey)
    said, made = results("suklfilter jobs=1 < in > out")
    assert "gather 4 (fldr=1): only some gathers carry" in said
    assert results(f"suklfilter scheduler={cluster.address} outfile=out < in") == (said, made)


@pytest.mark.parametrize(("code", "words"), [(1, ""), (3, ""), (3, "strength=0")])
def test_segy_has_the_bytes_of_the_pipe(cluster, survey, code, words):
    Path("in").write_bytes(segy(survey, code, 100))
    pipe = f"suklread in | suklfilter jobs=1 {words} noise=n.su report=r | suklwrite out like=in"
    said, made = results(f"{pipe} && suklwrite n like=in < n.su && rm n.su")
    assert made["out"][3225] == (5 if code == 3 and not words else code)
    lines = {line.partition(": ")[2].replace("like=", "") for line in said.splitlines()}
    for where in ("jobs=2", f"scheduler={cluster.address}"):
        ours, files = results(f"suklfilter {where} {words} infile=in outfile=out noise=n report=r")
        assert files == made and sorted(line.partition(": ")[2] for line in ours.splitlines()) == sorted(lines)


def test_workers_keep_a_trailer_and_read_ieee_labelled_as_ibm(cluster, survey):
    raw = bytearray(segy(survey, 5) + b"the end".ljust(3200))
    raw[3225], raw[3500], raw[3531] = 1, 2, 1
    Path("in").write_bytes(raw)
    _, made = results("suklread in | suklfilter jobs=1 | suklwrite out like=in")
    said, ours = results(f"suklfilter scheduler={cluster.address} infile=in outfile=out")
    assert ours == made and made["out"].endswith(raw[-3200:]) and "holds IEEE" in said and said.count("\n") == 1


def test_dummy_traces_take_no_place_in_the_output(cluster):
    said, made = results(f"suklfilter scheduler={cluster.address} infile={ROOT}/tests/released/v1-carried.su outfile=o")
    assert THROUGH in said and made["o"] == run(f"suklfilter < {ROOT}/tests/released/v1-carried.su")


@pytest.mark.parametrize("fault", ["compressed", "padded", "dt"])
def test_segy_that_cannot_be_shared_passes_through_the_client(cluster, survey, fault):
    raw = bytearray(segy(survey, 5))
    raw[3600 + 100 * 1840 + 117] += fault == "dt"
    Path("in").write_bytes(gzip.compress(raw) if fault == "compressed" else raw + bytes(100 * (fault == "padded")))
    _, made = results("suklread in | suklfilter jobs=1 | suklwrite out like=in")
    said, ours = results(f"suklfilter scheduler={cluster.address} infile=in outfile=out")
    assert THROUGH in said and ours == made


@pytest.mark.parametrize("fault", ["cut", "ns", "dt", "picks"])
def test_a_fault_has_the_local_message_and_leaves_the_old_output(cluster, survey, fault):
    raw = bytearray(survey)
    if fault in ("ns", "dt"):
        traces(raw)[fault][110] = 300
    Path("in").write_bytes(raw[:-5] if fault == "cut" else raw)
    Path("out").write_text("old")
    Path("p").write_text("sugroll-picks=1\nfldr=1 skip=a\nfldr=2 skip=b\n")
    command = f"suklfilter infile=in outfile=out noise=n {'picks=p' * (fault == 'picks')}"
    local = results(f"{command} jobs=1", status=1)
    assert local[0].count("\n") == 1 and not local[1]
    assert results(f"{command} scheduler={cluster.address}", status=1) == local
    assert Path("out").read_text() == "old"


def elsewhere(cluster, only_to_filter=False):
    """One worker finds the folder ``other`` under this folder's name, until `plainly` is called."""

    def mount(here, there):
        plain = os.open

        def moved(path, *rest, **named):
            # The output has its size once the workers have been tried and the input is indexed.
            begun = not only_to_filter or any(one.stat().st_size for one in Path(here).glob(".sugroll-*"))
            return plain(path.replace(here, there) if str(path).startswith(here) and begun else path, *rest, **named)

        moved.plain, os.open = plain, moved

    os.makedirs("other", exist_ok=True)
    on_one_worker(cluster, mount, os.getcwd(), os.path.abspath("other"))


def plainly(cluster):
    on_one_worker(cluster, lambda: setattr(os, "open", os.open.plain))


@pytest.mark.parametrize("cause", ["cannot read", "sees another file", "cannot write to the output"])
def test_with_a_worker_that_sees_other_files_the_client_takes_over(cluster, survey, filtered, cause):
    Path("in").write_bytes(survey)
    elsewhere(cluster)
    try:
        if cause != "cannot read":  # a file of the same size and time
            Path("other/in").write_bytes(filtered if "another" in cause else survey)
            os.utime("other/in", ns=(0, os.stat("in").st_mtime_ns))
        said, made = results(f"suklfilter scheduler={cluster.address} infile=in outfile=out")
    finally:
        plainly(cluster)
    assert cause in said and THROUGH in said and said.count("\n") == 1
    assert made == {"out": filtered}


def test_a_worker_that_loses_sight_of_the_files_ends_the_run(cluster, survey):
    Path("in").write_bytes(survey * 4)
    elsewhere(cluster, only_to_filter=True)
    try:
        assert "cannot read" in refused(f"suklfilter scheduler={cluster.address} infile=in outfile=out")
    finally:
        plainly(cluster)
    assert sorted(os.listdir()) == ["in", "other"]


def test_blas_has_one_thread_in_a_task(cluster):
    """The workers were started with two."""
    from threadpoolctl import threadpool_info

    within = pickle.loads(cluster.client.submit(_run, pickle.dumps((threadpool_info, ()))).result())
    assert {library["num_threads"] for library in within if "numpy" in library["filepath"]} == {1}


def test_an_error_in_a_worker_is_one_line(cluster, survey):
    lines = "xline=0,400 top=0,300 bottom=200,900"
    assert "gather 1 (fldr=1): the lines are" in refused(f"suklfilter scheduler={cluster.address} {lines}", survey)


def test_a_worker_killed_in_the_middle_of_a_write(cluster, survey, filtered):
    def doomed(folder):
        from sugroll.formats.outputs.named import NamedStream

        def write(stream, data):
            os.write(stream.fileno(), b"\xff" * (len(data) // 2))
            Path(folder, "seen").write_text(" ".join(os.listdir(folder)))
            os.kill(os.getpid(), signal.SIGKILL)

        NamedStream.write = write

    Path("in").write_bytes(survey * 8)
    on_one_worker(cluster, doomed, os.getcwd())
    said, made = results(f"suklfilter scheduler={cluster.address} infile=in outfile=out")
    wait_until(lambda: any(worker.poll() == -signal.SIGKILL for worker in cluster.workers))
    assert "out" not in made.pop("seen").decode().split()
    assert (said, made) == ("", {"out": filtered * 8})


def test_a_pipe_outlives_a_worker(cluster, survey, filtered):
    with start(f"suklfilter scheduler={cluster.address}") as process:
        feed(process, survey * 20, close=True)
        early = read_exactly(process.stdout, 5 * SHOT)
        cluster.workers[0].kill()
        cluster.workers[0].wait()
        assert early + read_exactly(process.stdout, 55 * SHOT) == filtered * 20
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, b"")


def impatient():
    """suklfilter, waiting a few seconds for the scheduler and for workers, instead of minutes."""
    Path("impatient.py").write_text(
        "from sugroll.programs.cli.main import main\nfrom sugroll.engine import cluster\n"
        "cluster.SILENT_SECONDS, cluster.NO_WORKERS_SECONDS = 3, 4\nmain('suklfilter')"
    )
    return f"env PYTHONPATH={ROOT} {sys.executable} impatient.py"


@pytest.mark.parametrize("fault", ["has not answered", "is gone"])
def test_a_scheduler_that_stops_or_dies_ends_the_run(cluster, survey, fault):
    with start(f"{impatient()} scheduler={cluster.address}") as process:
        feed(process, survey * 200)
        read_exactly(process.stdout, SHOT)
        cluster.scheduler.send_signal(signal.SIGKILL if fault == "is gone" else signal.SIGSTOP)
        try:
            drain(process.stdout)
            status, message = process.wait(PATIENCE), process.stderr.read().decode()
        finally:
            cluster.scheduler.send_signal(signal.SIGCONT)
            if fault == "is gone":
                cluster.close()
    assert status == 1 and message.count("\n") == 1
    assert fault in message or (fault == "is gone" and "check the scheduler" in message)


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_or_mute_scheduler(survey, listens):
    pytest.importorskip("distributed")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:  # as the system does for a stopped process
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in refused(f"{impatient()} scheduler={address}", survey)


def test_a_scheduler_without_workers_is_waited_for_and_given_up(survey):
    pytest.importorskip("distributed")
    empty = Loopback(".")
    try:
        done = attempt(f"{impatient()} scheduler={empty.restore(workers=0).address}", survey)
    finally:
        empty.close()
    waiting, last = done.stderr.decode().splitlines()
    assert done.returncode == 1 and "waiting up to 4 s" in waiting and "has had no workers" in last


def test_a_worker_of_another_release_is_refused_and_lives(survey):
    pytest.importorskip("distributed")
    Path("old/sugroll").mkdir(parents=True)
    Path("old/sugroll/__init__.py").write_text('__version__ = "0.1.0"')  # and none of today's modules
    Path("in").write_bytes(survey)
    old = Loopback(".", Path("old").resolve())
    try:
        old.restore(workers=1)
        for words in ("< in", "infile=in outfile=out"):
            message = refused(f"suklfilter scheduler={old.address} {words}")
            assert "sugroll 0.1.0" in message and __version__ in message
        assert old.workers[0].poll() is None and not Path("out").exists()
    finally:
        old.close()


def test_workers_notice_gathers_that_were_sorted_apart(cluster, survey):
    Path("in").write_bytes(susort(run("sukloptimize", survey), "offset", "fldr"))
    assert "mixed the gathers" in refused(f"suklfilter scheduler={cluster.address} infile=in outfile=out")


def test_named_files_without_a_cluster(survey, filtered):
    Path("in.su").write_bytes(survey)
    Path("in.rsf").write_bytes(rsf(traces(survey)["data"][:48], d1=0.004, o2=-352.5, d2=15))
    assert results("suklfilter infile=in.su outfile=out") == ("", {"out": filtered})
    ours, piped = results("suklfilter infile=in.rsf outfile=out")[1]["out"], run("suklfilter < in.rsf")
    assert np.array_equal(from_rsf(ours)[1], from_rsf(piped)[1])
    assert "is also an input" in refused("suklfilter infile=in.su outfile=./in.su")
    assert "cannot read infile=none" in refused("suklfilter infile=none outfile=out")
    assert "leave out out=" in refused("suklfilter infile=in.rsf outfile=out out=samples")
    assert sorted(os.listdir()) == ["in.rsf", "in.su"]
