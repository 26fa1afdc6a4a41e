"""Spreads a message over many traces, so that any few of them give it back (a Reed-Solomon code).

The message's words are the coefficients of polynomials, with arithmetic modulo a prime. A trace's share is the
polynomials' values at its number. Any ``needed`` values settle a polynomial of ``needed`` coefficients.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array

PRIME = 65521  # the largest that a 16-bit header word holds


def words_of(message: bytes) -> list[int]:
    """The digits of the message as one number in base `PRIME`, lowest first. It must not begin with a zero byte."""
    number, words = int.from_bytes(message, "big"), []
    while number:
        number, word = divmod(number, PRIME)
        words.append(word)
    return words


def message_of(words: Array) -> bytes:
    number = 0
    for word in reversed(words.ravel().tolist()):
        number = number * PRIME + word
    return number.to_bytes(-(-number.bit_length() // 8), "big")


def split(coefficients: Array, numbers: Array) -> Array:
    """(traces, width) shares from (needed, width) coefficients."""
    shares = np.zeros((len(numbers), coefficients.shape[1]), np.int64)
    for row in coefficients[::-1]:
        shares = (shares * (numbers[:, None] % PRIME) + row) % PRIME
    return shares


def join(shares: Array, numbers: Array, needed: int) -> Array | None:
    """The coefficients, by Newton's interpolation; None if too few traces are left."""
    points, rows = (values[:needed] for values in np.unique(numbers % PRIME, return_index=True))
    if len(points) < needed:
        return None
    differences = shares[rows].astype(np.int64)
    for step in range(1, needed):
        inverse = np.array([pow(gap, -1, PRIME) for gap in (points[step:] - points[:-step]).tolist()])
        differences[step:] = (differences[step:] - differences[step - 1 : -1]) * inverse[:, None] % PRIME
    coefficients = np.zeros_like(differences)
    for point, difference in zip(points[::-1], differences[::-1], strict=True):
        coefficients = (np.vstack([difference, coefficients[:-1]]) - point * coefficients) % PRIME
    return coefficients
