"""SEG-Y's sample formats, as (traces, bytes) and as values."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .overrides import IBM, IEEE, INTEGER, TYPES

# By a word's first byte, the root of its scale, with its sign. The scale itself may lie beyond single precision.
_IBM_ROOT = np.ldexp(np.repeat([1.0, -1.0], 128), 2 * (np.arange(256) % 128 - 64) - 12).astype(np.float32)
_PLAIN_POWERS = range(39, 97)  # biased; their values are normal numbers in single precision


def width(code: int) -> int:
    return int(TYPES[code][1])


def is_ieee(code: int) -> bool:
    return TYPES[code][0] == "f"


def is_integer(code: int) -> bool:
    return code != IBM and not is_ieee(code)


def limits(code: int) -> tuple[float, float]:
    """The least integer of a format, and one more than the greatest."""
    span = 2.0 ** (8 * width(code))
    return (-span / 2, span / 2) if TYPES[code][0] == "i" else (0.0, span)


def decode(raw: Array, code: int, order: str) -> Array:
    """The values; IBM floats, normalised or not, in single precision."""
    if width(code) == 3:
        wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        wide[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        return np.asarray(wide.view(f">{TYPES[code][0]}4")[..., 0] >> 8)
    words = raw.view(order + TYPES[code])
    if code != IBM:
        return words
    root, values = _IBM_ROOT.take(raw[:, 0 if order == ">" else 3 :: 4]), (words & 0xFFFFFF).astype(np.float32)
    with np.errstate(over="ignore"):
        values *= root
        values *= np.abs(root, out=root)
    return np.asarray(values)


def are_plain(raw: Array, code: int, order: str) -> bool:
    """Whether the values in single precision encode to these bytes again, as they nearly always do."""
    if code == IBM:
        words = raw.view(order + "u4").astype(np.uint32)
        power = (words >> 24).astype(np.uint8) & 0x7F
        normal = (words & 0xF00000 != 0) & (power >= _PLAIN_POWERS.start) & (power < _PLAIN_POWERS.stop)
        return bool((normal | (words == 0)).all())
    if code == INTEGER:
        return bool(np.abs(decode(raw, code, order), dtype=float).max() <= 2**24)
    return code == IEEE or width(code) < 4


def encode(values: Array, code: int, order: str) -> Array:
    """Values that the format can hold, as (traces, bytes)."""
    if is_integer(code):
        # Single precision rounds the greatest integers up, to just beyond the format.
        values = np.minimum(values, np.floor(np.nextafter(limits(code)[1], 0)))
    if width(code) == 3:
        wide = values.astype(">i4")[..., None].view(np.uint8)[..., 1:]
        return np.ascontiguousarray(wide[..., :: 1 if order == ">" else -1]).reshape(len(values), -1)
    return np.ascontiguousarray(_ibm(values) if code == IBM else values, order + TYPES[code]).view(np.uint8)


def _ibm(samples: Array) -> Array:
    """IBM floats, rounded to nearest: a sign, a power of 16 biased by 64, and a 24-bit fraction."""
    fraction, power = np.frexp(np.abs(samples))
    hexadecade = -(-power >> 2)
    # Only fractions with leading zero bits are rounded, so none overflows.
    digits = np.rint(np.ldexp(fraction, 24 + power - 4 * hexadecade)).astype(np.uint32)
    first = (hexadecade + 64).astype(np.uint32) | np.signbit(samples).astype(np.uint32) << 7
    return np.asarray((first << 24 | digits) * (digits > 0))
