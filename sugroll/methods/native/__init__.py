"""NumPy functions over the C loops in ``kernels/``.

Each ``kernels/NAME.h`` has a module ``NAME.py``, which declares its kernels (see `binding.Kernel`), checks the shapes
of their arrays, and owns their memory. A new pair needs a line in ``kernels.c``, and its functions a place below.
"""

from .blur import blur
from .cells import (
    local_power,
    neighbour_products,
    peak_places,
    phasors,
    ramp,
    regression_sums,
    rescale,
    scaled,
    scaled_sum,
    squared_size,
    weigh_modes,
)
from .coherence import IndexScanner
from .fans import fit_fans
from .fourier import from_modes, join_bands, samples, spectra, split_bands, to_modes
from .interpolation import interpolate, warp
from .moveout import invert_map, moveout_map
from .neighbours import nearest_points
from .rays import RAYS, ray_levels, ray_products, sample_rays
from .smoother import smooth_across
from .stacking import stack_power
from .sums import cell_energies, span_energy, weighted_sums

__all__ = [
    "RAYS",
    "IndexScanner",
    "blur",
    "cell_energies",
    "fit_fans",
    "from_modes",
    "interpolate",
    "invert_map",
    "join_bands",
    "local_power",
    "moveout_map",
    "nearest_points",
    "neighbour_products",
    "peak_places",
    "phasors",
    "ramp",
    "ray_levels",
    "ray_products",
    "regression_sums",
    "rescale",
    "sample_rays",
    "samples",
    "scaled",
    "scaled_sum",
    "smooth_across",
    "span_energy",
    "spectra",
    "split_bands",
    "squared_size",
    "stack_power",
    "to_modes",
    "warp",
    "weigh_modes",
    "weighted_sums",
]
