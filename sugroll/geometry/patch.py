"""Receiver lines from coordinates alone: neither the order of the traces nor the direction of north plays a part."""

from __future__ import annotations

import numpy as np

from ..gather import Array

NEIGHBOURS = 8  # of each receiver that are looked at: all those around it on a square grid
ACROSS = 3.0  # a step across the lines counts this many times its length, so that a line keeps to its own row
WINDING = 2.0  # times its extent that the way through the receivers of one crooked line is long at most


def along_the_axis(position: Array) -> Array:
    """The order of the receivers along their longest extent, in the direction that most of them already have."""
    along = _principal(position).real
    return np.argsort(along * (-1 if along @ np.arange(len(along)) < 0 else 1), kind="stable")


def _principal(position: Array) -> Array:
    centred = position - position.mean()
    return np.asarray(centred * np.exp(-0.5j * np.angle(np.sum(centred**2))))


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
    way = np.sort(_principal(np.array(list(dict.fromkeys(position.tolist())))))
    if len(way) < 4 or np.abs(way[1:] - way[:-1]).sum() <= WINDING * (way[-1] - way[0]).real:
        return None
    position, station = np.unique(position, return_inverse=True)  # receivers in one place are on one line
    turned, spacing = _along_the_lines(position)
    line = _joined(turned, _chains(turned.real + 1j * ACROSS * turned.imag), spacing)
    first, last = (turned[ends].real for ends in _ends(turned, line))
    # The pieces of one folded line follow each other; the lines of a patch lie side by side.
    if np.sum(last - first) < (1 + WINDING) / 2 * np.ptp(turned.real):
        return None
    across = np.bincount(line, turned.imag) / np.bincount(line)
    row = np.rint((across - across.min()) / spacing)
    return turned[station], np.argsort(np.lexsort((first, row)))[line][station]


def _neighbours(position: Array) -> tuple[Array, Array]:
    """The nearest other receivers of each, and the steps to them, both (traces, neighbours)."""
    from scipy.spatial import KDTree  # here, as it is slow to import and a straight line does not need it

    points = np.c_[position.real, position.imag]
    nearest = KDTree(points).query(points, range(2, min(NEIGHBOURS + 1, len(points)) + 1))[1]
    return nearest, position[nearest] - position[:, None]


def _along_the_lines(position: Array) -> tuple[Array, float]:
    """The positions turned to the direction in which receivers stand closest, and their spacing."""
    step = _neighbours(position)[1]
    spacing = float(np.median(np.abs(step[:, 0])))
    weight, heading = np.exp(-2 * np.abs(step / spacing) ** 2) * np.abs(step) ** 2, step / np.abs(step)
    # Squaring doubles the angles, so that steps up and down a line add up. On a square grid those across the
    # lines cancel them, and only the fourth power is left.
    lines, grid = np.sum(weight * heading**2), np.sum(weight * heading**4)
    if abs(lines) > abs(grid) / ACROSS:
        turned = position * np.exp(-0.5j * np.angle(lines))
    else:
        turned = position * np.exp(-0.25j * np.angle(grid))
        # Either way will do: take the longer lines, else those that the source stands beside.
        along, across = (
            (round(np.ptp(part) / spacing), -abs(float(part.mean()))) for part in (turned.real, turned.imag)
        )
        turned = turned if along >= across else 1j * turned
    return turned * (-1 if (turned.real + turned.imag).sum() < 0 else 1), spacing


def _ends(position: Array, line: Array) -> tuple[Array, Array]:
    """The first and the last receiver of each line."""
    order, stops = np.lexsort((position.real, line)), np.cumsum(np.bincount(line))
    return order[np.r_[0, stops[:-1]]], order[stops - 1]


def _joined(position: Array, chain: Array, spacing: float) -> Array:
    """Chains that go on straight ahead after a gap, as at a lake, become one line."""
    first, last = (position[ends] for ends in _ends(position, chain))
    line, open_ended = np.arange(len(first)), np.ones(len(first), bool)
    for piece in np.argsort(first.real).tolist():
        step = first[piece] - last
        fits = np.flatnonzero(open_ended & (step.real > 0) & (np.abs(step.imag) < (1 - 1 / ACROSS) * spacing))
        if len(fits):
            before = fits[step.real[fits].argmin()]
            line[piece], open_ended[before] = line[before], False
    return np.asarray(np.unique(line, return_inverse=True)[1][chain])


def _chains(position: Array) -> Array:
    """Link each receiver to one that lies ahead, shortest steps first; the number of each one's chain."""
    nearest, step = _neighbours(position)
    start, which = np.nonzero(step.real > 0)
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
