"""suklread: converts files of other formats to an SU stream."""

from __future__ import annotations

import os

from ..formats.common import text
from ..formats.common.fields import LONGEST_DELAY, MOST_SAMPLES
from ..formats.common.lookahead import open_input
from ..formats.convert import Converter
from ..formats.outputs.named import Outputs
from ..formats.su.reader import equally_long
from ..formats.su.writer import write_traces
from .cli import shared
from .cli.parameters import Parameter, Program, Values, within
from .common.run import standard_input, standard_output

STDIN = "-"


def run(values: Values) -> None:
    told, console, paths = shared.overrides_of(values), shared.console_of(values), values.files or [STDIN]

    out, ns, count = standard_output(), 0, 0
    Outputs([0 if path == STDIN else path for path in paths])  # refuses a stdout that is one of the files
    for path in paths:
        # A missing file is named before anything is written. A named pipe is not tried, as closing ends it.
        if path != STDIN and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)):
            text.opened(path).close()
    converter = Converter(values["endian"], told, paths, ns=values["ns"], dt=values["dt"], delay=values["delay"])
    for path in paths:
        title = "stdin" if path == STDIN else text.shown(path)

        def warn(message: str, title: str = title) -> None:
            console.once(message, kind=message.replace(title, ""))

        source = standard_input() if path == STDIN else open_input(text.opened(path).detach(), title)
        blocks = converter.blocks(source, None if path == STDIN else path, title, warn)
        for headers, samples, _ in equally_long(blocks, title, "give ns= to cut or pad them", ns):
            write_traces(out, headers, samples)
            ns, count = samples.shape[1], count + len(samples)
        if console.verbose:
            console.say(f"{title}: {count} traces so far")
    converter.finish(console.once)


PROGRAM = Program(
    name="suklread",
    purpose="convert SEG-Y, SEG-2, miniSEED, SAC, RG16 and other files to an SU stream",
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
            *shared.BASICS,
        ],
        "SEG-Y": [shared.SEGY_FORMAT, *shared.SEGY_HEADERS],
    },
    notes="""
        With no file, or for the name -, it reads stdin. Files and pipes may be compressed with gzip, bzip2 or xz.

        SEG-Y may be rev 0, 1 or 2, in either byte order, with IBM, IEEE or integer samples. Integers are weighted
        by 2^-trwf where that is plausible, and header times by their scalar. The file's ns and dt replace those of
        the trace headers; all other bytes of the standard trace header are kept. remap=, byte= and trcwt= are those
        of segyread.

        A SEG-2 file is one shot. Its fldr is its place among the files named, and ep the recorder's number for it.
        Samples are descaled. Offsets come from the source and receiver positions, and delrt from the delay.

        All other waveform formats of ObsPy are read through it, but for its pickles. Traces that cover the same time
        form a shot, also across files, until a channel repeats. Their start times, components and coordinates go into
        the headers; delay= is then that of each shot's earliest trace.

        Fractions that SU's integer words lose go into sx and gx, d1 and f1, with a message.
    """,
    examples=[
        "suklread line.sgy | suklfilter | suklwrite clean.sgy like=line.sgy",
        "suklread line.sgy remap=offset,sx byte=233l,225f >shots.su",
        "suklread *.seg2 >shots.su",
        "suklread shot/*.sac >shot.su",
    ],
    reads="ns, dt, trwf, scalco, the times from sut to mute",
    changes="ns, dt, times that SEG-Y scales, and those of remap=; from other formats also tracl, tracr, fldr, tracf, "
    "ep, trid, nvs, offset, gelev, scalel, sx, sy, gx, gy, scalco, counit, delrt, the date, d1, f1",
    run=run,
    takes_files=True,
)
