"""Keeps what cannot be told from roll from looking like a reflection.

With the smooth part's power P and error variance V, the doubt in a cell is

    s = probability of roll x (1 - resolved x local mean of P / (P + V))

``resolved`` is 0 in bands so low that one body wave spans the whole line. Such a line has few modes, so scattered roll
and ambient waves often fill the flat one by chance. It is 1 all the same where a band has flat events that stand alone,
with no waves and no residual beside them, as reflections do.

The share s^2 of the smooth part goes. To hide the power P' that is left takes `MASKING` s^8 P'. Reflections and noise
in all bands at that place count towards this, as a gain control shows them together, and roll makes up the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..gather import Array
from ..signal.smoothing import SMOOTHING, blur, local_power, ramp
from .background import Background
from .grid import CellGrid
from .panel import Panel
from .reflections import Split

RESOLVED = 4.0  # wavelengths of a body wave along a line that are enough to show what is flat; one is too few
ALONE = 0.28  # share of a band in which flat events must stand alone, for them all to count as reflections
MASKING = 256.0  # so that a smooth part no stronger than its error lies under roll of its own power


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
    trust *= _resolved(panel, grid, power / (power + waves + split.residual_power))
    doubt = background.probability * np.maximum(1 - trust, 0)
    share = np.square(doubt)
    power *= np.square(1 - share)
    need = np.square(np.square(share)) * power * np.float32(MASKING / background.strength)
    need *= _lacking(need, power * np.square(np.square(1 - doubt)) + np.square(1 - taken) * split.residual_power)
    return Insignificant(share, 1 - np.sqrt(np.minimum(need / (split.residual_power + waves), 1)), power)


def _resolved(panel: Panel, grid: CellGrid, share: Array) -> Array:
    """(bands, 1), from 0 to 1: how far flat events can be trusted, from their ``share`` of each cell's power."""
    # The fourth power counts only the cells that they have nearly to themselves.
    inside = grid.recorded * grid.removable
    total, count = np.einsum("xbt,xbt->b", np.square(np.square(share)), inside), np.einsum("xbt->b", inside)
    long_enough = ramp(panel.longest / panel.wavelength(grid.frequency), 1, RESOLVED)
    alone = total / (count + 1)
    alone[:-1] = np.maximum(alone[:-1], alone[1:] / 3)  # reflections reach into the band under their own
    return np.asarray(np.maximum(long_enough, ramp(alone, 0, ALONE)))[:, None]


def _lacking(need: Array, there: Array) -> Array:
    """The (traces, 1, times) share of the power that is needed in all bands together which is not there yet."""
    over_bands = np.ones((1, need.shape[1]), np.float32)  # a product is quicker than a sum over so short an axis
    return np.asarray(np.maximum(1 - over_bands @ there / (over_bands @ need + np.float32(1e-30)), 0))
