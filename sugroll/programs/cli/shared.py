"""The parameters that several programs take, declared once, and what they mean to the code below."""

from __future__ import annotations

from typing import Any

from ...engine.console import Console
from ...errors import SugrollError
from ...formats.common import text
from ...formats.common.fields import LONGEST_DT, key_named
from ...formats.segy.overrides import TYPES, Overrides, byte_words, paired, remap_fields
from ...pipeline.settings import Settings
from ...region import METHODS, MOST_STRENGTH, Lines
from .parameters import Parameter, Values, choice, count, flag, positive, within, word

MOST_JOBS = 1024
byte_order = choice("big", "little")


def interval(value: str) -> float:
    seconds = text.number(value)
    if not 0 < seconds <= LONGEST_DT:
        raise SugrollError(f"{value} is out of range; give it in seconds, such as 0.004")
    return seconds


def format_code(value: str) -> int:
    return int(choice(*map(str, TYPES))(value))


METHOD = Parameter("method", choice(*METHODS), None, "adaptive, or classic for the published filter", "adaptive")
LINES = [
    Parameter("xline", text.numbers, None, "distances from the source at which the lines are given (offset units)"),
    Parameter("top", text.times, None, "times of the top line (s); any may be a range low:high:count to search"),
    Parameter("mid", text.times, None, "times of a line between two sectors (s); repeat it for more", repeat=True),
    Parameter("bottom", text.times, None, "times of the bottom line (s)"),
]
SEARCH = [
    Parameter("vmin", positive, None, "the ground roll is no slower than this (offset units/s)", "(data)"),
    Parameter(
        "vmax", positive, None, "it is no faster than this; either one makes a region (offset units/s)", "(data)"
    ),
    Parameter("seed", count, "0", "seed of the global search, used past 300000 grid points"),
]
FMAX = Parameter("fmax", positive, None, "top frequency, at which the removal has faded out (Hz; adaptive)", "(data)")
AMOUNT = [
    Parameter("strength", within(text.number, 0, MOST_STRENGTH), "1", "2 removes more, 0.5 less, 0 nothing (adaptive)"),
    Parameter("modes", count, None, "eigenimages removed from each sector (classic)", "1"),
    Parameter(
        "maxdb", within(text.number, 0), None, "the most that any part is turned down (dB; adaptive)", "(no limit)"
    ),
    # sunmo takes a pair of these for each cdp=, so the last pair of its par file is not meant for the whole line.
    Parameter("tnmo", text.numbers, None, "rising zero-offset times of the velocities in vnmo= (s)", "0", alone=True),
    Parameter(
        "vnmo",
        text.numbers,
        None,
        "the reflections' stacking velocities (offset units/s; adaptive)",
        "(data)",
        alone=True,
    ),
    Parameter("fmin", within(text.number, 0), None, "frequencies under this are left alone (Hz; adaptive)", "0"),
]
PICKS = [
    Parameter("picks", word, None, "file of regions from sukloptimize"),
    Parameter("interpolate", flag, "0", "1 gives a gather without a row lines interpolated by key between the rows"),
]
INFILE = Parameter("infile", word, None, "file to read: SU, RSF or SEG-Y", "(stdin)")
INPUT = [
    Parameter(
        "key",
        key_named,
        None,
        "header fields that mark a gather, by SU's or segyio's names, as in ep or gx,gy; none for one panel",
        "fldr",
    ),
    Parameter("dt", interval, None, "sample interval (s)", "(header)"),
    Parameter("dx", positive, None, "trace spacing, used where the headers have no offsets (offset units)", "1"),
    Parameter("endian", byte_order, None, "byte order of SU input and output: big or little", "(data)"),
    Parameter("offset", word, None, "RSF file of offsets, for one shot or all (RSF input)", "(axis 2)"),
    Parameter("tfile", word, None, "RSF file of trace headers, from sfsegyread (RSF input)"),
]
RSF_OUTPUT = [
    Parameter("out", word, None, "also --out=: file for the samples of an RSF file; stdout packs them", "(datapath)"),
    Parameter("datapath", word, None, "prefix of that file's name, as in Madagascar", "$DATAPATH"),
]
SEGY_FORMAT = Parameter(
    "format",
    format_code,
    None,
    "SEG-Y sample format, where the file's code is wrong: 1 IBM, 5 IEEE, ...",
    "(file)",
    namesake="suklplot",
)
SEGY_HEADERS = [
    Parameter("remap", remap_fields, None, "header fields to fill from other bytes of SEG-Y, as in offset,sx"),
    Parameter(
        "byte",
        byte_words,
        None,
        "their first bytes and types, as in 233l,225f: l, s, b are integers of 4, 2, 1 bytes; f is a float "
        "of the samples' kind, e an IEEE and m an IBM one",
    ),
    Parameter("trcwt", flag, None, "1 weights SEG-Y samples by 2^-trwf, 0 leaves them as stored", "(file)"),
]
BASICS = [
    Parameter("verbose", flag, "0", "1 says what is done"),
    Parameter("par", word, None, "file of more parameters; the command line wins"),
]
RUNNING = [
    Parameter("jobs", within(text.integer, 1, MOST_JOBS), None, "cores to use, as far as the memory allows", "(cores)"),
    Parameter("scheduler", word, None, "address of a Dask scheduler whose workers do the work"),
    Parameter("dryrun", flag, "0", "also --dryrun=: 1 writes the header of an RSF output, and nothing else"),
    Parameter("readwrite", flag, "0", "also --readwrite=: Madagascar's, accepted and without effect"),
    Parameter("tmpdatapath", str, None, "Madagascar's, accepted and without effect: no temporary RSF file is made"),
    *BASICS,
]
GEOMETRY_FIELDS = "ns, dt, delrt, trid, offset, fldr, ep, cdp, tracf, sx, sy, gx, gy, scalco, counit, d1, f1, key"


def settings_of(values: Values, **fixed: Any) -> Settings:
    """The method's settings, from those of its parameters that the program has."""
    if values.get("interpolate") and not values["picks"]:
        raise SugrollError("interpolate=1 works between the rows of a picks file; give picks= too")
    given = [name for name in ("xline", "top", "mid", "bottom") if values[name]]
    missing = [name for name in ("xline", "top", "bottom") if name not in given]
    if given and missing:
        raise SugrollError(f"{given[0]}= needs {'= and '.join(missing)}= too; lines take xline=, top= and bottom=")
    lines = Lines(values["xline"], values["top"], values["bottom"], values["mid"]) if given else None
    names = ("method", "vmin", "vmax", "fmax", "strength", "modes", "dx", "seed", "fmin", "maxdb", "tnmo", "vnmo")
    chosen = {name: values.get(name) for name in names} | fixed
    settings = Settings(lines=lines, **{name: value for name, value in chosen.items() if value is not None})
    if lines:
        settings.check_for(settings.method or "adaptive")
    return settings


def overrides_of(values: Values) -> Overrides:
    """What is said about SEG-Y, by those of its parameters that the program has. suklplot's format= is a picture's."""
    code = values.get("format") if isinstance(values.get("format"), int) else None
    return Overrides(code, values.get("trcwt"), paired(values.get("remap"), values.get("byte")))


def console_of(values: Values) -> Console:
    return Console(values.program, values["verbose"])
