"""A SEG-2 file, which is one shot, as SU headers and floats. Each recorder's use of the keywords is handled here.

Only the sample interval and the delay can refuse a file. Any other keyword that cannot be read counts as missing.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import DUMMY
from ..common.headers import FRACTION, Headers, Warn, set_delay, set_interval
from ..common.lookahead import Input
from ..common.text import shown
from .blocks import read_traces

SCALARS = (1, 10, 100, 1000, 10_000)  # that scalco allows
LARGEST = 2**31 - 1
MOST_STACKS = 2**15 - 1
Notes = Sequence[Mapping[str, object]]
"""The keywords of each trace."""

SEISMIC = 1  # trid
# trid by a word in TRACE_TYPE. The first three are the standard's; the others are vendors'.
TRACE_TYPES = {"DEAD": 2, "TEST": DUMMY, "UPHOLE": 5, "BREAK": 4, "TRIGGER": 4, "SWEEP": 6, "PILOT": 6, "AUX": DUMMY}
TIME_UNITS = {"ms": 1e3, "msec": 1e3, "us": 1e6, "usec": 1e6}  # in one second
POSITIVE_PRETRIGGER = "UNIT_UNIQUE_ID"  # only DMT's Summit recorders write it, and their DELAY counts backwards
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]{1,3})?)([a-z]*)")


def read_seg2(
    source: Input, title: str, order: str, dt: float | None, delay: float | None, warn: Warn
) -> Iterator[tuple[Headers, Array]]:
    """Runs of equally long traces, descaled. Where ``dt`` or ``delay`` is given, that word is left to the caller."""
    notes, traces = zip(*read_traces(source, title), strict=True)
    headers = seg2_headers(notes, order, delay is None, True, title, warn)
    interval = np.full(len(traces), dt) if dt else _intervals(notes, headers["trid"] == SEISMIC, title)
    scale, longest = scales(notes, title, warn), max(map(len, traces))
    if not longest:
        raise SugrollError(f"the traces of {title} have no samples; check the recorder's export")
    # A channel that was switched off may have no samples at all.
    samples = [trace if len(trace) else np.zeros(longest) for trace in traces]
    for (_, step), members in itertools.groupby(range(len(traces)), lambda n: (len(samples[n]), interval[n])):
        rows = list(members)
        run = Headers(headers.raw[rows], order)
        if not dt:
            set_interval(run, step, title, warn)
        yield run, np.array([samples[n] for n in rows]) * scale[rows, None]


def seg2_headers(notes: Notes, order: str, timed: bool, placed: bool, title: str, warn: Warn) -> Headers:
    """One file's headers, but for ns and dt. They get delays if ``timed``, and positions if ``placed``."""
    kinds = (str(note.get("TRACE_TYPE", "")).upper() for note in notes)
    trids = [next((trid for word, trid in TRACE_TYPES.items() if word in kind), SEISMIC) for kind in kinds]
    headers = Headers.new(len(notes), order, trid=trids, counit=1)
    channel = whole_numbers(notes, "CHANNEL_NUMBER", LARGEST)
    # Recorders made of several boxes may number each box's channels from 1, which would scramble the spread.
    distinct = len(np.unique(channel)) == len(notes) and channel.any()
    headers["tracf"][:] = channel if distinct else np.arange(1, len(notes) + 1)
    headers["ep"][:] = whole_numbers(notes, "SHOT_SEQUENCE_NUMBER", LARGEST)
    headers["nvs"][:] = whole_numbers(notes, "STACK", MOST_STACKS)
    if placed:
        _set_positions(headers, notes, title, warn)
    if timed:
        set_delay(headers, delays(notes, title, warn), title, warn)
    return headers


def _intervals(notes: Notes, seismic: Array, title: str) -> Array:
    interval = seconds(notes, "SAMPLE_INTERVAL", title, "dt")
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
    source, receiver = (column(notes, key, 2) for key in ("SOURCE_LOCATION", "RECEIVER_LOCATION"))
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
    for name, values in zip(("sx", "sy", "gx", "gy"), points.T, strict=True):
        headers[name][:] = np.rint(values * scalar)
    if np.abs(offset - np.rint(offset)).max() > FRACTION:
        warn(f"{title}: offset is rounded to whole units; sx and gx hold the exact positions, which sugroll uses")


def numbers(value: object) -> tuple[list[float], str]:
    """The numbers that a value starts with, and the word after them."""
    found: list[float] = []
    for word in re.split(r"[\s;]+", str(value).lower().strip()):
        word = word.rstrip(",")
        # One comma in a word without a point is a decimal comma; others separate values.
        for part in [word.replace(",", ".")] if word.count(",") == 1 and "." not in word else word.split(","):
            match = _NUMBER.fullmatch(part)
            if not match or not np.isfinite(number := float(match[1].replace("d", "e"))):
                return found, part
            found.append(number)
            if match[2]:
                return found, match[2]
    return found, ""


def column(notes: Notes, key: str, width: int = 1) -> Array:
    """(traces, width) numbers under a key, padded with zeros; NaN for a trace that has none."""
    rows = [numbers(note.get(key, ""))[0][:width] for note in notes]
    return np.array([row + [0.0] * (width - len(row)) if row else [np.nan] * width for row in rows])


def whole_numbers(notes: Notes, key: str, largest: int) -> Array:
    """Zero for a trace that has none which fits."""
    values = np.nan_to_num(column(notes, key)[:, 0])
    return np.where((np.abs(values) <= largest) & (values % 1 == 0), values, 0)


def seconds(notes: Notes, key: str, title: str, parameter: str) -> Array:
    """A time that is needed: NaN where it is missing, and an error where it cannot be read."""
    times = np.full(len(notes), np.nan)
    for number, note in enumerate(notes):
        text = str(note.get(key, "")).strip()
        values, unit = numbers(text)
        if text and not values:
            raise SugrollError(f"{title} has {key} {shown(text, 40)}, which is no number; give {parameter}= in seconds")
        times[number] = values[0] / TIME_UNITS.get(unit, 1) if values else np.nan
    return times


def delays(notes: Notes, title: str, warn: Warn) -> Array:
    """The time of each trace's first sample, after the shot."""
    delay = np.nan_to_num(seconds(notes, "DELAY", title, "delay"))
    backwards = (delay > 0) & [POSITIVE_PRETRIGGER in note for note in notes]
    if backwards.any():
        warn(f"{title} is from a DMT Summit, whose DELAY is a pre-trigger time, so delrt is negative (or give delay=)")
    return np.where(backwards, -delay, delay)


def scales(notes: Notes, title: str, warn: Warn) -> Array:
    scale = column(notes, "DESCALING_FACTOR")[:, 0]
    if (np.isnan(scale) & [bool(note.get("DESCALING_FACTOR")) for note in notes]).any():
        warn(f"{title} has a DESCALING_FACTOR that is no number; those traces keep the recorder's units")
    return np.where(np.isnan(scale) | (scale == 0), 1, scale)
