"""Receiver lines from coordinates alone: neither the order of the traces nor the direction of north plays a part."""

from __future__ import annotations

import numpy as np

from ...gather import Array

NEIGHBOURS = 8  # of each receiver that are looked at: all those around it on a square grid
ACROSS = 3.0  # a step across the lines counts this many times its length, so that a line keeps to its own row
LONGEST_GAP = 6.0  # receiver spacings; past that, traces say nothing about each other, and a new line begins


def receiver_lines(position: Array) -> tuple[Array, Array] | None:
    """Sort a patch into lines; None if the receivers form one line, straight or crooked.

    Parameters
    ----------
    position : (traces,) complex array
        East + i north of the source.

    Returns
    -------
    The positions turned so that the lines run along the real axis, and the number of each trace's line, counted
    from one edge of the patch to the other.
    """
    centred = position - position.mean()
    principal = centred * np.exp(-0.5j * np.angle(np.sum(centred**2)))
    if principal.imag.std() <= np.ptp(principal.real) / len(position) / ACROSS:
        return None
    turned, spacing = _along_the_lines(position)
    line = _chains(turned.real + 1j * ACROSS * turned.imag, LONGEST_GAP * spacing)
    first, last = np.full((2, line.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(first, line, turned.real)
    np.maximum.at(last, line, turned.real)
    # The pieces of one broken line follow each other; the lines of a patch lie side by side.
    if np.sum(last - first) < 1.5 * np.ptp(turned.real):
        return None
    across = np.bincount(line, turned.imag) / np.bincount(line)
    row = np.rint((across - across.min()) / spacing)
    return turned, np.argsort(np.lexsort((first, row)))[line]


def _neighbours(position: Array) -> tuple[Array, Array]:
    """The nearest other receivers of each, and the steps to them, both (traces, neighbours)."""
    from scipy.spatial import KDTree  # slow to load, and a straight line never needs it

    points = np.c_[position.real, position.imag]
    nearest = KDTree(points).query(points, range(2, min(NEIGHBOURS + 1, len(points)) + 1))[1]
    return nearest, position[nearest] - position[:, None]


def _along_the_lines(position: Array) -> tuple[Array, float]:
    """The positions turned to the direction in which receivers stand closest, and their spacing."""
    step = _neighbours(position)[1]
    spacing = float(np.median(np.abs(step[:, 0]))) or float(np.abs(step).mean()) or 1.0
    # Squaring doubles the angles, so that steps up and down a line add up.
    turned = position * np.exp(-0.5j * np.angle(np.sum(step**2 * np.exp(-2 * np.abs(step / spacing) ** 2))))
    return turned * (-1 if (turned.real + turned.imag).sum() < 0 else 1), spacing


def _chains(position: Array, longest: float) -> Array:
    """Link each receiver to one that lies ahead, shortest steps first; the number of each one's chain."""
    nearest, step = _neighbours(position)
    start, which = np.nonzero((step.real > 0) & (np.abs(step) < longest))
    order = np.argsort(np.abs(step[start, which]), kind="stable")
    before: dict[int, int] = {}
    linked: set[int] = set()
    for here, there in zip(start[order].tolist(), nearest[start, which][order].tolist(), strict=True):
        if here not in linked and there not in before:
            before[there] = here
            linked.add(here)
    head = list(range(len(position)))
    for trace in np.argsort(position.real).tolist():
        head[trace] = head[before.get(trace, trace)]
    return np.unique(head, return_inverse=True)[1]
