"""Installing and first runs, outside the checkout. pip fetches the dependencies."""

import email
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from support import ROOT, attempt, run, snr, traces

from sugroll.programs import NAMES

PIP = (sys.executable, "-m", "pip", "--python", "env/bin/python", "--disable-pip-version-check")
PYTHON = "PYTHONPYCACHEPREFIX=$PWD/cache env/bin/python -"  # modules are compiled once, and not into the environment
WEIGHTS = "sugroll/finder/any.npz"


def copy_of_source(folder):
    leftovers = shutil.ignore_patterns(".*", "*.so", "__pycache__", "*.egg-info", "build")
    return shutil.copytree(ROOT, Path(folder).resolve(), ignore=leftovers)


def call(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr


def test_a_clean_installation_does_the_main_job(survey, filtered):
    """The two ways share an environment, since its dependencies take longer to install than all the rest."""
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    for way in ("git", "wheel"):
        install_and_use(way, survey, filtered)
        call(*PIP, "uninstall", "--yes", "sugroll")
        assert not list(Path("env/bin").glob("su*"))


def check_wheel(path):
    """It serves every Python 3 on this platform, holds the finder's weights, and asks for torch only to train."""
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    with zipfile.ZipFile(path) as wheel:
        files = {name: wheel.read(name) for name in wheel.namelist()}
    facts = {Path(name).name: email.message_from_bytes(files[name]) for name in files if ".dist-info/" in name}
    assert path.endswith(f"-{facts['WHEEL']['Tag']}.whl") and facts["WHEEL"]["Root-Is-Purelib"] == "false"
    assert facts["WHEEL"]["Tag"] == tag if sys.platform == "linux" else facts["WHEEL"]["Tag"].startswith("py3-none-mac")
    (library,) = (name for name in files if name.endswith(".so"))
    assert "cpython" not in library and not re.search(rb"libpython|\0_*Py[A-Z_][A-Za-z_]{4}", files[library])
    assert WEIGHTS in files
    assert [one for one in facts["METADATA"].get_all("Requires-Dist") if "torch" in one] == [
        'torch>=2.2; extra == "train"'
    ]


def install_and_use(way, survey, filtered):
    source = copy_of_source("source")
    if way == "wheel":
        (source / WEIGHTS).touch()
        call(*PIP, "wheel", "--no-deps", "-w", "dist", source)
        (target,) = map(str, Path("dist").iterdir())
        check_wheel(target)
    else:
        run("cd source; git init -q; git add .; git -c user.name=test -c user.email=test@invalid commit -qm copy")
        target = f"git+file://{source}"
    call(*PIP, "install", "--no-compile", target)
    shutil.rmtree(source)
    assert {path.name for path in Path("env/bin").glob("su*")} == set(NAMES)

    # No compiler, no home and nothing written: a read-only installation works.
    Path("shots.su").write_bytes(survey)
    before, alone = set(Path("env").rglob("*")), "env -i PYTHONPYCACHEPREFIX=$PWD/cache PATH=$PWD/env/bin"
    out = run(f"{alone} sukloptimize | {alone} suklfilter", survey)
    assert snr(traces(filtered)["data"], traces(out)["data"] + 1e-9) > 40
    assert set(Path("env").rglob("*")) == before
    run(PYTHON, (ROOT / "tests" / "released" / "python-example.txt").read_bytes() + b"import segyio")
    assert b"pip install '.[cluster]'" in attempt(f"{alone} suklfilter scheduler=tcp://127.0.0.1:1", survey).stderr


@pytest.mark.skipif(not shutil.which("cc"), reason="needs cc")
def test_first_runs_from_a_checkout_at_the_same_moment(survey, filtered):
    source = copy_of_source("source")
    Path("in.su").write_bytes(survey)
    assert b"set CC" in attempt("CC=false XDG_CACHE_HOME=cache source/bin/suklfilter < in.su").stderr
    run("for n in 1 2 3; do XDG_CACHE_HOME=cache source/bin/suklfilter jobs=1 < in.su > $n.su & done; wait")
    assert [Path(f"{n}.su").read_bytes() for n in (1, 2, 3)] == [filtered] * 3
    assert len([path for path in (source / "sugroll/native").iterdir() if path.suffix == ".so"]) == 1
