import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import PATIENCE, ROOT, attempt, environment, records, refused, run, su

import sugroll
from sugroll.programs import NAMES
from sugroll.programs.cli import parameters


def parsed(*words):
    return parameters.parse(parameters.load("suklfilter"), words)


def on_terminal(command, streams, data=None):
    master, terminal = pty.openpty()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | dict.fromkeys(streams, terminal)
    try:
        return subprocess.run(command.split(), input=data, env=environment(), timeout=PATIENCE, **pipes)
    finally:
        os.close(master)
        os.close(terminal)


@pytest.mark.parametrize("name", NAMES)
def test_help_version_and_running_bare(name):
    text = run(f"{name} --help").decode()
    assert text.startswith(f"\n {name.upper()} - ") and "Trace header fields accessed" in text
    assert all(f"\n   {key}=" in text for key in parameters.load(name).parameters)
    assert run(f"{name} --version").decode() == f"{name} (sugroll) {sugroll.__version__}\n"
    bare = on_terminal(name, ["stdin", "stdout"])
    assert (bare.returncode, bare.stderr.decode()) == (1, text)


def test_bin_holds_these_programs_and_no_sugroll():
    assert sorted(path.name for path in (ROOT / "bin").iterdir()) == sorted(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_in_the_self_doc_parse(name):
    stages = [stage.split() for example in parameters.load(name).examples for stage in example.split("|")]
    ours = [stage for stage in stages if stage[0] in NAMES]
    assert ours
    for program, *words in ours:
        parameters.parse(parameters.load(program), [word for word in words if word[0] not in "<>"])


def test_no_binary_output_to_a_terminal(survey):
    for command in ("suklfilter", "sukloptimize", "sukltransform", "suklplot jobs=1", "suklsynth ns=50"):
        done = on_terminal(command, ["stdout"], survey)
        assert done.returncode == 1 and b"terminal" in done.stderr
    assert on_terminal("sucoherence energies=1", ["stdout"], survey).returncode == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("strenght=2", "did you mean strength=?"),
        ("modes=1e2", "not a whole number"),
        ("fmax=30Hz", "not a number"),
        ("fmax=nan", "not a number"),
        ("strength=1,5", "decimal point"),
        ("method=clasic", "did you mean classic?"),
        ("key=flrd", "did you mean fldr?"),
        ("key=fldr,FieldRecord", "repeats a field"),
        ("key=Fieldrecord", "did you mean FieldRecord?"),
        ("key=INLINE_3D", "remap=ep byte=INLINE_3D"),
        ("remap=sx byte=181l", "infile="),
        ("dt=4", "out of range"),
        ("jobs=0", "out of range"),
        ("vmin=900 vmax=300", "swap"),
        ("method=classic strength=2", "modes="),
        ("modes=3", "method=classic"),
        ("shots.su", "with <"),
        ("par=missing", "cannot read par=missing"),
        ("picks=missing", "cannot read picks=missing"),
        ("noise=no/such/folder", "cannot create"),
    ],
)
def test_bad_parameters(survey, words, cause):
    assert cause in refused(f"suklfilter {words}", survey)


def test_precedence_is_that_of_su():
    Path("a").write_text("fmax=10 vmin=1 vmin=2 strength=3 mid=1,2 mid=3,4")
    Path("b").write_text("vmax=99")
    values = parsed("fmax=20", "par=b", "fmax=30", "par=a")
    assert [values[key] for key in ("fmax", "vmin", "strength", "vmax")] == [30, 2, 3, None]
    assert values["mid"] == ((1, 2), (3, 4)) and parsed("mid=5,6", "par=a")["mid"] == ((5, 6),)


def test_only_one_velocity_function_is_taken():
    Path("p").write_text("tnmo=0,1 vnmo=1500,2000\ntnmo=0,2 vnmo=1600,2500")
    with pytest.raises(sugroll.SugrollError, match="p line 2: tnmo= is given twice"):
        parsed("par=p")
    with pytest.raises(sugroll.SugrollError, match="vnmo= is given twice"):
        parsed("vnmo=1500", "vnmo=1600")
    values = parsed("tnmo=0,3", "vnmo=1700,1800", "par=p")
    assert (values["tnmo"], values["vnmo"]) == ((0, 3), (1700, 1800))


def test_one_par_file_serves_a_whole_pipe(survey):
    Path("p").write_text("vmax=900 strength=2")
    assert run("sukloptimize par=p | suklfilter par=p", survey) == run("suklfilter par=p", survey)
    assert "strength= is unknown" in refused("sukloptimize strength=2", survey)


def test_one_par_file_holds_a_picture_format_and_a_sample_format():
    Path("p").write_text("format=pdf format=5")
    formats = [parameters.parse(parameters.load(name), ["par=p"])["format"] for name in ("suklplot", "suklread")]
    assert formats == ["pdf", 5]


@pytest.mark.parametrize(("word", "value"), [("1", True), ("y", True), ("n", False), ("0", False)])
def test_switches(word, value):
    assert parsed(f"verbose={word}")["verbose"] is value


def test_keys_by_segyios_names():
    assert parsed("key=GroupX, gy")["key"] == "gx,gy" and parsed("key=EnergySourcePoint")["key"] == "ep"


def test_the_environment_sets_the_default_byte_order(monkeypatch):
    big = run("suklsynth ns=50")
    little = run("suklsynth ns=50 endian=little")
    monkeypatch.setenv("SUGROLL_ENDIAN", "little")
    assert run("suklsynth ns=50") == little != big == run("suklsynth ns=50 endian=big")
    assert run("suklwrite a.sgy; suklread a.sgy", big) == little
    assert run("suklfilter strength=0", big) == big
    either = su(np.zeros((1, 257)), dt=257 * 25, tracl=0, fldr=0, trid=0)
    assert next(records(either)).headers.order == "<"
    monkeypatch.setenv("SUGROLL_ENDIAN", "litle")
    assert "SUGROLL_ENDIAN" in refused("suklread a.sgy")


def test_a_good_run_is_silent(survey):
    assert attempt("sukloptimize | suklfilter", survey).stderr == b""


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        ("suklread", "scipy"),
        ("suklwrite out.sgy", "scipy"),
        ("suklfilter", "segyio obspy matplotlib distributed asyncio tqdm"),
        ("suklplot --help", "matplotlib"),
    ],
)
def test_only_what_is_needed_is_imported(survey, command, absent):
    log = attempt(f"{sys.executable} -X importtime {ROOT}/bin/{command}", survey[: 48 * 1840]).stderr.decode()
    modules = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "sugroll" in modules and not modules & set(absent.split())


def test_blas_is_limited_before_numpy_is_imported():
    script = "import sys, sugroll.programs.cli.main; print('numpy' in sys.modules)"
    assert run(f'PYTHONPATH={ROOT} {sys.executable} -c "{script}"') == b"False\n"


@pytest.mark.parametrize(
    ("name", "package", "extra"), [("suklfilter", "scipy", ""), ("suklplot", "matplotlib", "[plot]")]
)
def test_a_missing_package_is_named_in_one_line(survey, name, package, extra):
    Path(f"{package}.py").write_text(f"raise ModuleNotFoundError(name={package!r})")
    message = refused(f"PYTHONPATH=. {sys.executable} {ROOT}/bin/{name}", survey)
    assert f"{package} is missing" in message and f"pip install '.{extra}'" in message
