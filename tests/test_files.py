"""Named outputs appear whole or not at all."""

import os
import signal
from pathlib import Path

import pytest
from support import PATIENCE, attempt, refused, run, start

from sugroll.formats.files import Outputs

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
        process.stdin.write(survey)
        assert process.stdout.read(1)
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number
    assert names() == [] or (number == signal.SIGKILL and names() == ["f.part"])
    run(command, survey)
    assert names() == ["f"]


def test_a_dead_writers_side_file_is_not_read(survey):
    run("sukloptimize picks=p; mv p p.part", survey)
    assert "cannot read picks=p" in refused("suklfilter picks=p", survey)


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


def test_systems_without_nameless_files(monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(KeyError), Outputs([], stdout=False) as outputs:
        outputs.open("f").write(b"half")
        raise KeyError
    assert names() == []
    with Outputs([], stdout=False) as outputs:
        outputs.open("f").write(b"whole")
    assert names() == ["f"] and Path("f").read_bytes() == b"whole"
