"""Reads a file with ObsPy. The format is always named to it, so that it never tries one that must not be tried."""

from __future__ import annotations

import contextlib
import functools
import glob
import io
import os
import re
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ...errors import SugrollError
from ..headers import Warn
from ..text import shown

if TYPE_CHECKING:
    from obspy import Stream

# Loading a pickle runs the code in it, and in some versions so does testing for one. The rest have readers here.
NEVER = ("PICKLE", "SEGY", "SU", "SEG2")
_EXACT_DT = {"round_sampling_interval": False}
OPTIONS = {"RG16": {"details": True}, "SAC": _EXACT_DT, "SACXY": _EXACT_DT}  # RG16's details hold the coordinates
SHORTEST_RECORD = 128  # bytes, in miniSEED
LINE_END = 2  # bytes that a copy as text may add


@contextlib.contextmanager
def _quiet() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the plug-ins' warnings, and keep what they print out of the traces on stdout."""
    with warnings.catch_warnings(record=True) as said, contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield said


@functools.cache
def _tests() -> dict[str, Any]:
    """The entry point that recognises each format, in ObsPy's order."""
    from importlib.metadata import entry_points

    from obspy.core.util.base import ENTRY_POINTS

    tests = {point.group: point for point in entry_points(name="isFormat")}
    groups = {name: f"obspy.plugin.waveform.{name}" for name in ENTRY_POINTS["waveform"] if name not in NEVER}
    return {name: tests[group] for name, group in groups.items() if group in tests}


def format_of(path: str) -> str | None:
    with _quiet():
        for name, test in _tests().items():
            with contextlib.suppress(Exception):  # a test that stumbles has not found its format
                if test.load()(os.path.abspath(path)):
                    return name
    return None


def read(path: str, kind: str, title: str, warn: Warn) -> Stream:
    import obspy

    # ObsPy takes a name for a pattern or a URL, and would look into archives.
    load = functools.partial(obspy.read, glob.escape(os.path.abspath(path)), kind, check_compression=False)
    try:
        with _quiet() as said:
            try:
                stream = load(**OPTIONS.get(kind, {}))
            except KeyError:  # RG16's trace headers hold a code that ObsPy has no text for
                stream = load()
    except MemoryError:
        raise
    except Exception as error:  # each plug-in has its own
        fault = shown(" ".join(str(error).split()) or type(error).__name__)
        raise SugrollError(f"ObsPy cannot read {title} as {kind} ({fault}); copy or export it again") from None
    if any(len(trace.data) != trace.stats.npts for trace in stream) or (kind == "MSEED" and _is_cut(path, stream)):
        raise SugrollError(f"{title} is {kind}, and ends inside a trace; copy it again")
    if said:
        warn(f"ObsPy says of {title}: {shown(' '.join(str(said[0].message).split()))}")
    return stream


def _is_cut(path: str, stream: Stream) -> bool:
    """miniSEED comes in whole records, and ObsPy may drop a last one that is cut without a word."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        file.seek(size - size % min(trace.stats.mseed.record_length for trace in stream))
        return size % SHORTEST_RECORD > LINE_END or bool(re.match(rb"[0-9 ]{6}[DRQM]", file.read(7)))
