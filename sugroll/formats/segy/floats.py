"""Tells IBM floats from IEEE floats, whatever a file's label says. ARAM recorders, for one, label IEEE as IBM.

The evidence is the first hexadecimal digit of IBM's fraction. Normalised IBM floats never have 0 there. In IEEE
floats that digit is the exponent's last bit and three bits of the mantissa, so 0 is as common as its neighbours,
and the digits from 8 on each cover twice as many values as those below.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .codes import IBM, IEEE

NAMES = {IBM: "IBM floats", IEEE: "IEEE floats"}
TESTED_WORDS = 50_000  # enough to settle it many times over
ZERO_DIGIT = (0.02, 0.35)  # share of IEEE words whose digit is 0: about 0.09, and more for small whole numbers
SURELY_IBM = 300  # distinct words; as IEEE, the chance that none has the digit 0 is below 1e-11
JUMP = 1.25  # of the counts from the digits 5-7 to 8-10: 1.5 to 2 in IEEE words, and 0.7 to 1 in IBM's
SURE = 5.0  # standard deviations by which a count must exceed IEEE's to rule it out


def true_float(raw: Array, code: int, order: str) -> tuple[int, bool] | None:
    """Which floats these are that are labelled ``code``, and whether that is in doubt; None if all are zero."""
    words = raw.view(order + "u4")
    words = words[words << 1 != 0]
    words = np.unique(words[:: len(words) // TESTED_WORDS + 1].astype(np.uint32))
    if not len(words):
        return None
    counts = np.bincount(words >> 20 & 0x7FF, minlength=0x800).reshape(-1, 16)  # by exponent byte and digit
    zeros = counts[:, 0].sum() / len(words)
    if code == IEEE:
        # A narrow range of true IEEE values may lack the 0 too, but cannot pass from one exponent into the next.
        passes = (counts[:-1, 15] * counts[1:, 1]).any()
        return IBM if not zeros and passes and len(words) >= SURELY_IBM else IEEE, False
    if not ZERO_DIGIT[0] < zeros < ZERO_DIGIT[1]:
        return IBM, bool(counts[:, 0].sum() > 2) and len(words) < SURELY_IBM  # some writers give zero an exponent
    return (IEEE, False) if _looks_ieee(counts) else (IBM, True)


def _looks_ieee(counts: Array) -> bool:
    """Whether words with IEEE's share of the digit 0 have its other marks too, or are unnormalised IBM floats."""
    # The digit 0 follows the last digits of the exponent below, and covers twice as many values.
    expected = 2 * JUMP * np.r_[0, counts[:-1, -4:].mean(axis=1)]
    if (counts[:, 0] > expected + SURE * np.sqrt(2 * expected + 4)).any():
        return False
    # The count cannot jump in an exponent where the amplitudes end before it.
    reaching = counts[counts[:, 11:].any(axis=1)]
    below, above = int(reaching[:, 5:8].sum()), int(reaching[:, 8:11].sum())
    return bool(above > JUMP * below and above - below > np.sqrt(above + below))
