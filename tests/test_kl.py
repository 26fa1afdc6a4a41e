from types import SimpleNamespace

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sugroll import kl_transform
from sugroll.methods import native
from sugroll.methods.adaptive.dips import dip_delays
from sugroll.methods.adaptive.reflections import LENGTHS, transitions
from sugroll.methods.signal import kl, sector
from sugroll.methods.signal.bands import Bands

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


@given(panels(), st.integers(-12, 12), seeds)
def test_scale_and_trace_order_change_nothing(panel, exponent, seed):
    order = np.random.default_rng(seed).permutation(len(panel))
    one, other = kl_transform(panel), kl_transform(panel[order] * 10.0**exponent)
    assert np.allclose(one.relative_energies(), other.relative_energies())
    assert np.allclose(one.eigenimages(0, 1)[order], other.eigenimages(0, 1) / 10.0**exponent)


@given(seeds)
def test_interpolation_is_keys_cubic_convolution(seed):
    rng = np.random.default_rng(seed)
    data, at = rng.standard_normal((3, 20)), rng.uniform(-5, 25, (3, 50))
    expected = np.einsum("ijk,ik->ij", plain.keys_kernel(at[..., None] - np.arange(20)), data)
    assert np.allclose(native.interpolate(data, at), expected)


@given(seeds)
def test_a_smooth_sector_comes_back_from_its_rectangle(seed):
    rng = np.random.default_rng(seed)
    data = np.sin(0.1 * np.arange(300) + rng.uniform(0, 6, (5, 1)))
    top, bottom = rng.uniform(5, 100, 5), rng.uniform(150, 290, 5)
    back, at = sector.unalign(sector.align(data, top, bottom), top, bottom, 300), sector.depth(300, top, bottom)
    assert np.allclose(back[np.abs(at - 0.5) < 0.48], data[np.abs(at - 0.5) < 0.48], atol=1e-3)
    assert not back[np.abs(at - 0.5) > 0.5].any()


@given(seeds, st.integers(1, 40), st.integers(5, 200), st.integers(-12, 12))
def test_the_scanner_agrees_with_an_svd_also_off_the_record(seed, count, ns, exponent):
    rng = np.random.default_rng(seed)
    data, top = rng.standard_normal((count, ns)), rng.uniform(-80, ns / 2, (6, count))
    bottom = np.maximum(top, 0) + rng.uniform(1, 1.5 * ns, (6, count))
    expected = [plain.index(data, *lines) for lines in zip(top, bottom, strict=True)]
    assert np.allclose(native.IndexScanner(data * 10.0**exponent)(top, bottom), expected, atol=1e-4, rtol=0)


@given(seeds, st.integers(40, 400), st.floats(4, 30))
def test_bands_add_up_to_the_data(seed, ns, width):
    time = np.arange(ns)
    data = np.hanning(ns) * np.sin(np.random.default_rng(seed).uniform(0, 1, (2, 1)) * time + 1)
    bands = Bands(ns, 0.004, width, 125)
    assert np.allclose(bands.join(bands.split(data)), data, atol=2e-3)


@given(seeds, st.integers(2, 30))
def test_the_smoother_equals_the_dense_gaussian_solution(seed, count):
    rng = np.random.default_rng(seed)
    offset = np.cumsum(rng.uniform(0.5, 3, count))
    cells = rng.standard_normal((count, 2, 11, 2)) @ [1, 1j]
    rest, power, stretch = rng.uniform(0.1, 10, (count, 2, 11)), rng.uniform(0.1, 10, (2, 2, 11)), np.array([3.0, 1.0])
    found, doubt, _, _ = native.smooth_across(
        cells, rest, power, *transitions(np.diff(offset, prepend=-np.inf), stretch)
    )
    for band, time in np.ndindex(2, 11):
        cell, lag = np.s_[:, band, time], np.abs(offset[:, None] - offset) / stretch[band]
        smooth = sum(p * (1 + lag / n) * np.exp(-lag / n) for p, n in zip(power[cell], LENGTHS, strict=True))
        gain = rest[cell][:, None] * np.linalg.inv(smooth + np.diag(rest[cell]))
        assert np.allclose(found[cell], gain @ cells[cell], atol=1e-4)
        assert np.allclose(doubt[cell], rest[cell] * (1 - np.diag(gain)), atol=1e-4)


@given(seeds, st.integers(1, 30))
def test_single_precision_interpolation_agrees_with_double(seed, ns):
    rng = np.random.default_rng(seed)
    data, at = rng.standard_normal((3, ns)), rng.uniform(-4, ns + 4, (3, 40))
    at[0, 0] = np.nan
    assert np.allclose(native.warp(data, at), native.interpolate(data, at), atol=1e-4)


@given(st.floats(0, 300), st.floats(-50, 50))
def test_the_moveout_map_is_the_hyperbola_and_can_be_undone(distance, first):
    t0 = np.maximum(first + np.arange(400), 0)
    position = native.moveout_map(np.array([distance]), 400, first, 0.6)
    gentle = t0 > distance + 1
    assert np.allclose(position[0, gentle], np.hypot(t0, distance)[gentle] - first, atol=1e-3)
    assert np.diff(position).min() > 0.599
    back, samples = native.invert_map(position, 400)[0], np.arange(400)
    covered = samples >= position[0, 0]
    assert np.isnan(back[~covered]).all()
    assert np.allclose(np.interp(back[covered], samples, position[0]), samples[covered], atol=1e-2)


@given(seeds, st.integers(1, 12), st.floats(0.3, 4))
def test_blur_is_a_gaussian_with_held_ends(seed, length, width):
    from scipy.ndimage import gaussian_filter1d

    values = np.random.default_rng(seed).standard_normal((2, length, 3))
    expected = gaussian_filter1d(values, width, 1, mode="nearest", radius=max(1, round(2.5 * width)))
    assert np.allclose(native.blur(values, 0, width), expected, atol=1e-5)


@given(seeds, st.integers(1, 40), st.sampled_from(["f4", "f8", ">f4"]))
def test_the_energy_of_a_span_is_its_sum_of_squares(seed, ns, kind):
    rng = np.random.default_rng(seed)
    data, (first, stop) = (1e30 * rng.standard_normal((5, ns))).astype(kind), rng.integers(0, ns + 1, (2, 5))
    expected = [np.sum(trace[a:b].astype(float) ** 2) for trace, a, b in zip(data, first, stop, strict=True)]
    assert np.allclose(native.span_energy(data, first, stop), expected, rtol=1e-12)


@given(seeds)
def test_sums_along_rays_agree_with_bincount(seed):
    rng = np.random.default_rng(seed)
    pictures, time, distance = rng.standard_normal((2, 6, 9)), rng.uniform(0, 9, 9), rng.uniform(-3, 3, (2, 6))
    sums, counts = native.ray_sums(pictures, time, distance, 7)
    for place in range(2):
        ray = (time.astype("f4") - distance[place, :, None].astype("f4")).clip(0, 6).astype(int)
        assert np.allclose(sums[place].T, [np.bincount(ray.ravel(), picture.ravel(), 7) for picture in pictures])
        assert np.array_equal(counts[place], [np.bincount(rays, minlength=7) for rays in ray.T])


@given(seeds, st.floats(-0.003, 0.003))
def test_the_dip_of_a_plane_wave_is_measured(seed, slope):
    bands, trace = Bands(400, 0.004, 8, 50), np.random.default_rng(seed).standard_normal(400)
    lag = slope * np.arange(20)[:, None]
    data = np.fft.irfft(np.fft.rfft(trace) * np.exp(-2j * np.pi * np.fft.rfftfreq(400, 0.004) * lag))
    cells = bands.split(data.astype("f4"))
    grid = SimpleNamespace(bands=bands, recorded=np.ones(cells.shape, bool))
    whole = SimpleNamespace(level=np.ones(cells.shape), chance=np.zeros(cells.shape))
    delays = dip_delays(grid, cells, np.r_[np.inf, np.ones(19)], whole)
    assert np.median(delays[-1, 2:20]) == pytest.approx(19 * slope, rel=0.3, abs=1e-4)


@given(seeds, st.integers(2, 60), st.booleans())
def test_nearest_points_agree_with_a_full_search(seed, count, on_a_grid):
    points = np.random.default_rng(seed).uniform(0, 8, (count, 2))
    points = (points.round() if on_a_grid else points) @ [1, 1j]
    most, apart = min(8, count - 1), np.abs(points - points[:, None])
    found = np.take_along_axis(apart, native.nearest_points(points, most), axis=1)
    assert np.allclose(found, np.sort(apart)[:, 1 : most + 1])


@given(seeds)
def test_regression_sums(seed):
    parts = np.random.default_rng(seed).standard_normal((5, 2, 3, 12))
    cells, rest, weight = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3], parts[4] ** 2
    cross, norm = native.regression_sums(cells, rest, weight)
    assert np.allclose(cross, np.sum(weight * rest * (cells - rest).conj(), axis=2), atol=1e-3)
    assert np.allclose(norm, np.sum(weight * np.abs(cells - rest) ** 2, axis=2), atol=1e-3)
