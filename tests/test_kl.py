from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sugroll import kl_transform
from sugroll.separation.dips import dip_delays
from sugroll.separation.reflections import LENGTHS
from sugroll.signal import kl, sector
from sugroll.signal.bands import Bands
from sugroll.signal.fourier import fast_length, spectra

seeds = st.integers(0, 2**32 - 1)


@st.composite
def panels(draw):
    """Wide, tall and rank-deficient."""
    m, n, rng = draw(st.integers(1, 24)), draw(st.integers(1, 40)), np.random.default_rng(draw(seeds))
    rank = draw(st.integers(1, 40))
    return rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n))


@given(panels())
def test_basis_is_orthonormal_and_components_are_uncorrelated(panel):
    found = kl_transform(panel)
    assert np.allclose(found.basis.T @ found.basis, np.eye(min(panel.shape)))
    assert np.allclose(found.components @ found.components.T, np.diag(found.energies), atol=1e-9 * np.sum(panel**2))


@given(panels())
def test_round_trip_and_energy_sum(panel):
    found = kl_transform(panel)
    assert np.allclose(found.eigenimages(), panel, atol=1e-6)
    assert np.isclose(found.energies.sum(), np.sum(panel**2))
    assert np.isclose(found.relative_energies().sum(), 1)


@given(panels(), st.integers(0, 24))
def test_leading_modes_are_the_best_approximation_of_their_rank(panel, rank):
    singular, found = np.linalg.svdvals(panel), kl_transform(panel)
    tolerance = 1e-9 * np.sum(panel**2)
    assert np.allclose(found.energies, singular**2, atol=tolerance)
    assert np.isclose(np.sum((panel - found.eigenimages(0, rank)) ** 2), np.sum(singular[rank:] ** 2), atol=tolerance)
    assert np.allclose(kl.relative_energies(panel), singular**2 / np.sum(singular**2))
    images, shares = kl.first_eigenimages(panel, rank)
    assert np.isclose(np.sum((panel - images) ** 2), np.sum(singular[rank:] ** 2), atol=tolerance)
    assert np.allclose(shares, singular**2 / np.sum(singular**2))


@given(panels(), st.integers(-12, 12), seeds)
def test_scale_and_trace_order_change_nothing(panel, exponent, seed):
    order = np.random.default_rng(seed).permutation(len(panel))
    one, other = kl_transform(panel), kl_transform(panel[order] * 10.0**exponent)
    assert np.allclose(one.relative_energies(), other.relative_energies())
    assert np.allclose(one.eigenimages(0, 1)[order], other.eigenimages(0, 1) / 10.0**exponent)


@given(seeds)
def test_a_smooth_sector_comes_back_from_its_rectangle(seed):
    rng = np.random.default_rng(seed)
    data = np.sin(0.1 * np.arange(300) + rng.uniform(0, 6, (5, 1)))
    top, bottom = rng.uniform(5, 100, 5), rng.uniform(150, 290, 5)
    back, at = sector.unalign(sector.align(data, top, bottom), top, bottom, 300), sector.depth(300, top, bottom)
    assert np.allclose(back[np.abs(at - 0.5) < 0.48], data[np.abs(at - 0.5) < 0.48], atol=1e-3)
    assert not back[np.abs(at - 0.5) > 0.5].any()


@given(seeds, st.integers(40, 400), st.floats(4, 30))
def test_bands_add_up_to_the_data(seed, ns, width):
    time = np.arange(ns)
    data = np.hanning(ns) * np.sin(np.random.default_rng(seed).uniform(0, 1, (2, 1)) * time + 1)
    bands = Bands(ns, 0.004, width, 125)
    assert np.allclose(bands.join(bands.cells(spectra(data, bands.length))), data, atol=2e-3)


@given(seeds, st.floats(-0.003, 0.003))
def test_the_dip_of_a_plane_wave_is_measured(seed, slope):
    bands, trace = Bands(400, 0.004, 8, 50), np.random.default_rng(seed).standard_normal(400)
    lag = slope * np.arange(20)[:, None]
    data = np.fft.irfft(np.fft.rfft(trace) * np.exp(-2j * np.pi * np.fft.rfftfreq(400, 0.004) * lag))
    cells = bands.cells(spectra(data, bands.length))
    grid = SimpleNamespace(bands=bands, recorded=np.ones(cells.shape, bool))
    whole = SimpleNamespace(spectrum=np.ones(cells.shape[1:]), probability=np.zeros(cells.shape))
    delays = dip_delays(grid, cells, np.r_[np.inf, np.ones(19)], whole, LENGTHS[1])
    assert np.median(delays[-1, 2:20]) == pytest.approx(19 * slope, rel=0.3, abs=1e-4)


def test_a_fast_length_is_the_least_even_one_with_small_factors():
    smooth = sorted(2**a * 3**b * 5**c for a in range(1, 13) for b in range(8) for c in range(6))
    assert [fast_length(least) for least in range(1, 3000)] == [
        smooth[at] for at in np.searchsorted(smooth, range(1, 3000))
    ]
    assert fast_length(241) == 250
