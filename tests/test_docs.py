"""The commands in the README and the manual, and the examples, run as written."""

import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import obspy
import pytest
import su_programs
from support import ROOT, modelled, records, run, snr, su, traces

from sugroll.classic.search import LARGEST_GRID
from sugroll.formats.rsf.reader import KEEP_ORDER
from sugroll.formats.side import picks
from sugroll.programs.cli import selfdoc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INPUT = ROOT / "docs" / "input.md"
EXAMPLES = ROOT / "docs" / "examples"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {' and '.join(programs)}")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != INPUT and (blocks(p, "sh") or blocks(p, "python"))], ids=lambda p: p.name
)
def test_commands_and_python(page, survey):
    """Blocks marked sh or python. Those marked console install things or need other systems."""
    Path("shots.su").write_bytes(survey)
    for block in blocks(page, "sh"):
        run(f"set -e\n{block}")
    for block in blocks(page, "python"):
        run(f"PYTHONPATH={ROOT} {sys.executable} -", block.encode())


@pytest.fixture
def continuous():
    """Twenty seconds on a line of 48 receivers in no order, with two shots. It gives these without their roll."""
    east, start, clean = 10.0 * np.random.default_rng(0).permutation(48), obspy.UTCDateTime(2024, 2, 3, 4, 5), []
    record, shots = np.zeros((48, 5000), "f4"), ["shot,time,x,y"]
    for number, (source, second) in enumerate([(195, 3), (305, 11.5)], 1):
        answer, roll, _ = modelled(east - source, seed=number)
        record[:, round(250 * second) :][:, :500] = 1e4 * (answer + roll)
        clean.append(1e4 * answer)
        shots.append(f"{number},{start + second},{500_000 + source},4100000")
    os.mkdir("nodes")
    for n, row in enumerate(record):
        header = {"delta": 0.004, "starttime": start + 0.004 * n, "station": f"N{n:02}", "channel": "DPZ"}
        obspy.Trace(np.rint(row[n:]).astype("i4"), header).write(f"nodes/{n}.mseed")
    np.save("fibre.npy", record)
    places = [f"{500_000 + x},4100000" for x in east]
    Path("shots.csv").write_text("\n".join(shots), "utf-8-sig")
    Path("stations.csv").write_text("\n".join(["station,x,y", *(f"N{n:02},{at}" for n, at in enumerate(places))]))
    Path("channels.csv").write_text("\n".join(["x,y", *places]))
    return clean


def test_the_scripts_for_nodes_and_for_das(continuous):
    with open("shots.csv", "a") as file:
        file.write("\n8,2024-02-03T04:04:43,500195,4100000\n9,2024-02-03T04:06:00,500195,4100000")
    for block in blocks(INPUT, "python"):
        said = run(f"PYTHONPATH={ROOT} {sys.executable} -", block.encode())
        assert said == b"shot 8 was not recorded\nshot 9 was not recorded\n" and not list(Path().glob("shot[89].*"))
    for number, clean in enumerate(continuous, 1):
        assert snr(clean, np.array([trace.data[:500] for trace in obspy.read(f"shot{number}.mseed")])) > 15
        assert snr(clean, np.load(f"shot{number}.npy")) > 15


def test_the_sushw_recipe_leaves_nothing_of_an_old_geometry():
    """SAC files that have only the stations' places leave seconds of arc."""
    keys, values = re.search(r"sushw key=(\S+) a=(\S+)", blocks(INPUT, "console")[0]).groups()
    east = np.arange(25, 500, 25)
    old = su(np.ones((len(east), 500)), counit=2, scalco=-1000, gx=7, gy=9, offset=3 * east)
    placed = su_programs.sushw(old, sx=0, sy=0, gx=100 * east, gy=0)
    (record,) = records(
        su_programs.sushw(placed, **dict(zip(keys.split(","), map(int, values.split(",")), strict=True)))
    )
    assert np.array_equal(record.gather.offset, east)


def test_the_manual_lists_the_programs_after_which_head_is_trusted():
    listed = re.findall(r"`sf(\w+)`", re.search(r"trusted only after.*?After any other", INPUT.read_text(), re.S)[0])
    assert KEEP_ORDER.pattern.startswith(f"sf({'|'.join(listed)})")


@needs("a2b", "sushw", "suplane")
def test_setting_the_geometry_with_sushw():
    order = ">" if run("suplane nt=64")[114:116] == b"\0\x40" else "<"
    clean, roll, offset = modelled(10 * (np.random.default_rng(0).permutation(48) - 19.5))
    Path("shots.su").write_bytes(su(clean + roll, order))
    np.savetxt("geometry.txt", [(0, 0, 100 * x, 0) for x in offset])
    run("set -e\n" + blocks(INPUT, "console")[0].replace("$ ", ""))
    assert snr(clean, traces(Path("clean.su").read_bytes(), order)["data"]) > 15


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_current():
    assert (ROOT / "docs" / "programs.md").read_text() == selfdoc.reference(), "run make docs"
    assert f"past {LARGEST_GRID} grid" in selfdoc.reference()


def test_the_picks_example_is_valid(survey):
    (example,) = [
        block for block in blocks(ROOT / "docs" / "formats.md", "text") if block.startswith(picks.HEADING[:14])
    ]
    Path("p").write_text(example)
    out, given = traces(run("suklfilter picks=p", survey))["data"], traces(survey)["data"]
    assert [(out != given)[48 * shot : 48 * (shot + 1)].any() for shot in range(3)] == [True, True, False]


def test_make_demo():
    run(f"make -f {ROOT}/Makefile demo VENV={sys.prefix} -o {sys.prefix}/plot")
    assert all(Path(f".demo/{name}.png").read_bytes().startswith(b"\x89PNG") for name in ("demo", "survey"))


def test_the_makefile_for_a_line(survey, filtered):
    os.mkdir("raw")
    for name in "ab":
        Path(f"raw/{name}.su").write_bytes(survey)
    make = f"make -j4 -f {EXAMPLES}/line.mk"
    run(make)
    assert Path("clean/a.su").read_bytes() == Path("clean/b.su").read_bytes() == filtered
    assert Path("pictures/b.png").exists() and b"sukl" not in run(make)
    Path("picks/a.txt").write_text("sugroll-picks=1\n" + "".join(f"fldr={n} skip=edited\n" for n in (1, 2, 3)))
    assert b"raw/b.su" not in run(make) and Path("clean/a.su").read_bytes() == survey
    Path("par").write_text("strength=0")
    redone = run(f"{make} FILTER=par=par")
    assert redone.count(b"suklfilter") == redone.count(b"suklplot") == 2 and b"sukloptimize" not in redone
    assert Path("clean/b.su").read_bytes() == survey and b"sukl" not in run(f"{make} FILTER=par=par")
    Path("par").write_text("strength=1")
    run(f"{make} FILTER=par=par clean/b.su")
    assert Path("clean/b.su").read_bytes() == filtered


def test_splitting_a_survey(survey, filtered):
    run(f"suklwrite a.sgy; cp a.sgy b.sgy; SLURM_ARRAY_TASK_ID=1 {EXAMPLES}/split.sh a.sgy b.sgy", survey)
    assert run("suklread b-clean.sgy") == filtered and not Path("a-clean.sgy").exists()


@needs("suplane", "sugain", "suwind", "supsimage")
def test_the_su_script():
    order = "big" if run("suplane nt=64")[114:116] == b"\0\x40" else "little"
    run(f"suklsynth endian={order} > shots.su; {EXAMPLES}/su-flow.sh shots.su")
    assert Path("clean.su").stat().st_size == Path("shots.su").stat().st_size and Path("roll.ps").stat().st_size


@needs("scons", "sfsuread")
def test_the_sconstruct():
    run(f"suklsynth > shots.su; cp {EXAMPLES}/SConstruct .; DATAPATH=./ scons")
    assert "suklfilter" in Path("clean.rsf").read_text()


def test_the_figure_of_the_steps_can_be_drawn():
    runpy.run_path(str(ROOT / "docs" / "figure.py"))["draw"]("steps.png")
    assert Path("steps.png").read_bytes().startswith(b"\x89PNG")
