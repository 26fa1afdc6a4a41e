"""Tells a gather's components apart: by their marks, else by the stations that were recorded more than once."""

from __future__ import annotations

import numpy as np

from ..gather import Array, Gather
from .spread import FEWEST_TRACES, by_channel

VERTICAL = (12, 15)  # trid; these come first, as they speak for the gather
REGULAR = 0.8  # share of the traces that must follow a pattern of repeats; the rest may have lost a companion
NESTED = 1000  # repeats within a marked component are numbered from this multiple of its mark


def split(gather: Gather) -> dict[int, Array]:
    """The seismic traces of each component under its number: its mark, else its place among the repeats from 1.

    A gather with neither marks nor repeats is component 0.
    """
    marks = np.zeros(len(gather.data), int) if gather.component is None else gather.component
    found = {}
    for mark in sorted(set(marks[gather.seismic].tolist()), key=lambda mark: (mark not in VERTICAL, mark)):
        rows = np.flatnonzero((marks == mark) & gather.seismic)
        repeat = _repeats(gather, marks == mark)
        if repeat is None:
            found[mark] = rows
        else:
            found |= {NESTED * mark + n + 1: rows[repeat[rows] == n] for n in np.unique(repeat[rows]).tolist()}
    return found


def _repeats(gather: Gather, chosen: Array) -> Array | None:
    """For every trace, how often its station has come before; None unless that follows a pattern."""
    rows, has_offsets = np.flatnonzero(chosen), gather.offset is not None and np.ptp(gather.offset) > 0
    mapped = has_offsets and gather.position is not None
    place = gather.offset if gather.offset is not None and has_offsets else gather.channel
    place = gather.position @ [1, 1j] if gather.position is not None and mapped else place
    if not FEWEST_TRACES <= len(set(place[rows].tolist())) <= len(rows) / (2 * REGULAR):
        return None
    rows = by_channel(gather, rows)
    repeat = _interleaved(place[rows])
    if repeat is None:
        repeat = _in_blocks(place[rows], mapped)
    elif not mapped and _one_series(gather.data, rows, repeat):
        return None
    if repeat is None:
        return None
    numbers = np.zeros(len(chosen), int)
    numbers[rows] = repeat
    return numbers


def _interleaved(place: Array) -> Array | None:
    """The components of a station follow each other."""
    starts = np.flatnonzero(np.r_[True, place[1:] != place[:-1]])
    lengths = np.diff(starts, append=len(place))
    count = int(np.bincount(lengths, lengths).argmax())
    # Without signs, the two stations next to the source make one run.
    if count < 2 or np.sum(lengths[lengths % count == 0]) < REGULAR * len(place):
        return None
    return np.asarray((np.arange(len(place)) - np.repeat(starts, lengths)) % count)


def _in_blocks(place: Array, mapped: bool) -> Array | None:
    """The stations come round again. Equal offsets are one station only if they come in the same order each time."""
    _, station, counts = np.unique(place, return_inverse=True, return_counts=True)
    for length in np.flatnonzero(place == place[0])[1:].tolist():
        if not len(place) % length and (place[length:] == place[:-length]).all():
            return np.asarray(np.arange(len(place)) // length)
    count = int(np.bincount(counts, counts).argmax())
    whole = np.flatnonzero(counts[station] == count)
    if count < 2 or len(whole) < REGULAR * len(place):
        return None
    visits = whole[np.argsort(station[whole], kind="stable")].reshape(-1, count)
    order = visits[np.argsort(visits[:, 0])].T.ravel()
    if not mapped and (np.diff(order) < 0).any():
        return None
    repeat = np.zeros(len(place), int)
    repeat[visits] = np.arange(count)
    # A trace that has lost a companion goes with the neighbour in the file that stands nearer to it.
    after = np.searchsorted(whole, np.arange(len(place)))
    before, after = whole[np.maximum(after - 1, 0)], whole[np.minimum(after, len(whole) - 1)]
    return np.asarray(repeat[np.where(np.abs(place[before] - place) < np.abs(place[after] - place), before, after)])


def _one_series(data: Array, rows: Array, repeat: Array) -> bool:
    """Whether offsets repeat only because they were rounded: each trace is then most like the very next one."""
    count = int(repeat.max()) + 1
    rows = rows[: count * 32]
    traces = np.nan_to_num(data[rows].astype(float), posinf=0, neginf=0)
    traces /= np.abs(traces).max(axis=1, keepdims=True) + 1e-300
    traces /= np.linalg.norm(traces, axis=1, keepdims=True) + 1e-300
    nearest, further = (np.einsum("ij,ij->i", traces[lag:], traces[:-lag]) for lag in (1, count))
    turn = repeat[: len(nearest)]
    return bool((np.bincount(turn, nearest) / np.maximum(np.bincount(turn), 1)).min() > max(further.mean(), 0.5))
