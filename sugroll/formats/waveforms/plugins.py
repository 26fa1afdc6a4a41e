"""Reads a file with ObsPy. The format is always named to it, so that it never tries the formats in `NEVER`."""

from __future__ import annotations

import contextlib
import functools
import glob
import io
import os
import re
import warnings
from collections.abc import Iterator
from typing import Any

from ...errors import SugrollError
from ..common.headers import Warn
from ..common.text import shown

# Loading a pickle runs the code in it, and in some versions so does testing for one. The others have readers here.
NEVER = ("PICKLE", "SEGY", "SU", "SEG2")
OPTIONS = {name: {"round_sampling_interval": False} for name in ("SAC", "SACXY")}
# RG16's shot point and coordinates, by their place in a trace's headers. ObsPy's own details=True fails on any
# code in these headers that it has no text for.
RG16_WORDS = {"shot_point": 56} | {
    f"{what}_point_{name}": start + 4 * n
    for what, start in (("shot", 61), ("receiver", 157))
    for n, name in enumerate(("pre_plan_x", "pre_plan_y", "final_x", "final_y"))
}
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
            with contextlib.suppress(Exception):  # a test that raises an error has not found its format
                if test.load()(os.path.abspath(path)):
                    return name
    return None


def read(path: str, kind: str, title: str, warn: Warn, headonly: bool = False) -> Any:
    """An ObsPy ``Stream``. With ``headonly``, its samples may be left out, and are not checked."""
    import obspy

    # ObsPy takes a name for a pattern or a URL, and would look into archives.
    name = glob.escape(os.path.abspath(path))
    try:
        with _quiet() as said:
            stream = obspy.read(name, kind, headonly=headonly, check_compression=False, **OPTIONS.get(kind, {}))
    except MemoryError:
        raise
    except Exception as error:  # each plug-in has its own
        fault = shown(" ".join(str(error).split()) or type(error).__name__)
        raise SugrollError(f"ObsPy cannot read {title} as {kind} ({fault}); copy or export it again") from None
    if headonly:
        return stream
    if any(len(trace.data) != trace.stats.npts for trace in stream) or (kind == "MSEED" and _is_cut(path, stream)):
        raise SugrollError(f"{title} is {kind}, and ends inside a trace; copy it again")
    if said:
        warn(f"ObsPy says of {title}: {shown(' '.join(str(said[0].message).split()))}")
    if kind == "RG16":
        _add_rg16_words(path, stream)
    return stream


def _add_rg16_words(path: str, stream: Any) -> None:
    """Put them where ObsPy does. The file's headers and each trace's extensions are blocks of 32 bytes."""
    with open(path, "rb") as file:
        general = file.read(64)
        file.seek(32 * (int(general[28:29].hex()) + int.from_bytes(general[37:39]) + int.from_bytes(general[39:42])), 1)
        for trace in stream:
            header = file.read(20)
            header += file.read(32 * header[9])
            words = {name: int.from_bytes(header[at : at + 4]) for name, at in RG16_WORDS.items()}
            tenths = {name: value / 10 for name, value in words.items() if name != "shot_point"}
            trace.stats.rg16 = {"trace_headers": words | tenths}
            file.seek(4 * trace.stats.npts, 1)


def _is_cut(path: str, stream: Any) -> bool:
    """miniSEED comes in whole records, and ObsPy may drop a last one that is cut without a word."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        file.seek(size - size % min(trace.stats.mseed.record_length for trace in stream))
        return size % SHORTEST_RECORD > LINE_END or bool(re.match(rb"[0-9 ]{6}[DRQM]", file.read(7)))
