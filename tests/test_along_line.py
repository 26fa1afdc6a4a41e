"""sukloptimize looks along the line. The regions here are made up, so no test depends on the finder's weights."""

import itertools
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import modelled, run, su, traces
from test_pipes import table

from sugroll import Lines, Region, SugrollError, filter_gather, read_gathers
from sugroll.along_line import Finding, Layout, decided
from sugroll.formats.common.lookahead import open_input
from sugroll.geometry.region_measures import velocities
from sugroll.pipeline import passes
from sugroll.pipeline.find import NO_ROLL, OUT_OF_ORDER
from sugroll.programs.cli.parameters import load, parse


def roll(xline=(0, 500), top=(0, 1), frequency=10, fmax=40, **more):
    lines = Lines(xline, top, (3,) * len(xline))
    return Region("adaptive", lines, lines, frequency, fmax, **more)


LAYOUT = Layout((), 48, 10, 500, 2, np.zeros((2, 2)))
# Capitals are clear, and small letters doubtful. F has a faster front, and A leaves the apex alone.
KINDS = {"R": roll(), "F": roll(top=(0, 0.4)), "A": roll((0, 100, 500), (0.12, 0.2, 1))}
KINDS |= {"N": Region("adaptive", reason=NO_ROLL), "O": Region("adaptive", reason=OUT_OF_ORDER)}
KINDS |= {letter.lower(): replace(region, confidence=0.6) for letter, region in KINDS.items()}
SMALL = Finding({0: Region("adaptive", reason="too small")}, None)


def findings(line):
    return [SMALL if letter == "." else Finding({0: KINDS[letter]}, LAYOUT) for letter in line]


def regions_of(found, count=5):
    return [region for _, region in decided(enumerate(found), count)]


def outcome(line, count=5):
    letters = {region: letter for letter, region in KINDS.items() if letter.isupper()}
    return "".join(letters.get(region, ".") for region in regions_of(findings(line), count))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("RRnRnnRR", "RRRRRRRR"),
        ("nnRn", "RRRR"),
        ("NNrNrrN", "NNNNNNN"),
        ("RRNRRNNRNN", "RRNRRNNRNN"),  # clear gathers keep their verdict
        ("RRRRRNnRRRRR", "RRRRRNRRRRRR"),  # a misfire beside it does not outvote the line
        ("RRRnNNNrRRR", "RRRNNNNRRRR"),  # where the ground changes, the gather's own verdict stands
        ("nrnr", "NRNR"),
        ("Rnnnnnnn", "RRRRRRNN"),  # a borrowed verdict is not passed on
        ("R.n.R", "R.R.R"),
        ("RRoRR", "RRORR"),  # lines would not fit traces that are out of order
        ("OOrOO", "OOROO"),
    ],
)
def test_a_doubtful_gather_takes_the_verdict_of_clear_neighbours(line, expected):
    assert outcome(line) == expected


@pytest.mark.parametrize("other", "FA")
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("RRRXRRR", "RRRRRRR"),
        ("XRRRRRX", "RRRRRRR"),
        ("RRRRRXRXRRXXXRRRXX", "R" * 18),
        ("RRRRRRXXXXXX", "RRRRRRXXXXXX"),  # a change that lasts is the ground's
        ("RRRRRRXXXXXXRXXXXXX", "RRRRRRXXXXXXXXXXXXX"),
        ("RRRRRR" + "XXXXR" * 4, "R" * 11 + "X" * 15),
        ("RX", "RX"),
        ("RRRXnRR", "RRRRRRR"),
    ],
)
def test_a_top_line_that_flips_is_steadied(line, expected, other):
    assert outcome(line.replace("X", other)) == expected.replace("X", other)


def test_ground_that_changes_slowly_is_left_as_found():
    found = [roll(top=(0, 0.3 * 1.1**n * (1 + 0.1 * (-1) ** n))) for n in range(22)]
    regions = regions_of(Finding({0: one}, LAYOUT) for one in found)
    assert regions == found and not any(one.neighbours for one in regions)


@given(st.text("RFANrfan.o", max_size=30), st.integers(0, 6))
def test_any_line_keeps_its_clear_verdicts_and_its_confidence(line, count):
    for found, region in zip(findings(line), regions_of(findings(line), count), strict=True):
        own = found.regions[0]
        assert region.confidence == own.confidence and (region == own or (region.neighbours and count))
        assert own.is_doubtful() or (bool(region.sides()) == bool(own.sides()) and region.neighbours != "verdict")


def test_borrowed_lines_fit_the_gather():
    short = Finding({0: roll((0, 400), (0.1, 0.9), fmax=50, time_zero=0.1, source=3.0, dx=10)}, LAYOUT)
    own = roll(top=(0.3, 0.7), frequency=12, fmax=20, time_zero=0.3, source=7.5, dx=10)
    steadied = regions_of([short, short, Finding({0: own}, LAYOUT), short])[2]
    assert replace(steadied, left=own.left, right=own.right) == own and steadied.neighbours == "top"
    assert steadied.right.xline[-1] >= 500 and velocities(steadied)[0] == pytest.approx(500)
    assert np.interp([0, 500], steadied.right.xline, steadied.right.top) == pytest.approx([0.3, 1.3])
    confirmed = regions_of([short, Finding({0: replace(own, confidence=0.7)}, LAYOUT)])[1]
    assert (confirmed.right, confirmed.fmax, confirmed.neighbours) == (own.right, 50, "verdict")


def test_components_are_decided_apart():
    found = [Finding({12: KINDS[one], 13: KINDS[two]}, LAYOUT) for one, two in ("RN", "nr", "RN")]
    middle = regions_of(found)[1]
    assert dict(middle.components) == {12: KINDS["R"], 13: KINDS["N"]} and middle.neighbours == "verdict"


def test_the_classic_method_keeps_its_own_lines():
    found = [Finding({0: replace(KINDS[letter], method="classic")}, LAYOUT) for letter in "RRFRRn"]
    assert [one.right for one in regions_of(found)] == [KINDS[letter].right for letter in "RRFRRR"]


def test_only_so_many_gathers_are_held():
    class Item:
        pass

    alive = weakref.WeakSet()

    def endless():
        for found in itertools.cycle(findings("RnF.N")):
            alive.add(item := Item())
            yield item, found

    assert {len(alive) for _ in itertools.islice(decided(endless(), 3), 40)} <= {4, 5}


def test_the_gathers_ahead_of_a_fault_come_out():
    def cut():
        yield from enumerate(findings("RnR"))
        raise SugrollError("cut")

    regions = []
    with pytest.raises(SugrollError, match="cut"):
        regions.extend(region for _, region in decided(cut(), 5))
    assert regions == [KINDS["R"]] * 3


OFFSET = 16 * (np.arange(32) - 15.5)


def shot(fldr, offset=OFFSET, place=0, **fields):
    data = sum(modelled(offset, ns=200, seed=fldr)[:2])
    return su(data, fldr=fldr, offset=offset, sx=1000 + place, gx=1000 + place + offset, **fields)


@pytest.fixture
def optimized(monkeypatch):
    """Runs sukloptimize in this process, with a search that finds the given regions in turn."""

    def optimize(raw, line, *words):
        found = (KINDS[letter] for letter in line)
        monkeypatch.setattr(passes, "find", lambda *_: next(found))
        monkeypatch.setattr(passes, "shot_of", lambda gather, dx, placed: passes.Shot(gather, placed))
        Path("in").write_bytes(raw)
        with open("in", "rb") as source, open("out", "wb") as out:
            monkeypatch.setattr("sugroll.programs.common.run.standard_input", lambda: open_input(source.raw))
            monkeypatch.setattr("sugroll.programs.common.run.standard_output", lambda: out)
            program.run(parse(program, ["jobs=1", *words]))
        return Path("out").read_bytes()

    program = load("sukloptimize")
    return optimize


@pytest.mark.parametrize("picks", [[], ["picks=p"]])
def test_the_report_shows_what_the_neighbours_decided(optimized, capfd, picks):
    raw = b"".join(shot(n, place=16 * n) for n in range(1, 6))
    out = run(" ".join(["suklfilter jobs=1 report=r", *picks]), optimized(raw, "RnRFR", *picks))
    said, rows = capfd.readouterr().err, table(Path("r").read_bytes())
    assert "1 took their verdict and 1 took their top line" in said and "1 of 5 gathers are doubtful" in said
    assert [row["neighbours"] for row in rows] == ["no", "verdict", "no", "top", "no"]
    assert [float(row["confidence"]) for row in rows] == [1, 0.6, 1, 1, 1]
    expected = [filter_gather(gather, region=KINDS["R"]).data for gather in read_gathers("in")]
    assert np.array_equal(traces(out)["data"], np.vstack(expected)) and out != raw


@pytest.mark.parametrize(
    ("second", "words", "reached"),
    [
        ({"offset": OFFSET + 48, "place": 100}, [], True),
        ({"offset": OFFSET[2:]}, [], True),
        ({"trid": np.where(np.arange(32) % 9 == 4, 2, 1)}, [], True),
        ({}, ["neighbours=0"], False),
        ({"offset": 1.25 * OFFSET}, [], False),
        ({"offset": OFFSET[8:]}, [], False),
        ({"offset": OFFSET + 256}, [], False),
        ({"place": 5000}, [], False),
        ({"dt": 2000}, [], False),
        ({"delrt": 100}, [], False),
    ],
)
def test_no_verdict_reaches_across_a_change_of_geometry(optimized, second, words, reached):
    optimized(shot(1) + shot(2, **second) + shot(3), "RnR", "picks=p", *words)
    assert ("skip=" not in Path("p").read_text().splitlines()[-2]) == reached


def test_any_number_of_jobs_decides_alike():
    raw = run("suklsynth nshot=8 ntr=32 ns=200 dt=0.004 dx=15")
    cut = raw[: 6 * 32 * 1040 + 9]
    assert run("sukloptimize jobs=1", raw) == run("sukloptimize jobs=3", raw)
    assert len(run("sukloptimize jobs=3 || true", cut)) == len(cut) - 9
