"""Keeps what cannot be told from roll from looking like a reflection.

With the smooth part's power P and error variance V, the doubt in a cell is

    s = probability of roll x (1 - resolved x local mean of P / (P + V))

``resolved`` is 0 in bands so low that one body wave spans the whole line, unless P is far above V. Such a line has few
modes, so scattered roll often fills the flat one by chance.

The share s^1.5 of the smooth part goes. To hide the power P' that is left takes `MASKING` s^8 P'. Reflections and noise
in all bands at that place count towards this, as a gain control shows them together, and roll makes up the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import blur, local_power, ramp
from ..signal.bands import SMOOTHING
from .background import Background
from .grid import CellGrid
from .panel import Panel
from .reflections import Split

RESOLVED = 3.0  # wavelengths of a body wave along a line that are enough to show what is flat; one is too few
PLAIN = (0.7, 0.9)  # values of P / (P + V), about 4 and 10 dB, between which an event counts even on too short a line
MASKING = 130.0  # so that a smooth part no stronger than its error lies under roll of half its power


class Insignificant(NamedTuple):
    """The share of the smooth part that goes, the most that may go of the others, and the smooth power that stays."""

    share: Array
    most: Array
    kept: Array


def insignificant(
    panel: Panel, grid: CellGrid, smooth: Array, split: Split, waves: Array, background: Background, taken: Array
) -> Insignificant:
    """For the cells ``smooth``, the power of the ``waves``, and the share of the residual that is to be ``taken``."""
    power = local_power(smooth)
    trust = blur(power / (split.variance + power), SMOOTHING, 0, SMOOTHING)
    resolved = ramp(panel.longest / panel.wavelength / panel.frequency * grid.frequency, 1, RESOLVED)[:, None]
    trust *= np.maximum(resolved, ramp(trust, *PLAIN))
    doubt = background.probability * np.maximum(1 - trust, 0)
    share = doubt * np.sqrt(doubt)
    power *= np.square(1 - share)
    need = np.square(np.square(np.square(doubt))) * power * np.float32(MASKING / background.strength)
    need *= _lacking(need, power * np.square(np.square(1 - doubt)) + np.square(1 - taken) * split.residual_power)
    return Insignificant(share, 1 - np.sqrt(np.minimum(need / (split.residual_power + waves), 1)), power)


def _lacking(need: Array, there: Array) -> Array:
    """The (traces, 1, times) share of the power that is needed in all bands together which is not there yet."""
    return np.asarray(np.maximum(1 - there.sum(axis=1) / (need.sum(axis=1) + np.float32(1e-30)), 0)[:, None])
