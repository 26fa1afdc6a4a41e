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

# Floors in dB, each within 2 dB of its result: the SNR under modelled roll, and the removed share of a gained record.
SNR = {1: 14, 3: 15, 12: 12, 13: 19, 15: 17, 18: 23, 21: 18, 23: 13, 24: 17, 28: 15, 30: 23, 33: 21, 36: 11}
REMOVED = {5: -5, 6: -9, 8: -12, 9: -15, 10: -6, 19: -6, 25: -7, 39: -9}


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
    assert flat.mean() < 0.05 and flat.max() < 0.1


@shallow
def test_a_short_spread_would_get_more_flat_events(monkeypatch):
    monkeypatch.setattr(*SWITCHES["short lines"])
    assert quality.raw_figures("blows.su")[:, 2].mean() > 0.1


@shallow
@pytest.mark.parametrize("name", records.RAW_LINES | records.LINES)
def test_a_line_that_is_cleaned_well_gets_no_advice_on_the_strength(name):
    assert not any(excess_of(one.leak, one.remnant) for one in map(filter_gather, records.shallow(name)))


@shallow
@pytest.mark.parametrize(("name", "least"), [("geostack.su", 6), ("hammer.su", 13)])
def test_no_shot_of_a_near_surface_line_is_missed(name, least):
    removed, kept, breaks = quality.shallow_figures(name).T
    assert removed.min() > least and kept.min() > 0.85 and breaks.mean() < 0.01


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


@pytest.mark.skipif(not Path(records.FIELD, "unsigned-split.su").exists(), reason="that shot is not there")
def test_roll_on_the_nearest_part_of_a_long_spread_goes():
    (gather,) = read_gathers(Path(records.FIELD, "unsigned-split.su"))
    assert filter_gather(gather).changed > 0.1


east_texas = pytest.mark.skipif(not Path(records.FIELD, "east-texas.su").exists(), reason="that line is not there")


def east_texas_filtered():
    return [filter_gather(gather) for gather in read_gathers(Path(records.FIELD, "east-texas.su"))]


@east_texas
def test_weak_roll_under_the_reflections_band_goes_because_it_is_low(monkeypatch):
    def removed():
        return np.mean([one.changed for one in east_texas_filtered()])

    whole = removed()
    monkeypatch.setattr(*SWITCHES["low bands"])
    assert removed() < 0.7 * whole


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
