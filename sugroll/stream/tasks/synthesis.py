"""The work of suklsynth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...formats.common.headers import Headers, set_interval
from ...formats.common.record import check_size
from ...formats.outputs.named import Outputs
from ...formats.su.byteorder import ORDERS
from ...formats.su.writer import write_traces
from ...gather import Array
from ...methods.modelling.shots import Model, shot
from ..engine.console import Console
from ..engine.run import standard_output

CENTIMETRES = 100  # the coordinates' unit
SENSORS = {1: {1: 0j}, 3: {12: 0j, 14: 1 + 0j, 13: 1j}}  # for each number of components, their trid and direction


@dataclass(frozen=True)
class Survey:
    """``traces`` is the receivers on one line, and ``pad`` the zero samples after the ``ns`` modelled ones."""

    shots: int
    traces: int
    ns: int
    dt: float
    dx: float
    near: float
    split: bool
    seed: int
    endian: str
    lines: int
    dline: float
    aside: float
    components: int
    pad: int


def _receivers(survey: Survey) -> tuple[Array, Array]:
    """Each receiver's place from the source, as `shot` takes it, and its offset, negative to the west."""
    count = survey.traces
    right = survey.near + survey.dx * np.arange(count - count // 2 if survey.split else count)
    east = np.r_[-right[: count - len(right)][::-1], right]
    north = survey.dline * (np.arange(survey.lines) - (survey.lines - 1) / 2) - survey.aside
    place = (east + 1j * north[:, None]).ravel() if north.any() else east
    return place, np.copysign(np.abs(place), place.real)


def _record(survey: Survey, model: Model, place: Array, number: int) -> Array:
    """The clean shot and its roll as (2, traces, samples); the components of a receiver follow each other."""
    record = np.zeros((2, len(place), survey.components, survey.ns + survey.pad))
    for at, axis in enumerate(SENSORS[survey.components].values()):
        record[:, :, at, : survey.ns] = shot(model, place, survey.ns, survey.dt, survey.seed, number, axis)
    return record.reshape(2, -1, record.shape[-1])


def synthesize(console: Console, survey: Survey, model: Model, output: str, clean_path: str | None) -> None:
    out, count, ns = standard_output(), survey.traces * survey.lines * survey.components, survey.ns + survey.pad
    check_size(count, ns, "the gather", "lower ntr=, nline= or ns=")
    place, offset = _receivers(survey)
    away, offset = np.repeat(place, survey.components), np.repeat(offset, survey.components)
    channel, trid = np.arange(1, count + 1), np.resize(list(SENSORS[survey.components]), count)
    with Outputs([]) as outputs:
        answer = outputs.open(clean_path, holds="SU") if clean_path else None
        for number in range(survey.shots):
            clean, roll = _record(survey, model, place, number)
            source = number * survey.dx % 1e7  # a long survey starts over before the coordinate words overflow
            headers = Headers.new(count, ORDERS[survey.endian], trid=trid, ns=ns, counit=1, scalco=-CENTIMETRES)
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
            console.progress(number + 1, (number + 1) / survey.shots)
        console.clear()
