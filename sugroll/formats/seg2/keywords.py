"""What SEG-2 keywords mean, as recorders really write them. This is the place for a recorder's quirk.

Only the sample interval and the delay can refuse a file. Any other keyword that cannot be read counts as missing.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import DUMMY
from ..headers import Warn
from ..text import shown

Notes = Sequence[Mapping[str, object]]
"""The keywords of each trace."""

SEISMIC = 1  # trid
# trid by a word in TRACE_TYPE. The first three are the standard's; the others are vendors'.
TRACE_TYPES = {"DEAD": 2, "TEST": DUMMY, "UPHOLE": 5, "BREAK": 4, "TRIGGER": 4, "SWEEP": 6, "PILOT": 6, "AUX": DUMMY}
TIME_UNITS = {"ms": 1e3, "msec": 1e3, "us": 1e6, "usec": 1e6}  # in one second
POSITIVE_PRETRIGGER = "UNIT_UNIQUE_ID"  # only DMT's Summit recorders write it, and their DELAY counts backwards
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]{1,3})?)([a-z]*)")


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


def trace_ids(notes: Notes) -> Array:
    kinds = (str(note.get("TRACE_TYPE", "")).upper() for note in notes)
    return np.array([next((trid for word, trid in TRACE_TYPES.items() if word in kind), SEISMIC) for kind in kinds])


def scales(notes: Notes, title: str, warn: Warn) -> Array:
    scale = column(notes, "DESCALING_FACTOR")[:, 0]
    if (np.isnan(scale) & [bool(note.get("DESCALING_FACTOR")) for note in notes]).any():
        warn(f"{title} has a DESCALING_FACTOR that is no number; those traces keep the recorder's units")
    return np.where(np.isnan(scale) | (scale == 0), 1, scale)
