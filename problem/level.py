"""What sets the level of a body's temperature, and about where that level lies."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .data import Data
from .geometry import Geometry
from .parts import STEFAN_BOLTZMANN, Face, Source
from .samples import Grid, thinned

type Faces = Sequence[tuple[Face, Grid]]  # each with points and times that show its data
type Sources = Sequence[tuple[Source, Grid]]

# Temperatures at which data that depend on T are looked at, while the field is unknown: steps of
# 6 % from 1e-3 to 1e5 K, on both sides of zero.
_POSITIVE = np.geomspace(1e-3, 1e5, 321)
_TRIALS = np.concatenate([-_POSITIVE[::-1], [0.0], _POSITIVE])


def _at_trials(grid: Grid) -> Grid:
    """Return a few points of ``grid``, with the trial temperatures along a last axis."""
    return {name: x[..., None] for name, x in thinned(grid).items()} | {"T": _TRIALS}


def _falls_with_temperature(data: Data, grid: Grid) -> bool:
    return "T" in data.variables and bool((data.slope("T", **_at_trials(grid)) < 0).any())


def variables(faces: Faces, sources: Sources) -> frozenset[str]:
    """Return all that the conditions and the generation depend on."""
    each = [face.variables for face, _ in faces] + [source.variables for source, _ in sources]
    return frozenset().union(*each)


def tied_down(faces: Faces, sources: Sources) -> bool:
    """Tell whether a body with no held face anywhere takes in less heat as it gets warmer."""
    for face, grid in faces:
        if _falls_with_temperature(face.flux, grid):
            return True
        for coefficient in (face.h, face.emissivity):
            if "T" in coefficient.variables or coefficient(**grid).any():
                return True
    return any(_falls_with_temperature(source.generation, grid) for source, grid in sources)


def middle(values: Array) -> float:
    """Return the middle of the range of ``values``."""
    lowest = float(values.min())
    return lowest + (float(values.max()) - lowest) / 2


def held_level(faces: Faces) -> float:
    """Return the middle of the temperatures of some held faces, in K."""
    return middle(np.array([middle(face.drive(0.0, **grid)) for face, grid in faces]))


def steady_level(geometry: Geometry, faces: Faces, sources: Sources) -> float:
    """Return a temperature typical of a steady body with no held face, in K.

    It is the middle of those that the body exchanges heat with.
    """
    levels = [middle(face.ambient(**grid)) for face, grid in faces if face.convects]
    radiating = [(face, grid) for face, grid in faces if face.radiates]
    if "T" in variables(faces, sources):
        levels = _balanced_levels(geometry, faces, sources) or levels
        levels = levels or [middle(face.surroundings(**grid)) for face, grid in radiating]
    elif radiating:
        levels.append(_radiating_level(geometry, faces, sources, *radiating[-1]))
    return middle(np.array(levels or [0.0]))


def _radiating_level(
    geometry: Geometry, faces: Faces, sources: Sources, radiator: Face, points: Grid
) -> float:
    """Return about the T at which emissivity sigma A (T^4 - surroundings^4) = heat put in."""
    heat = 0.0
    for face, grid in faces:
        heat += float(face.flux(**grid).mean() * geometry.side_area(face.side))
    for source, grid in sources:
        r = grid["r"]
        heat += float((source.generation(**grid) * geometry.area(r)).mean() * np.ptp(r))
    emission = STEFAN_BOLTZMANN * float(radiator.emissivity(**points).mean())
    emission = max(emission, 1e-20)  # an emissivity may be zero at every sample
    excess = max(heat, 0.0) / (emission * geometry.side_area(radiator.side))
    return float((radiator.surroundings(**points).max() ** 4 + excess) ** 0.25)


def _balanced_levels(geometry: Geometry, faces: Faces, sources: Sources) -> list[float]:
    """Return the lowest T at which a uniform body would be in stable balance; none if none."""

    def mean(values: Array) -> Array:
        return np.asarray(values.reshape(-1, len(_TRIALS)).mean(axis=0))

    heat = np.zeros(len(_TRIALS))
    with np.errstate(all="ignore"):
        for face, grid in faces:
            at = _at_trials(grid)
            flux, h, ambient, emissivity, surroundings = (
                data.unchecked(**at) for data in face.data
            )
            emitted = STEFAN_BOLTZMANN * (_TRIALS * np.abs(_TRIALS) ** 3 - surroundings**4)
            # Where a coefficient has turned negative, its formula has left its range.
            inflow = flux + np.abs(h) * (ambient - _TRIALS) - np.abs(emissivity) * emitted
            heat += mean(inflow) * geometry.side_area(face.side)
        for source, grid in sources:
            at = _at_trials(grid)
            per_radius = source.generation.unchecked(**at) * geometry.area(at["r"])
            heat += mean(per_radius) * np.ptp(grid["r"])
    falling = np.flatnonzero((heat[:-1] > 0) & (heat[1:] <= 0) & np.isfinite(heat[:-1] + heat[1:]))
    if not len(falling):
        return []
    # Many formulas hold only in kelvin, so a balance above zero is preferred.
    first = next((index for index in falling if _TRIALS[index + 1] >= 0), falling[-1])
    bracket = [first + 1, first]
    return [float(np.interp(0.0, heat[bracket], _TRIALS[bracket]))]
