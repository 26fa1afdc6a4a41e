"""NumPy functions over the C loops in ``kernels/``.

Each ``kernels/NAME.h`` has a module ``NAME.py``, which declares its kernels (see `binding.Kernel`), checks the shapes
of their arrays, and owns their memory. A new pair needs a line in ``kernels.c``, and its functions a place below.
"""

from .coherence import IndexScanner
from .fans import fit_fans
from .interpolation import interpolate, warp
from .moveout import invert_map, moveout_map
from .rays import RAYS, ray_levels, ray_products, sample_rays
from .smoother import smooth_across
from .stacking import stack_power

__all__ = [
    "RAYS",
    "IndexScanner",
    "fit_fans",
    "interpolate",
    "invert_map",
    "moveout_map",
    "ray_levels",
    "ray_products",
    "sample_rays",
    "smooth_across",
    "stack_power",
    "warp",
]
