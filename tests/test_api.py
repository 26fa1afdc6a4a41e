"""What users rely on: the public names, the released formats, and the direction of imports."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, run, traces

import sugroll
from sugroll.cli import parameters
from sugroll.cli.programs import NAMES

RELEASED = ROOT / "tests" / "released"
LAYERS = {
    "cli": 5,
    "stream": 4,
    "plots": 3,
    "api": 3,
    "methods": 2,
    "formats": 2,
    "gather": 1,
    "region": 1,
    "errors": 0,
}


def interface():
    """One line for each promised argument and parameter."""
    for name in sugroll.__all__:
        if name != "SugrollError":
            for place, argument in enumerate(inspect.signature(getattr(sugroll, name)).parameters.values()):
                yield f"{name} {argument.name}" + (
                    f" {place}" if argument.kind == argument.POSITIONAL_OR_KEYWORD else ""
                )
    for name in NAMES:
        yield from (f"{name} {key}=" for key in parameters.load(name).parameters)


def test_nothing_released_is_gone():
    promised = {line for path in RELEASED.glob("interface*.txt") for line in path.read_text().splitlines()}
    assert promised and promised <= set(interface())


def test_released_files_still_open():
    """These files are never written again; a new version gets new files beside them."""
    shots, lines = (RELEASED / "shots.su").read_bytes(), "xline=0,200 top=0,0.2 mid=0.1,0.35 bottom=0.2,0.5"
    expected = run(f"suklfilter method=classic {lines}", shots)
    assert expected != shots
    for version in ("v1", "v2"):
        assert run(f"suklfilter picks={RELEASED}/{version}.picks", shots) == expected
        assert run(f"suklfilter < {RELEASED}/{version}-carried.su") == expected
    window = shots[2 * 496 :]
    assert run(f"suklfilter picks={RELEASED}/v2.picks", window) == run(f"suklfilter method=classic {lines}", window)
    for name in ("v1-whole", "v1-sectors"):
        restored = run(f"sukltransform inverse=1 basis={RELEASED}/{name}.basis < {RELEASED}/{name}.su")
        assert np.allclose(traces(restored)["data"], traces(shots)["data"], atol=1e-4)


def test_the_api_gives_what_the_programs_give(survey, filtered):
    Path("shots.su").write_bytes(survey)
    gathers = list(sugroll.read_gathers(Path("shots.su")))
    assert [gather.label for gather in gathers] == ["fldr=1", "fldr=2", "fldr=3"]
    assert np.array_equal(np.vstack([sugroll.filter_gather(one).data for one in gathers]), traces(filtered)["data"])
    assert np.array_equal(gathers[0].data, traces(survey)["data"][:48])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones(9), 0.004), "shape"),
        ((np.ones((9, 20)),), "sample interval"),
        ((np.ones((9, 20)), -1), "sample interval"),
        ((np.ones((9, 20)), 0.004, np.arange(20)), "one value a trace"),
        ((np.ones((9, 20)) * 1j, 0.004), "real"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(sugroll.SugrollError, match=cause):
        sugroll.filter_gather(*arguments)


def test_the_product_imports_neither_segyio_nor_obspy():
    """They are the tests' second opinion. Only ObsPy's public Stream is named, for the type checker."""
    lines = [line.strip() for path in (ROOT / "sugroll").rglob("*.py") for line in path.read_text().splitlines()]
    assert {line for line in lines if re.match("(import|from) (segyio|obspy)", line)} == {"from obspy import Stream"}


def test_imports_run_one_way():
    checked = 0
    for path in (ROOT / "sugroll").rglob("*.py"):
        parts = path.relative_to(ROOT / "sugroll").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and node.module and parts[0] in LAYERS:
                target, checked = node.module.split(".")[0], checked + 1
                assert target == parts[0] or LAYERS[target] < LAYERS[parts[0]], f"{path} imports {target}"
    assert checked > 50
