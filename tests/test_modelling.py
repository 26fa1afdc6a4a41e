"""The generated shots have the properties that their parameters promise."""

from pathlib import Path

import numpy as np
import pytest
from cases import HAMMER, SINGLE_SENSORS, split_spread
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks
from support import modelled, run, snr, traces

from sugroll.programs.suklsynth import GROUND, PROGRAM
from sugroll.synthesis.recording import _ghost as ghost
from sugroll.synthesis.recording import recorded
from sugroll.synthesis.scenes import scene_at, site_of
from sugroll.synthesis.shots import MODES, Model, first_breaks
from sugroll.synthesis.table import RANGES


@pytest.fixture(scope="module")
def sensors():
    return SINGLE_SENSORS.made()


@pytest.fixture(scope="module")
def hammer():
    return HAMMER.made()


def spectrum(data, dt):
    """Frequencies, and the mean amplitude of the balanced traces with a peak of 1."""
    size = np.abs(np.fft.rfft(data / data.std(axis=1, keepdims=True))).mean(axis=0)
    return np.fft.rfftfreq(data.shape[1], dt), size / size.max()


def test_the_program_and_the_model_have_the_same_defaults():
    assert {one.name: one.kind(one.default) for one in GROUND} == vars(Model())


@pytest.mark.parametrize("name", ["sensors", "hammer"])
def test_the_examples_make_the_cases(name, request):
    (example,) = [one for one in PROGRAM.examples if one.endswith(f">{name}.su")]
    run(example)
    clean, roll, _ = request.getfixturevalue(name)
    assert snr(clean + roll, traces(Path(f"{name}.su").read_bytes())["data"]) > 120


def test_single_sensors_have_roll_40_db_above_the_reflections_and_in_their_band(sensors):
    clean, roll, _ = sensors
    core = uniform_filter1d(roll**2, 50, axis=1).max(axis=1)
    assert np.median(10 * np.log10(core / np.median(uniform_filter1d(clean**2, 200, axis=1)))) == pytest.approx(
        40, abs=3
    )
    reflections, waves = (spectrum(part, SINGLE_SENSORS.dt)[1] for part in (clean, roll))
    assert waves[reflections.argmax()] > 0.5


@pytest.mark.parametrize("modes", range(1, len(MODES) + 1))
def test_each_mode_has_its_own_velocity_which_falls_with_frequency(modes):
    _, roll, offset = modelled(10 * np.arange(1, 201), ns=2000, modes=modes, q=1000)
    slowness, found = np.linspace(2e-4, 4e-3, 2000), []
    for hz in (15, 20):
        along = np.hanning(len(offset)) * offset**0.5 * (roll @ np.exp(-2j * np.pi * hz * 0.004 * np.arange(2000)))
        beam = np.abs(np.exp(2j * np.pi * hz * slowness[:, None] * offset) @ along)
        found.append(slowness[find_peaks(beam, prominence=0.04 * beam.max())[0]])
    assert len(found[0]) == len(found[1]) == modes and (found[1] > found[0]).all()


def test_a_higher_q_keeps_the_high_frequencies():
    (hz, low), (_, high) = (spectrum(modelled(q=q)[1], 0.004) for q in (10, 100))
    assert hz[high.argmax()] > 1.4 * hz[low.argmax()]


def test_uneven_ground_shifts_the_roll_smoothly_and_leaves_the_rest():
    even, uneven = (modelled(split_spread(160, 5), roughness=share) for share in (0, 0.05))
    assert np.array_equal(even[0], uneven[0])
    phase = np.unwrap(np.angle(np.fft.rfft(uneven[1])[:, 24] / np.fft.rfft(even[1])[:, 24]))
    assert np.ptp(phase) > 1 and np.abs(np.diff(phase)).max() < 0.2


def test_many_scatterers_give_a_coda():
    def late(count):
        roll = modelled(split_spread(24, 10), scatter=0.5, scatterers=count)[1]
        return 10 * np.log10(np.sum(roll[:, 300:] ** 2) / np.sum(roll**2))

    assert late(30) > late(1) + 20


def test_the_first_breaks_bend_from_a_direct_wave_to_a_head_wave():
    ground = {"vroll": 200, "vrefl": 2000, "frefl": 90, "weathering": 8}
    clean, _, offset = modelled(np.arange(1, 61), 400, 0.00025, reflectivity=0, ambient=0, **ground)
    picks = 0.00025 * clean.argmax(axis=1) - 1 / 90
    (direct, start), (head, intercept) = (np.polyfit(offset[part], picks[part], 1) for part in np.s_[:15, 25:])
    assert [1 / direct, 1 / head] == pytest.approx([500, 2200], rel=0.02)
    assert [start, intercept] == pytest.approx([0, 2 * 8 * (500**-2 - 2200**-2) ** 0.5], abs=3e-4)
    assert picks == pytest.approx(first_breaks(Model(**ground), offset), abs=2e-4)


def test_a_hammer_shot_has_weak_high_first_breaks_ahead_of_its_roll(hammer):
    clean, roll, offset = hammer
    after = HAMMER.dt * np.arange(HAMMER.ns) - first_breaks(Model(**HAMMER.ground), np.abs(offset))[:, None]
    breaks, far = after < 2 / HAMMER.ground["frefl"], np.abs(offset) > 30
    assert np.sum(clean[breaks] ** 2) > 0.98 * np.sum(clean**2)
    assert np.sum((roll * breaks)[far] ** 2) < 0.01 * np.sum((clean * breaks)[far] ** 2)
    assert (np.abs(roll).max(axis=1) > 2 * np.abs(clean).max(axis=1)).all()
    (hz, high), (_, low) = (spectrum(part, HAMMER.dt) for part in (clean, roll))
    assert hz[high.argmax()] > 2 * hz[low.argmax()]


def test_a_hammer_shot_is_filled_by_broad_aliased_roll(hammer):
    clean, roll, offset = hammer
    hz, size = spectrum(roll, HAMMER.dt)
    band = hz[size > 0.25]
    assert band.max() > 8 * band.min() and band.max() > 2 * HAMMER.ground["vroll"] / (2 * (offset[1] - offset[0]))
    assert np.mean(uniform_filter1d(roll**2, 100, axis=1) > uniform_filter1d(clean**2, 100, axis=1)) > 0.9


def test_roll_that_arrives_long_after_the_record_is_none():
    clean, roll, _ = modelled(np.arange(4000.0, 4024))
    assert np.isfinite(clean + roll).all() and np.abs(roll).max() < 1e-100


def field_scene(monkeypatch, rows):
    """One random scene, in which all that is left to chance is off but for some rows of the table."""
    for name, entry in RANGES.items():
        if isinstance(entry[0] if isinstance(entry, list) else entry, float):
            monkeypatch.setitem(RANGES, name, float(name == "has roll"))
    plain = {"traces": (60, 60), "spacing": (15, 15), "seconds": (3, 3), "ambient, dB": (-60, -60)}
    for name, entry in (plain | {"roll, dB": (10, 10), "coupling, dB": (0, 0)} | rows).items():
        monkeypatch.setitem(RANGES, name, entry)
    return scene_at(site_of("deep", np.random.default_rng(1)), "deep")


def test_fading_roll_is_strong_on_the_nearest_traces_alone(monkeypatch):
    made = field_scene(monkeypatch, {"fades beyond, spread lengths": (0.12, 0.12)})

    def levels(fading):
        monkeypatch.setitem(RANGES, "fading roll", fading)
        one = recorded(made, with_roll=True, faults=False)
        return np.abs(one.roll).max(axis=1) / np.abs(one.clean).max()

    lasting, fading = levels(0.0), levels(1.0)
    assert fading[30] / fading[3] < 0.3 * lasting[30] / lasting[3] and fading[3] > 0.1 * lasting[3]


def test_a_vibrators_ghost_is_a_faint_late_copy(monkeypatch):
    site = field_scene(monkeypatch, {"harmonic ghost, dB": (-20, -20), "ghost after, records": (0.5, 0.5)}).site
    pulse = np.fft.irfft(site.band(site.frequency, 2) * ghost(site, site.hz))
    direct, late = np.sum(pulse[:50] ** 2 + pulse[-50:] ** 2), np.sum(pulse[site.ns // 2 : -50] ** 2)
    assert late / direct == pytest.approx(0.01, rel=0.2)


def test_weak_reflections_leave_the_first_breaks_above_the_noise(monkeypatch):
    levels = {"weak reflections, dB": (-30, -30), "hiding noise, dB": (0, 0), "first breaks, dB": (20, 20)}
    made = field_scene(monkeypatch, {"weak reflections": 1.0, "decay, power of time": (0, 0)} | levels)
    assert made.reflections.std() < 0.1 * made.noise.std() < 0.01 * np.abs(made.arrivals).max()


def test_a_coda_is_alike_on_close_traces_unless_it_is_incoherent(monkeypatch):
    def likeness(level):
        coda = {"roll coda": 1.0, "roll coda, dB": (30, 30), "incoherent coda, dB": (level, level)}
        roll = field_scene(monkeypatch, coda | {"spacing": (0.3, 0.3), "least reach, wavelengths": (0.3, 0.3)}).roll
        roll = roll[:, roll.shape[1] // 2 :]  # behind the direct modes
        return np.sum(roll[1:] * roll[:-1]) / np.sum(roll**2)

    assert likeness(-20) > 0.8 and abs(likeness(25)) < 0.1
