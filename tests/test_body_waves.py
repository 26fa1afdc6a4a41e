"""What travels as fast as a body wave stays: dips, diffractions, reflections under statics, and first breaks."""

from dataclasses import replace

import numpy as np
import pytest
import quality
from cases import ORDINARY, split_spread
from records import Zone
from steps import SWITCHES
from support import attempt, modelled, ricker, snr, su

from sugroll import Gather, filter_gather
from sugroll.separation import eigenimages, separate

PLAIN = ORDINARY._replace(ground={})
CLEAN, ROLL, OFFSET = PLAIN.made()
SHOT = CLEAN + ROLL


def filtered(data, offset=OFFSET, **choices):
    return filter_gather(data, PLAIN.dt, offset, **choices)


@pytest.mark.parametrize("dip", [20, 40, 60, None])
@pytest.mark.parametrize("spacing", [8, 25, 50])
def test_steep_events_in_the_rolls_band_run_on_through_the_cone(dip, spacing):
    clean, roll, offset = modelled(split_spread(72, spacing), 750, ambient=0.3, snr=-6)
    assert quality.steep_kept(Gather.of(clean + roll, 0.004, offset), Zone(900), 2200, dip) > 0.85


def test_without_the_slant_stacks_they_go_with_the_roll(monkeypatch):
    clean, roll, offset = modelled(split_spread(72, 25), 750, ambient=0.3, snr=-6)
    monkeypatch.setattr(*SWITCHES["dipping events"])
    assert quality.steep_kept(Gather.of(clean + roll, 0.004, offset), Zone(900), 2200, 60) < 0.8


@pytest.mark.parametrize("spacing", [10, 30, 60])
def test_aliased_roll_is_not_set_aside_as_a_dipping_event(spacing):
    _, roll, offset = modelled(split_spread(72, spacing), 750, modes=2)
    data = roll + 0.02 * roll.std() * np.random.default_rng(0).standard_normal(roll.shape)
    assert np.sum(filter_gather(data, 0.004, offset).data ** 2) < 0.04 * np.sum(roll**2)  # its onset is spared


@pytest.mark.parametrize(
    ("velocity", "goes"), [(2500, False), (-2500, False), (np.inf, False), (400, True), (90, True)]
)
def test_the_eigenimages_take_slow_waves_alone_however_aliased(velocity, goes):
    hz, spacing, body = 0.5 * np.arange(80), 30, 1 / 2000
    cycles = (hz * spacing / velocity % 1).astype("f4")[None]
    assert np.allclose(eigenimages._is_slow(cycles, np.float32([[0.5 * spacing * body]]), 16)[0, 10:], goes, atol=0.01)


@pytest.mark.parametrize("seed", [3, 4])
@pytest.mark.parametrize("statics", [0.005, 0.01, 0.02])
def test_reflections_under_rough_statics_keep_their_amplitude(statics, seed):
    gather, clean = PLAIN._replace(ground={"statics": statics}).gather(seed)
    assert quality.true_loss(clean, quality.default(gather)) < 0.05


def test_weak_roll_over_rough_statics_is_not_made_worse():
    shots = map(PLAIN._replace(ground={"statics": 0.012, "frefl": 20, "snr": 10}).gather, range(1, 6))
    gains = [snr(clean, quality.default(gather)) - snr(clean, gather.data) for gather, clean in shots]
    assert min(gains) > 0 and np.mean(gains) > 1


def test_statics_and_polarities_are_found(monkeypatch):
    rng, found, estimate = np.random.default_rng(0), [], separate.statics_and_polarities
    statics, sign = 0.008 * rng.standard_normal(96), np.where(np.isin(np.arange(96), (7, 40, 41, 70)), -1, 1)
    shift = np.exp(-2j * np.pi * np.outer(statics, np.fft.rfftfreq(2002, PLAIN.dt)))
    monkeypatch.setattr(separate, "statics_and_polarities", lambda *given: found.append(estimate(*given)) or found[0])
    filtered(np.fft.irfft(np.fft.rfft(SHOT, 2002) * shift * sign[:, None])[:, :1001], OFFSET + 1)
    assert np.array_equal(found[0][1], sign) and np.diff(found[0][0] - statics).std() < 0.002


def test_noise_is_not_lined_up_by_statics(monkeypatch):
    found, estimate = [], separate.statics_and_polarities
    monkeypatch.setattr(separate, "statics_and_polarities", lambda *given: found.append(estimate(*given)) or found[0])
    filtered(ROLL + np.random.default_rng(0).standard_normal(ROLL.shape))
    assert found[0][0].std() < 0.002 and (found[0][1] == 1).all()


@pytest.mark.parametrize("rows", [[40], [0], [30, 31], [10, 44, 60, 62]], ids=str)
def test_a_reversed_trace_is_cleaned_as_the_others_and_stays_reversed(rows):
    sign = np.where(np.isin(np.arange(96), rows), -1, 1)[:, None]
    output = sign * filtered(sign * SHOT).data
    assert quality.true_loss(CLEAN[rows], output[rows]) < 0.05 and snr(CLEAN[rows], output[rows]) > 14


@pytest.mark.parametrize("size", [10, -1e4])
@pytest.mark.parametrize(("row", "sample"), [(10, 800), (44, 100), (60, 1000)])
def test_a_spike_stays_and_changes_nothing_else(row, sample, size):
    gather, _ = PLAIN._replace(ground={"decay": 2}).gather()
    spike = np.zeros_like(gather.data)
    spike[row, sample] = size * np.abs(gather.data).max()
    usual, output = (quality.default(replace(gather, data=gather.data + more)) - more for more in (0, spike))
    assert snr(usual[row], output[row]) > 25 and snr(usual, output) > 25


@pytest.mark.parametrize("level", [1e-2, 1e-5])
def test_no_roll_is_written_into_loose_channels(level):
    rows, data = [20, 40, 41, 46, 60], SHOT.copy()
    data[rows] = level * np.random.default_rng(0).standard_normal((5, 1001))
    output = filtered(data).data[rows]
    assert (output.std(axis=1) < 1.02 * data[rows].std(axis=1)).all()
    assert (
        np.abs(np.vecdot(output, ROLL[rows])) < 0.15 * np.sqrt(np.vecdot(output, output) * np.vecdot(ROLL, ROLL)[rows])
    ).all()


@pytest.mark.parametrize(
    "offset", [OFFSET, OFFSET + 155, OFFSET + 5, OFFSET + 475], ids=["even", "uneven", "at 0", "end-on"]
)
def test_the_offsets_signs_change_no_bit(offset):
    data = sum(modelled(offset, 600, PLAIN.dt, dip=10)[:2])
    assert np.array_equal(filtered(data, offset).data, filtered(data, -offset).data)


def test_first_breaks_in_the_rolls_band_stay_behind_the_top_line():
    """Over loose soil they come late, and are as low as the roll, which follows within two periods."""
    offset = split_spread(60, 1.0) + 0.5
    ground = {"vroll": 140, "froll": 35, "vrefl": 1500, "frefl": 55, "weathering": 3, "reflectivity": 0.02, "snr": -22}
    clean, roll, _ = modelled(offset, 800, 0.0005, ambient=0.01, **ground)
    time = 0.0005 * np.arange(800)
    roll = np.roll(roll, 50, axis=1) * (time > 0.025)
    peak = np.abs(clean).argmax(axis=1)[:, None]
    lobe, near = np.abs(np.arange(800) - peak) < 8, (np.abs(offset) > 2.9) & (np.abs(offset) < 12)
    taken = filter_gather(clean + roll, 0.0005, offset).noise
    assert np.sum(taken[near] ** 2, where=lobe[near]) < 0.1 * np.sum(clean[near] ** 2, where=lobe[near])


def test_the_leak_follows_the_true_loss():
    loss, leak = quality.leaks([one for seed in (1, 2) for one in quality.harmed_shots(seed)])
    assert loss.max() > 0.1 and quality.follows(loss, leak).mean() > 0.85 and leak[loss > 0.15].min() > 0.1


def test_the_closing_line_counts_a_shot_that_lost_reflections():
    raw = su(SHOT, dt=2000, offset=OFFSET)
    assert b"1 of 1 gathers may have lost reflections" in attempt("suklfilter vnmo=450", raw).stderr
    assert attempt("suklfilter", raw).stderr == b""


def test_removed_db_is_that_where_the_roll_is():
    """Strong reflections and first breaks outside a narrow cone do not dilute it."""
    clean, roll, offset = modelled(split_spread(96, 50), 1000, snr=-3)
    clean += (
        30
        * ricker(0.004 * np.arange(1000) - np.hypot(3.6, offset[:, None] / 3000), 30)
        * (np.abs(offset) < 300)[:, None]
    )
    result = filter_gather(clean + roll, 0.004, offset)
    whole = np.median(10 * np.log10(np.vecdot(clean + roll, clean + roll) / np.vecdot(result.data, result.data)))
    assert result.removed_db > 3 > 3 * whole and result.removed_db == np.nanquantile(result.trace_db, 0.75)
