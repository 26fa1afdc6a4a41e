"""Puts samples and trace headers together as a gather, alike for SU and for RSF with a header file."""

from __future__ import annotations

from ..gather import Array, Gather
from .geometry import components, geometry_of
from .headers import Column
from .keys import several_shots

CODES = 100  # each shot of a gather that holds several numbers its components from a multiple of this


def assemble(
    data: Array, dt: float, delay: Array, seismic: Array, column: Column, key: str, label: str, unit: str
) -> tuple[Gather, tuple[str, ...]]:
    """The gather, and the warnings that its headers call for."""
    stated = geometry_of(column, seismic, float(delay.max()) + data.shape[1] * dt)
    component, warnings = components(column, seismic), [stated.warning]
    if found := several_shots(column, seismic, key):
        other, shot = found
        component = CODES * shot + (0 if component is None else component)
        warnings.append(f"it holds several shots ({shot.max()}), which are filtered apart; give key={other}")
    channel = column("tracf").astype(float)
    gather = Gather(data, dt, stated.offset, delay, seismic, channel, label, unit, stated.position, component)
    return gather, tuple(filter(None, warnings))
