"""A way to switch off each step of the default method, to show what it adds. A test checks that each one does."""

from dataclasses import replace

import numpy as np

from sugroll.finder import cone, detection
from sugroll.geometry import spread
from sugroll.native import interpolate
from sugroll.separation import (
    background,
    eigenimages,
    flattening,
    grid,
    panel,
    posterior,
    reflections,
    separate,
    significance,
    waves,
)
from sugroll.signal import bands, steady

NO_MOVEOUT = np.zeros(1), np.full(1, np.inf)


def _no_waves(panel, grid, where, strength):
    return waves.Waves(np.zeros_like(grid.cells), np.zeros(grid.cells.shape, np.float32), (0.0, 0.0, 0.0))


def _all_is_residual(cells, noise, power, steps, residual, variance):
    residual[:], variance[:] = cells, 0
    return np.ones((2, *power.shape), np.float32)


def _one_amplitude(logs, weight):
    return np.zeros((len(logs), 1), np.float32) + (logs * weight).sum(axis=(0, 1)) / weight.sum(axis=(0, 1))


def _all_is_significant(panel, grid, smooth, split, waves, background, taken):
    return 0 * split.power, np.ones_like(split.power), 0 * split.power


def misjudge(monkeypatch, changes):
    """Make the network give other answers, so that a test does not depend on its weights."""
    read = detection._read
    monkeypatch.setattr(detection, "_read", lambda *given: replace(found := read(*given), **changes(found)))


# Some steps act only on such answers of the network.
DOUBTS = {
    "near traces": lambda found: {"probability": 0.0 if found.rays.distance.max() > 0.9 else 1.0},
    "apex": lambda found: {"log_odds": np.minimum(found.log_odds, 0)},
    "filled by scatter": lambda found: {"log_odds": np.maximum(found.log_odds, 0)},
}
SWITCHES = {
    "near traces": (detection, "FEWEST_NEAR", np.inf),
    "time zero": (detection, "time_of_the_shot", lambda spread: 0.0),
    "apex": (cone, "APEX_SHARE", (-2, -1)),
    "spikes": (spread, "without_spikes", lambda data: data),
    "hum": (steady, "_line", lambda late: 0.0),
    "time gain": (grid, "_time_gain", lambda panel: np.ones(len(panel.time), np.float32)),
    "mirror": (grid, "_mirrored", lambda data, count: data),
    "flattening": (grid, "Flattening", lambda panel, nmo: flattening.Flattening(panel, NO_MOVEOUT)),
    "eight samples": (flattening, "warp", lambda data, at: interpolate(data, at).astype(np.float32)),
    "rounded bands": (bands, "ROUNDING", 0.0),
    "statics": (separate, "statics_and_polarities", lambda panel, grid, clean: np.float32([[0], [1]])),
    "dipping events": (separate, "dipping_events", lambda panel, grid, mapped: np.zeros((len(mapped), 1), "c8")),
    "waves": (separate, "find_waves", _no_waves),
    "narrow bands": (grid, "NARROW", 1.0),
    "coherence": (waves, "COHERENT", (-2, -1)),
    "unequal gains": (waves, "EVEN", np.inf),
    "missed": (separate, "missed", lambda panel, grid, power: 0 * power),
    "reflections": (reflections, "smooth_across", _all_is_residual),
    "dips": (reflections, "dip_delays", lambda grid, cells, gap, whole, traces: np.zeros(grid.time.shape, np.float32)),
    "gains": (reflections, "_statics_and_gains", lambda grid, cells, residual, noise: np.ones(cells.shape[:2], "c8")),
    "balance": (reflections, "_balance", lambda logs, recorded: np.ones((len(logs), 1, 1), np.float32)),
    "wavelength": (reflections, "SHORTEST", 0.0),
    "amplitude": (background, "_amplitude", _one_amplitude),
    "map": (posterior, "_mapped", lambda panel, grid: np.zeros(grid.cells.shape, np.float32)),
    "low bands": (posterior, "FALL", 0.0),
    "probability": (posterior.Expectation, "probability", lambda self, excess, scatter: np.full_like(excess, 0.999)),
    "scatter": (background, "_scatter", lambda excess, weight: 1.2),
    "growth": (posterior, "GROWTH", 0.0),
    "hidden background": (background, "_hidden", lambda expected, waves: np.zeros((1, 1), np.float32)),
    "filled by scatter": (background, "_filled", lambda expected, roll: np.zeros((1, 1), np.float32)),
    "eigenimages": (separate, "first_eigenimages", lambda panel, grid, residual, chance: np.zeros_like(residual)),
    "scattered roll": (background.Background, "roll_share", lambda self, power: 0 * power),
    "significance": (separate, "insignificant", _all_is_significant),
    "short lines": (significance, "_resolved", lambda panel, grid, smooth: np.ones((1, 1), np.float32)),
    "hidden by reflections": (significance, "_lacking", lambda need, there: 1),
    "nearly flat waves": (separate, "nearly_flat", lambda panel, cells: np.zeros(cells.shape, np.float32)),
    "event's error": (separate, "EVENT_ERROR", 0.0),
    "loose channels": (panel.Panel, "within_record", lambda self, roll: roll),
    "slow eigenimages": (eigenimages, "SLOW", (-2, -1)),
    "first breaks": (separate, "behind_first_breaks", lambda panel, roll: roll),
}
