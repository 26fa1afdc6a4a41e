"""What a program says on stderr: messages, and a progress bar on a terminal."""

from __future__ import annotations

import contextlib
import os
import time
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

BAR_AFTER = 2.0  # seconds; a shorter run needs no bar
MOST_REPEATS = 20  # of one kind of warning; a survey with one bad channel must not print a million


class Console:
    def __init__(self, program: str, verbose: bool = False) -> None:
        self.program, self.verbose = program, verbose
        self._said: Counter[str] = Counter()
        self.tally: Counter[tuple[str, str]] = Counter()  # for the closing lines: what happened, and why
        self.listeners: dict[str, Callable[..., None]] = {}
        self._start, self._terminal = time.monotonic(), os.isatty(2)
        self._bar: Any = None

    def say(self, message: str) -> None:
        """One line, whatever the message holds."""
        self.clear()
        line = "".join(letter if letter.isprintable() else "?" for letter in message)
        with contextlib.suppress(OSError):  # a closed stderr must not stop the data
            os.write(2, f"{self.program}: {line}\n".encode(errors="replace"))

    def once(self, message: str, kind: str | None = None) -> None:
        self._limited(message, kind or message, 1)

    def warn(self, message: str, kind: str) -> None:
        """A warning about one gather. Without verbose=1, the later ones of a kind are left out."""
        if self.verbose:
            self.say(message)
        else:
            self._limited(message, kind, MOST_REPEATS)

    def note(self, kind: str, *facts: object) -> None:
        """Pass facts about a gather to the listener of this kind.

        Some messages depend on earlier gathers, which a worker has not seen. Listeners therefore run in the main
        process, and get the facts in the stream's order.
        """
        self.listeners[kind](*facts)

    def _limited(self, message: str, kind: str, most: int) -> None:
        self._said[kind] += 1
        if self._said[kind] <= most:
            self.say(message)
        if self._said[kind] == most > 1:
            self.say("further warnings of this kind are left out; verbose=1 shows them all")

    def progress(self, gathers: int, done: float | None) -> None:
        """``done`` is the share of the input that these gathers make, where that is known."""
        if not self._terminal or time.monotonic() - self._start < BAR_AFTER:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc=self.program, unit=" gathers", initial=gathers, leave=False)
        self._bar.total = max(gathers, round(gathers / done)) if done else None
        self._bar.update(gathers - self._bar.n)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.clear()


class Transcript(Console):
    """A worker's console. It records its messages, which the main process then `replay`s in the stream's order."""

    def __init__(self, verbose: bool) -> None:
        super().__init__("", verbose)
        self._calls: list[tuple[str, tuple[Any, ...]]] = []
        self._terminal = False

    def say(self, message: str) -> None:
        self._calls.append(("say", (message,)))

    def _limited(self, message: str, kind: str, most: int) -> None:
        self._said[kind] += 1
        if self._said[kind] <= most:
            self._calls.append(("_limited", (message, kind, most)))

    def note(self, kind: str, *facts: object) -> None:
        self._calls.append(("note", (kind, *facts)))

    def replay(self, console: Console) -> None:
        console.tally += self.tally
        for name, arguments in self._calls:
            getattr(console, name)(*arguments)


def listed(numbers: Collection[object]) -> str:
    return ", ".join(map(str, list(numbers)[:5])) + (", ..." if len(numbers) > 5 else "")
