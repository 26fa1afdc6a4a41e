from __future__ import annotations

from ...errors import SugrollError
from ...formats import text
from ...formats.fields import MOST_SAMPLES
from .. import shared
from ..parameters import Parameter, Program, Values, choice, count, flag, positive, within, word

LONGEST_SPREAD = 1e7  # metres; its coordinates still fit the header words in centimetres


def run(values: Values) -> None:
    split = values["spread"] == "split"
    near = values["dx"] / 2 * split if values["near"] is None else values["near"]
    if near + values["ntr"] * values["dx"] > LONGEST_SPREAD:
        raise SugrollError(f"the spread is over {LONGEST_SPREAD:g} m long; lower dx=, ntr= or near=")
    if not all(1 / MOST_SAMPLES < values[name] * values["dt"] < 0.5 for name in ("froll", "frefl")):
        raise SugrollError(
            f"dt={values['dt']:g} cannot sample froll= and frefl=; keep them below {0.5 / values['dt']:g} Hz"
        )
    from ...methods.modelling.shots import Model
    from ...stream.tasks.synthesis import Survey, synthesize

    sizes = (values[name] for name in ("nshot", "ntr", "ns", "dt", "dx"))
    survey = Survey(*sizes, near=near, split=split, seed=values["seed"], endian=values["endian"])  # type: ignore[misc]
    model = Model(**{parameter.name: values[parameter.name] for parameter in GROUND})
    synthesize(shared.console_of(values), survey, model, values["output"], values["clean"])


GROUND = [
    Parameter("vroll", positive, "450", "velocity of the ground roll near its peak frequency (m/s)"),
    Parameter("froll", positive, "12", "its peak frequency (Hz)"),
    Parameter("modes", within(text.integer, 0, 2), "1", "its modes: 1 or 2, or 0 for no roll"),
    Parameter("scatter", within(text.number, 0, 10), "0", "amplitude of backscattered roll against the direct one"),
    Parameter("snr", within(text.number, -100, 100), "-12", "energy of all else against that of the roll (dB)"),
    Parameter("vrefl", positive, "2000", "velocity of the shallowest reflections (m/s)"),
    Parameter("frefl", positive, "32", "peak frequency of reflections and first breaks (Hz)"),
    Parameter("breaks", flag, "1", "0 leaves out the first breaks"),
    Parameter("ambient", within(text.number, 0, 1000), "0.1", "amplitude of random noise against the reflections"),
    Parameter("statics", within(text.number, 0, 1), "0", "scatter of the traces' time shifts (s)"),
]
PROGRAM = Program(
    name="suklsynth",
    purpose="generate shot gathers with reflections and dispersive ground roll",
    usage=">stdout [optional parameters]",
    groups={
        "the survey": [
            Parameter("nshot", within(text.integer, 1, 10**7), "1", "number of shots"),
            Parameter("ntr", within(text.integer, 1), "96", "traces in a shot"),
            Parameter("ns", within(text.integer, 1, MOST_SAMPLES), "1001", "samples in a trace"),
            Parameter("dt", shared.interval, "0.002", "sample interval (s)"),
            Parameter("dx", positive, "10", "trace spacing (m)"),
            Parameter("spread", choice("split", "end-on"), "split", "split or end-on"),
            Parameter("near", within(text.number, 0), None, "nearest offset (m); 0 for end-on", "dx/2"),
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
    notes="All shots share their reflectors. The roll's velocity and frequency vary a little from shot to shot.",
    examples=["suklsynth nshot=10 clean=answer.su >shots.su"],
    reads="none",
    changes="tracl, tracr, fldr, tracf, ep, trid, offset, scalco, sx, gx, counit, ns, dt",
    run=run,
)
