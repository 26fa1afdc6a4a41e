"""What users rely on: the public names and the released formats."""

import inspect
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
from support import ROOT, modelled, picked_region, records, run, traces
from test_seg2 import seg2
from test_segy import WHOLE, segy

import sugroll
from sugroll.programs import NAMES
from sugroll.programs.cli import parameters

RELEASED = ROOT / "tests" / "released"


def interface():
    """One line for each argument and parameter, and another with its place where it may be given by place."""
    for name in sugroll.__all__:
        if name != "SugrollError":
            for place, argument in enumerate(inspect.signature(getattr(sugroll, name)).parameters.values()):
                yield f"{name} {argument.name}"
                if argument.kind == argument.POSITIONAL_OR_KEYWORD:
                    yield f"{name} {argument.name} {place}"
    for name in NAMES:
        yield from (f"{name} {key}=" for key in parameters.load(name).parameters)


def test_nothing_released_is_gone():
    """The lists hold what the user docs have shown."""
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
    for name in ("v1-whole", "v1-sectors", "v2-whole"):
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


def test_segyio_and_obspy_are_imported_only_when_used(survey):
    run("tee a.su | suklwrite a.sgy", survey)
    script = "import sugroll, sys; [*sugroll.read_gathers('a.su'), *sugroll.read_gathers('a.sgy')]; print(*sys.modules)"
    modules = set(run(f"PYTHONPATH={ROOT} {sys.executable} -", script.encode()).decode().split())
    assert "sugroll.api" in modules and not modules & {"segyio", "obspy"}


def facts(source, **keywords):
    names = ("label", "dt", "data", "offset", "delay", "seismic", "channel", "position", "component")
    return [
        [np.asarray(getattr(one, name)).tolist() for name in names] for one in sugroll.read_gathers(source, **keywords)
    ]


@pytest.mark.parametrize("key", [None, "FieldRecord", segyio.TraceField.FieldRecord, [segyio.su.fldr]])
def test_gathers_from_segy_and_from_open_segyio_files(survey, key):
    run("tee a.su | suklwrite a.sgy", survey)
    expected = facts("a.su")
    assert len(expected) == 3 and facts("a.sgy", key=key) == expected
    for opened, name in ((segyio.open, "a.sgy"), (segyio.su.open, "a.su")):
        with opened(name, ignore_geometry=True) as file:
            assert facts(file, key=key) == expected


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", "<>")
def test_an_open_segyio_file_has_the_times_and_integers_of_its_path(order):
    segy(WHOLE, "i2", order, code=3, dt=40_000, each=lambda n: {"dt": 40_000, "scalar": -10, "delrt": 25})
    with segyio.open("in.sgy", ignore_geometry=True, endian="big" if order == ">" else "little") as file:
        (gather,) = sugroll.read_gathers(file)
        assert facts(file) == facts("in.sgy")
        with pytest.raises(sugroll.SugrollError, match="give its path"):
            facts(file, remap="sx", byte="181l")
    assert np.array_equal(gather.data, WHOLE) and gather.dt == 0.04 and gather.delay == pytest.approx(0.0025)


def test_gathers_from_seg2_and_remapped_segy():
    seg2("a.seg2", WHOLE, 10 * np.arange(12))
    run("suklread a.seg2 > a.su")
    assert facts("a.seg2") == facts("a.su")
    segy(WHOLE, "i2", code=3, each=lambda n: {"inline": n // 6, "trwf": 1})
    with pytest.warns(UserWarning, match="trcwt=0"):
        gathers = list(sugroll.read_gathers("in.sgy", remap="ep", byte="INLINE_3D", key="ep"))
    assert [one.label for one in gathers] == ["ep=0", "ep=1"] and np.array_equal(gathers[1].data, WHOLE[6:] / 2)
    with pytest.raises(sugroll.SugrollError, match="no file to read"):
        facts(3.5)


def test_a_stream_gets_the_warnings_of_the_programs(monkeypatch):
    clean, roll, offset = modelled()
    data = clean + roll
    data[5, 9] = np.nan
    stream = obspy.Stream([obspy.Trace(trace, {"delta": 0.004}) for trace in data])
    region = sugroll.Region("adaptive", *[sugroll.Lines((0, 600), (0, 0.6), (2, 2))] * 2, shift=(195.0,))
    found = replace(sugroll.filter_gather(data, 0.004, offset + 195, region=region), leak=0, remnant=0)
    for changes, words in (
        ({}, ["NaN.* in 1 traces", "the arrivals put the source at offset 195"]),
        ({"confidence": 0.6, "shift": ()}, ["NaN", "1 of 1 gathers are doubtful"]),
        ({"time_zero": 0.2, "shift": ()}, ["NaN", "0.2 s after time zero"]),
    ):
        result = replace(found, region=replace(region, **changes))
        monkeypatch.setattr("sugroll.api.filter_gather", lambda _, result=result: result)
        with pytest.warns(UserWarning) as said:
            sugroll.filter_stream(stream, offset + 195)
        assert all(re.search(word, str(one.message)) for word, one in zip(words, said, strict=True))


def test_the_released_confidence_and_strength_still_open():
    lines = sugroll.Lines((0, 200), (0, 0.2), (0.6, 0.6))
    first = sugroll.Region("adaptive", lines, lines, 12, 40, strength=2)
    expected = [(first, 0.95, "top"), (sugroll.Region("adaptive", reason="no ground roll found"), 0.6, "verdict")]
    carried = [one.region for one in records((RELEASED / "v3-carried.su").read_bytes(), use_regions=True)]
    text = (RELEASED / "v4.picks").read_bytes()
    picked = [picked_region(text, gather) for gather in sugroll.read_gathers(RELEASED / "shots.su")]
    for regions in (carried, picked):
        assert [(one, one.confidence, one.neighbours) for one in regions] == expected
