"""Regions on their way from sukloptimize to suklfilter, in the stream and in picks files, past SU's programs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import su_programs as sp
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, attempt, header_bytes, modelled, records, refused, rsf, run, su, traces

from sugroll import Lines, Region, SugrollError
from sugroll.formats.su import carrier, shares, spare

LINES = "xline=0,400 top=0,0.5 mid=0.15,0.9 bottom=0.3,1.4"
UNLIKE_SIDES = "method=classic xline=0,400 top=0,0.3:0.6:7 bottom=0.1:0.4:7,1.1:1.4:7"
LENGTH = 1840  # of the survey's traces
BETWEEN = {
    "sukill": lambda raw: sp.sukill(raw, 4, 3),
    "suwind offset": lambda raw: sp.suwind(raw, lambda t: t["offset"] > 60),
    "suwind count": lambda raw: raw[: 70 * LENGTH],
    "suwind j": lambda raw: sp.suwind(raw, lambda t: t["tracf"] % 2 == 0),
    "suwind four": lambda raw: sp.suwind(raw, lambda t: np.isin(t["tracf"], [27, 30, 31, 34])),
    "suwind time": lambda raw: sp.suwind_time(raw, 25, 300),
    "susort": lambda raw: sp.susort(raw, "fldr", "-offset"),
    "sustatic": sp.sustatic,
    "suresamp down": lambda raw: sp.suresamp(raw, 1, 2),
    "suresamp up": lambda raw: sp.suresamp(raw, 2, 1),
    "suresamp dt alone": lambda raw: sp.suresamp(raw, 1, 2, nt=400),
}


@pytest.fixture(scope="module")
def carried(survey, tmp_path_factory):
    """The survey with its regions in it, and a picks file of the same regions."""
    picks = tmp_path_factory.mktemp("picks") / "p"
    run(f"sukloptimize jobs=1 {UNLIKE_SIDES} picks={picks}", survey)
    return run(f"sukloptimize jobs=1 {UNLIKE_SIDES}", survey), picks


def samples(raw, order=">"):
    return traces(raw, order)["data"]


def test_the_stream_has_the_inputs_traces_and_all_that_su_reads_of_them(survey, carried):
    before, after = sp.rows(survey), sp.rows(carried[0])
    changed = np.flatnonzero((before != after).any(axis=0))
    assert len(changed) and not before[:, changed].any()
    assert set(changed.tolist()) <= {*range(60, 68), *range(124, 156), 212, 213, *range(216, 240)}


@pytest.mark.parametrize("name", BETWEEN)
def test_the_region_outlasts_su_programs_in_the_stream_and_in_picks(survey, carried, name):
    stream, picks = carried
    changed = BETWEEN[name](survey)
    done = attempt("suklfilter jobs=1", BETWEEN[name](stream))
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout == run(f"suklfilter jobs=1 picks={picks}", changed) != changed
    assert header_bytes(done.stdout) == header_bytes(changed)


@pytest.mark.parametrize("swap", [sp.suswapbytes, sp.from_xdr])
def test_the_region_outlasts_a_byte_swap(survey, carried, swap):
    assert run("suklfilter", swap(carried[0])) == swap(run("suklfilter", carried[0]))


@pytest.mark.parametrize("program", [sp.segyclean, sp.through_segy])
def test_the_region_outlasts_a_stay_in_segy(survey, carried, program):
    after = list(records(program(carried[0]), use_regions=True))
    assert [one.region for one in after] == [one.region for one in records(carried[0], use_regions=True)]
    assert after[0].region and b"".join(one.headers.raw.tobytes() for one in after) == header_bytes(program(survey))


@pytest.mark.parametrize("change", [lambda x: x * 100, lambda x: -x, lambda x: x + 150, lambda x: x * 0, np.abs])
def test_lines_stay_on_their_traces_when_offsets_change(survey, change):
    plain = sp.sushw(survey, sx=0, gx=0)
    stream = run(f"sukloptimize {UNLIKE_SIDES}", plain)
    done = attempt("suklfilter", sp.sushw(stream, offset=lambda t: change(t["offset"])))
    assert done.stdout == sp.sushw(run("suklfilter", stream), offset=lambda t: change(t["offset"]))
    assert done.stderr.count(b"offsets have changed") == (change is not np.abs)


def test_other_programs_go_by_the_offsets_as_they_are_now(survey, carried):
    def doubled(raw):
        return sp.sushw(raw, offset=lambda t: 2 * t["offset"])

    for command in (f"suklfilter {LINES}", "sukloptimize"):
        assert run(command, doubled(carried[0])) == run(command, doubled(survey))


@pytest.mark.parametrize("offsets", ["none", "unsigned"])
def test_a_window_keeps_the_places_that_only_the_whole_gather_showed(offsets):
    clean, roll, offset = modelled()
    roll[:32] = modelled(vroll=330)[1][:32]
    raw = su(clean + roll, offset=np.abs(offset) * (offsets == "unsigned"))
    stream = run(f"sukloptimize {UNLIKE_SIDES} dx=16", raw)
    assert run("suklfilter", stream) == run(f"suklfilter {UNLIKE_SIDES} dx=16", raw)
    (record,) = records(stream)
    assert record.region.left != record.region.right
    if offsets == "none":  # wherever the search put the source, 32 traces are to be on its left
        table = sp.rows(raw)
        table[:, :240] = carrier.write(
            record.headers, record.gather, replace(record.region, source=32.5), "fldr", None
        ).raw
        stream = table.tobytes()
    # The classic method filters each side by itself, so one side alone must come out as it does in the whole.
    whole = samples(run("suklfilter", stream))[:32]
    left = sp.susort(sp.suwind(stream, lambda t: t["tracl"] <= 32), "-tracl")
    assert np.allclose(samples(run("suklfilter", left))[::-1], whole, atol=1e-5)
    assert not np.allclose(whole, samples(raw)[:32], atol=1e-2)


def test_offsets_that_are_set_between_the_programs_reach_the_output(survey):
    def numbered(raw):
        return sp.sushw(raw, offset=np.tile(15 * np.arange(48) - 352, 3))

    bare = sp.sushw(survey, offset=0, gx=0, sx=0)
    assert run("suklfilter", numbered(run("sukloptimize", bare))) == numbered(run("suklfilter", bare))


def test_a_lost_or_mixed_region_is_never_replaced_in_silence(survey, carried):
    stream = carried[0]
    for start, stop in ((212, 240), (212, 214), (230, 232), (60, 62), (60, 68)):
        table = sp.rows(stream)
        table[:, start:stop] = 0 if stop - start > 2 else 7
        table[:48] = sp.rows(stream)[:48] if start == 230 else table[:48]
        assert "overwritten" in (message := refused("suklfilter", table.tobytes())) and "picks=" in message
    assert "not one gather" in refused("suklfilter key=none", stream)
    assert "not one gather" in refused("suklfilter", survey[: 10 * LENGTH] + stream[10 * LENGTH :])
    assert "picks=" in refused("suklfilter", sp.sushw(sp.susort(stream, "offset"), fldr=1))
    for joined in (stream + survey, survey + stream):
        assert b"only some gathers carry a region" in attempt("suklfilter", joined).stderr
    done = attempt("suklfilter modes=2", stream[: 2 * LENGTH])
    assert done.stdout == survey[: 2 * LENGTH] and b"too " in done.stderr


def test_both_programs_need_the_same_dt(survey):
    assert "dt=" in refused("sukloptimize | suklfilter dt=0.002", survey)
    assert "dt=0.002" in refused("sukloptimize dt=0.002 | suklfilter", survey)
    assert run("sukloptimize dt=0.002 | suklfilter dt=0.002", survey) == run("suklfilter dt=0.002", survey)


def test_a_region_that_does_not_fit_names_picks(survey):
    full = sp.rows(survey)
    full[:, 60:68] = full[:, 118:240] = 1
    assert "picks=" in refused("sukloptimize", full.tobytes())
    assert run("sukloptimize picks=p | suklfilter picks=p", full.tobytes()) == run("suklfilter", full.tobytes())
    knots = ",".join(f"{x:.5f}" for x in np.linspace(0, 400, 100))
    many = f"xline={knots} top={','.join(['0.123'] * 100)} bottom={','.join(['1.234'] * 100)} method=classic"
    assert run(f"sukloptimize {many} | suklfilter", survey) == run(f"suklfilter {many}", survey)
    assert "picks=" in refused(f"sukloptimize {many}", survey[: 6 * LENGTH])


@given(
    order=st.sampled_from("<>"),
    used=st.sets(st.sampled_from(spare.PLACES), max_size=20),
    kept=st.lists(st.integers(0, 39), min_size=1, max_size=40),
    times=st.lists(st.floats(1e-3, 9), min_size=2, max_size=2),
    key=st.sampled_from(["fldr", "none", "gaps", "swdep"]),
)
def test_any_traces_give_back_the_region_and_their_headers_or_say_so(order, used, kept, times, key):
    table = sp.rows(su(np.ones((40, 1)), order, offset=np.arange(40) * 7 - 99), order)
    for place in used - {176, 60, 62}:
        table[:, place] = 0x53
    (record,) = records(table.tobytes(), key=key, endian="big" if order == ">" else "little")
    region = Region("adaptive", None, Lines((0, 500), (0, times[0]), (times[1], 10)), 8.5, 40)
    try:
        table[:, :240] = carrier.write(record.headers, record.gather, region, key, None).raw
    except SugrollError as error:
        assert "picks=" in str(error) and len(used) > 5
        return
    (after,) = records(table[kept].tobytes(), use_regions=True, endian="big" if order == ">" else "little")
    assert np.array_equal(after.headers.raw, record.headers.raw[kept]) and after.gather.label == record.gather.label
    assert after.region == region or (after.region.reason == carrier.TOO_FEW and len(set(kept)) < 40)
    assert after.region == region or len(set(kept)) < carrier.ENOUGH or len(used) > 12


@given(st.binary(min_size=1, max_size=300), st.integers(1, 9), st.randoms(use_true_random=True))
def test_any_few_shares_give_the_message_back(message, width, random):
    words = shares.words_of(b"\1" + message)
    needed = -(-len(words) // width)
    numbers = np.array(random.sample(range(150_000, 200_000), needed))
    split = shares.split(np.pad(words, (0, needed * width - len(words))).reshape(needed, width), numbers)
    assert shares.message_of(shares.join(split, numbers, needed)) == b"\1" + message
    assert shares.join(split[1:], numbers[1:], needed) is None


def test_picks_and_suklwrite_with_a_region_in_the_stream(survey, carried):
    assert run("sukloptimize picks=p", carried[0]) == carried[0]
    assert b"left out" in attempt("suklwrite a.sgy", carried[0]).stderr and run("suklread a.sgy") == survey


def test_version_1_streams_are_checked_and_moved_to_version_2():
    old, shots = ((ROOT / "tests" / "released" / name).read_bytes() for name in ("v1-carried.su", "shots.su"))
    length = 240 + 4 * 64
    moved = run("sukloptimize picks=/dev/null", old)
    assert len(moved) == len(shots) and run("suklfilter", moved) == run("suklfilter", old)
    assert run("suklwrite a.sgy; suklread a.sgy", old) == shots
    assert np.array_equal(samples(run("suklfilter", sp.suswapbytes(old)), "<"), samples(run("suklfilter", old)))
    assert "damaged" in refused("suklfilter", old[length:])
    assert "damaged" in refused("suklfilter", old[:95] + b"#" + old[96:])
    assert "out of place" in refused("suklfilter", shots[: 3 * length] + old)
    assert "key=" in refused("suklfilter key=ep", old)
    assert "dt=" in refused("suklfilter dt=0.002", old)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ntr=20 ns=800 dx=15", "neither the samples"),  # its offsets are among the survey's, but on other channels
        ("ntr=24 ns=400 dx=10 spread=end-on", "neither the samples"),
        ("ntr=50 ns=400 dx=10", "traces=48"),
        ("ntr=48 ns=800 dx=10", "neither the samples of fldr=1 nor its offsets"),
        ("ntr=48 ns=400 dx=30 dt=0.008", "neither the samples of fldr=1 nor its offsets"),
    ],
)
def test_picks_refuse_other_data(carried, words, cause):
    assert f"line 5 belongs to other data: {cause}" in refused(
        f"suklsynth dt=0.004 {words} | suklfilter picks={carried[1]}"
    )


def test_picks_say_what_they_cannot_check(survey, carried):
    assert b"for resampled" in attempt(f"suklfilter picks={carried[1]} dt=0.002", survey).stderr
    Path("p").write_text(f"sugroll-picks=1\nfldr=1 traces=48 ns=400 dt=0.004 reach=352.5 {LINES}\n")
    done = attempt("suklfilter picks=p", survey[: 30 * LENGTH])
    assert done.stdout == run(f"suklfilter {LINES}", survey[: 30 * LENGTH]) and b"for a window" in done.stderr
    unsigned = sp.sushw(survey, offset=lambda t: np.abs(t["offset"]), gx=0, sx=0)
    Path("u").write_text(f"sugroll-picks=2\nfldr=1 traces=48 reach=352 spread={2**96 - 1:x} side=left {LINES}\n")
    assert b"if it is the left side" in attempt("suklfilter picks=u", unsigned[: 24 * LENGTH]).stderr
    bare = sp.sushw(survey, offset=0, gx=0, sx=0)
    Path("q").write_text(f"sugroll-picks=2\nfldr=1 traces=48 reach=0 source=24.5 dx=15 {LINES}\n")
    assert "traces=48" in refused("suklfilter picks=q", bare[LENGTH:])
    assert b"if these were sorted" in attempt("suklfilter picks=q", sp.susort(bare[: 48 * LENGTH], "-tracf")).stderr
    assert "reach=352.5" in refused("suklsynth ntr=48 ns=400 dt=0.004 dx=30 | suklfilter picks=p")


def test_picks_follow_a_window_of_rsf(survey):
    shot = samples(survey)[:48]
    run("sukloptimize picks=p", rsf(shot, d1=0.004, o2=-0.3525, d2=0.0152345, unit2="km"))
    window = rsf(shot[9:40, 20:], d1=0.004, o1=0.08, o2=f"{-0.3525 + 9 * 0.0152345:g}", d2=0.0152345, unit2="km")
    assert attempt("suklfilter picks=p", window).stderr == b""
    assert "other data" in refused("suklfilter picks=p", rsf(shot[9:40], d1=0.004, o2=-0.2, d2=0.0125, unit2="km"))


def test_suazimuth_may_stand_between(survey, carried):
    assert run("suklfilter", sp.suazimuth(carried[0])) == sp.suazimuth(run("suklfilter", carried[0]))


def with_long_lines(survey):
    """One shot with a region that takes many words."""
    (record,), table = records(survey[: 48 * LENGTH]), sp.rows(survey[: 48 * LENGTH])
    lines = Lines(tuple(np.arange(9) * 51.7), tuple(np.arange(9) / 16), tuple(1 + np.arange(9) / 16))
    table[:, :240] = carrier.write(record.headers, record.gather, Region("classic", lines, lines), "fldr", None).raw
    return table.tobytes()


@pytest.mark.parametrize(("at", "kind", "name"), [(60, ">i4", "swdep"), (64, ">i4", "gwdep"), (152, ">i2", "lcs")])
@pytest.mark.parametrize("values", [np.full(48, 7), np.arange(48), np.arange(48) ** 3 % 360])
def test_an_overwritten_word_is_named(survey, at, kind, name, values):
    with pytest.raises(SugrollError, match=f"overwritten [^,]*{name}.*picks="):
        list(records(sp.with_bytes(with_long_lines(survey), at, values.astype(kind))))


def test_otrav_is_not_borrowed_and_is_named_in_streams_that_did(survey, monkeypatch):
    assert next(records(sp.suazimuth(with_long_lines(survey)))).region.sides()
    monkeypatch.setattr(spare, "SET_BY_SU", ())
    with pytest.raises(SugrollError, match=r"overwritten [^,]*otrav"):
        list(records(sp.suazimuth(with_long_lines(survey))))


@pytest.mark.parametrize("keys", [("offset", "fldr"), ("tracf",), ("gx",)])
def test_a_sort_that_mixes_gathers_is_an_error(survey, carried, keys):
    assert "mixed the gathers" in refused("suklfilter jobs=1", sp.susort(carried[0], *keys))
    assert "mixed the gathers" in refused(f"suklfilter jobs=1 picks={carried[1]}", sp.susort(survey, *keys))


def test_small_gathers_that_come_back_are_no_sort(survey):
    tests = [su(np.ones((2, 400)), fldr=0, tracf=[n, n + 1]) for n in (1, 5)]
    raw = tests[0] + survey[: 48 * LENGTH] + tests[1]
    assert run("sukloptimize | suklfilter", raw) == run("sukloptimize picks=p | suklfilter picks=p", raw) != raw
