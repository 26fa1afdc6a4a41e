"""What is said of every gather, whatever the task and wherever it runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...errors import SugrollError
from ...formats.record import Record
from .console import Console, listed

Result = TypeVar("Result")


def outcome(record: Record, result: Callable[[], Result], console: Console) -> Result:
    """The task's result, after the warnings about its gather. An error gets the gather's name."""
    for warning in record.warnings:
        console.once(f"{record.name}: {warning}", kind=warning[:20])
    bad = np.flatnonzero(~record.gather.finite()) + 1
    if len(bad):
        console.warn(f"{record.name}: NaN or infinity in trace {listed(bad)}; passed through", "finite")
    try:
        return result()
    except SugrollError as error:
        raise SugrollError(f"{record.name}: {error}") from None
