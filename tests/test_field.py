"""The default method on the shot records of O. Yilmaz, Seismic Data Processing (SEG, 1987).

They are not part of this project. SUGROLL_FIELD names the folder that holds them as ozdata.1, ozdata.3 and so on.
Which of them have roll, their sources' places and their trace spacings are model-labelled from pictures.
"""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from support import modelled, snr

from sugroll import Lines, filter_gather, read_gathers

FIELD = os.environ.get("SUGROLL_FIELD", "")
pytestmark = pytest.mark.skipif(not FIELD, reason="SUGROLL_FIELD does not name the folder of field records")

# Record: the source's place in traces from 0, the spacing in metres, and a floor in dB
# within 2 dB of the result: of `over_real_reflections` for the first kind, and of `removed` for the second.
WITHOUT_ROLL = {1: (23.5, 100, 14), 3: (-1, 100, 15), 12: (23.5, 100, 11), 13: (51, 67, 20), 15: (61, 25, 16)}
WITHOUT_ROLL |= {18: (128, 25, 23), 21: (23.5, 67, 19), 23: (48, 67, 13), 24: (23.5, 67, 16), 28: (59, 25, 15)}
WITHOUT_ROLL |= {30: (104, 25, 23), 33: (103, 25, 21), 36: (52, 50, 11)}
WITH_ROLL = {5: (23.5, 100, -5), 6: (48.5, 100, -9), 8: (23.5, 50, -12), 9: (47.5, 67, -19), 10: (-12, 25, -6)}
WITH_ROLL |= {19: (-4, 10, -10), 25: (47.5, 50, -7), 39: (-3, 30, -9)}


def record(number):
    source, spacing, floor = (WITHOUT_ROLL | WITH_ROLL)[number]
    gather = next(read_gathers(Path(FIELD, f"ozdata.{number}"), key="none"))
    return gather.data.astype(float), gather.dt, spacing * (np.arange(len(gather.data)) - source), floor


def agc(data, dt):
    """The gain of a one-second window."""
    power = np.maximum(uniform_filter1d(data**2, round(1 / dt), axis=1), 0)
    return (power + 1e-9 * power.mean()) ** -0.5


def forms(data, dt):
    time = dt * np.arange(data.shape[1])
    return [data, data * time**2, data * agc(data, dt), data[:, time < 2.8], np.pad(data, ((0, 0), (0, 400)))]


def change(data, dt, offset, **choices):
    gain = agc(data, dt)
    return np.sum((filter_gather(data, dt, offset, **choices).noise * gain) ** 2) / np.sum((data * gain) ** 2)


@pytest.mark.parametrize("number", WITHOUT_ROLL)
def test_a_record_without_roll_is_safe_in_every_form(number):
    data, dt, offset, _ = record(number)
    assert max(change(form, dt, offset) for form in forms(data, dt)) < 0.02
    assert change(data, dt, None) < 0.02


def test_a_wrong_region_is_cheap():
    lines = Lines((0, 1e4), (0, 0), (9, 9))
    assert np.mean([change(*record(number)[:3], lines=lines) for number in WITHOUT_ROLL]) < 0.01


def over_real_reflections(number):
    """Output SNR for modelled roll over the record's first three seconds, gained."""
    data, dt, offset, _ = record(number)
    clean = (data * agc(data, dt))[:, : round(3 / dt)]
    roll = modelled(offset, clean.shape[1], dt, seed=number, vroll=400, scatter=0.2)[1]
    return snr(clean, filter_gather(clean + 2.5 * clean.std() / roll.std() * roll, dt, offset).data)


@pytest.mark.parametrize("number", WITHOUT_ROLL)
def test_real_reflections_come_out_from_under_roll(number):
    assert over_real_reflections(number) > WITHOUT_ROLL[number][2]


def removed(number):
    """The share of the gained record that is removed, in dB."""
    return 10 * np.log10(change(*record(number)[:3]))


@pytest.mark.parametrize("number", WITH_ROLL)
def test_real_roll_is_found_in_every_form(number):
    data, dt, offset, floor = record(number)
    assert all(filter_gather(form, dt, offset).region.sides() for form in forms(data, dt))
    assert removed(number) > floor


@pytest.mark.skipif(not Path(FIELD, "east-texas.su").exists(), reason="the East Texas line is not there")
def test_the_shots_of_a_line_get_like_cones_and_bands():
    regions = [filter_gather(gather).region for gather in read_gathers(Path(FIELD, "east-texas.su"))]
    assert len(regions) == 18 and all(region.sides() for region in regions)
    speeds = [region.right.xline[1] / (region.right.top[1] - region.right.top[0]) for region in regions]
    for values in (speeds, [region.frequency for region in regions], [region.fmax for region in regions]):
        assert max(values) < 2 * min(values)
