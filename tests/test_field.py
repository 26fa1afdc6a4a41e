"""The default method on real records, where they are at hand; `records` says which, and where they must be."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import quality
import records
from scipy.signal import resample_poly
from steps import SWITCHES

from sugroll import Lines, filter_gather, find_region, read_gathers
from sugroll.formats.side.report import excess_of

pytestmark = pytest.mark.skipif(not records.FIELD, reason=records.NO_FIELD)
shallow = pytest.mark.skipif(not records.HAS_SHALLOW, reason="the near-surface lines are not there")

# Floors in dB: the SNR under modelled roll, where the input has -8, and the removed share of a gained record.
SNR = {1: 12, 3: 13, 12: 10, 13: 16, 15: 15, 18: 19, 21: 16, 23: 11, 24: 14, 28: 12, 30: 19, 33: 16, 36: 9}
REMOVED = {5: -7, 6: -11, 8: -14, 9: -18, 10: -8, 19: -8, 25: -9, 39: -11}


@pytest.mark.parametrize("number", records.WITHOUT_ROLL)
def test_a_record_without_roll_is_unchanged_in_every_form(number):
    for name, gather in quality.forms(records.yilmaz(number)).items():
        assert filter_gather(gather).data.tobytes() == gather.data.tobytes(), name


def test_a_wrong_region_is_cheap():
    lines, gathers = Lines((0, 1e4), (0, 0), (9, 9)), map(records.yilmaz, records.WITHOUT_ROLL)
    assert np.mean([quality.change(gather, filter_gather(gather, lines=lines).data) for gather in gathers]) < 0.01


@pytest.mark.parametrize("number", records.WITHOUT_ROLL)
def test_real_reflections_come_out_from_under_roll(number):
    assert quality.real_snr(number) > SNR[number]


FORMS = ["as recorded", "gained by time squared", "under AGC", "cut at 2.8 s", "padded with zeros"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("number", records.WITH_ROLL)
def test_real_roll_is_found_in_every_form(number, form):
    assert find_region(quality.forms(records.yilmaz(number))[form]).sides()


@pytest.mark.parametrize("number", records.WITH_ROLL)
def test_real_roll_goes_and_reflections_in_it_stay(number):
    gather = records.yilmaz(number)
    filtered = filter_gather(gather).data
    assert 10 * np.log10(quality.change(gather, filtered)) > REMOVED[number]
    assert quality.kept(gather, filtered, records.YILMAZ[number].roll) > 0.9


@pytest.mark.parametrize("number", records.WITH_ROLL)
def test_dips_and_diffractions_in_real_roll_stay(number):
    assert np.mean(quality.dip_figures(number)) > 0.8


@shallow
@pytest.mark.parametrize("name", records.PICKED)
def test_picked_first_breaks_stay_because_their_onsets_are_spared(name, monkeypatch):
    lost = quality.lost_breaks(name).mean()
    monkeypatch.setattr(*SWITCHES["first breaks"])
    assert lost < (0.25 if name == "shear.su" else 0.06) and quality.lost_breaks(name).mean() > 2 * lost


def test_the_offsets_signs_change_nothing():
    gather = records.yilmaz(25)
    assert np.array_equal(filter_gather(gather).data, filter_gather(replace(gather, offset=-gather.offset)).data)


@pytest.mark.parametrize("number", [25, 39])
def test_the_report_shows_that_a_narrow_cone_is_gone(number):
    assert filter_gather(records.yilmaz(number)).removed_db > 6


def test_roll_is_found_on_traces_that_all_lie_inside_it():
    assert filter_gather(records.yilmaz(19).take(np.arange(24))).changed > 0.1


@shallow
@pytest.mark.parametrize("name", records.RAW_LINES)
def test_neighbouring_shots_as_recorded_are_cleaned_evenly(name):
    removed = quality.raw_figures(name)[:, 0]
    assert removed.min() > quality.MISSED and not quality.jumps(removed)


@shallow
@pytest.mark.parametrize("name", records.RAW_LINES)
def test_cleaned_shots_show_few_flat_events(name):
    flat = quality.raw_figures(name)[:, 2]
    assert flat.mean() < 0.08 and flat.max() < 0.15


@shallow
def test_a_short_spread_would_get_more_flat_events(monkeypatch):
    monkeypatch.setattr(*SWITCHES["short lines"])
    assert quality.raw_figures("blows.su")[:, 2].mean() > 0.1


@shallow
@pytest.mark.parametrize("name", records.RAW_LINES | records.LINES)
def test_a_line_that_is_cleaned_well_gets_little_advice_on_the_strength(name):
    assert np.mean([bool(excess_of(one.leak, one.remnant)) for one in map(filter_gather, records.shallow(name))]) <= 0.5


@shallow
@pytest.mark.parametrize(("name", "least"), [("geostack.su", 6), ("hammer.su", 13)])
def test_no_shot_of_a_near_surface_line_is_missed(name, least):
    removed, kept, breaks = quality.shallow_figures(name).T
    assert removed.min() > least and np.median(kept) > 0.85 and breaks.mean() < 0.01


@shallow
@pytest.mark.parametrize("form", ["stretched", "resampled", "cut", "nearest", "gained"])
@pytest.mark.parametrize("name", records.LINES)
def test_near_surface_shots_are_cleaned_in_every_form(name, form):
    for gather in records.shallow(name)[::3]:
        changed = {
            "stretched": replace(gather, offset=np.round(1.17 * gather.offset)),
            "resampled": replace(gather, data=resample_poly(gather.data, 1, 2, axis=1), dt=2 * gather.dt),
            "cut": replace(gather, data=gather.data[:, :600]),
            "nearest": gather.take(np.sort(np.argsort(np.abs(gather.offset), kind="stable")[:24])),
            "gained": replace(gather, data=gather.data * np.arange(gather.data.shape[1])),
        }[form]
        assert filter_gather(changed).changed > 0.1


@pytest.mark.parametrize("name", ["unsigned-split.su", "muted-cone.su"])
def test_roll_on_the_nearer_part_of_a_long_spread_goes(name):
    if not Path(records.FIELD, name).exists():
        pytest.skip("that shot is not there")
    (gather,) = read_gathers(Path(records.FIELD, name))
    assert filter_gather(gather).changed > 0.04


east_texas = pytest.mark.skipif(not Path(records.FIELD, "east-texas.su").exists(), reason="that line is not there")


def east_texas_filtered():
    return [filter_gather(gather) for gather in read_gathers(Path(records.FIELD, "east-texas.su"))]


@east_texas
def test_the_shots_of_a_line_get_like_cones():
    regions = [one.region for one in east_texas_filtered()]
    assert len(regions) == 18 and all(region.sides() for region in regions)
    # The outermost segment is the cone's front. Next to the source, the line may run along the first breaks.
    speeds = [np.diff(one.right.xline)[-1] / np.diff(one.right.top)[-1] for one in regions]
    assert max(speeds) < 2 * min(speeds)


@east_texas
def test_the_shots_of_a_line_get_like_bands():
    regions = [one.region for one in east_texas_filtered()]
    for values in ([region.frequency for region in regions], [region.fmax for region in regions]):
        assert max(values) < 2 * min(values)
