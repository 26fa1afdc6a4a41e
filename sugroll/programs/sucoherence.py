"""sucoherence: the coherence index of each gather's sectors, as a table or as images over ranges of the lines."""

from __future__ import annotations

import numpy as np

from ..errors import SugrollError
from ..formats.common import text
from ..formats.common.record import Axis
from ..gather import Gather
from ..pipeline import expansion, passes
from ..pipeline.settings import Settings
from ..region import SIDES, Lines, Region
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, within, word
from .common.regions import Regions, gather_cells, pass_on
from .common.run import Run, standard_output, stdout_beside


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    ranges = settings.lines.ranges() if settings.lines else []
    if len(ranges) > 2:
        raise SugrollError(f"a picture has room for two ranges, not {len(ranges)}; fix some, or use sukloptimize")
    if ranges and values["table"]:
        raise SugrollError("ranges in the lines give images, not a table; fix the times, or leave out table=")
    if settings.lines and ranges:
        _surfaces(values, settings.lines)
    else:
        _table(values, settings)


def _table(values: Values, settings: Settings) -> None:
    """With a file for the table, the traces pass on to stdout."""
    table, side, count = values["table"], values["side"], values["energies"]
    stdout = stdout_beside(table) if table else None
    with Run(values, values["picks"]) as run:
        regions, onward = Regions.of(values, settings, run.console), run.writer(stdout) if stdout else None
        out = run.outputs.open(table) if table else standard_output(binary=False)
        energies = (f"e{mode + 1}" for mode in range(count))
        heading = ["#gather", "key", "side", "sector", "traces", "index", "mean", *energies, "component"]
        out.write(("\t".join(heading) + "\n").encode())
        for record, (region, found) in run.map(_shares, lambda r: (*regions.given(r), settings)):
            regions.tell(record, region)
            found = [one for one in found if side in ("both", SIDES[one.side])]
            for sign, number, component, traces, shares, _ in found:
                mean = np.mean([one.shares[0] for one in found if one.component == component])
                figures = [f"{value:.6f}" for value in (shares[0], mean, *np.pad(shares, (0, count))[:count])]
                cells = [gather_cells(record), SIDES[sign], number + 1, traces, *figures, component]
                out.write(("\t".join(map(str, cells)) + "\n").encode())
            if not found:
                out.write(f"# {record.name}: {region.reason or 'no sector on this side'}\n".encode())
            out.flush()
            pass_on(onward, record, values["dt"])
        regions.finish()


def _shares(gather: Gather, region: Region | None, settings: Settings) -> tuple[Region, list[expansion.Energies]]:
    region = region or passes.region_of(gather, settings)
    return region, [one.energies() for one in expansion.sectors(gather, region, settings.dx)]


def _surfaces(values: Values, lines: Lines) -> None:
    stdout, ranges, dx, side = standard_output(), lines.ranges(), values["dx"], values["side"]
    named = zip(ranges, lines.range_names(), strict=True)
    axes = [Axis(free.low, (free.high - free.low) / (free.count - 1), name) for free, name in named] + [Axis(0, 1, "")]
    with Run(values, values["picks"]) as run:
        out, written = run.writer(stdout), False
        regions = Regions(Settings("classic", dx=dx), run.console)
        for record, (region, found) in run.map(expansion.surfaces, lambda record: (record.gather, lines, dx)):
            regions.tell(record, region)
            images = [surface.T for sign, surface in found if side in ("both", SIDES[sign])]
            if images:
                out.write_images(record, np.reshape(images, (len(images), -1, ranges[0].count)), axes[0], axes[1])
                written = True
            elif run.is_rsf:
                raise SugrollError(f"{record.name} has too few traces for a surface, and RSF needs one; window it out")
            elif found:
                run.console.warn(f"{record.name} has too few traces on the {side} side; no surface", "skipped")
        regions.finish()
        if not written:
            raise SugrollError(
                "no gather has enough traces under the lines; check xline= against the offsets, and side="
            )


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
