"""The trace weighting factor (bytes 169-170), and the signs that a file keeps something else in its place."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..headers import Headers, Warn
from . import samples
from .layout import Layout
from .remap import remap

LARGEST_WEIGHT = 90  # a greater power of two would take 32-bit integers out of single precision
WIDEST_SPREAD = 20  # powers of two; the traces of one record do not lie 120 dB apart
SMALL_GROUP = 255  # a roll switch may stand at such a group, and the low half of a longer number hardly ever does


def are_weights(headers: Headers) -> bool:
    """Whether a file's first traces hold what a recorder would write into trwf."""
    power, switch = headers["trwf"].astype(int), headers["grnors"].astype(int)
    if np.abs(power).max() > LARGEST_WEIGHT or (power.any() and np.ptp(power[power != 0]) > WIDEST_SPREAD):
        return False
    # A user's 4-byte number runs on into the roll switch's group, which is one for a record and has two companions.
    moves = (np.diff(switch) != 0)[np.diff(headers["fldr"]) == 0]
    alone = switch.max() > SMALL_GROUP and not (headers["grnofr"].any() or headers["grnlof"].any())
    return not (switch.min() < 0 or alone or 2 * moves.sum() > len(moves))


def weights(layout: Layout, raw: Array, warn: Warn = lambda _: None) -> Array:
    """What the samples under these headers of the file are multiplied by, as (traces, 1)."""
    headers, told = Headers(raw, layout.order), layout.told
    remapped = "trwf" in dict(told.remap)
    if remapped:
        remap(headers := headers.in_order(layout.order), Headers(raw, layout.order), layout, warn)
    power, ones = headers["trwf"].astype(int), np.ones((len(raw), 1))
    if not power.any() or not (samples.is_integer(layout.code) if told.trcwt is None else told.trcwt):
        return ones
    if not (told.trcwt or remapped or layout.has_weights):
        warn(f"bytes 169-170 of {layout.title} do not look like trace weights, and are ignored; trcwt=1 applies them")
        return ones
    if np.abs(power).max() > LARGEST_WEIGHT:
        warn(f"{layout.title} has weighting factors (bytes 169-170) that no recorder means; those are ignored")
    if told.trcwt is None:
        warn(f"the samples of {layout.title} are weighted by 2^-trwf (bytes 169-170); trcwt=0 leaves them as stored")
    return np.asarray(np.ldexp(1.0, np.where(np.abs(power) <= LARGEST_WEIGHT, -power, 0))[:, None])
