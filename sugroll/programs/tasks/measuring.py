"""The work of sucoherence."""

from __future__ import annotations

import numpy as np

from ...engine.run import Run, RunOptions, standard_output
from ...errors import SugrollError
from ...formats.common.record import Axis, Record
from ...formats.side.picks import Picks
from ...gather import Array, Gather
from ...pipeline import expansion
from ...pipeline.settings import Settings
from ...region import Lines, Range, Region
from ...signal import kl
from .regions import Regions, pass_on, resolved, stdout_beside

SIDES = {-1: "left", 0: "all", 1: "right"}
Shares = list[tuple[int, int, int, Array, int]]  # side, sector, traces, relative energies, component


def gather_cells(record: Record) -> str:
    return f"{record.number}\t{record.gather.label.split('=')[1]}"


def index_table(
    options: RunOptions, settings: Settings, picks: Picks | None, side: str, count: int, table: str | None
) -> None:
    """With a file for the ``table``, the traces pass on to stdout."""
    stdout = stdout_beside(table) if table else None
    with Run(options) as run:
        regions, onward = Regions(settings, picks, run.console), run.writer(stdout) if stdout else None
        out = run.outputs.open(table) if table else standard_output(binary=False)
        energies = (f"e{mode + 1}" for mode in range(count))
        out.write(
            "\t".join(["#gather", "key", "side", "sector", "traces", "index", "mean", *energies, "component"]).encode()
            + b"\n"
        )
        for record, (region, found) in run.map(_shares, lambda r: (*regions.given(r), settings)):
            regions.tell(record, region)
            found = [row for row in found if side in ("both", SIDES[row[0]])]
            for sign, number, traces, shares, component in found:
                mean = np.mean([row[3][0] for row in found if row[4] == component])
                values = [f"{value:.6f}" for value in (shares[0], mean, *np.pad(shares, (0, count))[:count])]
                cells = [gather_cells(record), SIDES[sign], number + 1, traces, *values, component]
                out.write(("\t".join(map(str, cells)) + "\n").encode())
            if not found:
                out.write(f"# {record.name}: {region.reason or 'no sector on this side'}\n".encode())
            out.flush()
            pass_on(onward, record, options.read.dt)
        regions.finish()


def _shares(gather: Gather, region: Region | None, settings: Settings) -> tuple[Region, Shares]:
    region = resolved(gather, region, settings)
    sectors = expansion.sectors(gather, region, settings.dx)
    return region, [
        (one.side, one.number, len(one.rows), kl.relative_energies(one.aligned), one.component) for one in sectors
    ]


def index_surfaces(options: RunOptions, lines: Lines, dx: float | None, side: str) -> None:
    stdout, ranges = standard_output(), lines.ranges()
    axes = [_axis(free, name) for free, name in zip(ranges, lines.range_names(), strict=True)] + [Axis(0, 1, "")]
    with Run(options) as run:
        out, written = run.writer(stdout), False
        regions = Regions(Settings("classic", dx=dx), None, run.console)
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


def _axis(free: Range, name: str) -> Axis:
    return Axis(free.low, (free.high - free.low) / (free.count - 1), name)
