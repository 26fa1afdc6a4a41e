"""The KL basis of a gather: what the forward transform produces, a basis file stores, and the inverse needs."""

from __future__ import annotations

from dataclasses import dataclass

from .gather import Array


@dataclass(frozen=True, eq=False)
class PanelBasis:
    """One panel: its traces in the gather, the output traces that hold its components, and its (m, r) eigenvectors.

    ``lines`` is (2, m) samples for a sector of ``width`` aligned columns, and (0, m) for whole traces.
    """

    rows: Array
    slots: Array
    vectors: Array
    lines: Array
    width: int


@dataclass(frozen=True, eq=False)
class Basis:
    """The components fill ``copies`` times the gather's shape. ``residual`` is what no sector holds, or is empty."""

    shape: tuple[int, int]
    copies: int
    panels: list[PanelBasis]
    residual: Array
