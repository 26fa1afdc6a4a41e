"""The level that each cell would have without roll, and the probability that it has roll.

The background is an amplitude that all bands share, times a spectrum that changes slowly with time:

    log power(trace, band, time) = amplitude(trace, time) + spectrum(band, time)

A reflection, a first break or a gain lifts all bands together, so the amplitude follows it. Roll changes the shape
of the spectrum, so it stands out. The fit is by weighted least squares, one term at a time (backfitting). A cell's
weight is its probability of being clean, so the level under the roll comes from the bands above it and the traces
beside.

Slow waves are a second sign of roll, and their cells do not count as clean. A band that has them nearly everywhere
shows no background at all, so the fit follows the roll. As far as that is so, the background is lowered and the waves
give the probability. Elsewhere they do not: a steep reflection is a slow wave too, but is not far above the background.

Roll that was scattered many times makes no waves, but can fill all traces behind its front, and so passes for the
background too. Only the map tells it from noise. Where that expects roll on all traces, it acts as the waves do.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..gather import Array
from ..signal.smoothing import SMOOTHING, blur, ramp
from .posterior import Expectation

AMPLITUDE_TRACES = 4.5  # over which the amplitude is averaged; in time it must follow single reflections
SPECTRUM_CELLS = 10.0  # over which the spectrum is averaged in time; reflections lose their high bands about as fast
LEFT_IN = 0.6  # share of the background that stays under the roll, as the fit takes in some roll too
FEW_CLEAN = 0.08  # share of the bands that must be clean for a trace's local amplitude to be followed
SCATTER = (0.7, 1.13)  # of a cell's log power, at least and at most; where roll fills a record, it only seems greater
LEAST_WEIGHT = 1e-4  # of a cell of roll, so that the fit is defined where nothing is clean


@dataclass(frozen=True, eq=False)
class Background:
    """``logs`` is the logarithm of the power without roll and ``probability`` that of roll: (traces, bands, times)."""

    logs: Array
    probability: Array
    strength: float

    @cached_property
    def level(self) -> Array:
        return np.asarray(np.exp(self.logs))

    @cached_property
    def spectrum(self) -> Array:
        """The geometric mean of the level over the traces."""
        return np.asarray(np.exp(self.logs.mean(axis=0)))

    def roll_share(self, power: Array) -> Array:
        """The Wiener filter for the roll, by its probability: probability (1 - background / power)."""
        return np.asarray(self.probability * (1 - LEFT_IN / self.strength * self.level / power).clip(0, 1))


def weigh(expected: Expectation, power: Array) -> Background:
    """Fit the background to the cells' ``power``, with the map alone to say which are clean."""
    return _fitted(expected, power, expected.recorded, expected.mapped, 1, passes=1)


def weigh_again(expected: Expectation, power: Array, first: Background, waves: Array, strength: float) -> Background:
    """Improve on a ``first`` weighing. ``waves`` is each cell's share of slow waves, with what they leave behind."""
    found = _fitted(expected, power, _clean_weight(expected.recorded, waves), first.probability, strength, passes=2)
    mapped = expected.mapped * expected.allowed
    hidden, filled = _hidden(expected, waves), _filled(expected, mapped)
    logs = found.logs + np.log(1 + LEAST_WEIGHT - np.maximum(hidden, filled))
    in_background = np.maximum(hidden * waves, filled * mapped)
    return Background(logs, np.maximum(found.probability, in_background), strength)


def _clean_weight(weight: Array, roll: Array) -> Array:
    """The cells' weights in the fit, less as they are likely to hold ``roll``."""
    clean = np.subtract(np.float32(1 + LEAST_WEIGHT), roll)
    return np.asarray(np.multiply(clean, weight, out=clean))


def _hidden(expected: Expectation, waves: Array) -> Array:
    """(bands, 1), from 0 to 1: how far waves hide the background."""
    return _covered(*_weighted_sums(waves, expected.recorded, 0).sum(axis=2, keepdims=True))


def _filled(expected: Expectation, roll: Array) -> Array:
    """(bands, times), from 0 to 1: how far the mapped ``roll`` leaves no trace clean from which to fit the spectrum."""
    return _covered(*blur(_weighted_sums(roll, expected.recorded, 0), 0, 0, SPECTRUM_CELLS))


def _covered(total: Array, count: Array) -> Array:
    """From 0 to 1: how far roll covers so many cells, from the sum of its shares in them."""
    return ramp(total / (count + np.float32(1e-9)), 0, 1)


def _fitted(
    expected: Expectation, power: Array, counted: Array, probability: Array, strength: float, passes: int
) -> Background:
    """Each pass fits the background by the ``probability`` of roll, and then that by the background."""
    logs, spectrum = np.log(power), None
    for _ in range(passes):
        weight = _clean_weight(counted, probability) + 1e-9
        if spectrum is None:
            total, count = _weighted_sums(logs, weight, 0).sum(axis=2, keepdims=True)
            spectrum = (total / count).repeat(logs.shape[2], axis=1)
        main = np.exp((spectrum - spectrum.max(axis=0)) / 2)  # bands count by amplitude; weak ones hold ambient noise
        shape = logs - _amplitude(logs - spectrum, weight * (main / main.sum(axis=0)))[:, None]
        total, count = blur(_weighted_sums(shape, weight, 0), 0, 0, SPECTRUM_CELLS)
        excess = np.subtract(shape, spectrum := total / count, out=shape)
        raised = excess if strength == 1 else excess + np.float32(np.log(strength))
        probability = expected.probability(raised, _scatter(excess, weight))
    logs -= excess
    return Background(logs, probability, strength)


def _scatter(excess: Array, weight: Array) -> float:
    """The standard deviation of the clean cells' excess. Only those under the background count, as roll adds to it."""
    under = np.minimum(excess, 0)
    return min(max(float((2 * np.vdot(under * weight, under) / weight.sum()) ** 0.5), SCATTER[0]), SCATTER[1])


def _amplitude(logs: Array, weight: Array) -> Array:
    """(traces, times): a term for each time, one for each trace, and a smooth one where clean cells call for it."""
    total, count = sums = _weighted_sums(logs, weight, 1)  # the total becomes that of what is not yet fitted
    by_time = np.divide(*blur(sums.sum(axis=1), 0, SMOOTHING / 2))
    total -= count * by_time
    by_trace = total.sum(axis=1, keepdims=True) / (count.sum(axis=1, keepdims=True) + 1)
    total -= count * by_trace
    total, count = blur(sums, 0, AMPLITUDE_TRACES, SMOOTHING / 2)
    return np.asarray(by_time + by_trace + total / (count + FEW_CLEAN))


def _weighted_sums(values: Array, weight: Array, axis: int) -> Array:
    """The sums of weight times values and of weight, over the traces (0) or over the bands (1), as one array."""
    kept = ("bt", "xt")[axis]
    return np.array([np.einsum(f"xbt,xbt->{kept}", values, weight), np.einsum(f"xbt->{kept}", weight)])
