"""Ground-roll removal with the Karhunen-Loève transform. The names in ``__all__`` are the public API."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import (
        Filtered,
        Gather,
        Lines,
        Range,
        Region,
        SugrollError,
        Transform,
        coherence_index,
        filter_gather,
        filter_stream,
        find_region,
        kl_transform,
        read_gathers,
    )
    from .interpolation import interpolate_region

__version__ = "0.6.0"
__all__ = [
    "Filtered",
    "Gather",
    "Lines",
    "Range",
    "Region",
    "SugrollError",
    "Transform",
    "coherence_index",
    "filter_gather",
    "filter_stream",
    "find_region",
    "interpolate_region",
    "kl_transform",
    "read_gathers",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, as the programs must limit the threads of BLAS before NumPy is imported.
    if name in __all__:
        from . import api, interpolation

        return getattr(interpolation if name == "interpolate_region" else api, name)
    raise AttributeError(f"module 'sugroll' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
