"""The default method on modelled shots. The floors leave several dB for the scatter between fits of the network."""

import cases
import numpy as np
import pytest
from hard_cases import HARD, OWN_CASES
from scipy.ndimage import gaussian_filter1d
from steps import SWITCHES
from support import attempt, modelled, ricker, snr, su

from sugroll import Gather, Lines, filter_gather, find_region
from sugroll.separation import background
from sugroll.synthesis import shots

SPLIT = np.arange(64) - 31.5
CASES = {
    "split": ({}, 17),
    "end-on": ({"offset": 20 + 12 * np.arange(64)}, 21),
    "aliased": ({"offset": 45 * SPLIT, "ns": 900}, 16),
    "two modes, backscatter, statics": ({"modes": 2, "scatter": 0.3, "statics": 0.002}, 12),
    "no first breaks": ({"breaks": False}, 19),
    "few traces": ({"offset": 25 + 25 * np.arange(16)}, 17),
    "weak roll": ({"snr": 3}, 21),
    "very loud roll": ({"snr": -30}, 8),
    "same band": ({"froll": 22, "frefl": 28}, 12),
    "noisy": ({"ambient": 1, "snr": -6}, 10),
    "source off the line": ({"offset": np.sign(SPLIT) * np.hypot(20 * SPLIT, 250)}, 19),
    "near surface": (
        {"offset": 2 + np.arange(48), "ns": 1600, "dt": 0.00025, "vroll": 150, "froll": 35, "vrefl": 700, "frefl": 110},
        19,
    ),
    "dense": ({"offset": np.linspace(5, 700, 240), "vroll": 700}, 17),
    "steep dips": ({"dip": 20}, 12),
    "crossing dips": ({"steep": 10, "faults": 1, "frefl": 22}, 12),
    "rough statics": ({"statics": 0.012, "reversed": 2}, 13),
    "hard": (HARD, 11),
    "hard, end-on": (HARD | {"offset": 20 + 12 * np.arange(96), "ns": 700, "snr": -6}, 17),
    "hard, aliased and raw": (HARD | {"offset": 45 * SPLIT, "ns": 900, "decay": 2}, 12),
    "hard, scattered and raw": (HARD | {"modes": 2, "scatter": 0.3, "decay": 2}, 7),
}
EVERYTHING = Lines((0, 1e4), (0, 0), (4, 4))


def quality(seed=1, **case):
    """Output SNR in dB, with any decay undone so that late times count as early ones do."""
    clean, roll, offset = modelled(seed=seed, **case)
    gain = (0.05 + np.arange(clean.shape[1]) / clean.shape[1]) ** case.get("decay", 0)
    return snr(clean * gain, filter_gather(clean + roll, case.get("dt", 0.004), offset).data * gain)


def share(part, whole):
    return np.sum(part**2) / np.sum(whole**2)


@pytest.fixture(scope="module")
def shot():
    clean, roll, offset = modelled()
    return clean, clean + roll, offset, filter_gather(clean + roll, 0.004, offset)


def inside(region, offset, ns, dt=0.004):
    time, lines = dt * np.arange(ns), region.right
    top, bottom = (np.interp(np.abs(offset), lines.xline, row)[:, None] for row in (lines.top, lines.bottom))
    return (time > top) & (time < bottom)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", CASES)
def test_quality_floor(name, seed):
    case, floor = CASES[name]
    assert quality(seed, **case) > floor


@pytest.mark.parametrize("name", CASES)
def test_a_gather_without_roll_passes_through(name):
    clean, _, offset = modelled(seed=3, **CASES[name][0])
    result = filter_gather(clean, CASES[name][0].get("dt", 0.004), offset)
    assert result.region.reason == "no ground roll found" and result.data.tobytes() == clean.tobytes()


@pytest.mark.parametrize("gain", ["raw", "agc", "coupling"])
def test_raw_and_gained_records(shot, gain):
    clean, data, offset, _ = shot
    scale = {
        "raw": (0.004 * np.arange(500) + 0.2) ** -1.5,
        "agc": gaussian_filter1d(data**2, 40, axis=1) ** -0.5,
        "coupling": np.exp(0.5 * np.random.default_rng(0).standard_normal((64, 1))),
    }[gain]
    assert snr(clean * scale, filter_gather(data * scale, 0.004, offset).data) > 12


def test_noisy_channels_do_not_spoil_their_neighbours(shot):
    clean, data, offset, _ = shot
    bad, data = np.isin(np.arange(64), (10, 25, 26, 40)), data.copy()
    data[bad] += 30 * np.random.default_rng(0).standard_normal((4, 500))
    assert snr(clean[~bad], filter_gather(data, 0.004, offset).data[~bad]) > 15


def test_dipping_reflections_survive():
    offset = 16 * SPLIT
    clean, roll = modelled(offset + 400, breaks=False)[0], modelled(offset)[1]  # the apexes lie 400 m off the source
    assert snr(clean, filter_gather(clean + roll, 0.004, offset).data) > 12


def test_several_receiver_lines():
    offset = np.concatenate([np.hypot(20 * SPLIT, across) for across in (-300, 60, 420)])
    clean, roll, _ = modelled(offset)
    assert snr(clean, filter_gather(clean + roll, 0.004, offset).data) > 15


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_amplitude_scale_changes_nothing(shot, scale):
    _, data, offset, result = shot
    assert snr(result.data, filter_gather((data * scale).astype("f4"), 0.004, offset).data / scale) > 70


@pytest.mark.parametrize("unit", [1e-3, 1 / 0.3048, 100])
def test_the_unit_of_distance_changes_no_bit(shot, unit):
    _, data, offset, result = shot
    assert np.array_equal(filter_gather(data, 0.004, offset * unit).data, result.data)


def test_outside_samples_keep_their_bits_and_the_edge_has_no_seam():
    clean, roll, offset = modelled(40 * SPLIT)
    data, result = clean + roll, filter_gather(clean + roll, 0.004, offset)
    region = inside(result.region, offset, 500)
    assert 0.2 < region.mean() < 0.8 and result.data[~region].tobytes() == data[~region].tobytes()
    edge = region[:, 1:-1] & ~(region[:, :-2] & region[:, 2:])
    assert np.abs(result.noise[:, 1:-1][edge]).max() < 0.002 * np.abs(result.noise).max()


@pytest.mark.parametrize("lines", [None, EVERYTHING], ids=["found", "inside the lines"])
def test_first_breaks_stay(shot, lines):
    _, data, offset, _ = shot
    breaks = (np.abs(0.004 * np.arange(500) - 1 / 32 - np.abs(offset)[:, None] / 2200) < 0.03) & (np.abs(offset) > 120)[
        :, None
    ]
    assert share(filter_gather(data, 0.004, offset, lines=lines).noise[breaks], data[breaks]) < 2e-3


def test_a_wrong_region_is_cheap():
    changes = []
    for case, _ in CASES.values():
        clean, _, offset = modelled(seed=3, **case)
        result = filter_gather(clean, case.get("dt", 0.004), offset, lines=EVERYTHING)
        assert result.region.sides()
        changes.append(share(result.noise, clean))
    assert np.mean(changes) < 0.035 and max(changes) < 0.12


def test_no_flat_events_are_painted_in():
    _, roll, offset = modelled()
    noise = 0.1 * np.random.default_rng(0).standard_normal(roll.shape)
    out = filter_gather(roll + noise, 0.004, offset).data
    assert np.sum(out**2) < 0.01 * np.sum(roll**2)
    # A stack brings out flat events and turns noise down.
    assert np.sum(out.sum(axis=0) ** 2) < 3 * np.sum(noise.sum(axis=0) ** 2)


def test_mutes_stay_zero(shot):
    clean, data, offset, _ = shot
    live = np.ones(data.shape, bool)
    live[:, 420:] = live[20:25, 100:140] = False
    out = filter_gather(data * live, 0.004, offset).data
    assert not out[~live].any() and snr(clean * live, out) > 12


def test_strength_orders_the_removal():
    clean, roll, offset = modelled(scatter=0.5, scatterers=10, roughness=0.04)  # plain roll is all gone at 1
    data = clean + roll
    left = [np.sum(filter_gather(data, 0.004, offset, strength=s).data ** 2) for s in (0, 0.2, 1, 5)]
    assert left[0] == np.sum(data**2) and left == sorted(left, reverse=True) and len(set(left)) == 4


def test_nothing_above_fmax_is_removed(shot):
    _, data, offset, _ = shot
    spectrum = np.sum(np.abs(np.fft.rfft(filter_gather(data, 0.004, offset, fmax=14).noise)) ** 2, axis=0)
    assert spectrum[np.fft.rfftfreq(500, 0.004) > 20].sum() < 0.002 * spectrum.sum()


def test_velocity_limits_bound_the_region(shot):
    _, data, offset, _ = shot
    result = filter_gather(data, 0.004, offset, vmin=350, vmax=500)
    time, distance = 0.004 * np.arange(500), np.abs(offset)[:, None]
    assert result.noise.any()
    assert not result.noise[
        (time < distance / 500 - 1e-3) | (time > distance / 350 + 3.01 / result.region.frequency)
    ].any()


def test_given_lines_are_used(shot):
    clean, data, offset, _ = shot
    result = filter_gather(data, 0.004, offset, lines=Lines((0, 600), (0, 0.7), (0.5, 3)))
    assert snr(clean, result.data) > 15 and not result.noise[~inside(result.region, offset, 500)].any()


def test_a_found_region_gives_the_same_result(shot):
    _, data, offset, result = shot
    assert np.array_equal(filter_gather(data, 0.004, offset, region=find_region(data, 0.004, offset)).data, result.data)


@pytest.mark.parametrize("shift", [-50, 10])
def test_delays(shot, shift):
    clean, data, offset, _ = shot
    moved = (np.pad(part, ((0, 0), (max(0, -shift), 0)))[:, max(0, shift) :] for part in (clean, data))
    assert snr(next(moved), filter_gather(Gather.of(next(moved), 0.004, offset, delay=shift * 0.004)).data) > 15


def test_each_trace_may_have_its_own_delay(shot):
    clean, data, offset, _ = shot
    shift = np.random.default_rng(0).integers(-20, 0, 64)
    clean, data = (
        np.take_along_axis(np.pad(a, ((0, 0), (20, 0))), 20 + shift[:, None] + np.arange(480), 1) for a in (clean, data)
    )
    assert snr(clean, filter_gather(Gather.of(data, 0.004, offset, delay=shift * 0.004)).data) > 15


@pytest.mark.parametrize("seed", range(60))
def test_odd_gathers_give_finite_results(seed):
    rng = np.random.default_rng(seed)
    count, ns, dt = rng.choice([4, 5, 9, 30]), rng.choice([16, 17, 50, 300]), rng.choice([1e-5, 0.004, 0.06])
    data = [
        rng.standard_normal((count, ns)),
        np.ones((count, ns)),
        np.eye(count, ns),
        modelled(30.0 * np.arange(count), ns)[1],
    ][seed % 4]
    offset = [None, np.arange(count) - 2, rng.integers(0, 3, count), 1e6 + np.arange(count)][rng.integers(4)]
    gather = Gather.of(
        data * 10.0 ** rng.integers(-30, 30), dt, offset, delay=rng.choice([0, 0, -2, -0.5, 3]) * ns * dt
    )
    lines = Lines((0, 2e6), (-ns * dt, 0), tuple(rng.uniform(0.01, 3, 2) * ns * dt))
    for choices in ({}, {"method": "classic"}, {"lines": lines}, {"lines": lines, "fmax": 10 ** rng.uniform(-2, 6)}):
        result = filter_gather(gather, **choices)
        assert np.isfinite([result.index, result.modes, result.removed_db]).all()
        assert np.linalg.norm(result.data) < 3 * np.linalg.norm(gather.data) + 1e-300


@pytest.mark.parametrize("noise", [0, 0.05, 0.3])
@pytest.mark.parametrize("loudness", [1, 8])
@pytest.mark.parametrize("offset", [5.0 * np.arange(120), 20 * SPLIT], ids=["end-on", "split"])
def test_first_breaks_over_a_few_reflections_are_not_roll(offset, loudness, noise):
    time, x = 0.002 * np.arange(1000), np.abs(offset)[:, None]
    data = sum(ricker(time - np.hypot(t0, x / v), 35) for t0, v in ((0.4, 1800), (0.8, 2200), (1.3, 2800)))
    data += loudness * ricker(time - 0.03 - x / 1700, 35) + noise * np.random.default_rng(0).standard_normal(data.shape)
    assert not find_region(data, 0.002, offset).sides()


def test_roll_alone_is_removed():
    _, roll, offset = modelled()
    assert np.sum(filter_gather(roll, 0.004, offset).data ** 2) < 0.01 * np.sum(roll**2)


def test_a_recorders_bias_is_kept_and_does_no_harm(shot):
    clean, data, offset, _ = shot
    bias = 0.2 * data.max() * np.random.default_rng(0).uniform(0.5, 1, (64, 1))
    assert snr(clean, filter_gather(data + bias, 0.004, offset).data - bias) > 15


@pytest.mark.parametrize("roll_too", [True, False])
@pytest.mark.parametrize("form", ["t^2", "agc", "short", "padded"])
def test_gain_length_and_padding_do_not_flip_the_decision(form, roll_too):
    clean, roll, offset = modelled(ns=750, decay=1.5, **HARD)
    data = clean + roll_too * roll
    data = {
        "t^2": data * np.arange(750) ** 2,
        "agc": data / np.sqrt(gaussian_filter1d(data**2, 30, axis=1)),
        "short": data[:, :350],
        "padded": np.pad(data, ((0, 0), (0, 500))),
    }[form]
    assert bool(find_region(data, 0.004, offset).sides()) == roll_too


def test_padding_changes_no_sample(shot):
    _, data, offset, result = shot
    padded = filter_gather(np.pad(data, ((0, 0), (0, 300))), 0.004, offset).data
    assert share(padded[:, :500] - result.data, result.data) < 1e-6 and not padded[:, 500:].any()


def test_roll_is_removed_and_hum_is_left():
    _, roll, offset = modelled(2.0 + 2 * np.arange(24), 500, 0.001, vroll=200, froll=22)
    hum = np.abs(roll).max() / 10 * np.sin(2 * np.pi * 50 * 0.001 * np.arange(500)) + np.zeros((24, 1))
    hum += 0.02 * hum.max() * np.random.default_rng(0).standard_normal(hum.shape)
    assert snr(hum, filter_gather(hum + roll, 0.001, offset).data) > 12


def guided_wave():
    """A shot without roll, whose first breaks ring on at a third of the reflections' frequency."""
    clean, _, offset = modelled(30 * np.arange(1, 65), 750)
    behind = 0.004 * np.arange(750) - offset[:, None] / 1900 - 0.15
    return clean + 8 * ricker(behind, 11), offset


def broad_wave():
    """A shot without roll, with a slow, loud arrival that has the reflections' own spectrum."""
    clean, _, offset = modelled(ambient=0.01)
    fast = np.abs(offset)[:, None] / 500 + 0.3
    return clean * (1 + 5 * np.exp(-(((0.004 * np.arange(500) - fast) / 0.2) ** 2))), offset


@pytest.mark.parametrize("record", [guided_wave, broad_wave])
def test_a_strong_arrival_is_not_enough(record):
    data, offset = record()
    assert not find_region(data, 0.004, offset).sides()


@pytest.mark.parametrize(
    ("step", "name", "gain"),
    [
        ("flattening", "end-on", 1),
        ("dips", "steep dips", 0.5),
        ("map", "hard, aliased and raw", 1),
        ("coherence", "hard, end-on", 0.5),
        ("reflections", "split", 4),
        ("statics", "rough statics", 2),
        ("gains", "hard, end-on", 0.1),
        ("probability", "hard, aliased and raw", 1.5),
        ("scattered roll", "hard, scattered and raw", 5),
    ],
)
def test_each_step_adds_to_the_result(step, name, gain, monkeypatch):
    whole = quality(**CASES[name][0])
    monkeypatch.setattr(*SWITCHES[step])
    assert quality(**CASES[name][0]) < whole - gain


@pytest.mark.parametrize("step", OWN_CASES)
def test_each_guard_is_needed_on_its_kind_of_record(step, monkeypatch):
    case, floor, gain = OWN_CASES[step]
    whole = case()
    monkeypatch.setattr(*SWITCHES[step])
    assert whole > floor and case() < whole - gain


def test_a_receiver_at_the_source_takes_the_map_of_the_rolls_core():
    ground = {"vroll": 314, "froll": 12, "vrefl": 1091, "frefl": 25, "snr": -16, "ambient": 0.48, "q": 38}
    clean, roll, offset = modelled(cases.split_spread(97, 49), 495, seed=63, **ground)
    assert np.sum(filter_gather(clean + roll, 0.004, offset).noise[48] * roll[48]) > 0.85 * np.sum(roll[48] ** 2)


def test_the_rolls_onset_at_the_source_is_not_spared_as_first_breaks():
    assert np.mean([quality(seed, offset=35 * np.arange(48)) for seed in (1, 2, 3)]) > 15


def test_steep_reflections_above_the_rolls_band_are_no_sign_of_roll(monkeypatch):
    clean, roll, offset = modelled(cases.split_spread(96, 25), 750)
    time = 0.004 * np.arange(750) - np.hypot(np.array([1.0, 1.6])[:, None, None], offset[:, None] / 900)
    slow = 1.5 * ricker(time, 30).sum(axis=0)

    def kept():
        return np.sum((filter_gather(clean + slow + roll, 0.004, offset).data - clean) * slow) / np.sum(slow**2)

    whole = kept()
    monkeypatch.setattr(background, "_hidden", lambda expected, waves: np.ones((1, 1), "f4"))
    assert whole > 0.85 and kept() < whole - 0.1


def test_the_report_has_the_leak_and_stderr_the_skipped_gathers(shot):
    clean, data, offset, result = shot
    stream = b"".join(
        su(part, offset=offset[: len(part)], fldr=n) for n, part in enumerate([data, clean, clean, data[:2]])
    )
    done = attempt("suklfilter report=report.txt && cat report.txt >&2", stream)
    *_, closing, heading, first, second, _, _ = done.stderr.decode().splitlines()
    assert closing == (
        "suklfilter: skipped 3 of 4 gathers: no ground roll found (2), too small (1); "
        "the first with under 4 traces is gather 4 (fldr=3)"
    )
    assert heading.split()[10:14] == ["status", "leak", "remnant", "changed"] and second.split()[11] == "0.0000"
    assert float(first.split()[11]) == pytest.approx(result.leak, abs=1e-4)
    assert attempt("suklfilter", su(data, offset=offset)).stderr == b""


def test_threads_change_no_bit():
    place = (25 * (np.arange(70) - 34.5) + 150j * (np.arange(8)[:, None] - 3.3)).ravel()
    clean, roll = shots.shot(shots.Model(), place, 500, 0.004, 1)
    gather = Gather.of(clean + roll, 0.004, position=np.c_[place.real, place.imag])
    alone, shared = (filter_gather(gather, threads=threads) for threads in (1, 2))
    assert np.array_equal(alone.data, shared.data) and alone.leak == shared.leak and snr(clean, alone.data) > 15


def test_the_leak_counts_only_what_can_be_removed():
    clean, roll, offset = modelled(**HARD)
    leak = filter_gather(clean + roll, 0.004, offset).leak
    assert filter_gather(clean + roll, 0.004, offset, fmax=3).leak < leak
    assert filter_gather(clean + roll, 0.004, offset, lines=Lines((0, 600), (1.8, 1.8), (1.9, 1.9))).leak < leak / 4


@pytest.mark.parametrize("count", [200, 1500])
def test_a_dense_line_is_no_harder(count):
    assert quality(offset=np.linspace(5, 1000, count), **HARD) > 15


def test_a_limit_that_bounds_nothing_keeps_the_top_line(shot):
    _, data, offset, result = shot
    assert find_region(data, 0.004, offset, vmin=10).right.top[0] == result.region.right.top[0] < 0
