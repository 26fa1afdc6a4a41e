"""A picks row follows its shot and its channels wherever a region in the stream does."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import su_programs as sp
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, attempt, from_rsf, modelled, records, refused, rsf, run, su, traces

from sugroll import Gather, Lines, Region, SugrollError, filter_gather
from sugroll.formats.side import picks
from sugroll.formats.side.cube import number_in
from sugroll.formats.side.fingerprint import trace_words
from sugroll.formats.su import carrier

CLEAN, ROLL, OFFSET = modelled(16.4 * (np.arange(40) - 15.3), ns=200)
REGION = Region("classic", Lines((0, 500), (0, 0.3), (0.2, 0.7)), Lines((0, 500), (0, 0.5), (0.3, 0.8)))
CHANNEL = np.arange(40) + 1
WRONG_GX = np.where(CHANNEL == 9, 99_000, np.rint(OFFSET * 10))
SHOTS = {
    "offsets": {"offset": np.rint(OFFSET)},
    "coordinates": {"offset": np.rint(OFFSET), "gx": np.rint(OFFSET * 10), "scalco": -10},
    "a wrong gx": {"offset": np.rint(OFFSET), "gx": WRONG_GX, "scalco": -10},
    "a wrong gx and no offset word": {"offset": 0, "gx": WRONG_GX, "scalco": -10},
    "no offsets": {},
    "no offsets, channels downwards": {"tracf": 50 - CHANNEL},
}


def in_metres(raw):
    return sp.sushw(raw, offset=lambda t: np.rint(t["offset"] * 0.3048), gx=lambda t: np.rint(t["gx"] * 0.3048))


def window(raw):
    return sp.suwind(raw, lambda t: t["tracl"] > 9)


FLOWS = {
    "nothing": lambda raw: raw,
    "reversed": lambda raw: sp.susort(raw, "-tracl"),
    "shuffled": lambda raw: sp.rows(raw)[np.random.default_rng(1).permutation(40)].tobytes(),
    "window": window,
    "first channels": lambda raw: sp.suwind(raw, lambda t: t["tracl"] < 30),
    "without trace 9": lambda raw: sp.suwind(raw, lambda t: t["tracl"] != 9),
    "one trace": lambda raw: sp.suwind(raw, lambda t: t["tracl"] == 20),
    "transform": lambda raw: sp.sufft_suifft(raw, 210),
    "metres": in_metres,
    "window, sort and metres": lambda raw: in_metres(sp.susort(window(raw), "-tracl")),
    "first channels and metres": lambda raw: in_metres(sp.suwind(raw, lambda t: t["tracl"] < 30)),
    "negated": lambda raw: sp.sushw(raw, offset=lambda t: -t["offset"], gx=0),
    "cleared": lambda raw: sp.sushw(raw, offset=0, gx=0),
    "new geometry": lambda raw: sp.sushw(raw, offset=25 * CHANNEL + 3, gx=0),
    "new geometry and window": lambda raw: window(sp.sushw(raw, offset=25 * CHANNEL + 3, gx=0)),
    "channels renumbered": lambda raw: sp.sushw(raw, tracf=lambda t: t["tracf"] + 100),
}


def both_routes(fields, flow, region=REGION):
    """What is removed by way of the stream and by way of picks, and what the picks say."""
    raw = su(CLEAN + ROLL, **{"tracf": CHANNEL} | fields)
    (record,) = records(raw)
    region = region if "offset" in fields else replace(region, source=16.3, dx=16.4)
    table = sp.rows(raw)
    table[:, :240] = carrier.write(record.headers, record.gather, region, "fldr", None).raw
    (carried,) = records(flow(table.tobytes()), use_regions=True)
    row = picks.listed_row(record.gather, record.numberings, region, record.gather.offset)
    (after,), said = records(flow(raw)), []
    gather, region = picks.applied((row, "p"), after.gather, after.numberings, lambda text, _: said.append(text))
    return filter_gather(carried.gather, region=carried.region).noise, filter_gather(gather, region=region).noise, said


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("shot", SHOTS)
def test_picks_remove_what_the_stream_does(shot, flow):
    stream, picked, said = both_routes(SHOTS[shot], FLOWS[flow])
    assert stream.any() == (flow != "one trace") and np.allclose(picked, stream, atol=1e-3 * np.abs(stream).max())
    if "offset" in SHOTS[shot]:
        assert bool(said) == any(word in flow for word in ("metres", "negated", "cleared", "geometry"))
    else:
        assert bool(said) == (flow == "channels renumbered")


@pytest.mark.parametrize("flow", ["reversed", "shuffled", "window", "metres", "new geometry"])
def test_without_channel_numbers_the_offsets_serve(flow):
    stream, picked, _ = both_routes(SHOTS["offsets"] | {"tracf": 0}, FLOWS[flow])
    assert stream.any() and np.allclose(picked, stream, atol=1e-4)


def test_offsets_that_repeat_serve_as_they_are_but_more_traces_than_were_picked_are_refused():
    fields, region = {"offset": np.abs(16 * CHANNEL - 200), "tracf": 0}, replace(REGION, left=REGION.right)
    stream, picked, said = both_routes(fields, lambda raw: sp.susort(window(raw), "-tracl"), region)
    assert stream.any() and np.allclose(picked, stream, atol=1e-4) and not said
    with pytest.raises(SugrollError, match="delete traces="):
        both_routes(fields, lambda raw: raw + raw, region)


def test_with_neither_a_window_is_placed_by_tracl_and_says_so():
    stream, picked, said = both_routes({"tracf": 0}, window)
    assert stream.any() and np.array_equal(picked, stream) and "by tracl" in said[0]


@pytest.mark.parametrize("fields", [{}, {"offset": np.rint(OFFSET)}])
def test_traces_go_by_their_order_only_if_their_samples_bear_it_out(fields):
    raw = su(CLEAN + ROLL, **fields)
    run("sukloptimize picks=p xline=0,500 top=0,0.3 bottom=0.8,0.8 dx=16", raw)
    assert run("suklfilter picks=p", in_metres(raw)) == in_metres(run("suklfilter picks=p", raw)) != in_metres(raw)
    shuffled = sp.sushw(in_metres(FLOWS["shuffled"](raw)), tracl=CHANNEL)
    assert "delete signs=" in refused("suklfilter picks=p", shuffled)


def test_new_offsets_are_refused_where_too_few_samples_are_left_to_bear_them_out():
    def short(raw):
        return sp.suwind_time(raw, 0, 12)

    assert both_routes(SHOTS["offsets"], short)[2] == []
    with pytest.raises(SugrollError, match="delete signs="):
        both_routes(SHOTS["offsets"], lambda raw: in_metres(short(raw)))


def test_a_window_whose_side_is_unknown_is_refused():
    def left_side(raw):
        return sp.sushw(sp.suwind(raw, lambda t: t["tracl"] < 14), offset=lambda t: -t["offset"], tracf=0)

    with pytest.raises(SugrollError, match="sign its offsets"):
        both_routes(SHOTS["offsets"], left_side)


def test_a_window_that_was_renumbered_goes_by_its_offsets():
    stream, picked, said = both_routes(SHOTS["offsets"], lambda raw: sp.sushw(window(raw), tracf=CHANNEL[:31]))
    assert stream.any() and np.array_equal(picked, stream) and "go by the offsets" in said[0]


@pytest.mark.parametrize("then", ["nothing", "metres"])
def test_a_padded_record_keeps_its_lines(then):
    stream, picked, said = both_routes(SHOTS["offsets"], lambda raw: FLOWS[then](sp.sufft_suifft(raw, 400)))
    assert stream.any() and np.allclose(picked, stream, atol=1e-4) and bool(said) == (then == "metres")


@pytest.mark.parametrize("ns", [150, 200, 400])
def test_other_samples_with_other_offsets_are_refused(ns):
    other = sum(modelled(OFFSET / 2, ns=ns, seed=2, vroll=520)[:2])
    with pytest.raises(SugrollError, match=r"other data.*delete signs="):
        both_routes(SHOTS["offsets"], lambda _: su(other, tracf=CHANNEL, offset=np.rint(OFFSET / 2)))


def test_the_programs_follow_sorted_channels_without_offsets():
    clean, roll, _ = modelled(16 * (np.arange(48) + 2))
    raw = su(clean + roll, tracf=np.arange(48) + 1)
    whole = traces(run("sukloptimize picks=p | suklfilter picks=p", raw))["data"]
    done = attempt("suklfilter picks=p", sp.susort(raw, "-tracf"))
    assert not done.stderr and np.allclose(traces(done.stdout)["data"][::-1], whole, atol=1e-4)
    assert np.sum(whole**2) < 0.5 * np.sum((clean + roll) ** 2)


def test_a_gather_that_comes_back_takes_its_row_again(survey, filtered):
    done = attempt("sukloptimize picks=p < <(tee in) > /dev/null; cat in in | suklfilter picks=p", survey)
    assert done.stdout == filtered * 2 and done.stderr.count(b"takes the row again") == 1


def test_a_row_without_its_sizes_is_for_any_data():
    (record,) = records(su(CLEAN, tracf=CHANNEL, offset=OFFSET))
    row = picks.listed_row(record.gather, record.numberings, REGION, record.gather.offset)
    (other,) = records(su(CLEAN, tracf=CHANNEL, offset=2 * OFFSET))
    for key in ("traces", "reach"):
        bare = " ".join(word for word in row.split() if not word.startswith((f"{key}=", "reach=")))
        assert picks.applied((bare, "p"), other.gather, other.numberings, pytest.fail) == (other.gather, REGION)


@given(st.lists(st.tuples(st.integers(-9999, 9999), st.integers(-3, 3), st.integers(1, 9)), min_size=1, max_size=9))
def test_a_list_is_read_as_written(runs):
    values = np.concatenate([first + step * np.arange(count) / 2 for first, step, count in runs])
    words = " ".join(trace_words(Gather.of(values[:, None], 1), {}, values))
    line = f"sugroll-picks=3\nfldr=1 skip=a traces={len(values)} reach=1 {words}\n"
    found = picks.PicksReader(io.BufferedReader(io.BytesIO(line.encode())), "p").take("fldr=1")
    assert np.array_equal(found.fingerprint.offset, values)


def test_a_huge_gather_has_a_row_that_can_be_read():
    offset = np.random.default_rng(0).integers(-(10**6), 10**6, 20_000)
    (record,) = records(su(np.ones((20_000, 1)), tracf=np.arange(20_000), offset=offset))
    row = picks.listed_row(record.gather, record.numberings, REGION, record.gather.offset)
    assert len(row) < 1000 and picks.applied((row, "p"), record.gather, {}, pytest.fail)[1] == REGION


def test_the_released_version_3_opens():
    shots, folder = (ROOT / "tests/released/shots.su").read_bytes(), ROOT / "tests/released"
    expected = run(f"suklfilter picks={folder}/v2.picks", shots)
    assert run(f"suklfilter picks={folder}/v3.picks", in_metres(shots)) == in_metres(expected)


AXES = {"d1": 0.004, "o2": -352.5, "d2": 15, "o3": 100, "d3": 25}


@pytest.fixture(scope="module")
def cube(survey, tmp_path_factory):
    """Three shots whose rows differ, their picks, and their result."""
    data, file = traces(survey)["data"].reshape(3, 48, 400), tmp_path_factory.mktemp("cube") / "p"
    run(f"sukloptimize picks={file}; sed -i 's/^gather=2 .*/gather=2 skip=test/' {file}", rsf(data, **AXES))
    return data, file, from_rsf(run(f"suklfilter picks={file}", rsf(data, **AXES)))[1].reshape(data.shape)


@pytest.mark.parametrize(
    ("part", "axes"),
    [
        (np.s_[2:], {"o3": 150}),
        (np.s_[1:], {"o3": 125}),
        (np.s_[::2], {"d3": 50}),
        (np.s_[::-1], {"o3": 150, "d3": -25}),
        (np.s_[:, ::-1], {"o2": 352.5, "d2": -15}),
        (np.s_[:], {"o2": -0.3525, "d2": 0.015}),
    ],
)
def test_rows_follow_the_coordinates_of_a_cube(cube, part, axes):
    data, file, whole = cube
    out = from_rsf(run(f"suklfilter jobs=1 picks={file}", rsf(data[part], **AXES | axes)))[1]
    assert np.allclose(out, whole[part].ravel(), atol=1e-4) and not np.allclose(out, data[part].ravel(), atol=1e-2)


def test_a_cube_may_be_padded_but_a_shot_must_have_been_picked(cube):
    data, file, whole = cube
    padded = rsf(np.pad(data, ((0, 1), (2, 1), (0, 0))), **AXES | {"o2": -382.5})
    out = from_rsf(run(f"suklfilter picks={file}", padded))[1].reshape(4, 51, 400)
    assert np.allclose(out[:3, 2:50], whole, atol=1e-4)
    assert "no row for the shot at 175 on axis 3" in refused(
        f"suklfilter picks={file}", rsf(data, **AXES | {"o3": 175})
    )


@pytest.mark.parametrize("axes", [{"o3": 0.1, "d3": 0.025}, {"d3": 2.5}, {"o3": 110}, {"d3": 50}])
def test_a_cube_with_other_coordinates_is_refused_until_the_axes_are_deleted(cube, axes):
    data, file, whole = cube
    done = attempt(f"suklfilter picks={file}", moved := rsf(data, **AXES | axes))
    assert done.returncode == 1 and b"delete these from its first line" in done.stderr
    out = run(f"suklfilter picks=<(sed '1s/ .*//' {file})", moved)
    assert np.array_equal(from_rsf(out)[1], whole.ravel())


def test_higher_axes_and_rounded_coordinates():
    picked = ((400, 512345.67, 12.3456789), (3, 1, 1))
    assert number_in(picked, ((2, 516049, 24.6914), (2, 3, -1)), 4, "p", pytest.fail) == 400 + 303
    with pytest.raises(SugrollError, match="axis 4"):
        number_in(picked, ((400, 512346, 12.3457), (1, 4, 1)), 1, "p", print)


def test_channels_of_a_cube_without_offsets(cube):
    shot = cube[0][0, 10:]
    whole = from_rsf(run("sukloptimize picks=p | suklfilter picks=p", rsf(shot, d1=0.004)))[1].reshape(shot.shape)
    out = from_rsf(run("suklfilter picks=p", rsf(shot[::-1], d1=0.004, o2=37, d2=-1, label2="Trace")))[1]
    assert np.allclose(out, whole[::-1].ravel(), atol=1e-4) and "axis2=0:37:38" in Path("p").read_text()


@pytest.mark.parametrize("fields", [{"offset": OFFSET, "tracf": CHANNEL}, {"offset": OFFSET}, {"tracf": CHANNEL}])
def test_picks_of_another_survey_with_the_same_headers_get_a_message(fields):
    other = sum(modelled(OFFSET, ns=200, seed=2, vroll=520)[:2])
    run("sukloptimize picks=p", su(CLEAN + ROLL, **fields))
    for data, told in ((other, True), (other[:, :150], True), (-(CLEAN + ROLL) * np.arange(200), False)):
        assert (b"of another survey" in attempt("suklfilter picks=p", su(data, **fields)).stderr) == told


@pytest.mark.parametrize("lines", ["", "xline=0,400 top=0,0.3 bottom=0.3,0.7"])
def test_a_basis_of_another_survey_gets_a_message(lines):
    other = sum(modelled(OFFSET, ns=200, seed=2, vroll=520)[:2])
    ours = run(f"sukltransform basis=b {lines}", su(CLEAN + ROLL, offset=OFFSET))
    theirs = run(f"sukltransform {lines}", su(other, offset=OFFSET))
    killed = sp.sushw(ours, data=traces(ours)["data"] * (CHANNEL > 3)[:, None])
    said = [attempt("sukltransform inverse=1 basis=b", raw).stderr for raw in (ours, killed, theirs)]
    assert said[:2] == [b"", b""] and b"check that basis= is theirs" in said[2]
