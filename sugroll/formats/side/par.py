"""SU's par= files."""

from __future__ import annotations

from ...errors import SugrollError
from ..text import decoded, read_line, shown, tokens

MOST_LINES = 10_000


def read_par(path: str) -> list[tuple[str, str, str]]:
    """Each pair as (key, value, where it stands)."""
    pairs: list[tuple[str, str, str]] = []
    try:
        with open(path, "rb") as raw, decoded(raw) as file:
            for count in range(1, MOST_LINES + 2):
                where = f"{shown(path)} line {count}"
                line = read_line(file, where)
                if not line:
                    return pairs
                # A backslash ends the lines of a command that was pasted from a script.
                pairs += [(key, value, where) for key, value in tokens(line.rstrip().removesuffix("\\"), where)]
    except OSError as error:
        raise SugrollError(f"cannot read par={shown(path)}: {error.strerror}; check the name") from None
    raise SugrollError(f"par={shown(path)} has over {MOST_LINES} lines; name a parameter file")
