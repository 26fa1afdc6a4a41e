from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from support import attempt, modelled, records, run, snr, su, traces

from sugroll import Gather, filter_gather, find_region
from sugroll.gather import _peaks, scanned
from sugroll.geometry.placement import place
from sugroll.geometry.shots import placed_shots
from sugroll.geometry.spread import Spread

CLEAN, ROLL, OFFSET = modelled()
DATA = CLEAN + ROLL


def offsets_read(**fields):
    (record,) = records(su(np.ones((6, 20)), **fields))
    return record.gather.offset


@pytest.mark.parametrize("method", ["adaptive", "classic"])
@pytest.mark.parametrize("order", [np.arange(64)[::-1], np.random.default_rng(0).permutation(64)])
def test_trace_order_changes_no_bit(method, order):
    expected = filter_gather(DATA, 0.004, OFFSET, method=method).data
    assert np.array_equal(filter_gather(DATA[order], 0.004, OFFSET[order], method=method).data, expected[order])


def test_offsets_without_sign_are_split_at_the_source():
    assert np.array_equal(filter_gather(DATA, 0.004, np.abs(OFFSET)).data, filter_gather(DATA, 0.004, OFFSET).data)


def test_channel_numbers_restore_a_shuffled_spread_without_sign():
    order = np.random.default_rng(0).permutation(64)
    out = filter_gather(Gather.of(DATA[order], 0.004, np.abs(OFFSET)[order], channel=order)).data
    assert np.array_equal(out, filter_gather(DATA, 0.004, OFFSET).data[order])


def test_uneven_offsets_with_gaps():
    rng = np.random.default_rng(0)
    clean, roll, offset = modelled(np.delete(OFFSET + rng.uniform(-6, 6, 64), [5, 6, 7, 8, 30, 41, 42]))
    assert snr(clean, filter_gather(clean + roll, 0.004, offset).data) > 15


@pytest.mark.parametrize(
    ("offset", "lengths"),
    [
        (np.tile(np.arange(1, 11), 3), [10, 10, 10]),
        (np.tile(np.arange(10, 0, -1), 2), [10, 10]),
        (np.r_[np.arange(1, 11), np.arange(10, 0, -1) + 0.5], [10, 10]),
        (np.r_[np.hypot(np.arange(-6, 7), 1), np.hypot(np.arange(-6, 7), 4)], [13, 13]),
        (np.r_[np.arange(1, 11), np.arange(-10, 0)], [20]),
        (np.arange(-10, 10), [20]),
    ],
)
def test_receiver_lines_are_told_apart(offset, lengths):
    spread = Spread.of(Gather.of(np.ones((len(offset), 20)), 0.004), offset.astype(float))
    assert [line.stop - line.start for line in spread.lines] == lengths


@pytest.mark.parametrize(("scalco", "factor"), [(-100, 100), (0, 1), (1, 1), (10, 0.1)])
def test_offsets_from_coordinates(scalco, factor):
    along = np.arange(-2, 4) * factor
    found = offsets_read(scalco=scalco, sx=7000, sy=-900, gx=7000 + 40 * along, gy=-900 + 30 * along)
    assert found == pytest.approx(50 * np.arange(-2, 4))


def test_coordinates_in_seconds_of_arc():
    found = offsets_read(counit=2, sx=36000, sy=216000, gx=36000 + np.arange(6), gy=216000)
    assert found == pytest.approx(np.arange(6) * 111195 / 3600 / 2)


def test_coordinates_add_the_fractions_only_where_they_agree():
    exact = 0.25 * np.arange(-2, 4) + 2
    assert offsets_read(offset=np.rint(exact), scalco=-100, gx=100 * exact) == pytest.approx(exact)
    assert offsets_read(offset=10 * np.arange(6), scalco=32, gx=10 * np.arange(6)) == pytest.approx(10 * np.arange(6))


def test_impossible_coordinates_are_ignored_with_a_warning():
    (record,) = records(su(np.ones((6, 20)), sx=23_800_000, gx=100_000 * np.arange(6)))
    assert record.gather.offset is None and "coordinates" in record.warnings[0]


@pytest.mark.parametrize(("first", "error"), [(-31.5, 0.5), (-12, 0.5), (-50.5, 0.5), (2, 3), (-65, 3)])
def test_the_source_is_found_without_offsets(first, error):
    clean, roll, _ = modelled(16 * (first + np.arange(64)))
    assert find_region(clean + roll, 0.004).source == pytest.approx(1 - first, abs=error)
    assert snr(clean, filter_gather(clean + roll, 0.004).data) > 12


@pytest.mark.parametrize("source", [3, 12, 60.5])
def test_a_source_near_the_end_is_found_under_any_gain(source):
    clean, roll, _ = modelled(16 * (np.arange(64) - source), seed=6)
    data = clean + roll
    level = np.sqrt(uniform_filter1d(data**2, 250, axis=1))
    for gained in (data, data * np.arange(500) ** 2, data / level):
        assert place(Gather.of(gained, 0.004), None).source - 1 == pytest.approx(source, abs=2)


@pytest.mark.parametrize("left", [6, 42])
def test_the_source_is_found_in_the_gap_of_a_lopsided_spread(left):
    station = np.arange(48) - left + 0.5
    clean, roll, _ = modelled(16 * (station + 2.5 * np.sign(station)))
    assert place(Gather.of(clean + roll, 0.004), None).source == pytest.approx(left + 0.5, abs=1)


def test_missing_offsets_are_mentioned_once():
    done = attempt("suklfilter dx=16", su(DATA) + su(DATA, fldr=2))
    assert done.stderr.count(b"\n") == 1 and b"trace order" in done.stderr and b"trace 32.5" in done.stderr
    assert snr(CLEAN, traces(done.stdout)["data"][64:]) > 15


def test_lines_count_from_the_first_trace_where_there_are_no_offsets():
    clean, roll, offset = modelled(16 * np.arange(64))
    command = "suklfilter method=classic xline=0,1008 top=0,1.2 bottom=0.3,3"
    with_offsets = traces(run(command, su(clean + roll, offset=offset)))["data"]
    assert np.array_equal(traces(run(command + " dx=16", su(clean + roll)))["data"], with_offsets)


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_dead_auxiliary_and_non_finite_traces_take_no_part(method):
    data, trid = DATA.astype("f4"), np.ones(64)
    trid[[0, 20]], data[[0, 20]] = (6, 2), 1e6
    data[30], data[35, 7], data[40, 9] = 0, np.nan, np.inf
    out = np.isin(np.arange(64), (0, 20, 30, 35, 40))
    done = attempt(f"suklfilter method={method}", su(data, offset=OFFSET, trid=trid))
    result, alone = traces(done.stdout)["data"], run(f"suklfilter method={method}", su(data[~out], offset=OFFSET[~out]))
    assert result[out].tobytes() == data[out].astype(">f4").tobytes()
    assert np.array_equal(result[~out], traces(alone)["data"])
    assert b"NaN or infinity in trace 36, 41" in done.stderr


@pytest.mark.parametrize("shape", [(3, 100), (20, 5)])
def test_a_small_gather_passes_through_with_a_warning(shape):
    data = su(np.ones(shape), offset=np.arange(shape[0]))
    done = attempt("suklfilter", data)
    assert (done.returncode, done.stdout) == (0, data) and b"too small" in done.stderr


@pytest.mark.parametrize("fault", ["spike", "offset"])
def test_one_corrupt_trace_does_not_spoil_the_gather(fault):
    data, offset, others = DATA.copy(), OFFSET.copy(), np.arange(64) != 3
    if fault == "spike":
        data[3, 200] = 1e20
    else:
        offset[3] = 99999
    done = attempt("suklfilter", su(data, offset=offset))
    out = traces(done.stdout)["data"]
    assert snr(CLEAN[others], out[others]) > 15 and np.array_equal(out[3], data[3].astype("f4"))
    assert b"in trace 4; passed through" in done.stderr


def test_one_offset_among_zeros_is_no_geometry():
    assert find_region(DATA, 0.004, 50.0 * (np.arange(64) == 9)).source == 32.5


def test_limits_in_the_wrong_unit_get_a_warning():
    assert b"within vmin and vmax" in attempt("suklfilter vmin=0.25 vmax=0.9", su(DATA, offset=OFFSET)).stderr


def test_a_line_with_rough_unsigned_offsets_keeps_its_two_sides():
    rough = np.abs(OFFSET + np.random.default_rng(0).uniform(-13, 13, 64))
    spread = place(Gather.of(DATA, 0.004, rough), None).spread
    assert len(spread.lines) == 1 and spread.offset * spread.reach == pytest.approx(OFFSET[spread.rows], abs=16)


@pytest.mark.parametrize("offset", [OFFSET, OFFSET + 400, None], ids=["right", "wrong", "none"])
@pytest.mark.parametrize("components", [1, 3])
def test_splitting_and_placing_scan_the_samples_once(offset, components, monkeypatch):
    scans = []
    monkeypatch.setattr("sugroll.gather._peaks", lambda data: scans.append(len(data)) or _peaks(data))
    offset = None if offset is None else np.tile(offset, components)
    gather = Gather.of(np.tile(DATA, (components, 1)), 0.004, offset, component=np.arange(components).repeat(64))
    for part in placed_shots(gather):
        assert not part.too_small and len(part.placed.spread.rows) == 64
    assert scans == [64 * components]


def test_changes_in_place_show_in_the_next_call():
    gather = Gather.of(DATA.copy(), 0.004, OFFSET)
    assert filter_gather(gather).noise[30].any() and gather.good().all()
    gather.data[30, 5], gather.data[31] = np.nan, 0
    assert np.flatnonzero(~gather.finite()).tolist() == [30] and np.flatnonzero(~gather.live()).tolist() == [30, 31]
    assert np.array_equal(filter_gather(gather).noise, filter_gather(gather.data.copy(), 0.004, OFFSET).noise)


def test_a_scan_follows_traces_and_headers_but_not_other_samples():
    gather = scanned(Gather.of(DATA * (np.arange(64) != 7)[:, None], 0.004, OFFSET))
    assert gather.take(np.array([9, 7, 1])).good().tolist() == [True, False, True]
    assert gather.good().sum() == 63 and replace(gather, offset=np.r_[1e6, OFFSET[1:]]).good().sum() == 62
    assert replace(gather, data=DATA).good().all()


def test_a_few_shuffled_distances_make_no_split_spread():
    offset = np.array([50.0, 60, 20, 10, 30, 40])
    assert (Spread.of(Gather.of(np.ones((6, 20)), 0.004), offset).offset > 0).all()
