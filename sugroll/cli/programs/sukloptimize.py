from __future__ import annotations

from .. import shared
from ..parameters import Parameter, Program, Values, word


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    options = shared.run_options(values)
    from ...stream.optimizing import optimize

    optimize(options, settings, values["picks"])


PROGRAM = Program(
    name="sukloptimize",
    purpose="find the region that ground roll fills in each shot gather",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the search": [shared.METHOD, *shared.LINES, *shared.SEARCH, shared.FMAX],
        "output": [
            Parameter("picks", word, None, "text file for the regions; the stream then passes unchanged"),
            *shared.RSF_OUTPUT,
        ],
        "input": shared.INPUT,
        "running": shared.RUNNING,
    },
    notes="""
        Without picks=, each gather gains a few leading dummy traces (trid=3) whose headers hold its region.
        suklfilter takes them out again. Programs that change samples, such as sugain, may stand between the two;
        sorting may not. RSF has no trace headers, so it needs picks=.

        With ranges in the lines, the answer is the grid's greatest coherence index. Without lines, the region or
        the ranges come from the data.
    """,
    examples=[
        "sukloptimize <shots.su | sugain tpow=2 | suklfilter >clean.su",
        "sukloptimize <shots.su picks=shots.picks >/dev/null",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none in the input's traces",
    run=run,
)
