from __future__ import annotations

from ...errors import SugrollError
from ...formats import text
from ...formats.fields import MOST_SAMPLES
from .. import shared
from ..parameters import Parameter, Program, Values, within


def run(values: Values) -> None:
    if not values.files:
        raise SugrollError("no file is named; write suklread FILE... (it does not read stdin)")
    from ...stream.converting import read_files

    read_files(shared.console_of(values), values.files, values["endian"], values["ns"], values["dt"])


PROGRAM = Program(
    name="suklread",
    purpose="convert SEG-Y or SEG-2 files to an SU stream",
    usage="FILE... >stdout [optional parameters]",
    groups={
        "output": [
            Parameter(
                "endian", shared.byte_order, "big", "byte order of the output: big, as stock SU has it, or little"
            ),
            Parameter("ns", within(text.integer, 1, MOST_SAMPLES), None, "samples to cut or pad traces to", "(file)"),
            Parameter("dt", shared.interval, None, "sample interval, where the file's is wrong (s)", "(file)"),
            *shared.BASICS,
        ]
    },
    notes="""
        SEG-Y may have either byte order, IBM, IEEE or integer samples, and extended text headers. The binary
        header's ns and dt replace those of the trace headers; all other header bytes are kept.

        A SEG-2 file is one shot, and its fldr is its place among the files named. Samples are descaled. Offsets
        come from the source and receiver positions, and delrt from the delay.

        Fractions that SU's integer words lose go into sx and gx, d1 and f1, with a message.
    """,
    examples=["suklread line.sgy | suklfilter | suklwrite clean.sgy like=line.sgy", "suklread *.seg2 >shots.su"],
    reads="ns, dt",
    changes="ns, dt; from SEG-2 also tracl, tracr, fldr, tracf, trid, offset, "
    "sx, sy, gx, gy, scalco, counit, delrt, d1, f1",
    run=run,
    takes_files=True,
)
