"""The work of sukloptimize."""

from __future__ import annotations

import os
from dataclasses import replace

from ...errors import SugrollError
from ...formats.side import picks as picks_format
from ...formats.su.writer import SuWriter
from ...methods.geometry.region_measures import signed_offsets
from ...methods.settings import Settings
from ..engine.run import Run, RunOptions, standard_output
from .advice import advise, is_doubtful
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
            run.console.tally["confidence", ""] += is_doubtful(region)
            if file:
                # The row is there before its gather, for a later stage of this pipe.
                offset = signed_offsets(record.gather, region)
                file.write(f"{picks_format.listed_row(record.gather, record.numberings, region, offset)}\n".encode())
                file.flush()
            # With picks= the stream passes unchanged, except that a region in dummy traces moves into the headers.
            carried = (None if record.carrying else record.region) if file else region
            if carried and isinstance(out, SuWriter):
                out.write_with_region(record, carried, signed_offsets(record.gather, carried), options.read.dt)
            elif out:
                out.write(replace(record, headers=record.carrying or record.headers), record.gather.data)
        regions.finish()
        advise(run.console)
