"""Files that people name or write: par and picks files in any common encoding, their key=value words, and numbers."""

from __future__ import annotations

import contextlib
import io
import json
import math
import re
from collections.abc import Iterable, Iterator

from ...errors import SugrollError
from ...region import Range

LONGEST_LINE = 100_000  # characters
ASCII = bytes([9, 10, 13, *range(32, 127)])
EBCDIC = bytes(range(32, 127)).decode().encode("cp037")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # byte-order marks, zero-width spaces, DOS's end of file
_QUOTED = "\"[^\"]*\"|'[^']*'|\u201c[^\u201d]*\u201d|\u2018[^\u2019]*\u2019"
_WORD = re.compile(rf"\s*(?:(#.*)|({_QUOTED})|(=)|([^\s=\"'\u201c\u2018][^\s=]*)|(\S))")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def opened(path: str, key: str = "") -> io.BufferedReader:
    """A named input. ``key`` is the parameter that has named it, as in ``infile=``."""
    try:
        return open(path, "rb")
    except OSError as error:
        raise SugrollError(f"cannot read {key}{shown(path)}: {error.strerror}; check the name") from None


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put ``where`` ahead of the message of any `SugrollError` in the block."""
    try:
        yield
    except SugrollError as error:
        raise SugrollError(f"{where}: {error}") from None


def is_text(raw: bytes, share: float = 0.6) -> bool:
    """Whether more than this share of the bytes are printable, all in ASCII or all in EBCDIC."""
    return any(len(raw) - len(raw.translate(None, code)) > share * len(raw) for code in (ASCII, EBCDIC))


def decoded(file: io.BufferedReader) -> io.TextIOWrapper:
    """The file as text with any line ends. Bytes of a legacy code page stay as they are, as file names need."""
    encoding = json.detect_encoding(file.peek(4)[:4])  # UTF-8, UTF-16 or UTF-32, with or without a mark
    return io.TextIOWrapper(file, encoding, "surrogateescape" if encoding.startswith("utf-8") else "replace")


def lines(file: io.TextIOWrapper, name: str) -> Iterator[tuple[str, str]]:
    """Each line, and where it stands. A byte-order mark and the line's end do not count towards its length."""
    for count, line in enumerate(iter(lambda: file.readline(LONGEST_LINE + 3), ""), 1):
        where = f"{shown(name)} line {count}"
        if len(line.removeprefix("\ufeff").removesuffix("\n")) > LONGEST_LINE or "\0" in line:
            raise SugrollError(f"{where} is binary or over {LONGEST_LINE} characters long; name a plain text file")
        yield line, where


def visible(line: str) -> str:
    return _INVISIBLE.sub("", line)


def tokens(line: str, where: str) -> list[tuple[str, str]]:
    """The key=value pairs of one line. Spaces may surround ``=`` and follow commas; ``#`` starts a comment."""
    words: list[tuple[str, bool]] = []  # (text, whether it is the sign =)
    for comment, quoted, sign, plain, stray in _WORD.findall(visible(line).strip()):
        if stray:
            raise SugrollError(f"{where}: a quote is not closed; close it on the same line")
        if quoted and "=" in quoted and not (words and words[-1][1]):  # "key=value", as typed for a shell
            key, _, value = quoted[1:-1].partition("=")
            words += [(key.strip(), False), ("=", True), (value.strip(), False)]
        elif not comment:
            words.append((quoted[1:-1] if quoted else sign or plain, bool(sign)))
    signs = [is_sign for _, is_sign in words] + [False] * 3
    pairs, at = [], 0
    while at < len(words):
        key = words[at][0]
        if signs[at] or not signs[at + 1]:
            raise SugrollError(
                f"{where}: {shown(key)} is not key=value; join lists with commas, quote spaces, put a space before #"
            )
        if at + 2 == len(words) or signs[at + 2] or signs[at + 3]:
            raise SugrollError(f"{where}: {shown(key)}= has no value; give one, in quotes if it holds =")
        value, at = words[at + 2][0], at + 3
        while at < len(words) and not (signs[at] or signs[at + 1]) and "," in value[-1:] + words[at][0][:1]:
            value, at = value + words[at][0], at + 1
        pairs.append((key, value))
    return pairs


def shown(text: str, longest: int = 200) -> str:
    """Someone else's text, safe and short enough for a one-line message."""
    plain = "".join(letter if letter.isprintable() else "?" for letter in text[:longest])
    return plain + ("..." if len(text) > longest else "")


def nearest(word: str, known: Iterable[str]) -> str | None:
    import difflib

    return next(iter(difflib.get_close_matches(word.lower()[:40], list(known), 1, 0.6)), None)


def number(text: str) -> float:
    """A finite decimal number. The error is a phrase for the caller to put after the key."""
    text = text.strip()
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        hint = "with a decimal point, not a comma" if "," in text else "such as 0.25, without a unit"
        raise SugrollError(f"{shown(text) or 'nothing'} is not a number; write one {hint}")
    return float(text)


def integer(text: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,18}", text.strip()):
        raise SugrollError(f"{shown(text) or 'nothing'} is not a whole number; write digits only")
    return int(text)


def items(text: str) -> list[str]:
    """The parts of a comma-separated list."""
    parts = [part.strip() for part in text.split(",")]
    if ";" in text or any(re.match(r"0[0-9]", part) for part in parts[1:]):
        raise SugrollError(f"{shown(text)} seems to have decimal commas; write 0.25 and put commas between values")
    return parts


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(number, items(text)))


def times(text: str) -> tuple[float | Range, ...]:
    """A list in which any number may be a range ``low:high:count``."""
    return tuple(_range(item) if ":" in item else number(item) for item in items(text))


def _range(text: str) -> Range:
    parts = text.split(":")
    if len(parts) != 3:
        raise SugrollError(f"{shown(text)} is no range; write low:high:count, with decimal points")
    return Range(number(parts[0]), number(parts[1]), integer(parts[2]))
