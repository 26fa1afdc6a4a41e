"""Moves numbers from any place of a SEG-Y trace header into SU's fields, as segyread's remap= and byte= do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..headers import Headers, Warn
from . import samples
from .layout import Layout
from .overrides import LETTERS, Overrides, Word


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


def with_floats_told(layout: Layout, first: Headers, warn: Warn) -> Overrides:
    """The layout's overrides, with IEEE for each float of the ``first`` headers that cannot be IBM's."""

    def told(word: Word) -> Word:
        if word.letter != "f":
            return word
        bits = np.ascontiguousarray(first.raw[:, word.span]).view(first.order + "u4")
        unnormalised = ((bits & 0xF00000 == 0) & (bits << 1 != 0)).any()
        return (
            _float(word, "e", layout.title, warn) if unnormalised or abs(values_of(word, first)).max() > 2**31 else word
        )

    return replace(layout.told, remap=tuple((name, told(word)) for name, word in layout.told.remap))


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
