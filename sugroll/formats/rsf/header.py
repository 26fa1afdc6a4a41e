"""The text header of a Madagascar RSF file: a history in which the last value of a key wins."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import SugrollError
from ..common import text
from ..common.lookahead import Input

END = b"\x0c\x0c\x04"  # the samples follow
LONGEST = 2**24  # bytes; a history of tens of thousands of programs
AXES = range(1, 10)
_TYPES = {"float": "f4", "int": "i4", "double": "f8", "short": "i2"}
_ORDERS = {"native": "=", "xdr": ">"}
# Only double quotes group, within one line. The repeats are possessive, or they would keep a state for each letter.
_WORD = re.compile(r'(?:[^\s"]++|"[^"\n]*+"?)++')
_KEY = re.compile(r"(in|head|data_format|(?:[nod]|label|unit)[1-9])=")  # all that are read; a history has many more


@dataclass(frozen=True)
class RsfHeader:
    """``history`` is the header as read, and ``title`` names it in messages."""

    history: bytes
    values: dict[str, str]
    title: str

    @classmethod
    def read(cls, source: Input, title: str) -> RsfHeader:
        """Leave ``source`` at the first sample, if they follow."""
        size, most = 1024, LONGEST + len(END)
        while END not in (ahead := source.peek(size)) and len(ahead) == size < most and b"\0" not in ahead:
            size = min(2 * size, most)
        history, mark, _ = ahead.partition(END)
        if len(history) > LONGEST or (not mark and len(ahead) == size):
            raise SugrollError(f"{title} is no RSF header, or is over {LONGEST >> 20} MiB; check it with sfin")
        source.skip(len(history) + len(mark))
        words = (word[0] for word in _WORD.finditer(os.fsdecode(history)))
        values = {key[1]: word[key.end() :].replace('"', "") for word in words if (key := _KEY.match(word))}
        if "in" not in values or "n1" not in values:
            raise SugrollError(f"{title} is text without in= and n1=, so not RSF; give RSF or SU traces")
        if values["in"] in ("stdin", "stdout") and not mark:
            raise SugrollError(f"{title} ends before its samples; check the program that wrote it")
        return cls(history, values, title)

    def programs_after(self, key: str) -> list[str]:
        """The programs that have run since a key was last set. Each adds a line: its version, its name, and so on."""
        lines = re.split(rf"\s{key}=", os.fsdecode(self.history))[-1].splitlines()[1:]
        entries = (line.split() for line in lines if line[:1].strip() and "=" not in line.split()[0])
        return [os.path.basename(words[:2][-1]) for words in entries]

    def number(self, key: str, default: float) -> float:
        with text.located(f"{key}= in {self.title}"):
            return text.number(self.values[key]) if key in self.values else default

    @property
    def shape(self) -> list[int]:
        """n1, n2, ... up to the first that is missing, and at least two."""
        sizes = []
        for axis in AXES:
            if f"n{axis}" not in self.values:
                break
            size = self.number(f"n{axis}", 1)
            if not 1 <= size < 2**53 or size % 1:
                raise SugrollError(f"{self.title} has n{axis}={size:g}; set a whole number above zero with sfput")
            sizes.append(int(size))
        return sizes + [1] * (2 - len(sizes))

    @property
    def rows(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def dtype(self) -> str:
        stated = self.values.get("data_format", "")
        form, _, kind = stated.partition("_")
        if form not in _ORDERS or kind not in _TYPES:
            raise SugrollError(
                f"{self.title} has data_format={text.shown(stated)}; convert it with sfdd type=float form=native"
            )
        return _ORDERS[form] + _TYPES[kind]

    def extended(self, command: str, changes: Mapping[str, object], binary: str | None) -> bytes:
        """The history with our entry. ``binary`` is the file of the samples; None packs them after the header."""
        # Any key=value in a history is live, so the command is written without the signs that make one.
        inert = re.sub(r"[^\w ,.:+/@-]", "_", command.replace("=", ":"), flags=re.ASCII)[:800]
        lines = [f"\t{key}={value}" for key, value in changes.items()]
        lines += [f'\tin="{binary}"'] if binary else ['\tin="stdout"', '\tin="stdin"']
        entry = "\n".join(["", inert, "", *lines, "", ""])
        return self.history.rstrip(b"\n") + b"\n" + os.fsencode(entry) + (b"" if binary else END)
