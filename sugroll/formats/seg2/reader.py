"""A SEG-2 file, which is one shot, as SU headers and floats."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import DUMMY
from ..headers import FRACTION, Headers, Warn, set_delay, set_interval
from ..record import Input
from . import keywords
from .blocks import read_traces
from .keywords import SEISMIC, Notes

SCALARS = (1, 10, 100, 1000, 10_000)  # that scalco allows
LARGEST = 2**31 - 1
MOST_STACKS = 2**15 - 1


def read_seg2(
    source: Input, title: str, order: str, dt: float | None, delay: float | None, warn: Warn
) -> Iterator[tuple[Headers, Array]]:
    """Runs of equally long traces, descaled. Where ``dt`` or ``delay`` is given, that word is left to the caller."""
    traces = read_traces(source, title)
    notes = [trace.notes for trace in traces]
    headers = seg2_headers(notes, order, delay is None, True, title, warn)
    interval = np.full(len(traces), dt) if dt else _intervals(notes, headers["trid"] == SEISMIC, title)
    scale, longest = keywords.scales(notes, title, warn), max(len(trace.samples) for trace in traces)
    if not longest:
        raise SugrollError(f"the traces of {title} have no samples; check the recorder's export")
    # A channel that was switched off may have no samples at all.
    samples = [trace.samples if len(trace.samples) else np.zeros(longest) for trace in traces]
    for (_, step), members in itertools.groupby(range(len(traces)), lambda n: (len(samples[n]), interval[n])):
        rows = list(members)
        run = Headers(headers.raw[rows], order)
        if not dt:
            set_interval(run, step, title, warn)
        yield run, np.array([samples[n] for n in rows]) * scale[rows, None]


def seg2_headers(notes: Notes, order: str, timed: bool, placed: bool, title: str, warn: Warn) -> Headers:
    """One file's headers, but for ns and dt. They get delays if ``timed``, and positions if ``placed``."""
    headers = Headers.new(len(notes), order, trid=keywords.trace_ids(notes), counit=1)
    channel = keywords.whole_numbers(notes, "CHANNEL_NUMBER", LARGEST)
    # Recorders made of several boxes may number each box's channels from 1, which would scramble the spread.
    distinct = len(np.unique(channel)) == len(notes) and channel.any()
    headers["tracf"][:] = channel if distinct else np.arange(1, len(notes) + 1)
    headers["ep"][:] = keywords.whole_numbers(notes, "SHOT_SEQUENCE_NUMBER", LARGEST)
    headers["nvs"][:] = keywords.whole_numbers(notes, "STACK", MOST_STACKS)
    if placed:
        _set_positions(headers, notes, title, warn)
    if timed:
        set_delay(headers, keywords.delays(notes, title, warn), title, warn)
    return headers


def _intervals(notes: Notes, seismic: Array, title: str) -> Array:
    interval = keywords.seconds(notes, "SAMPLE_INTERVAL", title, "dt")
    stated = interval > 0
    if not stated.any():
        raise SugrollError(f"{title} states no SAMPLE_INTERVAL above zero; give dt= in seconds")
    usual = interval[stated & seismic] if (stated & seismic).any() else interval[stated]
    if np.ptp(usual):
        raise SugrollError(
            f"{title} has traces {usual.min():g} and {usual.max():g} s apart in SAMPLE_INTERVAL; export them alike"
        )
    return np.where(stated, interval, usual[0])


def _set_positions(headers: Headers, notes: Notes, title: str, warn: Warn) -> None:
    """Positions, and offsets with their signs along the line, if most seismic traces have them."""
    seismic = headers["trid"] == SEISMIC
    source, receiver = (keywords.column(notes, key, 2) for key in ("SOURCE_LOCATION", "RECEIVER_LOCATION"))
    stated = np.isfinite(source[:, 0])
    if len(np.unique(source[stated], axis=0)) == 1:  # one shot has one source, even if some traces omit it
        source[:] = source[stated][0]
    placed = np.isfinite(source[:, 0]) & np.isfinite(receiver[:, 0])
    points, offset = np.where(placed[:, None], np.hstack([source, receiver]), 0), np.array(np.inf)
    if 2 * (placed & seismic).sum() > seismic.sum():
        with np.errstate(over="ignore", invalid="ignore"):
            away, along = points[:, 2:] - points[:, :2], np.ptp(receiver[placed & seismic], axis=0).argmax()
            offset = np.copysign(np.hypot(*away.T), away[:, along])
    if not np.abs(offset).max() <= LARGEST:
        warn(f"{title} lacks source or receiver positions that can be read, so its offsets are zero")
        return
    if (lost := seismic & ~placed).any():
        headers["trid"][lost] = DUMMY
        warn(f"{title}: channel {headers['tracf'][lost][0]} has no position; such traces get trid=3, as auxiliary")
    headers["offset"][:] = np.rint(offset)
    fitting = [scalar for scalar in SCALARS if np.abs(points).max() <= LARGEST / 3 / scalar]
    if not fitting:
        warn(f"{title} has positions too large for SU's headers; only the offsets are kept")
        return
    exact = [scalar for scalar in fitting if np.abs(points * scalar - np.rint(points * scalar)).max() < 1e-4]
    scalar = exact[0] if exact else fitting[-1]
    if not exact:
        warn(f"{title}: positions are rounded to {1 / scalar:g}")
    headers["scalco"][:] = -scalar if scalar > 1 else 1
    for name, column in zip(("sx", "sy", "gx", "gy"), points.T, strict=True):
        headers[name][:] = np.rint(column * scalar)
    if np.abs(offset - np.rint(offset)).max() > FRACTION:
        warn(f"{title}: offset is rounded to whole units; sx and gx hold the exact positions, which sugroll uses")
