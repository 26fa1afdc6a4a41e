from __future__ import annotations

from ..errors import SugrollError
from ..formats.common import text
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, within, word


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    ranges = settings.lines.ranges() if settings.lines else []
    if len(ranges) > 2:
        raise SugrollError(f"a picture has room for two ranges, not {len(ranges)}; fix some, or use sukloptimize")
    if ranges and values["table"]:
        raise SugrollError("ranges in the lines give images, not a table; fix the times, or leave out table=")
    options = shared.run_options(values, values["picks"])
    from .tasks.measuring import index_surfaces, index_table

    if settings.lines and ranges:
        index_surfaces(options, settings.lines, settings.dx, values["side"])
    else:
        index_table(options, settings, shared.picks_of(values), values["side"], values["energies"], values["table"])


PROGRAM = Program(
    name="sucoherence",
    purpose="coherence index of a region, as a table or over ranges of its lines",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the region": [*shared.LINES, *shared.PICKS, shared.METHOD, *shared.SEARCH],
        "output": [
            Parameter("table", word, None, "file for the table; the traces then pass on unchanged", "(stdout)"),
            Parameter("side", choice("both", "left", "right"), "both", "side of a split spread: left, right or both"),
            Parameter("energies", within(text.integer, 0, 1000), "5", "leading relative energies in the table"),
            *shared.RSF_OUTPUT,
        ],
        "input": shared.INPUT,
        "running": shared.RUNNING,
    },
    notes="""
        The index is the first KL mode's share of an aligned sector's energy. The region is chosen as in suklfilter.
        The table has a row for each gather, side and sector; its column mean is the mean over the gather's rows.
        A gather of several components has rows, a mean and images for each, and the last column gives its number.
        With table=, the traces and any region in them go on to stdout, so the program can stand inside a pipe.

        With one or two ranges the output is the mean index as traces: the first range (top before bottom) along
        the samples, the second across the traces. A split spread gives the left side's image, then the right's.
    """,
    examples=[
        "sukloptimize <shots.su | sucoherence table=index.txt | suklfilter | sukltransform modes=20 >clean.su",
        "sucoherence <shot.su xline=0,475 top=0,0.49 bottom=0.216,0.864",
        "sucoherence <shot.su xline=0,475 top=0,0.28:0.6:65 bottom=0:0.576:65,0.864 | suximage",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none with table=; images are new traces with tracl, tracf, fldr, ep, key, cdp (the image's number), trid, "
    "ns, dt, delrt, ntr, d1, f1, d2, f2",
    run=run,
)
