"""SU's par= files."""

from __future__ import annotations

from ...errors import SugrollError
from ..files import opened
from ..text import decoded, read_line, shown, tokens

MOST_LINES = 10_000


def read_par(path: str) -> list[tuple[str, str, str]]:
    """Each pair as (key, value, where it stands)."""
    pairs: list[tuple[str, str, str]] = []
    with opened(path, "par=") as raw, decoded(raw) as file:
        for count in range(1, MOST_LINES + 2):
            if not (line := read_line(file, where := f"{shown(path)} line {count}")):
                return pairs
            # A backslash ends the lines of a command that was pasted from a script.
            pairs += [(key, value, where) for key, value in tokens(line.rstrip().removesuffix("\\"), where)]
    raise SugrollError(f"par={shown(path)} has over {MOST_LINES} lines; name a parameter file")
