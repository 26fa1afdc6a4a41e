"""Refuses a named output that the user may not write, that would mislead by its name, or that would destroy data."""

from __future__ import annotations

import os
import re

from ...errors import SugrollError
from ..common.text import decoded, shown

NO_TRACES, RSF_SAMPLES = "no traces", "bare samples"  # what an output holds, if it is no format of traces
FORMATS = {"SU": "su", "SEG-Y": "sgy segy", "RSF": "rsf", "SEG-2": "sg2 seg2", "SEG-D": "sgd segd rg16 fcnt"}
FORMATS |= {"miniSEED": "mseed miniseed msd seed", "SAC": "sac", "GSE": "gse gse2", "TDMS": "tdms", "WAV": "wav"}
FORMATS |= {"HDF5": "h5 hdf5", "NetCDF": "nc", "a NumPy file": "npy npz", "a MATLAB file": "mat"}
COMPRESSED = ("gz", "bz2", "xz", "lzma", "zst", "lz4", "zip", "7z", "tar", "tgz")
OWN_MARKS = (b"sugroll-", b"\x89PNG", b"%PDF")  # side files, and pictures
# Binary traces have zero bytes. RSF headers, and the waveform formats of text, have these words.
TRACES = re.compile(r"\0|\s(data_format|esize)=|^(TIMESERIES|WID[12]) ", re.MULTILINE)
LOOKED_AT = 2**14  # characters; they reach past SEG-Y's text header
PIECE = re.compile(r"(sfomp|sfmpi)\w{6}$")  # the name of the part of the input that these give each of their processes


def check_ending(path: str, holds: str, remedy: str = "") -> None:
    """Refuse a name that promises another format than the one that an output ``holds``."""
    endings = os.path.basename(path).lower().split(".")[1:]
    inner = [ending for ending in endings if ending not in COMPRESSED][-1:]
    named = next((name for name, known in FORMATS.items() if inner and inner[0] in known.split()), holds)
    if named != holds:
        raise SugrollError(f"{shown(path)} is named as {named}, but would hold {holds}; rename it{remedy}")
    if endings and endings[-1] in COMPRESSED:
        raise SugrollError(
            f"{shown(path)} is named as compressed, but would not be; rename it, and compress it afterwards"
        )


def check_replacing(path: str, holds: str) -> None:
    """Refuse to replace what was meant to be kept, or to put a part of a result in the place of the whole."""
    if os.path.basename(path) in ("", ".", ".."):
        raise SugrollError(f"{shown(path)} names a folder; name a file in it")
    if holds != RSF_SAMPLES and (piece := PIECE.search(os.path.realpath("/dev/stdin"))):
        raise SugrollError(
            f"every process of {piece[1]} would write its own shots to {shown(path)}; "
            f"run without {piece[1]}, as this program uses all cores by itself"
        )
    try:
        mode = os.stat(path).st_mode  # fails on a link that the system does not let this user follow
    except FileNotFoundError:
        return
    # The superuser could write it, but a file that nobody may write was meant to be kept.
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise SugrollError(f"{shown(path)} is read-only; name another file, or allow writing with chmod")
    if holds == NO_TRACES and _holds_traces(path):
        raise SugrollError(f"{shown(path)} holds traces or other binary data; name another file, or remove it first")


def _holds_traces(path: str) -> bool:
    with open(path, "rb") as old:
        return not old.peek().startswith(OWN_MARKS) and bool(TRACES.search(decoded(old).read(LOOKED_AT)))
