"""3-D shots: receiver lines from coordinates, and gathers in which the source moves."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, attempt, records, refused, run, snr, su, traces

import sugroll
from sugroll.geometry.spread import Spread
from sugroll.synthesis.shots import Model, shot

RNG = np.random.default_rng(0)
X = np.arange(120) * 25.0 - 1410


def grid(lines, count, dx, dy):
    return (dx * (np.arange(count) - count / 2 + 0.3) + 1j * dy * (np.arange(lines)[:, None] - lines / 2 + 0.2)).ravel()


def scattered(place, size):
    return place + RNG.uniform(-size, size, (len(place), 2)) @ [1, 1j]


def pairs(place):
    return np.c_[place.real, place.imag]


def lines_of(place):
    """The receivers of each line, or None for a 2-D line."""
    gather = sugroll.Gather.of(np.ones((len(place), 20)), 0.004, position=pairs(place))
    spread = Spread.of(gather, gather.offset)
    return None if spread.position is None else [spread.rows[line] for line in spread.lines]


PATCH = grid(6, 60, 30, 200)
PATCHES = {
    "plain": (PATCH, 6),
    "two lines": (grid(2, 60, 30, 30), 2),
    "square": (grid(12, 12, 30, 30), 12),
    "carpet": (grid(10, 40, 30, 30), 10),
    "short lines": (grid(30, 6, 30, 200), 30),
    "nodes": (scattered(PATCH, 8)[RNG.random(360) < 0.9], 6),
    "lake": (PATCH[np.abs(PATCH - 300) > 250], 6),
    "half lost": (PATCH[RNG.random(360) < 0.5], 6),
    "coincident": (np.r_[PATCH, PATCH[:20]], 6),
    "bent": (PATCH + 60j * np.sin(PATCH.real / 300), 6),
    "far aside": (PATCH + 5000j, 6),
}
LINES = {
    "crooked": X + 500j * np.sin(X / 300),
    "planted by hand": scattered(X + 0j, 8),
    "corner": np.r_[X[:60], X[60] + 25j * np.arange(60)],
    "gap": np.delete(X + 200j * np.sin(X / 400), range(40, 60)),
    "one place": np.full(30, 5j),
}
SMALL = grid(3, 32, 25, 150)
CLEAN, ROLL = shot(Model(), SMALL, 400, 0.004, 1)
DATA = (CLEAN + ROLL).astype("f4")


@given(name=st.sampled_from(list(PATCHES)), angle=st.floats(0, 6.3), seed=st.integers(0, 9))
def test_lines_depend_neither_on_order_nor_on_north(name, angle, seed):
    place, count = PATCHES[name]
    order = np.random.default_rng(seed).permutation(len(place))
    expected, found = lines_of(place), lines_of(place[order] * np.exp(1j * angle))
    assert len(expected) == count
    assert [place[order[rows]].tolist() for rows in found] == [place[rows].tolist() for rows in expected]


@pytest.mark.parametrize("name", LINES)
def test_a_crooked_line_is_no_patch(name):
    assert all(lines_of(RNG.permutation(LINES[name]) * np.exp(1j * angle)) is None for angle in (0, 0.7, 1.6, 4))


def test_a_crooked_line_does_not_load_the_tree_search():
    Path("a.su").write_bytes(su(DATA, gx=X[12:108], gy=200 * np.sin(X[12:108] / 400)))
    code = "import sys, sugroll; [sugroll.filter_gather(g) for g in sugroll.read_gathers('a.su')]; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys; sys.path[:0] = ['{ROOT}']; {code}"]).split()
    assert b"numpy" in loaded and b"scipy.spatial" not in loaded


def test_a_shuffled_crooked_line_gets_its_sides_from_positions():
    place, order = (X + 150j * np.sin(X / 400))[28:92], RNG.permutation(64)
    clean, roll = shot(Model(), place, 400, 0.004, 1)
    assert (
        snr(clean[order], sugroll.filter_gather((clean + roll)[order], 0.004, position=pairs(place[order])).data) > 14
    )


@pytest.fixture(scope="module")
def expected():
    return sugroll.filter_gather(DATA, 0.004, position=pairs(SMALL)).data


def coordinates(source, receiver):
    parts = {"sx": np.real(source), "sy": np.imag(source), "gx": np.real(receiver), "gy": np.imag(receiver)}
    return {"scalco": -1000, **{name: np.rint(1000 * value) for name, value in parts.items()}}


def filtered(raw, **options):
    (record,) = records(raw, **options)
    assert not record.warnings
    return sugroll.filter_gather(record.gather).data


def alike(found, expected):
    """Within 1 %, as the headers round the coordinates."""
    return np.linalg.norm(found - expected) < 0.01 * np.linalg.norm(expected)


def test_the_result_depends_neither_on_order_nor_on_north(expected):
    assert snr(CLEAN, expected) > 12
    order = RNG.permutation(len(SMALL))
    raw = su(DATA[order], **coordinates(9000 + 700j, 9000 + 700j + SMALL[order] * np.exp(2j)))
    assert alike(filtered(raw), expected[order])


def test_a_receiver_gather_is_a_shot_with_the_roles_exchanged(expected):
    raw = su(DATA, fldr=np.arange(96), **coordinates(500 + 500j - SMALL, 500 + 500j))
    assert alike(filtered(raw, key="gx,gy"), expected)


def test_a_cross_spread_is_a_patch(expected):
    raw = su(DATA, ep=np.arange(96) // 32, tracf=np.arange(96) % 32, **coordinates(-1j * SMALL.imag, SMALL.real))
    assert alike(filtered(raw), expected)


def test_coordinates_give_the_lines_where_the_offsets_are_in_another_unit():
    (record,) = records(su(DATA, offset=np.abs(SMALL) / 0.3048, **coordinates(0, SMALL)))
    assert len(Spread.of(record.gather, record.gather.offset).lines) == 3


def test_every_function_takes_positions(expected):
    position = pairs(SMALL)
    region = sugroll.find_region(DATA, 0.004, position=position)
    assert np.array_equal(sugroll.filter_gather(DATA, 0.004, position=position, region=region).data, expected)
    assert 0 < sugroll.coherence_index(DATA, 0.004, region=region, position=position) <= 1
    stream = obspy.Stream([obspy.Trace(trace, {"delta": 0.004}) for trace in DATA])
    assert np.array_equal([trace.data for trace in sugroll.filter_stream(stream, position=position)], expected)
    with pytest.raises(sugroll.SugrollError, match="east, north"):
        sugroll.filter_gather(DATA, 0.004, position=position.T)


def test_a_misplaced_source_is_moved_in_both_directions():
    result = sugroll.filter_gather(DATA, 0.004, position=pairs(SMALL + 600 - 400j))
    assert result.region.shift == pytest.approx((600, -400), abs=25) and snr(CLEAN, result.data) > 10


@pytest.mark.parametrize("aside", [600, 1200])
@pytest.mark.parametrize("ground", [{"anisotropy": 0.15}, {"scatter": 0.6, "statics": 0.01, "decay": 2}])
def test_a_source_far_beside_one_line_stays_there(aside, ground):
    place = grid(1, 30, 20, 0) + 1j * aside
    for seed in (2, 3):
        data = sum(shot(Model(**ground), place, 700, 0.004, seed))
        for gain in (1, np.arange(700) ** 2):
            gather = sugroll.Gather.of(data * gain, 0.004, position=pairs(place))
            assert sugroll.find_region(gather).shift == ()


def test_suklsynth_makes_patches_and_hard_shots():
    size = "suklsynth ntr=24 ns=200 dt=0.004 dx=20"
    made = traces(run(f"{size} nline=3 dline=100 components=3 pad=0.2"))
    assert made["data"].shape == (216, 250) and made["data"][:, 199].all() and not made["data"][:, 200:].any()
    assert made["trid"][:6].tolist() == [12, 14, 13] * 2 and set(made["gy"]) == {-15000, -5000, 5000}
    assert np.allclose(np.abs(made["offset"]), np.hypot(made["gx"] - made["sx"], made["gy"]) / 100, atol=0.5)
    hard = {"dip": 9, "diffractions": 3, "decay": 2, "coupling": 0.3, "anisotropy": 0.1}
    made = traces(run(" ".join([size, *(f"{name}={value}" for name, value in hard.items())])))
    assert np.allclose(made["data"], sum(shot(Model(**hard), 20 * (np.arange(24) - 11.5), 200, 0.004, 1)), atol=1e-3)
    assert "seconds" in refused("suklsynth pad=500")


def test_keys_of_several_fields_go_through_every_side_file():
    clean, roll = shot(Model(), 15 * np.arange(1, 25), 300, 0.004, 1)
    station = {"gx": -1_000_000_000, "gy": np.repeat([1_000_000_007, 1_000_000_009], 24), "tracf": 70_000}
    raw = su(np.tile(clean + roll, (2, 1)), fldr=np.arange(48), offset=np.tile(15 * np.arange(1, 25), 2), **station)
    done = attempt("suklfilter key=gx,gy report=r jobs=1", raw)
    assert not done.stderr and snr(clean, traces(done.stdout)["data"][24:]) > 12
    assert Path("r").read_text().splitlines()[2].split("\t")[1] == "-1000000000,1000000009"
    assert run("sukloptimize key=gx,gy picks=p | suklfilter key=gx,gy picks=p", raw) == done.stdout
    assert run("sukloptimize key=gx,gy,tracf | suklfilter", raw) == done.stdout
    back = run("sukltransform key=gx,gy,tracf basis=b | sukltransform key=gx,gy,tracf inverse=1 basis=b", raw)
    assert np.allclose(traces(back)["data"], traces(raw)["data"], atol=1e-3)
    assert "did you mean gy" in refused("suklfilter key=gx,gyy", raw)
