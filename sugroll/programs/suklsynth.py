"""suklsynth: generates shot gathers, whose part without ground roll is known."""

from __future__ import annotations

import numpy as np

from ..errors import SugrollError
from ..formats.common import text
from ..formats.common.fields import MOST_SAMPLES
from ..formats.common.headers import Headers, set_interval
from ..formats.common.record import check_size
from ..formats.outputs.named import Outputs
from ..formats.su.byteorder import ORDERS
from ..formats.su.writer import write_traces
from ..synthesis.shots import Model
from ..synthesis.surveys import Acquisition, drawn, modelled, receivers
from ..synthesis.table import KINDS
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, count, flag, positive, within, word
from .common.run import standard_output

LONGEST_SPREAD = 1e7  # metres; its coordinates still fit the header words in centimetres
CENTIMETRES = 100  # the coordinates' unit


def components(value: str) -> int:
    return int(choice("1", "3")(value))


def run(values: Values) -> None:
    survey = _drawn(values) if values["draw"] else _modelled(values)

    out, console = standard_output(), shared.console_of(values)
    with Outputs([]) as outputs:
        answer = outputs.open(values["clean"], holds="SU") if values["clean"] else None
        for number in range(values["nshot"]):
            clean, roll = survey.shot(number)
            headers = _headers(survey, number, values["endian"])
            set_interval(headers, survey.dt, "dt=", console.once)
            write_traces(out, headers, {"data": clean + roll, "clean": clean, "noise": roll}[values["output"]])
            if answer:
                write_traces(answer, headers, clean)
            console.progress(number + 1, (number + 1) / values["nshot"])
        console.clear()


def _headers(survey: Acquisition, number: int, endian: str) -> Headers:
    """Those of the shot ``number``, from 0."""
    away, count = survey.place, len(survey.place)
    source = number * survey.dx % LONGEST_SPREAD  # a long survey starts over before the coordinate words overflow
    headers = Headers.new(count, ORDERS[endian], trid=survey.trid, ns=survey.ns, counit=1, scalco=-CENTIMETRES)
    headers["tracf"][:] = channel = np.arange(1, count + 1)
    headers["tracl"][:] = headers["tracr"][:] = number * count + channel
    headers["fldr"][:] = headers["ep"][:] = number + 1
    headers["offset"][:] = np.rint(np.copysign(np.abs(away), away.real))
    for name, metres in (("sx", source), ("gx", source + away.real), ("gy", away.imag)):
        headers[name][:] = np.rint(metres * CENTIMETRES)
    return headers


def _drawn(values: Values) -> Acquisition:
    chosen = {one.name for one in (*PROGRAM.groups["the survey"], *GROUND)} - {"nshot", "seed", "draw"}
    if extra := [name for name, _ in values.given if name in chosen and (name, values[name]) != ("modes", 0)]:
        raise SugrollError(f"draw= chooses {extra[0]}= at random; leave out one or the other")

    return drawn(values["draw"], values["modes"] > 0, values["seed"])


def _modelled(values: Values) -> Acquisition:
    split = values["spread"] == "split"
    near = values["dx"] / 2 * split if values["near"] is None else values["near"]
    if near + values["ntr"] * values["dx"] > LONGEST_SPREAD:
        raise SugrollError(f"the spread is over {LONGEST_SPREAD:g} m long; lower dx=, ntr= or near=")
    on_a_line = values["nline"] > 1 and values["nline"] % 2  # where the middle of the patch would put the source
    aside = values["dline"] / 2 * on_a_line if values["aside"] is None else values["aside"]
    if abs(aside) + values["nline"] * values["dline"] > LONGEST_SPREAD:
        raise SugrollError(f"the patch is over {LONGEST_SPREAD:g} m wide; lower dline=, nline= or aside=")
    if values["pad"] / values["dt"] + values["ns"] >= MOST_SAMPLES + 0.5:
        raise SugrollError(
            f"pad={values['pad']:g} makes a trace longer than {MOST_SAMPLES} samples; give it in seconds"
        )
    if not all(1 / MOST_SAMPLES < values[name] * values["dt"] < 0.5 for name in ("froll", "frefl")):
        raise SugrollError(
            f"dt={values['dt']:g} cannot sample froll= and frefl=; keep them below {0.5 / values['dt']:g} Hz"
        )

    pad = round(values["pad"] / values["dt"])
    count = values["ntr"] * values["nline"] * values["components"]
    check_size(count, values["ns"] + pad, "the gather", "lower ntr=, nline= or ns=")
    place = receivers(values["ntr"], values["dx"], near, split, values["nline"], values["dline"], aside)
    model = Model(**{parameter.name: values[parameter.name] for parameter in GROUND})
    return modelled(model, place, values["ns"], pad, values["dt"], values["dx"], values["components"], values["seed"])


GROUND = [
    Parameter("vroll", positive, "450", "velocity of the ground roll near its peak frequency (m/s)"),
    Parameter("froll", positive, "12", "its peak frequency (Hz)"),
    Parameter("modes", within(text.integer, 0, 5), "1", "its modes, each faster than the last: 1 to 5; 0 for no roll"),
    Parameter("q", within(text.number, 1), "25", "its quality factor; a high one keeps its high frequencies"),
    Parameter("roughness", within(text.number, 0, 0.5), "0", "scatter of its slowness from place to place, as a share"),
    Parameter("scatter", within(text.number, 0, 10), "0", "amplitude of backscattered roll against the direct one"),
    Parameter("scatterers", within(text.integer, 1, 1000), "1", "obstacles that share scatter=; many give a coda"),
    Parameter("snr", within(text.number, -100, 100), "-12", "energy of all else against that of the roll (dB)"),
    Parameter("vrefl", positive, "2000", "velocity of the shallowest reflections (m/s)"),
    Parameter("frefl", positive, "32", "peak frequency of reflections and first breaks (Hz)"),
    Parameter("breaks", flag, "1", "0 leaves out the first breaks"),
    Parameter("weathering", within(text.number, 0, 1000), "0", "thickness of a slow layer that bends them (m)"),
    Parameter("reflectivity", within(text.number, 0, 1000), "1", "factor on the reflections, against the first breaks"),
    Parameter("ambient", within(text.number, 0, 1000), "0.1", "amplitude of random noise against the reflections"),
    Parameter("statics", within(text.number, 0, 1), "0", "scatter of the traces' time shifts (s)"),
    Parameter(
        "dip", within(text.number, 0, 60), "0", "scatter of the reflectors' dips, so that events cross (degrees)"
    ),
    Parameter("steep", within(text.integer, 0, 1000), "0", "further reflectors, which dip by 25 to 60 degrees"),
    Parameter("faults", within(text.integer, 0, 100), "0", "faults that shift the reflectors, and diffract"),
    Parameter("diffractions", within(text.integer, 0, 1000), "0", "point diffractors among the reflectors"),
    Parameter(
        "decay", within(text.number, 0, 4), "0", "power of time by which amplitudes fall; 2 is like a raw record"
    ),
    Parameter("coupling", within(text.number, 0, 3), "0", "scatter of the natural logarithm of the traces' gains"),
    Parameter("reversed", within(text.integer, 0), "0", "traces of reversed polarity in each shot"),
    Parameter("spikes", within(text.integer, 0, 10**6), "0", "single samples at ten times each shot's peak"),
    Parameter(
        "anisotropy", within(text.number, 0, 0.5), "0", "share by which the roll's slowness changes with azimuth"
    ),
]
PROGRAM = Program(
    name="suklsynth",
    purpose="generate shot gathers with reflections and dispersive ground roll",
    usage=">stdout [optional parameters]",
    groups={
        "the survey": [
            Parameter("nshot", within(text.integer, 1, 10**7), "1", "number of shots"),
            Parameter("ntr", within(text.integer, 1), "96", "receivers on a line"),
            Parameter("ns", within(text.integer, 1, MOST_SAMPLES), "1001", "samples in a trace"),
            Parameter("dt", shared.interval, "0.002", "sample interval (s)"),
            Parameter("dx", positive, "10", "trace spacing (m)"),
            Parameter("spread", choice("split", "end-on"), "split", "split or end-on"),
            Parameter("near", within(text.number, 0), None, "nearest offset (m); 0 for end-on", "dx/2"),
            Parameter("nline", within(text.integer, 1, 10**4), "1", "receiver lines, running east; more than 1 is 3-D"),
            Parameter("dline", positive, "200", "distance between receiver lines (m)"),
            Parameter("aside", text.number, None, "source north of the patch's middle (m)", "(between lines)"),
            Parameter("components", components, "1", "1, or 3 for vertical, in-line and cross-line (trid 12, 14, 13)"),
            Parameter("pad", within(text.number, 0), "0", "zeros after the ns samples of each trace (s)"),
            Parameter("draw", choice("any", *KINDS), None, f"random shots of a kind: any, {', '.join(KINDS)}"),
            Parameter("seed", count, "1", "the same seed gives the same survey"),
        ],
        "the ground": GROUND,
        "output": [
            Parameter("output", choice("data", "clean", "noise"), "data", "data, clean (without roll) or noise (roll)"),
            Parameter("clean", word, None, "file that also gets the shots without roll"),
            Parameter("endian", shared.byte_order, "big", "byte order: big or little"),
            *shared.BASICS,
        ],
    },
    notes="""
    All shots share their reflectors. The roll's velocity and frequency vary a little from shot to shot.

    draw= makes shots like those from which suklfilter learnt to find the roll. The seed then chooses the spread and
    the sampling, and each shot has its own ground, noise and gain. Of the ground's parameters only modes=0 applies.

    Of the examples, sensors.su is a dense line of single sensors, with roll in the reflections' band and 40 dB above
    them at its core. hammer.su is a near-surface shot: weak first breaks, aliased roll and its coda.
    """,
    examples=[
        "suklsynth nshot=10 clean=answer.su >shots.su",
        "suklsynth draw=hammer seed=7 nshot=4 >random.su",
        "suklsynth nline=6 ntr=80 dx=30 dt=0.004 components=3 >patch.su",
        "suklsynth dip=10 diffractions=5 statics=0.004 decay=2 coupling=0.3 pad=0.5 >hard.su",
        "suklsynth steep=6 faults=2 statics=0.02 reversed=2 spikes=3 >rough.su",
        "suklsynth ntr=320 dx=5 vroll=350 froll=22 modes=5 q=50 roughness=0.04 "
        "scatter=0.15 scatterers=4 snr=-43 >sensors.su",
        "suklsynth ntr=48 dx=3 dt=0.001 vroll=170 froll=35 modes=4 roughness=0.06 "
        "scatter=0.8 scatterers=30 vrefl=1800 frefl=90 weathering=5 "
        "reflectivity=0.03 ambient=0.05 coupling=0.2 snr=-35 >hammer.su",
    ],
    reads="none",
    changes="tracl, tracr, fldr, tracf, ep, trid, offset, scalco, sx, gx, gy, counit, ns, dt",
    run=run,
)
