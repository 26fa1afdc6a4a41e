"""A way to switch off each step of the default method, to show what it adds."""

import numpy as np

from sugroll.methods.adaptive import background, cells, flattening, odds, reflections, separate, waves
from sugroll.methods.finding import evidence, velocity
from sugroll.methods.signal import steady


def _no_waves(panel, grid, where, strength):
    return waves.Waves(np.zeros_like(grid.cells), np.zeros(grid.cells.shape, np.float32), (0.0, 0.0, 0.0))


def _all_is_rest(cells, noise, power, steps, rest, doubt):
    rest[:], doubt[:] = cells, 0
    return np.ones((2, *power.shape), np.float32)


def _one_loudness(logs, weight):
    return np.zeros((len(logs), 1), np.float32) + (logs * weight).sum(axis=(0, 1)) / weight.sum(axis=(0, 1))


SWITCHES = {
    "first breaks": (velocity, "REFRACTOR", np.inf),
    "slow": (
        evidence,
        "ramp",
        lambda values, *ends, ramp=evidence.ramp: ramp(values + 9 * (ends == evidence.SLOW), *ends),
    ),
    "low": (evidence, "_lift", lambda spectrum, excess: np.zeros_like(excess)),
    "along the ground": (evidence, "TRAVELLED", (2, 3)),
    "hum": (steady, "_line", lambda late: 0.0),
    "time gain": (cells, "_time_gain", lambda panel: np.ones(len(panel.time), np.float32)),
    "mirror": (cells, "_mirrored", lambda data, count: data),
    "flattening": (cells, "Flattening", lambda panel, slowness: flattening.Flattening(panel, 0.0)),
    "waves": (separate, "find_waves", _no_waves),
    "narrow bands": (cells, "NARROW", 1.0),
    "coherence": (waves, "COHERENT", (-2, -1)),
    "coupling": (waves, "_coupled", lambda cells, found: found),
    "missed": (separate, "missed", lambda panel, grid, power: 0 * power),
    "reflections": (reflections, "smooth_across", _all_is_rest),
    "eigenimages": (separate, "first_eigenimages", lambda panel, grid, rest, chance: np.zeros_like(rest)),
    "dips": (reflections, "dip_delays", lambda grid, cells, gap, whole, traces: np.zeros(grid.time.shape, np.float32)),
    "statics": (reflections, "_statics_and_gains", lambda grid, cells, rest, noise: np.ones(cells.shape[:2], "c8")),
    "balance": (reflections, "_balance", lambda logs, recorded: np.ones((len(logs), 1, 1), np.float32)),
    "wavelength": (reflections, "SHORTEST", 0.0),
    "loudness": (background, "_loudness", _one_loudness),
    "chance": (odds.Odds, "chance", lambda self, excess: np.full_like(excess, 0.999)),
    "scattered roll": (background.Background, "roll_share", lambda self, power: np.zeros_like(power)),
}
