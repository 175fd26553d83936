"""Another solver's result, in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array, ArrayLike, Indices
from ...problem.errors import bad_value
from ...problem.input.validators import positive, settle

# The `Result.axis` of points (r sin a, r cos a) from a table of r and an angle a. That angle is
# theta in a sphere, and the azimuth in a cylinder.
POLAR = "polar"
# That of points (x, y, z) which were worked out from an azimuth and two other coordinates.
SPHERICAL = "spherical"


@dataclass(frozen=True, eq=False)
class ControlVolumes:
    """The cells of a result that has one value a cell, in the order of those values.

    Attributes:
        dimension: That of the cells: 1 for lines, 2 for polygons, 3 for polyhedra.
        measures: The length, area or volume of each cell, in m, m2 or m3.
        nodes: The vertices of the mesh, one row of (x, y, z) in m for each.
        corners: One row of indices into ``nodes`` for each cell. A cell with fewer vertices than
            the others repeats one.
    """

    dimension: int
    measures: Array
    nodes: Array
    corners: Indices


@dataclass(frozen=True, eq=False)
class Result:
    """Temperatures (K) at points (m), with or without the cells between them.

    Attributes:
        points: One row per point, with one to three coordinates. Two are the distance from the
            axis and the height along it, unless `grade` is given another ``axis``.
        values: T at each point.
        cells: Node numbers by meshio cell type, such as ``{"triangle6": nodes}``. With cells the
            error is integrated; without, it is a point norm.
        h: The mesh size. By default it follows from the number of cells or points.
        name: How reports call it, such as its file.
        axis: The axis of the body, where the file itself names it.
        notes: What was assumed in reading it.
        volumes: For values on cells, those cells. ``points`` are then their centroids.
        precision: An RMS error in K that the solver is known to leave on any mesh. An error that
            falls as it should until it is below that passes.
        heat_rates: The heat that enters through any of the faces, such as ``{"outer": -12.3}``, in
            the case's ``rate_unit`` or as text with a unit. They are judged too. The entries
            ``positive``, ``share`` and ``extent`` say how the solver counts, as in a .rates file.
    """

    points: ArrayLike
    values: ArrayLike
    cells: Mapping[str, ArrayLike] = field(default_factory=dict)
    h: float | None = None
    name: str | None = None
    axis: str | None = None
    notes: tuple[str, ...] = ()
    volumes: ControlVolumes | None = None
    precision: float = 0.0
    heat_rates: Mapping[str, float | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=float).ravel()
        points = np.asarray(self.points, dtype=float)
        points = points[:, None] if points.ndim == 1 else points
        if points.ndim != 2 or points.shape[1] > 3 or len(points) != len(values) or not len(values):
            raise InputError(
                f"there are {len(values):,} values for points of shape {points.shape}; give one "
                "row of one to three coordinates per value"
            )
        if not (finite := np.isfinite(points).all(axis=1)).all():
            raise InputError(f"point {np.argmin(finite) + 1} has a coordinate that is not finite")
        cells = {name: np.asarray(nodes, dtype=int) for name, nodes in self.cells.items()}
        for name, nodes in cells.items():
            if nodes.ndim != 2 or not nodes.size or nodes.min() < 0 or nodes.max() >= len(values):
                raise InputError(
                    f"the {name} cells need one row each, of node numbers from 0 to "
                    f"{len(values) - 1}"
                )
        if not isinstance(self.heat_rates, Mapping):
            hint = 'give the rates by face, as in {"outer": -12.3}'
            raise bad_value("heat_rates", self.heat_rates, hint)
        settle(self, "points", np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))
        settle(self, "values", values)
        settle(self, "cells", cells)
        settle(self, "precision", positive("precision", self.precision, "K", or_zero=True))
        settle(self, "h", None if self.h is None else positive("h", self.h, "m"))

    @property
    def arrays(self) -> tuple[Array, Array, dict[str, Indices]]:
        """The points in three dimensions, the values, and the cells."""
        cells = {name: np.asarray(nodes) for name, nodes in self.cells.items()}
        return np.asarray(self.points), np.asarray(self.values), cells
