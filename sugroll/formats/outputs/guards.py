"""Refuses a named output that the user may not write, that would mislead by its name, or that would destroy data."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import stat
from pathlib import Path, PurePath

from ...errors import SugrollError
from ..common.text import shown

NO_TRACES, RSF_SAMPLES = "no traces", "bare samples"  # what an output holds, if it is no format of traces
FORMATS = {"SU": "su", "SEG-Y": "sgy segy", "RSF": "rsf", "SEG-2": "sg2 seg2", "SEG-D": "sgd segd rg16 fcnt"}
FORMATS |= {"miniSEED": "mseed miniseed msd seed", "SAC": "sac", "GSE": "gse gse2", "TDMS": "tdms", "WAV": "wav"}
FORMATS |= {"HDF5": "h5 hdf5", "NetCDF": "nc", "a NumPy file": "npy npz", "a MATLAB file": "mat"}
COMPRESSED = ("gz", "bz2", "xz", "lzma", "zst", "lz4", "zip", "7z", "tar", "tgz")
OWN_MARKS = (b"sugroll-", b"\x89PNG", b"%PDF")  # side files, and pictures
# Binary traces have zero bytes. RSF headers, and the waveform formats of text, have these words.
TRACES = re.compile(rb"\0|\s(data_format|esize)=|^(TIMESERIES|WID[12]) ", re.MULTILINE)
LOOKED_AT = 2**14  # bytes; they reach past SEG-Y's text header
SPLITTERS = ("sfomp", "sfmpi")  # they run one command several times, each on a part of the input
SHARED_FOLDER = stat.S_ISVTX | stat.S_IWOTH  # as /tmp, where anyone can leave a link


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
    """Refuse to put a table or a picture in the place of traces, or a part of a result in the place of the whole."""
    if holds != RSF_SAMPLES and (splitter := _splitter()):
        raise SugrollError(
            f"every process of {splitter} would write its own shots to {shown(path)}; "
            f"run without {splitter}, as this program uses all cores by itself"
        )
    start = b""
    with contextlib.suppress(OSError), open(path, "rb") as old:
        start = old.read(LOOKED_AT)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "replace").encode()
    if holds == NO_TRACES and TRACES.search(start) and not start.startswith(OWN_MARKS):
        raise SugrollError(f"{shown(path)} holds traces or other binary data; name another file, or remove it first")


def _splitter() -> str | None:
    """The program among this one's ancestors that runs it several times, where the system tells."""
    process = os.getppid()
    with contextlib.suppress(OSError):
        while process > 1:
            name, _, facts = Path(f"/proc/{process}/stat").read_text(errors="replace").partition("(")[2].rpartition(")")
            if name in SPLITTERS:
                return name
            process = int(facts.split()[1])
    return None


def checked(path: str) -> os.stat_result | None:
    """The status of the file that an output will replace, if there is one. It raises what ``> path`` would."""
    folder, name = os.path.split(path)
    if name in ("", ".", ".."):
        raise SugrollError(f"{shown(path)} names a folder; name a file in it")
    os.stat(folder or ".")
    try:
        status = os.stat(path)
    except FileNotFoundError:
        status = None
    _check_links(path)
    if status is None:
        if os.path.islink(path):
            return checked(os.path.join(folder, os.readlink(path)))
    # The superuser could write it, but a file that nobody may write was meant to be kept.
    elif stat.S_ISREG(status.st_mode) and not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise SugrollError(f"{shown(path)} is read-only; name another file, or allow writing with chmod")
    return status


def _check_links(path: str) -> None:
    """Linux's rule for protected links, whether or not it is switched on."""
    for link in filter(os.path.islink, (PurePath(path), *PurePath(path).parents)):
        folder = os.stat(link.parent)
        allowed_owners = (os.geteuid(), folder.st_uid)
        if folder.st_mode & SHARED_FOLDER == SHARED_FOLDER and os.lstat(link).st_uid not in allowed_owners:
            raise SugrollError(f"{shown(str(link))} is another user's link in a shared folder; name another file")
        _check_links(os.path.join(link.parent, os.readlink(link)))
