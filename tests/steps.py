"""A way to switch off each step of the default method, to show what it adds."""

import numpy as np

from sugroll.methods.adaptive import background, cells, check, flattening, odds, reflections, separate
from sugroll.methods.finding import evidence


def _no_waves(panel, grid, rest, chance):
    return np.zeros_like(rest), np.zeros((0, 3))


def _one_loudness(logs, weight):
    return np.zeros((len(logs), 1), np.float32) + (logs * weight).sum(axis=(0, 1)) / weight.sum(axis=(0, 1))


SWITCHES = {
    "time gain": (cells, "_time_gain", lambda panel: np.ones(len(panel.time), np.float32)),
    "flattening": (cells, "Flattening", lambda panel, slowness: flattening.Flattening(panel, 0.0)),
    "dips": (reflections.Reflections, "_follow_dips", lambda self: None),
    "balance": (reflections, "_balance", lambda logs, recorded: np.ones((len(logs), 1, 1), np.float32)),
    "wavelength": (reflections, "ALIASED", np.inf),
    "reflections": (reflections.Reflections, "_split", lambda self: None),
    "statics": (reflections.Reflections, "_correct_traces", lambda self: None),
    "loudness": (background, "_loudness", _one_loudness),
    "chance": (odds.Odds, "chance", lambda self, excess: np.full_like(excess, 0.999)),
    "coherent roll": (separate, "coherent_roll", _no_waves),
    "scattered roll": (background.Background, "excess", lambda self, power: np.zeros_like(power)),
    "giving back": (check, "ROOM", 1e-20),
    "slow": (evidence, "SLOW", (0.0, 1e-3)),
    "low": (evidence, "_lift", lambda spectrum, excess: np.zeros_like(excess)),
}
