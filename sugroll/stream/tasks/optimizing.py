"""The work of sukloptimize."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from ...errors import SugrollError
from ...formats.side import picks as picks_format
from ...formats.su.writer import SuWriter
from ...gather import Array, Gather
from ...methods.geometry.placement import place
from ...methods.geometry.subgathers import parts_of
from ...methods.settings import Settings
from ...region import Region
from ..engine.run import Run, RunOptions, standard_output
from .regions import Regions, resolved


def optimize(options: RunOptions, settings: Settings, picks: str | None) -> None:
    # With picks= on a terminal, the picks are all that is wanted.
    stdout = None if picks and os.isatty(1) else standard_output()
    with Run(options) as run:
        regions, out = Regions(settings, None, run.console), run.writer(stdout) if stdout else None
        if not picks and not isinstance(out, SuWriter):
            raise SugrollError("RSF has no trace headers to carry a region; give picks=FILE here and to suklfilter")
        file = run.outputs.open(picks, growing=True) if picks else None
        if file:
            file.write(picks_format.heading(run.reader.cube).encode())
        for record, region in run.map(resolved, lambda record: (record.gather, None, settings)):
            regions.tell(record, region)
            if file:
                # The row is there before its gather, for a later stage of this pipe.
                row = picks_format.listed_row(record.gather, record.numberings, region, _signed(record.gather, region))
                file.write(f"{row}\n".encode())
                file.flush()
            if isinstance(out, SuWriter):
                # With picks= the stream passes as it came, but for a region in dummy traces, which moves out of them.
                if carried := (None if record.carrying else record.region) if file else region:
                    out.write_with_region(record, carried, _signed(record.gather, carried), options.read.dt)
                else:
                    out.write_unchanged(record)
            elif out:
                out.write(record, record.gather.data)
        regions.finish()


def _signed(gather: Gather, region: Region) -> Array | None:
    """The offsets with the sides that the search gave them, which a window of the gather may no longer show."""
    if gather.offset is None or gather.offset.min() < 0 or region.counts_traces():
        return gather.offset
    offset = gather.offset.copy()
    for part in parts_of(gather, region):
        if part.region and (part.region.left != part.region.right or len(part.region.shift) == 1):
            spread = place(part.gather, None, replace(part.region, shift=())).spread
            offset[part.rows[spread.rows]] = np.copysign(offset[part.rows[spread.rows]], spread.offset)
    return offset
