"""The published method done the obvious way: the tests' second opinion, and the benchmark's baseline."""

import numpy as np

PUBLISHED = "method=classic xline=0,475 top=0,0.28:0.6:65 bottom=0:0.576:65,0.864"
OFFSET = 5.0 * np.arange(96)


def keys_kernel(distance):
    s = np.abs(distance)
    return np.where(s <= 1, 1.5 * s**3 - 2.5 * s**2 + 1, np.where(s < 2, -0.5 * s**3 + 2.5 * s**2 - 4 * s + 2, 0))


# The kernel's four taps as polynomials in the fraction of a sample, highest power first.
_FRACTIONS = np.linspace(0, 1, 4)
TAPS = {tap: np.polyfit(_FRACTIONS, keys_kernel(_FRACTIONS - tap), 3) for tap in (-1, 0, 1, 2)}


def resampled(data, at):
    floor = np.floor(at)
    fraction, floor = at - floor, floor.astype(int)
    padded = np.pad(data, ((0, 0), (1, 1)))
    total = 0
    for tap, (a, b, c, d) in TAPS.items():
        values = np.take_along_axis(padded, np.clip(floor + tap + 1, 0, padded.shape[1] - 1), axis=1)
        total = total + values * (((a * fraction + b) * fraction + c) * fraction + d)
    return total


def rectangle(data, top, bottom):
    return resampled(data, np.linspace(top, bottom, int(np.ceil(np.max(bottom - top))) + 1, axis=1))


def index(data, top, bottom):
    singular = np.linalg.svdvals(rectangle(data, top, bottom))
    return singular[0] ** 2 / np.sum(singular**2)


def roll(data, top, bottom, modes):
    left, singular, right = np.linalg.svd(rectangle(data, top, bottom), full_matrices=False)
    singular[modes:] = 0
    share = (np.arange(data.shape[1]) - top[:, None]) / (bottom - top)[:, None]
    return resampled(left * singular @ right, share * (right.shape[1] - 1)) * (np.abs(share - 0.5) <= 0.5)


def published_lines(k, m):
    """Top and bottom, in samples of 1 ms, at a point of the published grid."""
    return (280 + 5 * k) * OFFSET / 475, 9 * m + (864 - 9 * m) * OFFSET / 475


def planted(k, m, noise=0.25):
    """A 96 x 1001 gather with a chirp that is the same on every trace between those lines."""
    top, bottom = published_lines(k, m)
    share = (np.arange(1001) - top[:, None]) / (bottom - top)[:, None]
    chirp = np.cos(2 * np.pi * share * (4 + 6 * share)) * (np.abs(share - 0.5) < 0.5)
    return chirp / np.sqrt(0.3 + OFFSET[:, None] / 600) + noise * np.random.default_rng(7).standard_normal(share.shape)
