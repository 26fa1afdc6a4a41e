"""interpolate=1 and interpolate_region: a few control shots steer a line."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import attempt, from_rsf, modelled, refused, rsf, run, su, traces

from sugroll import Gather, Lines, Region, SugrollError, filter_gather, find_region, interpolate_region, read_gathers

EARLY, MIDDLE, LATE = (Lines((0, 400), (0, far), (0.25, 1 + far)) for far in (0.25, 0.5, 0.75))
SKIP = Region("adaptive", reason="test shot")


def both(lines, method="adaptive", **facts):
    return Region(method, lines, lines, **facts)


def words(lines):
    return " ".join(f"{name}={','.join(map(str, getattr(lines, name)))}" for name in ("xline", "top", "bottom"))


def picks(*rows, name="p"):
    Path(name).write_text("\n".join(["sugroll-picks=3", *rows, ""]))


def test_lines_and_frequencies_go_by_key_between_the_nearest_rows():
    rows = {
        50: both(LATE, frequency=16, fmax=60),
        90: both(EARLY),
        20: SKIP,
        10: both(EARLY, frequency=8),
        2: both(LATE),
    }
    assert interpolate_region(rows, 30) == both(MIDDLE, frequency=12, fmax=60)
    assert interpolate_region(rows, 40).right.top == (0, 0.625) and interpolate_region(rows, 40).frequency == 14
    assert [interpolate_region(rows, key) for key in (-5, 20, 50, 99)] == [rows[key] for key in (2, 20, 50, 90)]


def test_rows_with_other_knots_keep_their_bends_and_slopes():
    short, bent = Lines((0, 200), (0, 0.4), (1, 1)), Lines((0, 100, 600), (0, 0.4, 0.9), (2, 2, 2))
    found = interpolate_region({1: both(short), 3: both(bent)}, 2).left
    assert found.xline == (0, 100, 200, 400) and found.bottom == pytest.approx([1.5] * 4)
    assert found.top == pytest.approx([0, (0.2 + 0.4) / 2, (0.4 + 0.5) / 2, (0.8 + 0.7) / 2])


def test_sides_sectors_and_rows_that_cannot_be_paired():
    found = interpolate_region({1: Region("classic", None, EARLY), 3: both(LATE, "classic")}, 2)
    assert found == Region("classic", LATE, MIDDLE)
    thin, thick = (replace(EARLY, mid=[(0.125, far)]) for far in (0.5, 1))
    assert interpolate_region({1: both(thin), 3: both(thick)}, 2).left.mid == ((0.125, 0.75),)
    for other in (both(LATE, "classic"), both(thin), both(LATE, source=3, dx=1)):
        assert interpolate_region({1: both(EARLY), 9: other}, 3) == both(EARLY)
        assert interpolate_region({1: both(EARLY), 9: other}, 7) == replace(other, source=None)


def test_each_component_is_interpolated_by_itself():
    first = Region.joined({12: both(EARLY, shift=(5,)), 13: SKIP, 14: SKIP})
    found = interpolate_region({1: first, 3: Region.joined({12: both(LATE), 13: both(LATE), 14: SKIP})}, 2)
    assert dict(found.components) == {12: both(MIDDLE), 13: both(LATE), 14: SKIP}
    found = interpolate_region({1: first, 3: both(LATE)}, 2)
    assert dict(found.components) == {12: both(MIDDLE), 13: both(LATE), 14: both(LATE)}


def test_keys_of_several_fields_are_coordinates():
    rows = {(1, 0): both(EARLY), (1, 200): both(LATE), (0, 900): both(EARLY)}  # sorting would put the last one first
    assert interpolate_region(rows, (1, 100)) == both(MIDDLE) and interpolate_region(rows, (3, -50)) == both(EARLY)
    for regions, key in ((rows, 3), ({"a": both(EARLY)}, 1), ({1: both(EARLY)}, np.nan), ({1: SKIP}, 2), ({}, 2)):
        with pytest.raises(SugrollError, match="; give"):
            interpolate_region(regions, key)


@pytest.mark.parametrize("has_offsets", [False, True], ids=["no offsets", "wrong offsets"])
def test_a_shot_finds_its_own_source(has_offsets):
    shots = []
    for first in (-19.5, -30.5):
        clean, roll, offset = modelled(10 * (first + np.arange(48)), ns=400)
        shots.append(Gather.of(clean + roll, 0.004, offset - offset[0] if has_offsets else None))
    control, own = (find_region(shot, dx=10) for shot in shots)
    found = interpolate_region({1: control}, 2, shots[1])
    assert (found.source, found.shift, found.dx) == (own.source, own.shift, own.dx)
    assert (found.source, found.shift) != (control.source, control.shift) and found.right == control.right


@pytest.mark.parametrize(
    "program",
    [
        "suklfilter jobs=1",
        "suklfilter jobs=2 method=classic",
        "sucoherence",
        "sukltransform output=aligned",
        "suklplot gathers=2 view=gather",
    ],
)
def test_every_program_does_as_if_the_row_were_there(survey, program):
    rows = [f"fldr=3 {words(LATE)} frequency=12", f"fldr=1 {words(EARLY)} frequency=8"]
    picks(*rows)
    picks(*rows, f"fldr=2 {words(MIDDLE)} frequency=10", name="all")
    done = attempt(f"{program} picks=<(cat p) interpolate=1", survey)
    assert done.stdout == run(f"{program} picks=all", survey) != survey and b"picks" not in done.stderr


def test_python_gives_what_the_program_gives(survey):
    Path("in").write_bytes(survey)
    picks(f"fldr=0 {words(EARLY)}", "fldr=1 skip=test", f"fldr=5 {words(LATE)}")
    rows = {0: both(EARLY), 1: SKIP, 5: both(LATE)}
    ours = [filter_gather(one, region=interpolate_region(rows, n, one)) for n, one in enumerate(read_gathers("in"), 1)]
    done = attempt("suklfilter picks=p interpolate=1", survey)
    assert np.array_equal(np.vstack([one.data for one in ours]), traces(done.stdout)["data"])
    assert [one.noise.any() for one in ours] == [False, True, True] and b"key of 2 of the picks" in done.stderr


@pytest.mark.parametrize("has_offsets", [True, False])
def test_lines_that_end_with_their_spread_run_on_over_a_longer_one(has_offsets):
    raw = []
    for number, first in enumerate((-23.5, -5.5), 1):
        clean, roll, offset = modelled(8 * (first + np.arange(48)), ns=400)
        raw.append(su(clean + roll, offset=offset * has_offsets, fldr=number))
    command = "suklfilter picks=p interpolate=1 output=noise"
    for end, reached in ((188, True), (150, False)):
        run(f"sukloptimize picks=p dx=8 xline=0,{end + 8 * reached} top=0,0.1 bottom=1.5,1.5", raw[0])
        assert traces(run(command, raw[1]))["data"][-10:].any() == reached


def test_control_shots_windowed_out_of_a_cube(survey):
    cube, axes = np.tile(traces(survey)["data"][:48], (9, 1, 1)), {"d1": 0.004, "o2": -352.5, "d2": 15, "o3": 100}
    Path("p").write_text(f"sugroll-picks=3 n3=2 o3=100 d3=200\ngather=1 skip=test\ngather=2 {words(LATE)}\n")
    out = from_rsf(run("suklfilter picks=p interpolate=1 method=classic output=noise", rsf(cube, d3=25, **axes)))[1]
    assert out.reshape(9, -1).any(axis=1).tolist() == [False] + [True] * 8
    Path("p").write_text(Path("p").read_text().replace("skip=test", words(EARLY)))
    out = from_rsf(run("suklfilter picks=p interpolate=1 method=classic", rsf(cube, d3=25, **axes)))[1]
    alone = filter_gather(cube[4], 0.004, 15 * np.arange(48) - 352.5, region=both(MIDDLE, "classic"))
    assert np.allclose(out.reshape(cube.shape)[4], alone.data, atol=1e-4)


@pytest.mark.parametrize(("first", "count"), [(0, 2), (3, 2), (7, 2), (4, 1), (2, 5)])
def test_a_piece_of_a_cube_gets_the_rows_of_its_coordinates(survey, first, count):
    """Also one with as many shots as there are rows, as sfomp may cut it."""
    cube, axes = np.tile(traces(survey)["data"][:48], (9, 1, 1)), {"d1": 0.004, "o2": -352.5, "d2": 15, "d3": 25}
    Path("p").write_text(f"sugroll-picks=3 n3=2 o3=100 d3=200\ngather=1 {words(EARLY)}\ngather=2 {words(LATE)}\n")
    command, part = "suklfilter picks=p interpolate=1 method=classic jobs=1", slice(first, first + count)
    whole = from_rsf(run(command, rsf(cube, o3=100, **axes)))[1].reshape(cube.shape)
    piece = from_rsf(run(command, rsf(cube[part], o3=100 + 25 * first, **axes)))[1]
    assert np.array_equal(piece, whole[part].ravel()) and not np.array_equal(whole[0], whole[1])


def test_refusals(survey):
    picks(f"fldr=1 {words(EARLY)}")
    assert "or give interpolate=1" in refused("suklfilter picks=p", survey)
    assert "give picks= too" in refused("suklfilter interpolate=1", survey)
    assert "no row that starts with ep=" in refused("suklfilter picks=p interpolate=1 key=ep", survey)


def test_strength_is_interpolated_and_confidence_is_not():
    first = replace(both(EARLY), strength=1.0, confidence=0.5, neighbours="verdict")
    between = interpolate_region({0: first, 4: replace(both(LATE), strength=3.0)}, 1)
    assert (between.strength, between.confidence, between.neighbours) == (1.5, 1, "")
    assert [interpolate_region({0: first, 4: both(LATE)}, key).strength for key in (1, 3)] == [1, None]
