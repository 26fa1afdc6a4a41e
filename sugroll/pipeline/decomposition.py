"""The KL transform of a whole gather or of its aligned sectors, laid out as traces, and its inverse."""

from __future__ import annotations

import numpy as np

from ..eigenbasis import Basis, PanelBasis
from ..gather import Array, Gather
from ..region import Region
from ..signal import kl
from ..signal.sector import unalign
from . import expansion


def forward(
    gather: Gather, region: Region | None, dx: float | None, output: str, modes: slice, keep_basis: bool
) -> tuple[Array, Basis | None]:
    """Traces with the gather's layout once for each sector, in which those that are not live stay in their places.

    They hold the ``components`` or the ``aligned`` sectors if ``output`` says so, and else the eigenimages.
    """
    count, ns = gather.data.shape
    sectors = expansion.sectors(gather, region, dx, ns)
    copies = 1 + max((sector.number for sector in sectors), default=0)
    traces = np.tile(np.where(gather.live()[:, None], np.float32(0), gather.data), (copies, 1))
    panels = []
    for sector in sectors:
        found, width = kl.transform(sector.aligned), sector.aligned.shape[1]
        rows = sector.number * count + sector.rows
        slots = np.sort(rows)[: len(found.components)]
        if output == "components":
            traces[slots[modes], :width] = found.components[modes]
        else:
            traces[rows, :width] = sector.aligned if output == "aligned" else found.eigenimages(modes.start, modes.stop)
        panels.append((PanelBasis(sector.rows, slots, found.basis, sector.lines, width), found.components))
    if not keep_basis:
        return traces, None
    # Interpolation cannot be undone exactly, so the basis keeps all that the sectors do not give back.
    residual = gather.data[:0]
    if region:
        residual = _added(gather.data, [(panel, -components.astype(np.float32)) for panel, components in panels])
    return traces, Basis((count, ns), copies, [panel for panel, _ in panels], residual)


def backward(traces: Array, basis: Basis) -> Array:
    """The gather's samples, from the components that `forward` laid out as ``traces``."""
    if len(basis.residual):
        return _added(basis.residual, [(panel, traces[panel.slots, : panel.width]) for panel in basis.panels])
    restored = traces.copy()
    for panel in basis.panels:
        restored[panel.rows] = panel.vectors @ traces[panel.slots]
    return restored


def _added(traces: Array, panels: list[tuple[PanelBasis, Array]]) -> Array:
    """The traces plus the sectors that these components make; samples outside them keep their bits."""
    total = np.zeros(traces.shape)
    for panel, components in panels:
        total[panel.rows] += unalign(panel.vectors @ components, panel.lines[0], panel.lines[1], traces.shape[1])
    return np.where(total != 0, (traces + total).astype(np.float32), traces)
