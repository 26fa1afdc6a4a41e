"""The work of suklsynth."""

from __future__ import annotations

import numpy as np

from ...engine.console import Console
from ...engine.run import standard_output
from ...formats.common.headers import Headers, set_interval
from ...formats.outputs.named import Outputs
from ...formats.su.byteorder import ORDERS
from ...formats.su.writer import write_traces
from ...synthesis.surveys import Acquisition

CENTIMETRES = 100  # the coordinates' unit


def synthesize(
    console: Console, survey: Acquisition, shots: int, endian: str, output: str, clean_path: str | None
) -> None:
    out, away, count, ns = standard_output(), survey.place, len(survey.place), survey.ns
    offset, channel, trid = np.copysign(np.abs(away), away.real), np.arange(1, count + 1), survey.trid
    with Outputs([]) as outputs:
        answer = outputs.open(clean_path, holds="SU") if clean_path else None
        for number in range(shots):
            clean, roll = survey.shot(number)
            source = number * survey.dx % 1e7  # a long survey starts over before the coordinate words overflow
            headers = Headers.new(count, ORDERS[endian], trid=trid, ns=ns, counit=1, scalco=-CENTIMETRES)
            headers["tracl"][:] = headers["tracr"][:] = number * count + channel
            headers["fldr"][:] = headers["ep"][:] = number + 1
            headers["tracf"][:], headers["offset"][:] = channel, np.rint(offset)
            headers["sx"][:], headers["gx"][:] = (
                np.rint(source * CENTIMETRES),
                np.rint((source + away.real) * CENTIMETRES),
            )
            headers["gy"][:] = np.rint(away.imag * CENTIMETRES)
            set_interval(headers, survey.dt, "dt=", console.once)
            write_traces(out, headers, {"data": clean + roll, "clean": clean, "noise": roll}[output])
            if answer:
                write_traces(answer, headers, clean)
            console.progress(number + 1, (number + 1) / shots)
        console.clear()
