"""The C kernels against plain NumPy."""

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import correlate1d, gaussian_filter1d

from sugroll import native
from sugroll.separation.reflections import LENGTHS, transitions

seeds = st.integers(0, 2**32 - 1)


def complex_noise(rng, *shape):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j]).astype("c8")


def plain_blur(values, width, axis):
    return gaussian_filter1d(values, width, axis, mode="nearest", radius=max(1, round(2.5 * width)))


def plain_local_power(cells, more=0):
    return correlate1d(np.abs(cells) ** 2 + more, [0.01, 0.205, 0.57, 0.205, 0.01], mode="nearest")


def plain_band(spectrum, window, length, first):
    """The spectrum is zero beyond its ends."""
    at = first + np.arange(len(window))
    inside = (at >= 0) & (at < spectrum.shape[1])
    return np.fft.ifft(spectrum.take(at, axis=1, mode="clip") * inside * window, length, norm="ortho")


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


@given(seeds, st.lists(st.tuples(st.integers(1, 45), st.just(0) | st.floats(0.3, 9)), min_size=1, max_size=3))
def test_blur_is_a_gaussian_with_held_ends(seed, axes):
    shape, widths = zip(*axes, strict=True)
    expected = values = np.random.default_rng(seed).standard_normal(shape)
    for axis, width in enumerate(widths):
        expected = plain_blur(expected, width, axis) if width else expected
    assert np.allclose(native.blur(values, *widths), expected, atol=1e-5)


@given(seeds, st.integers(1, 40), st.sampled_from(["f4", "f8", ">f4"]))
def test_the_energy_of_a_span_is_its_sum_of_squares(seed, ns, kind):
    rng = np.random.default_rng(seed)
    data, (first, stop) = (
        (1e30 * rng.standard_normal((5, ns))).astype(kind),
        np.sort(rng.integers(0, ns + 1, (2, 5)), 0),
    )
    expected = [np.sum(trace[a:b].astype(float) ** 2) for trace, a, b in zip(data, first, stop, strict=True)]
    assert np.allclose(native.span_energy(data, np.c_[first, stop])[:, 0], expected, rtol=1e-12)
    shared = native.span_energy(data, np.array([-3, first[0], ns + 3]))
    parts = np.split(data.astype(float) ** 2, first[:1], axis=1)
    assert np.allclose(shared.T, [part.sum(axis=1) for part in parts], rtol=1e-12)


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
    cells, residual, weight = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3], parts[4] ** 2
    cross, norm = native.regression_sums(cells, residual, weight)
    assert np.allclose(cross, np.sum(weight * residual * (cells - residual).conj(), axis=2), atol=1e-3)
    assert np.allclose(norm, np.sum(weight * np.abs(cells - residual) ** 2, axis=2), atol=1e-3)


@given(seeds, st.integers(1, 19), st.integers(1, 150), st.integers(1, 130))
def test_spectra_and_samples_are_real_fourier_transforms(seed, count, size, half):
    rng = np.random.default_rng(seed)
    data, spectrum, kept = rng.standard_normal((count, size)), complex_noise(rng, count, size), rng.integers(half) + 1
    expected = np.fft.rfft(data, 2 * half, norm="ortho")
    assert np.allclose(native.spectra(data, 2 * half), expected, atol=1e-5)
    assert np.allclose(native.spectra(data, 2 * half, int(kept)), expected[:, :kept], atol=1e-5)
    expected = np.fft.irfft(spectrum, 2 * half, norm="ortho")
    assert np.allclose(native.samples(spectrum, 2 * half, int(kept) + half), expected[:, : kept + half], atol=1e-5)


@given(seeds, st.integers(1, 19), st.integers(1, 130), st.integers(-40, 70), st.integers(0, 30))
def test_a_band_is_the_inverse_transform_of_a_window_of_the_spectrum(seed, count, length, first, hop):
    rng = np.random.default_rng(seed)
    spectrum, window = complex_noise(rng, count, 60), rng.uniform(0, 1, rng.integers(length + 1))
    expected = np.stack([plain_band(spectrum, window, length, first + band * hop) for band in range(3)], axis=1)
    assert np.allclose(native.split_bands(spectrum, window, length, first, hop, 3), expected, atol=1e-5)


@given(seeds, st.integers(1, 19), st.integers(1, 5), st.integers(1, 40))
def test_joined_bands_are_their_windowed_transforms_overlapped(seed, count, bands, hop):
    rng = np.random.default_rng(seed)
    cells, window = complex_noise(rng, count, bands, 2 * hop), rng.uniform(0, 1, 2 * hop)
    expected = np.zeros((count, (bands + 1) * hop), complex)
    for band in range(bands):
        expected[:, band * hop : (band + 2) * hop] += np.fft.fft(cells[:, band], norm="ortho") * window
    assert np.allclose(native.join_bands(cells, window), expected[:, hop:], atol=1e-5)


@given(seeds, st.integers(1, 4), st.integers(1, 64), st.integers(8, 20))
def test_modes_are_the_transforms_of_windows_along_the_line(seed, windows, half, cells):
    rng = np.random.default_rng(seed)
    line, modes = complex_noise(rng, (windows + 1) * half, cells), complex_noise(rng, windows, 2 * half, cells)
    taper, back = rng.uniform(0, 1, (2 * half, 1)), np.zeros_like(line)
    found = native.to_modes(line, taper[:, 0])
    for window in range(windows):
        stations = slice(window * half, (window + 2) * half)
        assert np.allclose(found[window], np.fft.fft(line[stations] * taper, axis=0, norm="ortho"), atol=1e-5)
        back[stations] += np.fft.ifft(modes[window], axis=0, norm="ortho") * taper
    assert np.allclose(native.from_modes(modes, taper[:, 0]), back, atol=1e-5)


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


@given(seeds, st.integers(1, 40), st.integers(0, 2))
def test_sums_and_products_agree_with_numpy(seed, length, axis):
    rng = np.random.default_rng(seed)
    cells, weight = complex_noise(rng, 3, 4, length), rng.uniform(0, 2, (3, 4, length))
    assert np.allclose(native.scaled(cells, weight), cells * weight)
    total = native.scaled_sum((cells, weight), (1j * cells, weight**2))
    assert np.allclose(total, cells * (weight + 1j * weight**2), atol=1e-5)
    assert np.allclose(native.squared_size(cells), np.abs(cells) ** 2)
    expected = np.sum([weight * cells.real, weight], axis=axis + 1)
    assert np.allclose(native.weighted_sums(cells.real, weight, axis), expected, atol=1e-4)


@given(seeds, st.integers(0, 40), st.sampled_from(["f4", "f8", "i8"]))
def test_a_ramp_is_a_smooth_step(seed, length, kind):
    values = np.random.default_rng(seed).uniform(-4, 6, (2, length)).astype(kind).T
    step, found = np.clip((values + 1) / 4.5, 0, 1), native.ramp(values, -1, 3.5)
    assert found.dtype == step.dtype
    assert np.allclose(found, 3 * step**2 - 2 * step**3, atol=1e-6)


def test_kernels_read_arrays_that_cannot_be_written():
    assert native.ramp(np.frombuffer(np.arange(3.0).tobytes()), 0, 2).tolist() == [0, 0.5, 1]


@given(seeds, st.integers(8, 45), st.booleans())
def test_local_power_is_smoothed_and_never_zero(seed, length, with_more):
    rng = np.random.default_rng(seed)
    cells, more = complex_noise(rng, 3, 2, length), rng.uniform(0, 2, (3, 2, length))
    found = native.local_power(cells, more) if with_more else native.local_power(cells)
    assert np.allclose(found, plain_local_power(cells, more * with_more))
    cells[0] = 0
    assert 0 < native.local_power(cells)[0].min() < 1e-9


@given(seeds, st.integers(1, 20))
def test_rescaling_keeps_the_signal(seed, length):
    rng = np.random.default_rng(seed)
    (cells, residual), factor = complex_noise(rng, 2, 3, 2, length), complex_noise(rng, 3, 2)
    expected, signal = cells * factor[..., None], cells - residual
    native.rescale(cells, residual, factor)
    assert np.allclose(cells, expected, atol=1e-5)
    assert np.allclose(cells - residual, signal, atol=1e-5)


@given(seeds, st.integers(2, 14), st.integers(2, 6), st.floats(0.2, 2))
def test_modes_are_weighed_by_their_power_over_the_common_and_the_flat(seed, count, fours, floor):
    rng = np.random.default_rng(seed)
    modes = complex_noise(rng, 2, count, 3, 4 * fours) * rng.lognormal(0, 1, (count, 1, 1)).astype("f4")
    slow, flank = rng.uniform(0, 0.95, (2, count, 3, 1))
    power = plain_local_power(modes)
    common = 1 / np.mean(1 / power, axis=1, keepdims=True)
    flat = np.sum((1 - slow) * power, axis=1, keepdims=True) / np.sum(1 - slow, axis=0)
    slow_power = np.sum(slow * power, axis=1, keepdims=True) / (np.sum(slow, axis=0) + 1e-3)
    weight = (
        np.clip((slow_power / common - 1.5) / 2.5, 0, 1)
        * slow
        * np.maximum(1 - (floor * common + flank * flat) / power, 0)
    )
    expected, counted = modes * weight, np.s_[..., : fours // 2 * 8]
    energy = np.sum(np.abs(expected) ** 2, axis=1)[counted]
    means = [
        np.sum(energy * part[counted]) / (energy.sum() or 1)
        for part in (np.sum(np.abs(expected) ** 2, axis=1) / power.sum(1), weight.sum(1))
    ]
    means[0] = min(means[0], 1)
    figures = native.weigh_modes(modes, slow[..., 0], flank[..., 0], floor, (1.5, 4))
    assert np.allclose(modes, expected, atol=1e-3)
    assert np.allclose(figures, [energy.sum(), *means], rtol=1e-2, atol=1e-4)


@given(seeds, st.integers(1, 9), st.integers(1, 30))
def test_neighbours_are_multiplied_with_the_roots_of_their_weights(seed, count, length):
    rng = np.random.default_rng(seed)
    cells, weight = complex_noise(rng, count, 2, length), rng.uniform(0, 2, (count, 2, length))
    unit, (real, imaginary) = cells * np.sqrt(weight), native.neighbour_products(cells, weight)
    assert np.allclose(real + 1j * imaginary, unit[1:] * unit[:-1].conj(), atol=1e-5)


@given(seeds, st.integers(3, 70))
def test_a_peak_lies_at_the_top_of_a_parabola(seed, length):
    values = complex_noise(np.random.default_rng(seed), 4, length)
    power = np.abs(values) ** 2
    best = power[:, 1:-1].argmax(axis=1)
    low, top, high = (power[np.arange(4), best + side] for side in range(3))
    expected = best + np.clip((high - low) / (4 * top - 2 * low - 2 * high), -1, 1)
    assert np.allclose(native.peak_places(values), expected, atol=1e-3)
    assert not native.peak_places(0 * values).any()


@given(seeds, st.integers(1, 19), st.integers(1, 70), st.integers(1, 9))
def test_the_energies_of_cells_are_those_of_their_samples_and_steps(seed, count, ns, width):
    data = np.random.default_rng(seed).standard_normal((count, ns)) + 3
    cells = (data - data.mean(axis=1, keepdims=True))[:, : ns // width * width].reshape(count, ns // width, width)
    expected = [np.sum(part**2, axis=2) for part in (cells, np.diff(cells))]
    assert np.allclose(native.cell_energies(data, width), expected, atol=1e-4)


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


@given(seeds, st.integers(1, 4), st.integers(1, 5), st.integers(1, 30))
def test_phasors_turn_by_the_product_of_phase_and_place(seed, panels, rows, columns):
    rng = np.random.default_rng(seed)
    phase, place = rng.uniform(-3, 3, (panels, rows)), rng.uniform(-1, 40, (panels, columns))
    wanted = np.exp(1j * phase[..., None] * place[:, None])
    assert np.allclose(native.phasors(phase, place), wanted, rtol=1.5e-3, atol=0)
