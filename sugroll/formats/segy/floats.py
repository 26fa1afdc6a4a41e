"""Tells what 4-byte samples are, whatever a file's label says. ARAM recorders, for one, label IEEE floats as IBM.

Between those two, the evidence is the first hexadecimal digit of IBM's fraction. Normalised IBM floats never have 0
there. In IEEE floats that digit is the exponent's last bit and three bits of the mantissa, so 0 is as common as its
neighbours, and the digits from 8 on each cover twice as many values as those below.

Only clear evidence overrides a label. Where it is weak, the label stands and a message names the other reading.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...gather import Array
from ..common.headers import Warn
from ..su.byteorder import FEWEST_WORDS, USUAL_EXPONENTS, is_swapped
from .layout import Layout
from .overrides import IBM, IEEE, INTEGER

NAMES = {IBM: "IBM floats", INTEGER: "4-byte integers", IEEE: "IEEE floats"}
AMBIGUOUS = {
    IBM: "has IBM floats that are not normalised; if they look wrong, try format=5 (IEEE)",
    IEEE: "has IEEE floats that could be IBM's; if they look wrong, try format=1 (IBM)",
}
TESTED_WORDS = 50_000  # enough to settle it many times over
SMALL = 2**27  # integers below this, read as floats, are under 1e-33 or, if negative, beyond 1e33
ZERO_DIGIT = (0.02, 0.35)  # share of IEEE words whose digit is 0: about 0.09, and more for small whole numbers
LIKELY_IBM, SURELY_IBM = 100, 300  # distinct words; as IEEE, the chance that none has the digit 0 is 1e-4 and 1e-12
JUMP = 1.25  # of the counts from the digits 5-7 to 8-10: 1.5 to 2 in IEEE words, and 0.7 to 1 in IBM's
CLEAR = 4.0  # standard deviations that this jump must have
CLEAR_BITS = 10  # odds of a thousand to one, which settle it where the jump is not clear
SURE = 5.0  # standard deviations by which a count must exceed IEEE's to rule it out


def evidence(raw: Array, order: str) -> Array:
    """The words of (traces, bytes) samples that are not zero."""
    words = raw.view(order + "u4")
    return np.asarray(words[words << 1 != 0], np.uint32)


def judged(layout: Layout, words: Array, warn: Warn) -> Layout:
    """The layout with the true code and byte order of its samples. A code that the user gave stays."""
    title, label = layout.title, layout.code
    if label != INTEGER and is_swapped(words):
        warn(f"{title} has its samples in another byte order than its headers, and is read as such")
        layout, words = replace(layout, swapped=True), words.byteswap()
    if layout.told.code is not None:
        return layout
    code, ambiguous = true_code(words, label)
    if code != label:
        warn(
            f"{title} is labelled as {NAMES[label]} but holds {NAMES[code]}, and is read as such; "
            f"format={label} overrides this"
        )
    if ambiguous:
        warn(f"{title} {AMBIGUOUS[code]}")
    return replace(layout, code=code)


def true_code(words: Array, label: int) -> tuple[int, bool]:
    """The format of these consecutive words, and whether they could be another."""
    in_turn, words = words[:TESTED_WORDS], np.unique(words[:: len(words) // TESTED_WORDS + 1])
    if _are_integers(words, label):
        return INTEGER, False
    counts = np.bincount(words >> 20 & 0x7FF, minlength=0x800).reshape(-1, 16)  # by exponent byte and digit
    zeros = counts[:, 0].sum() / len(words)
    if label == IEEE:
        # A narrow range of true IEEE values may lack the 0 too, but cannot pass from one exponent into the next.
        odd = not zeros and bool((counts[:-1, 15] * counts[1:, 1]).any())
        return (IBM, False) if odd and len(words) >= SURELY_IBM else (IEEE, odd and len(words) >= LIKELY_IBM)
    if not ZERO_DIGIT[0] < zeros < ZERO_DIGIT[1]:
        return IBM, bool(counts[:, 0].sum() > 2) and len(words) < SURELY_IBM  # some writers give zero an exponent
    return (IEEE, False) if _looks_ieee(counts, in_turn) else (IBM, True)


def _are_integers(words: Array, label: int) -> bool:
    if len(words) < FEWEST_WORDS:
        return label == INTEGER
    if label != INTEGER:
        return bool(np.mean(np.abs(words.view(np.int32).astype(float)) < SMALL) > 0.9)
    # Floats, read as integers, would change their sign without ever coming near zero.
    exponent = words >> 23 & 255
    usual = np.mean((USUAL_EXPONENTS[0] < exponent) & (exponent < USUAL_EXPONENTS[1]))
    return not (usual > 0.99 and 0.1 < np.mean(words >> 31) < 0.9)


def _looks_ieee(counts: Array, words: Array) -> bool:
    """Whether words with IEEE's share of the digit 0 have its other marks too, or are unnormalised IBM floats."""
    # The digit 0 follows the last digits of the exponent below, and covers twice as many values.
    expected = 2 * JUMP * np.r_[0, counts[:-1, -4:].mean(axis=1)]
    if (counts[:, 0] > expected + SURE * np.sqrt(2 * expected + 4)).any():
        return False
    # The count cannot jump in an exponent where the amplitudes end before it.
    reaching = counts[counts[:, 11:].any(axis=1)]
    below, above = int(reaching[:, 5:8].sum()), int(reaching[:, 8:11].sum())
    if above > JUMP * below and above - below > CLEAR * np.sqrt(above + below):
        return True
    return above > below and _bits_saved_by_ieee(words) > CLEAR_BITS


def _bits_saved_by_ieee(words: Array) -> float:
    """How much likelier the words are as IEEE floats, going by each sample's size against the one before."""
    words = words[words & 0xFFFFFF != 0]
    fraction, power = np.log2(words & 0xFFFFFF), words >> 24 & 0x7F
    mantissa, exponent = np.log2(words & 0x7FFFFF | 0x800000), words >> 23 & 0xFF
    # An IBM writer has also chosen each word's leading zeros, or else its exponent.
    as_ibm = _bits(np.diff(fraction + 4 * power)) + fraction.sum() + min(_bits(fraction / 4), _bits(power))
    return float(as_ibm - _bits(np.diff(mantissa + exponent)) - mantissa.sum())


def _bits(values: Array) -> float:
    """The bits needed to encode the values' whole parts: their entropy, plus one for each distinct value."""
    counts = np.unique(np.floor(values), return_counts=True)[1]
    return float(len(counts) - counts @ np.log2(counts / len(values)))
