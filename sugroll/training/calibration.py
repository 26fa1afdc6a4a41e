"""Makes the network's probabilities true on shots that it was not fitted to, by temperature scaling.

It learns from noisy measures, and from roll so faint that neither answer is wrong. So it doubts more than it need.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar

from ..finder.network import Layers, logits
from ..gather import Array
from .examples import STEPS, Example


def calibrated(fits: list[Layers], held_out: Example) -> list[Layers]:
    """The fits with each logit of the whole gather multiplied by the `sharpness` of their mean on stacked examples."""
    given = np.array([logits(picture / np.float32(STEPS), fits)[1] for picture in held_out.picture])
    answers = held_out.whole[:, :3]
    counted = (answers == 0) | (answers == 1)
    counted[:, 0] &= (answers[:, 1:] == 1).all(axis=1)  # wrong headers are mended before the roll is judged
    factors = [sharpness(given[rows, at], answers[rows, at]) for at, rows in enumerate(counted.T)]
    return [layers | {"whole": layers["whole"] * np.array([*factors, factors[0]], np.float32)} for layers in fits]


def sharpness(log_odds: Array, answers: Array) -> float:
    """The factor on some log odds under which their answers, 0 or 1, are likeliest."""
    against = log_odds.astype(float) * (1 - 2 * answers)
    return float(minimize_scalar(lambda factor: np.logaddexp(0, factor * against).mean(), bounds=(0.5, 2)).x)
