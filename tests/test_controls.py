"""maxdb=, fmin=, tnmo= and vnmo=; false events and other artefacts; and whether the advice helps."""

import tracemalloc
from dataclasses import replace

import cases
import numpy as np
import pytest
import quality
from scipy.ndimage import uniform_filter1d
from steps import DOUBTS, SWITCHES, misjudge
from support import modelled, refused, ricker, run, snr, su, traces

from sugroll import Gather, SugrollError, filter_gather
from sugroll.engine.budget import PEAK
from sugroll.geometry.placement import place
from sugroll.pipeline import remove
from sugroll.separation import grid, pieces, reflections
from sugroll.signal.smoothing import local_power
from sugroll.signal.steady import without_steady

CLEAN, ROLL, OFFSET = modelled(snr=-25)
SHOT = CLEAN + ROLL


def turned_down(before, after, samples=50):
    """The most decibels in any window of any trace."""
    was, left = (uniform_filter1d(data**2, samples, axis=1) for data in (before, after))
    return 10 * np.log10(was / left).max()


@pytest.mark.parametrize("maxdb", [6, 12, 24])
def test_maxdb_is_the_most_that_goes(maxdb):
    free, held = (filter_gather(SHOT, 0.004, OFFSET, maxdb=limit).data for limit in (None, maxdb))
    assert turned_down(SHOT, free) > 30 and maxdb - 1 < turned_down(SHOT, held) < maxdb + 2


def test_a_high_maxdb_changes_little_and_0_removes_nothing():
    free, held = (filter_gather(SHOT, 0.004, OFFSET, maxdb=limit).data for limit in (None, 90))
    assert snr(SHOT, SHOT + free - held) > 40 and not filter_gather(SHOT, 0.004, OFFSET, maxdb=0).noise.any()


def test_nothing_under_fmin_is_removed():
    hz = np.fft.rfftfreq(500, 0.004)
    free, held = (
        np.sum(np.abs(np.fft.rfft(filter_gather(SHOT, 0.004, OFFSET, fmin=fmin).noise)) ** 2, axis=0)
        for fmin in (None, 10)
    )
    assert held[hz < 9].sum() < 0.01 * free[hz < 9].sum()
    assert held[hz > 14].sum() == pytest.approx(free[hz > 14].sum(), rel=0.05)


def test_slow_reflections_that_vnmo_describes_are_kept():
    offset, time = cases.split_spread(96, 5), 0.002 * np.arange(1000)
    clean, roll, _ = modelled(offset, 1000, 0.002, vroll=200, froll=14, reflectivity=0)
    tnmo, vnmo, shear = (0.5, 1.5), (280, 400), np.zeros_like(clean)
    for t0 in (0.6, 0.8, 1.0, 1.25, 1.5):
        shear += 3 * ricker(time - np.hypot(t0, offset[:, None] / np.interp(t0, tnmo, vnmo)), 18)
    found, told = (
        filter_gather(clean + shear + roll, 0.002, offset, **words).data for words in ({}, {"tnmo": tnmo, "vnmo": vnmo})
    )
    kept_found, kept_told = (np.sum((output - clean) * shear) / np.sum(shear**2) for output in (found, told))
    assert kept_found < 0.7 and kept_told > 0.9 and snr(clean + shear, told) > snr(clean + shear, found) + 3


@pytest.mark.parametrize(
    ("words", "choices"),
    [
        ("maxdb=12", {"maxdb": 12}),
        ("fmin=8", {"fmin": 8}),
        ("vnmo=1500", {"vnmo": 1500}),
        ("tnmo=0.2,1 vnmo=1500,2500", {"tnmo": [0.2, 1], "vnmo": [1500, 2500]}),
    ],
)
def test_the_programs_take_the_controls(words, choices):
    data = SHOT.astype("f4")
    raw = b"".join(su(data, offset=OFFSET, fldr=number) for number in (1, 2))
    output = traces(run(f"suklfilter jobs=2 {words}", raw))["data"][:64]
    assert np.array_equal(filter_gather(data, 0.004, OFFSET, **choices).data, output)
    assert snr(filter_gather(data, 0.004, OFFSET).data, output) < 60


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tnmo=0,1", "one velocity for each time"),
        ("vnmo=1500,2000", "one velocity for each time"),
        ("tnmo=1,0.5 vnmo=1500,2000", "do not rise"),
        ("vnmo=0", "above zero"),
        ("fmin=30 fmax=20", "swap"),
        ("maxdb=-3", "maxdb"),
        ("maxdb=6 method=classic", "belongs to method=adaptive"),
    ],
)
def test_bad_controls_are_refused(words, cause):
    assert cause in refused(f"suklfilter {words}", su(SHOT, offset=OFFSET))


@pytest.mark.parametrize(
    "choices", [{"vnmo": "fast"}, {"vnmo": [[1500]]}, {"vnmo": np.nan}, {"maxdb": np.nan}], ids=str
)
def test_bad_controls_are_refused_in_python(choices):
    with pytest.raises(SugrollError):
        filter_gather(SHOT, 0.004, OFFSET, **choices)


def invented():
    return np.array(
        [np.mean([quality.invented(case, seed) for seed in quality.SEEDS]) for case in cases.NO_REFLECTIONS.values()]
    )


def test_few_reflections_are_invented():
    shares = invented()
    assert shares.mean() < 0.05 and shares.max() < 0.1


@pytest.mark.parametrize(("step", "factor"), [("significance", 3), ("wavelength", 1.02), ("short lines", 1.02)])
def test_without_a_step_more_reflections_are_invented(step, factor, monkeypatch):
    whole = invented().mean()
    monkeypatch.setattr(*SWITCHES[step])
    assert invented().mean() > factor * whole


@pytest.mark.parametrize("spacing", [2, 5, 10, 20])
def test_the_variance_is_about_the_true_error(spacing, monkeypatch):
    """Where the roll is the stronger, the mean error lies within 4 dB of the variance, on any line."""
    ground = cases.USUAL | {"snr": -25, "ambient": 0, "statics": 0, "roughness": 0.03}
    clean, roll, offset = modelled(cases.split_spread(96, spacing), 600, 0.002, **ground)
    separate, uncover, seen = remove.separate, reflections.Reflections.uncover, {}
    monkeypatch.setattr(
        remove,
        "separate",
        lambda panel, amount: seen.setdefault("found", separate(seen.setdefault("panel", panel), amount)),
    )
    monkeypatch.setattr(reflections.Reflections, "uncover", lambda *given: seen.setdefault("split", uncover(*given)))
    for step in "statics", "dipping events":  # which would change the cells that the answer is compared with
        monkeypatch.setattr(*SWITCHES[step])
    filter_gather(clean + roll, 0.002, offset)
    found, peak = seen["found"], np.abs(clean + roll).max()
    monkeypatch.setattr(grid, "_time_gain", lambda panel: found.grid.gain)
    rows = place(Gather.of(clean + roll, 0.002, offset), None).spread.oriented().rows
    answer, waves = (
        grid.CellGrid(replace(seen["panel"], data=(part[rows] / peak).astype("f4"))).cells for part in (clean, roll)
    )
    under = (local_power(waves) > 10 * local_power(answer)) & (found.grid.removable * found.grid.recorded > 0)
    ratios = (local_power(found.reflections - answer) / seen["split"].variance)[under]
    assert abs(10 * np.log10(np.minimum(ratios, 10).mean())) < 4  # a few cells would else decide the mean


def test_nothing_is_added_ahead_of_the_first_break(monkeypatch):
    gather, _ = cases.HAMMER.gather()
    nearest, ahead = np.argsort(np.abs(gather.offset))[:6], 25
    data = np.c_[1e-4 * np.abs(gather.data).max() * np.random.default_rng(0).standard_normal((48, ahead)), gather.data]

    def rise():
        output = filter_gather(Gather.of(data, gather.dt, gather.offset, delay=-ahead * gather.dt)).data
        return (
            10
            * np.log10(np.sum(output[nearest, :ahead] ** 2, axis=1) / np.sum(data[nearest, :ahead] ** 2, axis=1)).max()
        )

    assert rise() < 3
    for step in "first breaks", "loose channels":
        monkeypatch.setattr(*SWITCHES[step])
    assert rise() > 6


def test_an_amplifiers_slow_swing_is_not_left_as_a_bias():
    gather, _ = cases.HAMMER.gather()
    time = np.linspace(0, 5, 1001)
    gather.data[23] -= 0.02 * np.abs(gather.data).max() * time * np.exp(-time)
    late = filter_gather(gather).data[23, 200:]
    assert late.mean() ** 2 < 0.3 * np.mean(late**2)


@pytest.mark.parametrize("period", range(2, 17))
def test_a_hum_is_not_taken_for_a_bias(period):
    hum = np.zeros((24, 1000), "f4")
    hum[3] = np.cos(2 * np.pi * np.arange(1000) / period)
    assert abs(without_steady(hum, np.zeros(hum.shape, bool))[3].mean()) < 0.01


def test_windows_of_time_add_up_and_cost_little(monkeypatch):
    clean, roll, offset = modelled(cases.split_spread(96, 25), 3600)
    whole = filter_gather(clean + roll, 0.004, offset)
    monkeypatch.setattr(pieces, "MOST_CELLS", 5_000)
    total, windows = (
        np.zeros(3600),
        list(pieces.time_windows(place(Gather.of(roll, 0.004, offset), None).spread, whole.region, 96)),
    )
    for window, weight in windows:
        total[window] += weight
    assert len(windows) > 2 and np.allclose(total, 1)
    score = quality.Answer(clean + roll, clean).local_snr
    assert score(filter_gather(clean + roll, 0.004, offset).data) > score(whole.data) - 0.3


def test_a_long_record_keeps_to_the_memory_budget():
    clean, roll, offset = modelled(cases.split_spread(120, 10), 1000, 0.002)
    data = np.c_[clean + roll, 0.1 * np.random.default_rng(0).standard_normal((120, 15000))].astype("f4")
    tracemalloc.start()
    try:
        assert filter_gather(data, 0.002, offset).region.sides()
        assert tracemalloc.get_traced_memory()[1] < 20e6 + (PEAK - 2) * data.nbytes  # the program holds the input twice
    finally:
        tracemalloc.stop()


def test_ambient_noise_is_no_leak():
    assert filter_gather(cases.NO_REFLECTIONS["48 traces at 3 m"].gather()[0]).leak < 0.1


def test_following_the_advice_helps():
    gains = quality.followed_advice([shot for shot in quality.random_shots(90) if shot[2].any()], (0.05, 20))
    assert all(len(own) > 1 and np.mean(own) > 0.2 and np.mean(np.array(own) > 0) > 0.5 for own in gains.values())


@pytest.mark.parametrize("step", SWITCHES)
def test_each_switch_changes_the_result(step, monkeypatch):
    count = 300 if step == "near traces" else 64
    clean, roll, offset = modelled(cases.split_spread(count, 5), **cases.USUAL)
    hum = 5 * np.sin(0.004 * 2 * np.pi * 50 * np.arange(600)) * (step == "hum")
    data = (np.c_[np.zeros((count, 100)), clean + roll] + hum) * np.where(np.arange(count) == 9, 3, 1)[:, None]
    data = data if step == "time zero" else data[:, 100:] / np.linspace(0.1, 1, 500)
    if step == "loose channels":
        data[30] = 1e-3 * np.random.default_rng(0).standard_normal(500)
    misjudge(monkeypatch, DOUBTS.get(step, lambda found: {}))
    whole = filter_gather(data, 0.004, offset).data
    monkeypatch.setattr(*SWITCHES[step])
    assert not np.array_equal(filter_gather(data, 0.004, offset).data, whole)
