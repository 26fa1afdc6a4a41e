"""The work of sukloptimize."""

from __future__ import annotations

import numpy as np

from ...along_line import decided, finding_in
from ...engine.run import Run, RunOptions
from ...errors import SugrollError
from ...formats.common.positions import coordinates
from ...formats.common.record import Record
from ...formats.side import picks as picks_format
from ...formats.su.writer import SuWriter
from ...gather import Array
from ...geometry.region_measures import signed_offsets
from ...pipeline.settings import Settings
from ...remarks import DOUBTFUL
from .advice import advise, count
from .regions import Regions, pass_on, stdout_beside


def optimize(options: RunOptions, settings: Settings, picks: str | None, neighbours: int) -> None:
    """``neighbours`` gathers to either side help to decide each one's region, unless the settings have lines."""
    stdout = stdout_beside(picks)
    with Run(options) as run:
        regions, out = Regions(settings, None, run.console), run.writer(stdout) if stdout else None
        if not picks and not isinstance(out, SuWriter):
            raise SugrollError("RSF has no trace headers to carry a region; give picks=FILE here and to suklfilter")
        file = run.outputs.open(picks, growing=True) if picks else None
        if file:
            file.write(picks_format.heading(run.reader.cube).encode())
        findings = run.map(finding_in, lambda record: (record.gather, _points(record), settings))
        for record, region in decided(findings, 0 if settings.lines else neighbours):
            regions.tell(record, region, f"; {region.neighbours} from its neighbours" * bool(region.neighbours))
            count(run.console, region, [DOUBTFUL] * region.is_doubtful())
            offset = signed_offsets(record.gather, region)
            if file:
                # The row is there before its gather, for a later stage of this pipe.
                file.write(f"{picks_format.listed_row(record.gather, record.numberings, region, offset)}\n".encode())
                file.flush()
                pass_on(out, record, options.read.dt)
            elif isinstance(out, SuWriter):
                out.write_with_region(record, region, offset, options.read.dt)
            del record  # or it would be held while the next gather is read
        regions.finish()
        advise(run.console, judged_alone=False)


def _points(record: Record) -> Array | None:
    """East and north of the gather's sources and receivers, if it has coordinates that are of use."""
    if not record.headers or record.gather.position is None:
        return None
    seismic = record.gather.seismic
    points = coordinates(record.headers.__getitem__, seismic)[:, seismic]
    return np.hstack([points[:2], points[2:]])
