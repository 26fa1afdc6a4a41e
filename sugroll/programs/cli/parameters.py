"""How a program is declared, and how its key=value words are read."""

from __future__ import annotations

import contextlib
import importlib
import itertools
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...errors import SugrollError
from ...formats.common import text
from ...formats.common.fields import ENDIAN_VARIABLE
from .. import NAMES

# What Madagascar and SU may add to any command line.
ALIASES = {f"--{name}": name for name in ("out", "dryrun", "readwrite")}
# Environment variables that replace a default. They never override what is detected from the data.
VARIABLES = {"endian": ENDIAN_VARIABLE}
MOST_LINES = 10_000  # of a par file; a longer file was named by mistake


@dataclass(frozen=True)
class Parameter:
    """``default`` is written as a user would write it. Where it is None, so is the value, and ``unset`` is shown.

    ``namesake`` is another program whose parameter of this name means something else; a par file may hold both.
    A second value is refused where the first must stand ``alone``, kept with ``repeat``, and else replaces the first.
    """

    name: str
    kind: Callable[[str], Any]
    default: str | None
    help: str
    unset: str = ""
    repeat: bool = False
    namesake: str = ""
    alone: bool = False


@dataclass(frozen=True)
class Program:
    name: str
    purpose: str
    usage: str
    groups: dict[str, Sequence[Parameter]]
    notes: str
    examples: Sequence[str]
    reads: str
    changes: str
    run: Callable[[Values], None]
    takes_files: bool = False

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for group in self.groups.values() for parameter in group}


@dataclass
class Values:
    """A parsed command line. ``values["name"]`` is a parameter's value.

    ``given`` holds the keys and values that count, as they were written on the command line or in the par file.
    """

    program: str
    words: Sequence[str]
    files: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    given: list[tuple[str, str]] = field(default_factory=list)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def get(self, name: str) -> Any:
        return self.values.get(name)

    def typed(self, name: str) -> list[str]:
        """The words of the command line itself that give this key."""
        return [word for word in self.words if word.startswith(f"{name}=")]


def load(name: str) -> Program:
    program: Program = importlib.import_module(f"..{name}", __package__).PROGRAM
    return program


def parse(program: Program, words: Sequence[str]) -> Values:
    """As in SU, the last of a key wins, and the command line beats the par file wherever par= stands."""
    known, result = program.parameters, Values(program.name, words)
    typed: list[tuple[str, str, str]] = []
    for word in words:
        key, sign, value = word.partition("=")
        if sign and not (program.takes_files and "/" in key):
            typed.append((ALIASES.get(key, key), value, ""))
        elif program.takes_files and (word == "-" or not word.startswith("-")):
            result.files.append(word)
        else:
            remedy = "write key=value without spaces" + ("" if program.takes_files else ", and give the data with <")
            raise SugrollError(f"{text.shown(word)} is not understood; {remedy}, or see --help")
    par = next((value for key, value, _ in reversed(typed) if key == "par"), None)
    filed = read_par(par) if par else []
    for key, _, where in typed + filed:
        if where and key == "par":
            raise SugrollError(f"{where}: a par file cannot name another; copy that one's lines in")
        # One par file may serve a whole pipe, so it may hold the other programs' keys.
        if key not in known and not (where and any(key in load(name).parameters for name in NAMES)):
            guess = text.nearest(key, known)
            remedy = f"did you mean {guess}=?" if guess else "see --help for the keys"
            raise SugrollError(f"{where and where + ': '}{text.shown(key)}= is unknown; {remedy}")
    for name, parameter in known.items():
        ours = [pair for pair in filed if pair[0] == name and not _is_for_namesake(parameter, pair[1])]
        found = [pair for pair in typed if pair[0] == name] or ours
        if parameter.alone and len(found) > 1:
            where = found[1][2]
            raise SugrollError(f"{where and where + ': '}{name}= is given twice; give one list, for all gathers")
        values = [_converted(parameter, value, where) for _, value, where in found]
        result.given += [(name, value) for _, value, _ in (found if parameter.repeat else found[-1:])]
        default = None if parameter.default is None else parameter.kind(parameter.default)
        if not values and name in VARIABLES and (usual := os.environ.get(VARIABLES[name])):
            checked = _converted(parameter, usual, VARIABLES[name])
            default = default and checked
        result.values[name] = tuple(values) if parameter.repeat else values[-1] if values else default
    return result


def read_par(path: str) -> list[tuple[str, str, str]]:
    """Each pair of one of SU's par= files, as (key, value, where it stands)."""
    with text.opened(path, "par=") as raw, text.decoded(raw) as file:
        found = list(itertools.islice(text.lines(file, path), MOST_LINES + 1))
    if len(found) > MOST_LINES:
        raise SugrollError(f"par={text.shown(path)} has over {MOST_LINES} lines; name a parameter file")
    # A backslash ends the lines of a command that was pasted from a script.
    found = [(line.rstrip().removesuffix("\\"), where) for line, where in found]
    return [(*pair, where) for line, where in found for pair in text.tokens(line, where)]


def _is_for_namesake(parameter: Parameter, value: str) -> bool:
    with contextlib.suppress(SugrollError):
        return bool(parameter.namesake and load(parameter.namesake).parameters[parameter.name].kind(value))
    return False


def _converted(parameter: Parameter, value: str, where: str) -> Any:
    try:
        return parameter.kind(value)
    except SugrollError as error:
        raise SugrollError(f"{where and where + ': '}{parameter.name}=: {error}") from None


def word(value: str) -> str:
    if not value or "\0" in value:
        raise SugrollError("the value is empty; give one, or leave the key out")
    return value


def choice(*options: str) -> Callable[[str], str]:
    def convert(value: str) -> str:
        if value not in options:
            guess = text.nearest(value, options)
            remedy = f"did you mean {guess}?" if guess else f"use {' or '.join(options[:6])}"
            raise SugrollError(f"{text.shown(value) or 'nothing'} is unknown; {remedy}")
        return value

    return convert


def flag(value: str) -> bool:
    """SU's 0 and 1, or Madagascar's y and n."""
    if value.lower() not in ("0", "1", "y", "n", "yes", "no", "true", "false"):
        raise SugrollError(f"{text.shown(value) or 'nothing'} is no switch; use 0 or 1, or n or y")
    return value.lower()[0] in "1yt"


def within(
    convert: Callable[[str], float], low: float, high: float = math.inf, above: bool = False
) -> Callable[[str], Any]:
    """A number from ``low`` (or ``above`` it) to ``high``."""

    def checked(value: str) -> float:
        number = convert(value)
        if not low <= number <= high or (above and number == low):
            limit = f" and at most {high:g}" if high < math.inf else ""
            raise SugrollError(f"{value} is out of range; give {'more than' if above else 'at least'} {low:g}{limit}")
        return number

    return checked


positive = within(text.number, 0, above=True)
count = within(text.integer, 0)
