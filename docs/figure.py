"""Draws the figure of method.md, which follows one generated shot through the steps: figure.py PICTURE"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sugroll import Gather
from sugroll.finder.detection import Detection
from sugroll.gather import Array
from sugroll.pipeline.passes import searched
from sugroll.pipeline.settings import Settings
from sugroll.plots.gathers import show
from sugroll.separation.lines import bounds, top_slowness
from sugroll.separation.pieces import panel_of
from sugroll.separation.prior import prior_for
from sugroll.separation.separate import Amount, separate
from sugroll.synthesis.shots import Model, shot

OFFSET, NS, DT = 12.0 * (np.arange(96) - 47.5), 500, 0.004
GROUND = Model(scatter=0.25, dip=6, steep=3, statics=0.001, ambient=0.2, snr=-9)


def draw_map(ax: Axes, detection: Detection, reach: float) -> None:
    share = 1 / (1 + np.exp(-detection.log_odds.mean(axis=2)))
    ax.pcolormesh(reach / detection.rays.slowness, detection.rays.frequency, share, cmap="Reds", vmin=0, vmax=1)
    ax.axvline(reach / detection.body, color="tab:blue", label="body waves")
    ax.set(xscale="log", yscale="log", xlim=(100, 4000), xlabel="Velocity of the ray (m/s)", ylabel="Frequency (Hz)")
    for axis, ticks in ((ax.xaxis, (100, 300, 1000, 3000)), (ax.yaxis, (5, 10, 20, 40, 80))):
        axis.set_ticks(ticks, map(str, ticks))
        axis.set_ticks([], minor=True)
    ax.legend(loc="upper left")


def draw(path: str) -> None:
    gather = Gather.of(sum(shot(GROUND, OFFSET, NS, DT, seed=2)), DT, OFFSET)
    ((region, placed),) = searched(gather, Settings()).values()
    spread, lines = placed.spread, bounds(placed.spread, region)
    prior = prior_for(placed.detection, top_slowness(spread, lines), region.frequency)
    panel, _, _ = panel_of(spread, region, lines, slice(None), prior)
    found = separate(panel, Amount())
    grid, output = found.grid, panel.data - found.roll
    waves = panel.confine(grid.traces(found.waves.cells))
    pictures: dict[str, Array | None] = {
        "The shot, with the top line": panel.data,
        "1. The network's map of the roll": None,
        "2. Flattened": grid.bands.join(grid.cells + found.events),
        "3. The slow waves": waves,
        "3 and 4. Dipping events and reflections": grid.traces(found.events + found.reflections),
        "5. The probability of roll near 8 Hz": None,
        "6 to 8. Eigenimages and scattered roll": found.roll - waves,
        "The output": output,
    }
    figure = Figure((14, 9), layout="constrained")
    axes, extent = figure.subplots(2, 4).ravel(), (OFFSET[0], OFFSET[-1], NS * DT, 0)
    for ax, (title, traces) in zip(axes, pictures.items(), strict=True):
        if traces is not None:
            show(ax, traces, 3 * output.std(), extent)
        ax.set(title=title, xlabel="Offset (m)", ylabel="Time (s)")
    axes[0].plot(OFFSET, panel.top, color="tab:red", scaley=False)
    draw_map(axes[1], placed.detection, placed.spread.reach)
    axes[2].set(ylabel="Flattened time", yticks=[])
    probability = grid.recorded[:, 0] * (grid.time > panel.top[:, None]) * found.probability[:, 1]
    time = DT * np.arange(NS)
    on_record = [
        np.interp(time, np.maximum.accumulate(at), row, left=0) for at, row in zip(grid.time, probability, strict=True)
    ]
    axes[5].imshow(np.transpose(on_record), "Reds", aspect="auto", vmin=0, vmax=1, extent=extent)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw(sys.argv[1])
