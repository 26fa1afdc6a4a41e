"""The C kernels against plain NumPy."""

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sugroll import native
from sugroll.separation.reflections import LENGTHS, transitions

seeds = st.integers(0, 2**32 - 1)


def complex_noise(rng, *shape):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j]).astype("c8")


@given(seeds)
def test_interpolation_is_keys_cubic_convolution(seed):
    rng = np.random.default_rng(seed)
    data, at = rng.standard_normal((3, 20)), rng.uniform(-5, 25, (3, 50))
    expected = np.einsum("ijk,ik->ij", plain.keys_kernel(at[..., None] - np.arange(20)), data)
    assert np.allclose(native.interpolate(data, at), expected)


@given(seeds, st.integers(1, 40), st.integers(5, 200), st.integers(-12, 12))
def test_the_scanner_agrees_with_an_svd_also_off_the_record(seed, count, ns, exponent):
    rng = np.random.default_rng(seed)
    data, top = rng.standard_normal((count, ns)), rng.uniform(-80, ns / 2, (6, count))
    bottom = np.maximum(top, 0) + rng.uniform(1, 1.5 * ns, (6, count))
    expected = [plain.index(data, *lines) for lines in zip(top, bottom, strict=True)]
    assert np.allclose(native.IndexScanner(data * 10.0**exponent)(top, bottom), expected, atol=1e-4, rtol=0)


@given(seeds, st.integers(2, 30))
def test_the_smoother_equals_the_dense_gaussian_solution(seed, count):
    rng = np.random.default_rng(seed)
    offset = np.cumsum(rng.uniform(0.5, 3, count))
    cells = rng.standard_normal((count, 2, 11, 2)) @ [1, 1j]
    noise, power, stretch = rng.uniform(0.1, 10, (count, 2, 11)), rng.uniform(0.1, 10, (2, 2, 11)), np.array([3.0, 1.0])
    steps = transitions(np.diff(offset, prepend=-np.inf), stretch)
    residual, variance = np.empty(cells.shape, "c8"), np.empty(cells.shape, "f4")
    observed, expected = native.smooth_across(cells, noise, power, steps, residual, variance)
    for band, time in np.ndindex(2, 11):
        cell, lag = np.s_[:, band, time], np.abs(offset[:, None] - offset) / stretch[band]
        smooth = sum(p * (1 + lag / n) * np.exp(-lag / n) for p, n in zip(power[cell], LENGTHS, strict=True))
        gain = noise[cell][:, None] * np.linalg.inv(smooth + np.diag(noise[cell]))
        assert np.allclose(residual[cell], gain @ cells[cell], atol=1e-4)
        assert np.allclose(variance[cell], noise[cell] * (1 - np.diag(gain)), atol=1e-4)
        inverse = gain / noise[cell][:, None]
        for part, (p, n) in enumerate(zip(power[cell], LENGTHS, strict=True)):
            own, u = p * (1 + lag / n) * np.exp(-lag / n), inverse @ cells[cell]
            assert observed[part, band, time] == pytest.approx((u.conj() @ own @ u).real, rel=2e-3, abs=1e-4)
            assert expected[part, band, time] == pytest.approx(np.trace(inverse @ own), rel=2e-3, abs=1e-4)


@given(seeds, st.integers(1, 30))
def test_a_warp_is_the_polynomial_through_eight_samples(seed, ns):
    rng = np.random.default_rng(seed)
    data, at = rng.standard_normal((2, ns)), rng.uniform(-6, ns + 6, (2, 20))
    at[0, 0] = np.nan
    found, padded = native.warp(data, at), np.pad(data, ((0, 0), (12, 12)))
    assert found[0, 0] == 0
    for trace, j in np.argwhere(np.isfinite(at)):
        near = int(np.floor(at[trace, j])) + np.arange(-3, 5)
        wanted = np.polynomial.Polynomial.fit(near, padded[trace, near + 12], 7)(at[trace, j])
        assert found[trace, j] == pytest.approx(wanted, abs=1e-4)


def test_a_warp_is_within_60_db_at_six_samples_a_period():
    at = np.linspace(10, 40, 997)[None]
    error = native.warp(np.sin(np.pi / 3 * np.arange(50))[None], at) - np.sin(np.pi / 3 * at)
    assert 10 * np.log10(2 * np.mean(error**2)) < -60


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


def test_the_moveout_map_follows_a_velocity_that_changes_with_time():
    t0 = np.arange(400.0)
    position = native.moveout_map(np.array([90.0]), 400, 0, 0.6, scale := 1 / (1 + t0 / 300))
    assert np.allclose(position[0, 120:], np.hypot(t0, 90 * scale)[120:], atol=1e-3) and np.diff(position).min() > 0.599


@given(seeds, st.integers(1, 12), st.integers(1, 20), st.integers(1, 30))
def test_the_fit_of_a_fan_solves_its_normal_equations(seed, count, cells, rays):
    rng = np.random.default_rng(seed)
    pictures, time = rng.standard_normal((2, count, cells)), rng.uniform(0, rays, cells).astype("f4")
    distance = rng.uniform(-6, 6, (3, count)).astype("f4")
    for place, found in zip(distance, native.fit_fans(pictures, time, distance, rays), strict=True):
        ray = (time - place[:, None]).clip(0, rays - 1).astype(int)
        sums = np.transpose([np.bincount(ray.ravel(), picture.ravel(), rays) for picture in pictures])
        counts = np.array([np.bincount(own, minlength=rays) for own in ray.T])
        normal = np.diag(counts.sum(axis=0) + 1) - counts.T @ counts / count
        assert found == pytest.approx(np.sum(sums * np.linalg.solve(normal, sums)))


@given(seeds, st.integers(1, 20), st.floats(0, 8))
def test_stacks_follow_hyperbolas_within_the_record_and_the_stretch(seed, times, first):
    rng = np.random.default_rng(seed)
    traces, offset = complex_noise(rng, 7, 40), rng.uniform(0, 1, 7).astype("f4")
    t0, slowness = np.sort(rng.uniform(0, 55, times)).astype("f4"), rng.uniform(0, 40, 3).astype("f4")
    t = np.hypot(t0, (offset[:, None] * slowness)[..., None])
    at, used = np.floor(t - first + 0.5).astype(int), t <= 1.4 * t0
    values = traces[np.arange(7)[:, None, None], at.clip(0, 39)] * (used & (at >= 0) & (at < 40))
    expected = np.abs(values[:3].sum(axis=0)) ** 2 + np.abs(values[3:].sum(axis=0)) ** 2
    power, count = native.stack_power(traces, first, offset, np.array([3, 7]), 1.4, t0, slowness)
    assert np.allclose(power, expected, atol=1e-4)
    assert np.array_equal(count, used.sum(axis=0))


def _ray_samples(rng, count):
    traces, carrier = (rng.standard_normal((rows, 90, 2), "f4").view("c8")[..., 0] for rows in (count, 1))
    time = (rng.uniform(0, 1, (count, 1)) * np.geomspace(0.01, 2, native.RAYS)).astype("f4")
    return traces, carrier[0], time


@given(seeds, st.integers(1, 9))
def test_a_ray_is_sampled_across_its_wedge(seed, count):
    traces, carrier, time = _ray_samples(np.random.default_rng(seed), count)
    z, power = native.sample_rays(traces, carrier, time, 0.05, 64, 0.2, 0.1)
    at = (time[:, None] + np.maximum(0.2 * time, 0.1)[:, None] * np.arange(-2, 3)[:, None] / 5 - 0.05) * 64
    wanted = (traces * carrier)[np.arange(count)[:, None, None], np.rint(at).clip(0, 89).astype(int)]
    found, sure = z[:, :, 0] + 1j * z[:, :, 1], np.abs(at % 1 - 0.5) > 1e-3
    assert np.allclose(found[sure], wanted[sure], atol=1e-5)
    assert np.allclose(power, np.mean(np.abs(found) ** 2, axis=1), rtol=1e-4)


@given(seeds, st.integers(4, 12))
def test_ray_products_are_normalised_and_turned_back(seed, count):
    rng = np.random.default_rng(seed)
    z, power = native.sample_rays(*_ray_samples(rng, count), 0, 64, 0.2, 0.1)
    step, zones = rng.uniform(-1, 1, (2, count)), rng.random((2, count, native.RAYS))
    step[:, 1], wavenumber, values = np.nan, rng.uniform(0, 9, native.RAYS), z[:, :, 0] + 1j * z[:, :, 1]
    found = native.ray_products(z, power, (1, 3), step, wavenumber, zones)
    for row, lag in enumerate((1, 3)):
        product = np.mean(values[lag:] * values[:-lag].conj(), axis=1) / np.sqrt(power[lag:] * power[:-lag])
        apart = np.nan_to_num(step[row, :-lag, None])
        product = np.where(apart < 0, product.conj(), product)
        turned = product * np.exp(2j * np.pi * wavenumber * np.abs(apart) * np.linspace(0, 1, 5)[:, None, None])
        parts = np.array([*turned.real, turned[0].imag, turned[3].imag, np.ones(product.shape)])
        wanted = np.einsum("qxr,zxr->zqr", parts * (apart != 0), zones[:, :-lag])
        assert np.allclose(found[:, row], wanted, atol=0.02)


@given(seeds, st.integers(1, 9))
def test_ray_levels_are_weighted_sums_of_clipped_ratios(seed, count):
    rng, rays = np.random.default_rng(seed), native.RAYS
    level, usual, nearer = (
        rng.normal(0, 2, (3, count, rays)),
        rng.normal(0, 2, (2, 3, rays)),
        rng.integers(50, size=count),
    )
    power, lasting, zones = np.exp(level), rng.random((count, rays)), rng.random((2, count, rays))
    weaker, stronger = (level - usual[:, :, np.maximum(np.arange(rays) - nearer[:, None], 0)]).clip(-3, 3)
    rise, own = np.diff(level, prepend=level[..., :1]).clip(-3, 3), np.sum(weaker * lasting, axis=2, keepdims=True)
    parts = np.broadcast_arrays(level, weaker, stronger, rise, np.sqrt(power / power.sum(axis=0)), weaker**2, own)
    found = native.ray_levels(level, power, usual, nearer, lasting, zones, 3)
    assert np.allclose(found, np.einsum("qbxr,zxr->bzqr", parts, zones), atol=2e-3)
