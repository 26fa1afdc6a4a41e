from __future__ import annotations

from ...formats import text
from ...formats.fields import LONGEST_DELAY, MOST_SAMPLES
from .. import shared
from ..parameters import Parameter, Program, Values, within


def run(values: Values) -> None:
    from ...stream.tasks.converting import STDIN, Conversion, read_files

    choices = Conversion(*(values[name] for name in ("endian", "ns", "dt", "delay", "format")))
    read_files(shared.console_of(values), values.files or [STDIN], choices)


PROGRAM = Program(
    name="suklread",
    purpose="convert SEG-Y or SEG-2 files to an SU stream",
    usage="[FILE...] >stdout [optional parameters]",
    groups={
        "output": [
            Parameter(
                "endian", shared.byte_order, "big", "byte order of the output: big, as stock SU has it, or little"
            ),
            Parameter("ns", within(text.integer, 1, MOST_SAMPLES), None, "samples to cut or pad traces to", "(file)"),
            Parameter("dt", shared.interval, None, "sample interval, where the file's is wrong (s)", "(file)"),
            Parameter(
                "delay",
                within(text.number, -LONGEST_DELAY, LONGEST_DELAY),
                None,
                "time of the first sample after the shot, where the file's is wrong; negative for a pre-trigger (s)",
                "(file)",
            ),
            shared.SEGY_FORMAT,
            *shared.BASICS,
        ]
    },
    notes="""
        With no file, or for the name -, it reads stdin. Files and pipes may be compressed with gzip, bzip2 or xz.

        SEG-Y may be rev 0, 1 or 2, in either byte order, with IBM, IEEE or integer samples. Integers are weighted
        by 2^-trwf, as in segyread, and header times by their scalar. The file's ns and dt replace those of the
        trace headers; all other bytes of the standard trace header are kept.

        A SEG-2 file is one shot. Its fldr is its place among the files named, and ep the recorder's number for it.
        Samples are descaled. Offsets come from the source and receiver positions, and delrt from the delay.

        Fractions that SU's integer words lose go into sx and gx, d1 and f1, with a message.
    """,
    examples=["suklread line.sgy | suklfilter | suklwrite clean.sgy like=line.sgy", "suklread *.seg2 >shots.su"],
    reads="ns, dt, trwf, scalco, the times from sut to mute",
    changes="ns, dt, and times that SEG-Y scales; from SEG-2 also tracl, tracr, fldr, tracf, ep, trid, nvs, offset, "
    "sx, sy, gx, gy, scalco, counit, delrt, d1, f1",
    run=run,
    takes_files=True,
)
