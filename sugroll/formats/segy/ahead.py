"""A view of the bytes to come, so that a pipe is read like a file."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..record import Input

BLOCK_BYTES = 2**22  # read at once


class Ahead:
    """``position`` counts the bytes that were skipped."""

    def __init__(self, source: Input) -> None:
        self._source, self._held, self._ended = source, np.empty(0, np.uint8), False
        self.position = 0

    def view(self, start: int, count: int) -> Array:
        """``count`` bytes from ``start`` bytes ahead, or as many as there are."""
        pieces, missing = [self._held], start + count - len(self._held)
        while missing > 0 and not self._ended:
            piece = np.empty(BLOCK_BYTES, np.uint8)
            got = self._source.read_all(piece.data)
            pieces.append(piece[:got])
            missing, self._ended = missing - got, got < BLOCK_BYTES
        if len(pieces) > 1:
            self._held = np.concatenate(pieces)
        return self._held[start : start + count]

    def left(self, most: int) -> int:
        """How many bytes are left, counted up to ``most``."""
        return len(self.view(0, most))

    def size(self) -> int | None:
        """Of the whole input, where that is known by now."""
        return self.position + len(self._held) if self._ended else self._source.size

    def skip(self, count: int) -> None:
        self._held, self.position = self._held[count:], self.position + count
