"""Each trace's static and polarity, from its cross-spectra with its neighbours in the cells that have no roll.

With c(f) the cross-spectrum of two traces whose reflections have the coherence g(f), the log-likelihood of their
statics s and s' and their polarities p and p' is proportional to

    p p' Re sum over f of g / (1 - g^2) c exp(2 pi i f (s' - s))

g is estimated from |c| over the whole line, which no static changes. A record without reflections has g = 0, so its
noise is not lined up into false events. Each trace's distribution over trial statics is updated in turn against its
neighbours' (the mean-field method), and the statics' variance is learnt on the way. The result is used only if it makes
the whole record smoother along the line. That is judged by the second difference of the phase, which no dip changes.
"""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..signal.fourier import turn
from ..signal.smoothing import power
from .grid import CellGrid
from .panel import Panel

LAGS = (1, 2)  # traces; the second bridges a bad trace
BINS = 2  # into which a band is cut, so that the greatest static turns the phase little within one
GREATEST_STATIC = 0.5  # periods of the roll to either side: 40 ms at 12 Hz
TRIALS = 41  # statics between those, a tenth of a period of the highest band apart
FIRST_SCATTER = 0.3  # of the statics, as a share of the greatest, before it is learnt
CHANCE = 1.5  # times the squared coherence that unrelated traces have on average; less counts as none
MOST_COHERENT = 0.6  # squared coherence; more would let one band decide, and skip a cycle
INDEPENDENT = 0.35  # share of the evidence that counts, as the bands overlap and neighbours share their errors
REVERSED = -5.0  # log odds that a trace's polarity is reversed
SWEEPS = 5  # over the line, in which the evidence is raised step by step, so that no trace settles too early


def statics_and_polarities(panel: Panel, grid: CellGrid, clean: Array) -> tuple[Array, Array]:
    """The seconds by which each trace's reflections come late, and its sign. ``clean`` weighs the cells."""
    balanced = grid.cells * grid.balance()
    statics, signs = _likeliest(panel, *_cross_spectra(panel, grid, balanced * clean))
    # Strong roll can be subtracted only while it is smooth along the line, which a slight error would spoil.
    bend = np.vecdot(np.square(balanced[1:-1]), balanced[2:] * balanced[:-2])
    bend[np.isinf(panel.gap[1:-1] + panel.gap[2:])] = 0

    def smoothness(trial: tuple[Array, Array]) -> float:
        shift = turn(np.diff(trial[0], 2)[:, None] * grid.bands.omega)
        return float((bend * shift).real.sum(axis=1) @ (trial[1][2:] * trial[1][:-2]))

    return max([(0 * statics, np.abs(signs)), (0 * statics, signs), (statics, signs)], key=smoothness)


def _likeliest(panel: Panel, omega: Array, pairs: dict[int, Array]) -> tuple[Array, Array]:
    """The statics and signs that fit the `_cross_spectra` best."""
    trials = np.tile(np.linspace(-1, 1, TRIALS, dtype=np.float32) * (GREATEST_STATIC / panel.frequency), 2)
    turned = np.arange(2 * TRIALS) >= TRIALS
    shifts = turn(omega[:, None] * trials + np.float32(np.pi) * turned)
    variance, least = float(FIRST_SCATTER * trials[-1]) ** 2, float(trials[1] - trials[0]) ** 2 / 4
    chance = np.zeros((len(panel.gap), len(trials)), np.float32)
    # Each trace's expected correction. It starts from the prior, and so with the low frequencies alone.
    expected = np.exp(-variance / 2 * omega**2).astype(np.complex64)[None].repeat(len(chance), axis=0)
    for sweep in range(SWEEPS):
        prior = np.float32(REVERSED) * turned - trials**2 / (2 * variance)
        for traces in np.s_[::2], np.s_[1::2]:  # two neighbours that moved at once could swap places
            pilot, others = np.zeros_like(expected), expected.conj()
            for lag, cross in pairs.items():
                pilot[lag:] += cross * others[:-lag]
                pilot[:-lag] += cross.conj() * others[lag:]
            logs = (pilot[traces] @ shifts).real * ((sweep + 1) / SWEEPS) + prior
            odds = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -30))
            chance[traces] = odds / odds.sum(axis=1, keepdims=True)
            expected[traces] = chance[traces] @ shifts.T
        variance = float((chance @ trials**2).mean()) + least
    is_reversed = chance[:, turned].sum(axis=1) > 0.5
    chance *= turned == is_reversed[:, None]
    return chance @ trials / chance.sum(axis=1), np.where(is_reversed, -1, 1).astype(np.float32)


def _cross_spectra(panel: Panel, grid: CellGrid, cells: Array) -> tuple[Array, dict[int, Array]]:
    """The bins' angular frequencies, and for each of `LAGS` the weighted (pairs, bins) cross-spectra."""
    spectrum, size = grid.bands.spectrum(cells), grid.bands.hop // BINS
    bins = spectrum[:, : spectrum.shape[1] // size * size].reshape(len(spectrum), -1, size)
    energy, line, pairs = np.vecdot(bins, bins).real, np.isinf(panel.gap).cumsum(), {}
    for lag in LAGS:
        on_one_line = (line[lag:] == line[:-lag])[:, None]
        cross, both = np.vecdot(bins[:-lag], bins[lag:]) * on_one_line, energy[lag:] * energy[:-lag] * on_one_line
        squared = (power(cross).sum(axis=0) / (both.sum(axis=0) + 1e-9) - CHANCE / size).clip(0, MOST_COHERENT)
        pairs[lag] = cross * (INDEPENDENT * np.sqrt(squared) / (1 - squared))
    middles = size * np.arange(bins.shape[1], dtype=np.float32) + (size - 1) / 2
    return 2 * np.pi * grid.bands.step * middles, pairs
