"""The work of sukloptimize."""

from __future__ import annotations

import os

from ..errors import SugrollError
from ..formats.side import picks as picks_format
from ..formats.su.writer import SuWriter
from ..methods.settings import Settings
from .regions import Regions, resolved
from .run import Run, RunOptions, standard_output


def optimize(options: RunOptions, settings: Settings, picks: str | None) -> None:
    # With picks= on a terminal, the picks are all that is wanted.
    stdout = None if picks and os.isatty(1) else standard_output()
    with Run(options) as run:
        regions, out = Regions(settings, None, run.console), run.writer(stdout) if stdout else None
        if not picks and not isinstance(out, SuWriter):
            raise SugrollError("RSF has no trace headers to carry a region; give picks=FILE here and to suklfilter")
        file = run.outputs.open(picks, growing=True) if picks else None
        if file:
            file.write(picks_format.HEADING.encode())
        for record, region in run.map(resolved, lambda record: (record.gather, None, settings)):
            regions.tell(record, region)
            if file:
                # The row is there before its gather, for a later stage of this pipe.
                file.write(f"{picks_format.row(record.gather, region)}\n".encode())
                file.flush()
            if isinstance(out, SuWriter) and (carried := record.region if file else region):
                out.write_region(record, carried)
            if out:
                out.write(record, record.gather.data)
