"""The work of suklsynth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...formats.files import Outputs
from ...formats.headers import Headers, set_interval
from ...formats.record import check_size
from ...formats.su.byteorder import ORDERS
from ...formats.su.writer import write_traces
from ...methods.modelling.shots import Model, shot
from ..engine.console import Console
from ..engine.run import standard_output

CENTIMETRES = 100  # the coordinates' unit


@dataclass(frozen=True)
class Survey:
    shots: int
    traces: int
    ns: int
    dt: float
    dx: float
    near: float
    split: bool
    seed: int
    endian: str


def synthesize(console: Console, survey: Survey, model: Model, output: str, clean_path: str | None) -> None:
    out, count = standard_output(), survey.traces
    check_size(count, survey.ns, "the gather", "lower ntr= or ns=")
    right = survey.near + survey.dx * np.arange(count - count // 2 if survey.split else count)
    offset = np.r_[-right[: count - len(right)][::-1], right]
    channel = np.arange(1, count + 1)
    with Outputs([]) as outputs:
        answer = outputs.open(clean_path) if clean_path else None
        for number in range(survey.shots):
            clean, roll = shot(model, offset, survey.ns, survey.dt, survey.seed, number)
            source = number * survey.dx % 1e7  # a long survey starts over before the coordinate words overflow
            headers = Headers.new(count, ORDERS[survey.endian], trid=1, ns=survey.ns, counit=1, scalco=-CENTIMETRES)
            headers["tracl"][:] = headers["tracr"][:] = number * count + channel
            headers["fldr"][:] = headers["ep"][:] = number + 1
            headers["tracf"][:], headers["offset"][:] = channel, np.rint(offset)
            headers["sx"][:], headers["gx"][:] = np.rint(source * CENTIMETRES), np.rint((source + offset) * CENTIMETRES)
            set_interval(headers, survey.dt, "dt=", console.once)
            write_traces(out, headers, {"data": clean + roll, "clean": clean, "noise": roll}[output])
            if answer:
                write_traces(answer, headers, clean)
            console.progress(number + 1, (number + 1) / survey.shots)
        console.clear()
