"""Reads the regions of version 1 streams, which stand in the headers of dummy traces ahead of each gather.

Nothing writes this version any more, but users' stored streams must open for ever (docs/formats.md).
"""

from __future__ import annotations

import zlib

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ...region import Region
from ..common.fields import DUMMY, KEYS
from ..common.headers import Block, Headers
from ..common.record import Unshared
from ..common.text import tokens
from ..side import picks
from ..side.fingerprint import differs

VERSION = 1
MAGIC = (0x534B, 0x4C52)  # "SKLR"
# Positions of 16-bit words. The text avoids the date and the mutes, which other programs check or set.
TEXT = np.r_[45:54, 59:78, 84:90]
LABEL = np.r_[106:113]  # magic (2), version, key, part, parts, checksum


def _words(headers: Headers) -> Array:
    return headers.raw[:, :240].view(headers.order + "u2")


def _label(headers: Headers) -> Array:
    label = _words(headers)[:, LABEL].astype(np.uint16)
    # suswapbytes leaves the unassigned words as they were.
    return np.where(label[:, :1] == MAGIC[0], label, label.byteswap())


def marks(headers: Headers) -> Array:
    """Which traces are carriers."""
    dummy = np.asarray(headers["trid"] == DUMMY)
    return dummy & (_label(headers)[:, :2] == MAGIC).all(axis=1) if dummy.any() else dummy


def leading(headers: Headers, number: int) -> int:
    """How many carriers lead a gather's traces. They may stand nowhere else, and not alone."""
    found = marks(headers)
    lead = int(np.count_nonzero(found))
    if lead and (lead == len(found) or not found[:lead].all()):
        raise SugrollError(
            f"gather {number} has region traces out of place; sort and window before sukloptimize, or use picks="
        )
    return lead


def check_absent(headers: Headers) -> None:
    """With carriers, a trace's place in the output does not follow from its place in the input."""
    if marks(headers).any():
        raise Unshared("the input has dummy traces from sukloptimize, which the output will not have")


def without(block: Block) -> Block:
    """Traces without the carriers, which are in no output; the block itself if it has none.

    Only a piece of one gather may have ``stored`` traces, so its carriers come first.
    """
    real = ~marks(block.headers)
    if real.all():
        return block
    stored = block.stored.take(slice(np.count_nonzero(~real), None)) if block.stored and real.any() else None
    return Block(block.headers.take(real), block.samples[real], stored)


def key_of(headers: Headers) -> str | None:
    """The key that the stream was split by, if its first trace is a carrier."""
    if not marks(headers)[0]:
        return None
    index = int(_label(headers)[0, 3])
    return KEYS[index] if index < len(KEYS) else "none"


def read(headers: Headers, gather: Gather, number: int) -> Region | None:
    """The region in the carriers that lead a gather; None if there are none."""
    if not len(headers.raw):
        return None
    label, where = _label(headers), f"the region carried by gather {number}"
    if label[0, 2] > VERSION:
        raise SugrollError(f"{where} has version {label[0, 2]}; upgrade sugroll to read it")
    text = _words(headers)[:, TEXT].astype(">u2").tobytes().rstrip()
    if (label[:, 5] != len(label)).any() or zlib.crc32(text) & 0xFFFF != label[0, 6]:
        raise SugrollError(f"{where} is damaged; give both programs the same key=, or pass regions with picks=")
    row = picks.parse(tokens(text.decode("ascii", "replace"), where), where)
    if row.label.split("=")[0] != gather.label.split("=")[0]:
        raise SugrollError(f"{where} was found for {row.label}, not {gather.label}; give both programs the same key=")
    # Lines in distance and time outlast windowing and resampling, but a source placed by trace count does not.
    stated, (count, ns) = row.fingerprint, gather.data.shape
    if row.region.source is not None and stated.traces != count:
        raise SugrollError(f"{where} counts traces, and some are gone; window before sukloptimize, or set offsets")
    if stated.ns == ns and stated.dt and differs(stated.dt, gather.dt):
        raise SugrollError(f"{where} was found with dt={stated.dt:g}, not {gather.dt:g}; give both programs dt=")
    return row.region
