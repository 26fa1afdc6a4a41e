"""Roll that drowns the reflections: single sensors, dense lines and hammer shots."""

import cases
import numpy as np
import pytest
import quality
from hard_cases import SHORT, TEXTBOOK, hum
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly
from steps import SWITCHES, misjudge
from support import modelled

from sugroll import Gather, Lines, filter_gather, find_region
from sugroll.geometry.placement import place
from sugroll.separation.pieces import groups
from sugroll.synthesis import shots

# Local SNR in dB, where the input has -30 or less.
FLOORS = {"single sensors, 5 m": -7, "single sensors, 10 m": -10, "single sensors, 20 m": -16, "hammer, 3 m": -28}


def removed_db(roll, clean, filtered):
    return 10 * np.log10(np.sum(roll**2) / np.sum((filtered - clean) ** 2))


def textbook(**ground):
    return modelled(SHORT, 1000, 0.001, **TEXTBOOK | ground)[:2]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", FLOORS)
def test_quality_floor(name, seed):
    assert quality.generated_snr(name, seed) > FLOORS[name]


def test_more_traces_make_it_better():
    coarse, dense = (quality.generated_snr(f"single sensors, {metres} m", 1) for metres in (20, 5))
    assert dense > coarse + 4


@pytest.mark.parametrize(
    ("step", "name", "gain"),
    [
        ("waves", "single sensors, 5 m", 4),
        ("waves", "single sensors, 10 m", 2),
        ("hidden by reflections", "single sensors, 5 m", 0.1),
        ("hidden background", "single sensors, 10 m", 1),
        ("narrow bands", "single sensors, 10 m", 0.1),
    ],
)
def test_each_step_adds_to_the_result(step, name, gain, monkeypatch):
    whole = quality.generated_snr(name, 1)
    monkeypatch.setattr(*SWITCHES[step])
    assert quality.generated_snr(name, 1) < whole - gain


def test_the_remnant_rises_when_roll_is_left_as_false_events(monkeypatch):
    gather, _ = cases.SINGLE_SENSORS._replace(ground=cases.SINGLE_SENSORS.ground | {"scatter": 0}).gather(every=2)
    whole = filter_gather(gather).remnant
    monkeypatch.setattr(*SWITCHES["waves"])
    assert filter_gather(gather).remnant > 1.8 * whole
    assert whole > 3 * filter_gather(cases.ORDINARY.gather()[0]).remnant


def test_the_first_breaks_of_a_hammer_shot_stay():
    gather, clean = quality.generated("hammer, 3 m", 1)
    breaks = (np.abs(clean) > 0.2 * np.abs(clean).max()) & (np.abs(gather.offset) > 25)[:, None]
    assert np.sum(filter_gather(gather).noise[breaks] ** 2) < 0.02 * np.sum(gather.data[breaks] ** 2)


@pytest.mark.parametrize(
    "ground", [{}, {"modes": 2}, {"vrefl": 450}, {"breaks": False}, {"q": 100, "scatter": 0.3}], ids=str
)
def test_textbook_roll_is_removed(ground):
    clean, roll = textbook(**ground)
    assert removed_db(roll, clean, filter_gather(clean + roll, 0.001, SHORT).data) > 30


def as_delivered(form, *parts, dt, offset):
    """The same shot from another flow."""
    if form == "rounded":
        return parts, dt, np.round(offset)
    if form == "resampled":
        return [resample_poly(part, 1, 2, axis=1) for part in parts], 2 * dt, offset
    if form == "cut":
        return [part[:, : part.shape[1] // 2] for part in parts], dt, offset
    nearest = np.sort(np.argsort(np.abs(offset), kind="stable")[:24])
    return [part[nearest] for part in parts], dt, offset[nearest]


@pytest.mark.parametrize("form", ["rounded", "resampled", "cut", "nearest"])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), case=st.sampled_from([cases.HAMMER, cases.ORDINARY]), source=st.floats(-0.3, 0.3))
def test_like_shots_are_treated_alike(form, seed, case, source):
    clean, roll, offset = case._replace(offset=case.offset + source * np.ptp(case.offset)).made(seed)
    whole = filter_gather(clean + roll, case.dt, offset).data
    (clean, roll, whole), dt, offset = as_delivered(form, clean, roll, whole, dt=case.dt, offset=offset)
    usual = removed_db(roll, clean, whole)
    assert usual > 12 and removed_db(roll, clean, filter_gather(clean + roll, dt, offset).data) > usual / 2


@pytest.mark.parametrize(
    "told", [{"vmax": 700}, {"vmin": 150}, {"lines": Lines((0, 600), (-0.1, 0.8), (0.5, 4))}], ids=str
)
def test_the_user_overrules_a_search_that_finds_nothing(told, monkeypatch):
    clean, roll, offset = modelled()
    misjudge(monkeypatch, lambda found: {"probability": 0.0})
    assert not find_region(clean + roll, 0.004, offset).sides()
    assert removed_db(roll, clean, filter_gather(clean + roll, 0.004, offset, **told).data) > 15


def test_the_user_overrules_a_search_that_took_the_roll_for_reflections(monkeypatch):
    gather, clean = quality.generated("single sensors, 5 m", 1)
    slow = ("body", "stacking", "front")
    misjudge(monkeypatch, lambda found: {"probability": 0.0} | {name: 2.5 * getattr(found, name) for name in slow})
    assert removed_db(gather.data - clean, clean, filter_gather(gather).data) < 3
    assert removed_db(gather.data - clean, clean, filter_gather(gather, vmax=1600).data) > 10


def test_a_region_holds_after_an_offset_window():
    clean, roll, offset = modelled(cases.split_spread(96, 30), 800, snr=-3)
    region, near = find_region(clean + roll, 0.004, offset), np.abs(offset) < 250
    whole = filter_gather(clean + roll, 0.004, offset).data[near]
    window = filter_gather((clean + roll)[near], 0.004, offset[near], region=region).data
    assert removed_db(roll[near], clean[near], window) > removed_db(roll[near], clean[near], whole) - 5


def test_hum_stays_and_hides_no_roll():
    assert hum() > hum(0) - 3


def test_steady_noise_without_a_shot_passes_through():
    rng, time = np.random.default_rng(0), 0.002 * np.arange(2000)
    data = rng.standard_normal((60, 2000))
    data[24:36] += 6 * np.sin(2 * np.pi * (rng.uniform(9, 11, (12, 1)) * time + rng.random((12, 1))))  # a machine
    assert not find_region(data, 0.002, cases.split_spread(60, 10)).sides()


def test_a_dense_patch_keeps_its_lines_whole_and_gains_from_the_waves(monkeypatch):
    position = (cases.split_spread(500, 4) + 1j * np.array([[-90], [30]])).ravel()
    clean, roll = shots.shot(shots.Model(**cases.SINGLE_SENSORS.ground | {"snr": -30}), position, 400, 0.004, 1)
    gather = Gather.of(clean + roll, 0.004, position=np.c_[position.real, position.imag])
    assert groups(place(gather, None).spread, 100) == [slice(0, 500, 1), slice(500, 1000, 1)]
    score = quality.Answer(gather.data, clean).local_snr
    whole = score(filter_gather(gather).data)
    monkeypatch.setattr(*SWITCHES["waves"])
    assert score(filter_gather(gather).data) < whole - 3


@pytest.mark.parametrize(("count", "window", "most"), [(959, 100, 959), (3000, 100, 750), (3000, 500, 750)])
def test_panels_take_every_trace_once_and_stay_small(count, window, most):
    gather = Gather.of(np.ones((count, 20)), 0.004, np.arange(1.0, count + 1))
    rows = [np.arange(count)[panel] for panel in groups(place(gather, None, from_first=True).spread, window)]
    assert sorted(np.concatenate(rows)) == list(range(count)) and max(map(len, rows)) == most
