"""The signal tools, against SciPy and their own mathematical properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from support import ricker

from sugroll.signal.bands import Bands
from sugroll.signal.fourier import analytic, samples, spectra
from sugroll.signal.levels import window_sums
from sugroll.signal.smoothing import blur, local_power, ramp
from sugroll.signal.spikes import without_spikes

seeds = st.integers(0, 2**32 - 1)
lengths = st.integers(1, 12) | st.integers(230, 300)  # the long ones are smoothed in blocks


def complex_noise(rng, *shape):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j]).astype("c8")


@given(seeds, st.lists(st.tuples(lengths, st.just(0) | st.floats(0.3, 40)), min_size=1, max_size=2))
def test_blur_is_a_gaussian_with_held_ends(seed, axes):
    shape, widths = zip(*axes, strict=True)
    expected = values = np.random.default_rng(seed).standard_normal((*shape, 2))[..., : 1 + seed % 2]
    for axis, width in enumerate(widths):
        if width:
            expected = gaussian_filter1d(expected, width, axis, mode="nearest", radius=max(1, round(2.5 * width)))
    assert np.allclose(blur(values, *widths), expected, atol=1e-5)


@given(seeds, st.integers(0, 40), st.sampled_from(["f4", "f8", "i8"]))
def test_a_ramp_is_a_smooth_step(seed, length, kind):
    values = np.random.default_rng(seed).uniform(-4, 6, (2, length)).astype(kind).T
    step, found = np.clip((values + 1) / 4.5, 0, 1), ramp(values, -1, 3.5)
    assert found.dtype == step.dtype
    assert np.allclose(found, 3 * step**2 - 2 * step**3, atol=1e-6)


def test_local_power_is_smoothed_and_never_zero():
    cells = np.zeros((2, 1, 21), "c8")
    cells[0, 0, 10] = 3 + 4j
    found = local_power(cells)
    assert found[0].sum() == pytest.approx(25) and found[0, 0, 9] > 1 and 0 < found[1].min() < 1e-9


def test_another_length_resamples_and_keeps_the_energy():
    fine, coarse = (ricker(np.arange(count) / count - 0.5, 8)[None] for count in (400, 100))
    assert np.allclose(samples(spectra(fine, 400), 100, 100), 2 * coarse, atol=1e-4)


def test_an_analytic_band_is_the_envelope_times_what_is_left_of_the_carrier():
    tone = np.cos(2 * np.pi * 23 * np.arange(200) / 200)[None]
    band = analytic(spectra(tone, 200), 20, np.ones(8, "f4"), 50)[0]
    assert np.allclose(band, np.exp(2j * np.pi * 3 * np.arange(50) / 50), atol=1e-5)


@given(seeds, st.integers(40, 400), st.floats(4, 30))
def test_a_spectrum_from_cells_is_the_transpose_of_cells_from_a_spectrum(seed, ns, width):
    rng, bands = np.random.default_rng(seed), Bands(ns, 0.004, width, 60)
    cells = complex_noise(rng, 2, len(bands.frequency), 2 * bands.hop)
    spectrum = complex_noise(rng, *bands.spectrum(cells).shape)
    assert np.vdot(bands.cells(spectrum), cells) == pytest.approx(
        2 * np.vdot(spectrum, bands.spectrum(cells)), abs=0.01
    )


@given(seeds, st.integers(1, 30), st.integers(1, 12))
def test_windows_take_each_sample_once(seed, ns, count):
    values = np.random.default_rng(seed).standard_normal((3, ns))
    sums = window_sums(values, count)
    assert sums.shape == (3, min(count, ns)) and np.allclose(sums.sum(axis=1), values.sum(axis=1))


@pytest.mark.parametrize("at", [[0], [1], [50], [50, 51], [99]], ids=str)
def test_a_spike_is_bridged_and_all_else_stays(at):
    smooth = np.sin(np.arange(100) / 9 + np.arange(3)[:, None]).astype("f4")
    data = smooth.copy()
    data[1, at] -= 30
    mended = without_spikes(data)
    assert np.abs(mended - smooth).max() < 0.12 and np.count_nonzero(mended != data) == len(at)


@given(st.floats(4, 40), st.floats(0, 1))
def test_neither_a_wavelet_nor_noise_is_a_spike(samples_a_period, between):
    data = np.array([ricker(np.arange(400) - 200 - between, 1 / samples_a_period)] * 20)
    data[1:] = np.random.default_rng(0).standard_normal((19, 400))
    assert without_spikes(data) is data
