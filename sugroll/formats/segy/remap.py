"""Moves trace header words into SU's fields, and weights the samples, as segyread's remap= and trcwt= do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.headers import Headers, Warn, silent
from . import samples
from .layout import Layout
from .overrides import LETTERS, Overrides, Word

LARGEST_WEIGHT = 90  # a greater power of two would take 32-bit integers out of single precision
WIDEST_SPREAD = 20  # powers of two; the traces of one record do not lie 120 dB apart
SMALL_GROUP = 255  # a roll switch may stand at such a group, and the low half of a longer number hardly ever does


def values_of(word: Word, own: Headers) -> Array:
    raw = np.ascontiguousarray(own.raw[:, word.span])
    with np.errstate(invalid="ignore"):
        return samples.decode(raw, LETTERS[word.letter], own.order)[:, 0].astype(float)


def held(values: Array, field: Array) -> Array:
    """The values as this field would hold them, if they are within its range. Fractions are cut off, as in C."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32) if field.dtype.kind == "f" else np.trunc(values)


def _float(word: Word, letter: str, title: str, warn: Warn) -> Word:
    kind, other = ("IEEE", "m") if letter == "e" else ("IBM", "e")
    warn(f"byte={word} of {title} is read as an {kind} float; for the other kind, write {word.first}{other}")
    return replace(word, letter=letter)


def with_float_kinds(layout: Layout, first: Headers, warn: Warn) -> Overrides:
    """The layout's overrides, with IEEE for each float of the ``first`` headers that cannot be IBM's."""
    words = dict(layout.told.remap)
    for name, word in words.items():
        if word.letter == "f":
            bits = np.ascontiguousarray(first.raw[:, word.span]).view(first.order + "u4")
            unnormalised = ((bits & 0xF00000 == 0) & (bits << 1 != 0)).any()
            if unnormalised or abs(values_of(word, first)).max() > 2**31:
                words[name] = _float(word, "e", layout.title, warn)
    return replace(layout.told, remap=tuple(words.items()))


def remap(headers: Headers, own: Headers, layout: Layout, warn: Warn) -> None:
    """Set the fields of ``headers``. Every value is taken from the file's ``own``, so two fields can change places."""
    for name, word in layout.told.remap:
        if word.letter == "f":
            # segyread has a switch for this, conv=, which also goes by the samples.
            word = _float(word, "e" if samples.is_ieee(layout.code) else "m", layout.title, warn)
        exact, field = values_of(word, own), headers[name]
        values, limits = held(exact, field), np.finfo("f4") if field.dtype.kind == "f" else np.iinfo(field.dtype)
        fits = (values >= limits.min) & (values <= limits.max)
        if not fits.all():
            raise SugrollError(
                f"byte={word} of {layout.title} holds {exact[fits.argmin()]:.10g}, which does not fit into {name}; "
                "check the byte and its type, or remap= it to a wider field"
            )
        if field.dtype.kind != "f" and (values != exact).any():
            warn(f"{layout.title} has fractions in byte={word}, which {name} cannot hold; they are cut off")
        field[:] = values


def are_weights(headers: Headers) -> bool:
    """Whether a file's first traces hold what a recorder would write into trwf."""
    power, switch = headers["trwf"].astype(int), headers["grnors"].astype(int)
    if np.abs(power).max() > LARGEST_WEIGHT or (power.any() and np.ptp(power[power != 0]) > WIDEST_SPREAD):
        return False
    # A user's 4-byte number runs on into the roll switch's group, which is one for a record and has two companions.
    moves = (np.diff(switch) != 0)[np.diff(headers["fldr"]) == 0]
    alone = switch.max() > SMALL_GROUP and not (headers["grnofr"].any() or headers["grnlof"].any())
    return not (switch.min() < 0 or alone or 2 * moves.sum() > len(moves))


def weights(layout: Layout, raw: Array, warn: Warn = silent) -> Array:
    """What the samples under these headers of the file are multiplied by, as (traces, 1)."""
    headers, told = Headers(raw, layout.order), layout.told
    remapped = "trwf" in dict(told.remap)
    if remapped:
        remap(headers := headers.in_order(layout.order), Headers(raw, layout.order), layout, warn)
    power, ones = headers["trwf"].astype(int), np.ones((len(raw), 1))
    if not power.any() or not (samples.is_integer(layout.code) if told.trcwt is None else told.trcwt):
        return ones
    if not (told.trcwt or remapped or layout.has_weights):
        warn(f"bytes 169-170 of {layout.title} do not look like trace weights, and are ignored; trcwt=1 applies them")
        return ones
    if np.abs(power).max() > LARGEST_WEIGHT:
        warn(f"{layout.title} has weighting factors (bytes 169-170) that no recorder means; those are ignored")
    if told.trcwt is None:
        warn(f"the samples of {layout.title} are weighted by 2^-trwf (bytes 169-170); trcwt=0 leaves them as stored")
    return np.asarray(np.ldexp(1.0, np.where(np.abs(power) <= LARGEST_WEIGHT, -power, 0))[:, None])
