"""Named outputs appear whole or not at all."""

import gzip
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from support import PATIENCE, ROOT, attempt, refused, rsf, run, start, traces

from sugroll import SugrollError
from sugroll.formats.outputs.named import Outputs, open_side_file

GROWING = ".sugroll-f-76d32be0-growing-0.part"  # the side file f, until it is whole
NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs files of another user")
WRITERS = ["suklfilter noise=f", "suklfilter report=f", "sukloptimize picks=f", "sukltransform basis=f", "suklwrite f"]


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("command", WRITERS)
def test_a_failed_run_keeps_the_old_file(survey, command):
    Path("f").write_text("old")
    assert "cut inside" in refused(command, survey[:-9])
    assert names() == ["f"] and Path("f").read_text() == "old"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("command", WRITERS[:4])
def test_a_killed_run_leaves_no_output(survey, command, number):
    with start(f"{command} jobs=1") as process:
        process.stdin.write(survey * 3)  # more shots than sukloptimize holds back
        assert process.stdout.read(1)
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number
    assert [name.startswith(".sugroll-f-") for name in names()] == [True] * (number == signal.SIGKILL)
    run(command, survey)
    assert names() == ["f"]


def test_a_dead_writers_side_file_is_not_read(survey):
    run(f"sukloptimize picks=f; mv f {GROWING}", survey)
    assert "cannot read picks=f" in refused("suklfilter picks=f", survey)


@pytest.mark.parametrize(
    "command", ["suklfilter noise=f", "sukltransform basis=f", "suklwrite f", "suklplot out=f.png"]
)
def test_a_full_disk_leaves_no_output(survey, command):
    assert "cannot write f" in refused(f"ulimit -f 20; {command}", survey) and names() == []


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["suklfilter noise=f", "sucoherence", "suklsynth clean=f"])
def test_a_full_stdout(survey, command):
    assert "cannot write stdout: No space" in refused(f"{command} > /dev/full", survey) and names() == []


@pytest.mark.parametrize(
    "words", ["noise=in.su", "report=link", "noise=./a report=a", "noise=out > out", ">> in.su", "par=p report=p"]
)
def test_an_output_that_is_also_an_input_or_output_is_refused(survey, words):
    Path("in.su").write_bytes(survey)
    Path("p").write_text("fmax=40")
    os.symlink("in.su", "link")
    assert "is also" in refused(f"suklfilter < in.su {words}")
    assert Path("in.su").read_bytes() == survey and Path("p").read_text() == "fmax=40"


def test_devices_links_and_permissions_are_respected(survey):
    assert b"filtered" in attempt("suklfilter noise=/dev/null report=/dev/stderr", survey).stderr
    run("echo old > real; chmod 640 real; ln -s real link; suklfilter report=link", survey)
    assert Path("link").is_symlink() and "filtered" in Path("real").read_text()
    assert Path("real").stat().st_mode & 0o777 == 0o640


def write(path, inputs=(), growing=False):
    with Outputs(inputs, stdout=False) as outputs:
        outputs.open(path, growing).write(b"new")


def test_a_file_named_like_an_unfinished_output_is_the_users(survey):
    Path("f.part").write_bytes(survey)
    assert run("sukloptimize picks=f < f.part") == survey == Path("f.part").read_bytes()


@pytest.mark.parametrize("plant", [os.symlink, os.link, lambda _, name: os.mkfifo(name)])
@pytest.mark.parametrize("name", ["f.part", GROWING])
def test_nothing_is_written_through_a_planted_name(plant, name):
    Path("other").write_text("kept")
    plant("other", name)
    write("f", growing=True)
    assert Path("other").read_text() == "kept" and Path("f").read_text() == "new" and not Path("f").is_symlink()


@pytest.mark.parametrize("growing", [False, True])
def test_an_output_has_one_writer_and_only_a_growing_one_is_read_early(growing):
    Path("f").write_text("old")
    with Outputs([], stdout=False) as outputs:
        stream = outputs.open("f", growing)
        stream.write(b"first")
        stream.flush()
        with pytest.raises(SugrollError, match="another run is writing"):
            write("f")
        with open_side_file("f", "picks") as file:
            assert file.read() == (b"first" if growing else b"old")
    assert names() == ["f"] and Path("f").read_text() == "first"


@pytest.mark.parametrize("name", ["n" * 255, "[a]*?"])
def test_any_name_that_the_system_allows(name):
    with Outputs([], stdout=False) as outputs:
        outputs.open(name, growing=True)
        open_side_file(name, "picks").close()
    assert names() == [name]


@pytest.mark.parametrize(
    "command", [*WRITERS, "suklfilter outfile=f", "suklsynth clean=f", "suklplot out=f format=png"]
)
def test_a_read_only_file_is_refused(survey, command):
    assert "f is read-only" in refused(f"echo old > f; chmod 444 f; {command}", survey)
    assert names() == ["f"] and Path("f").read_text() == "old\n"


@pytest.mark.parametrize("growing", [False, True])
def test_owner_group_and_mode_are_kept_from_the_start(growing):
    def rights(path):
        return os.stat(path).st_uid, os.stat(path).st_gid, os.stat(path).st_mode

    run(f"echo old > f; chmod 660 f; chown {NOBODY}:{NOBODY} f || true")
    before = rights("f")
    with Outputs([], stdout=False) as outputs:
        stream = outputs.open("f", growing)
        assert rights(outputs.shared_name(stream)) == before
        stream.write(b"new")
    assert rights("f") == before and Path("f").read_text() == "new"


@as_root
def test_a_colleagues_file_keeps_its_group_and_mode(monkeypatch):
    def as_an_ordinary_user(descriptor, owner, group, fchown=os.fchown):
        if owner != -1:
            raise PermissionError
        fchown(descriptor, owner, group)

    run(f"echo old > f; chmod 664 f; chown {NOBODY}:{NOBODY} f; touch -d 2001-01-01 f")
    before = os.stat("f")
    monkeypatch.setattr(os, "fchown", as_an_ordinary_user)
    write("f")
    after = os.stat("f")
    assert Path("f").read_text() == "new" and (after.st_gid, after.st_mode) == (NOBODY, before.st_mode)
    assert after.st_mtime > before.st_mtime


@pytest.mark.parametrize("path", ["new/", "new/.", "new/f", "new/../in", "in/", "folder", "folder/", "link"])
def test_a_name_that_the_shell_could_not_write_is_refused(path):
    run("echo old > in; mkdir folder; ln -s new/../in link")
    with pytest.raises(SugrollError):
        write(path, ["in"])
    assert names() == ["folder", "in", "link"] and Path("in").read_text() == "old\n"


@pytest.mark.parametrize("command", ["suklsynth clean=p", "suklwrite p", "suklread a.sgy >> p", "suklsynth >> p"])
def test_every_program_knows_its_par_file(survey, command):
    run("suklwrite a.sgy; echo verbose=0 > p", survey)
    assert "is also an input" in refused(f"{command} par=p", survey) and Path("p").read_text() == "verbose=0\n"


@pytest.mark.parametrize(
    "command",
    [
        "suklfilter outfile=z.sgy",
        "suklfilter noise=z.SEGY.gz",
        "suklfilter outfile=z.rsf",
        "suklfilter infile=a.sgy outfile=z.su",
        "suklsynth clean=z.sgy",
        "suklplot z.su format=png",
        "suklfilter outfile=z.mseed",
        "suklfilter noise=z.sac",
        "suklfilter report=z.su",
        "sukloptimize picks=z.sgy",
        "suklwrite z.su",
    ],
)
def test_a_name_that_promises_another_format_is_refused(survey, command):
    run("suklwrite a.sgy", survey)
    assert "but would hold" in refused(command, survey) and names() == ["a.sgy"]


@pytest.mark.parametrize(
    "command",
    ["suklfilter outfile=z.su.gz", "suklwrite z.sgy.gz", "suklfilter report=z.txt.xz", "suklsynth clean=z.BZ2"],
)
def test_a_name_that_promises_compression_is_refused(survey, command):
    assert "named as compressed" in refused(command, survey) and names() == []


@pytest.mark.parametrize(
    "command", ["suklfilter report=f", "sukloptimize picks=f", "sukltransform basis=f", "suklplot out=f format=png"]
)
def test_traces_are_not_replaced_by_a_table_or_a_picture(survey, command):
    segy, header = run("suklwrite /dev/stdout", survey), rsf(np.ones((2, 2))).partition(b"\f")[0]
    for old in (survey, segy, gzip.compress(survey), header, b"TIMESERIES XX_S1__DPZ_, 2 samples\n1 2\n"):
        Path("f").write_bytes(old)
        assert "f holds traces" in refused(command, survey) and Path("f").read_bytes() == old
    Path("f").write_text("# notes in another encoding", "utf-16")
    run(command, survey)
    own = Path("f").read_bytes()
    run(command, survey)
    assert Path("f").read_bytes() == own and b"notes" not in own


@pytest.mark.parametrize("splitter", ["sfomp", "sfmpi"])
def test_named_outputs_are_refused_where_several_processes_would_write_them(survey, splitter):
    """They save each piece of the input under their own name and six random characters, and run the command on it."""
    Path(splitter).write_text(f"#!/bin/sh\n{ROOT}/bin/$* < {splitter}Xa3k9Z > out.rsf\n")
    Path(f"{splitter}Xa3k9Z").write_bytes(rsf(traces(survey)["data"][:48], d1=0.004, o2=-352.5, d2=15))
    os.chmod(splitter, 0o700)
    for words in ("suklfilter report=r", "suklfilter noise=n.rsf", "sukloptimize picks=p"):
        assert f"run without {splitter}" in refused(f"./{splitter} {words}")
    assert names() == sorted([f"{splitter}Xa3k9Z", "out.rsf", splitter])
    run(f"HOME=. ./{splitter} suklfilter report=/dev/stderr")
    assert Path("out.rsf@").stat().st_size == 48 * 400 * 4


def test_hard_links_keep_the_old_file():
    run("echo old > f; ln f other")
    write("f")
    assert Path("f").read_text() == "new" and Path("other").read_text() == "old\n"
