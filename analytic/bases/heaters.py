"""The generation of a shell as a sum of products: (a profile in r) times (a strength in s and t).

Each product is a `Heater`. Its strength is expanded along the layers and followed in time just as
the data of a face are.

Generation that mixes r with another variable is separated by cross approximation. Gaussian
elimination with full pivoting, on a table of its values, picks a few radii r_i such that

    g(r, s, t) = the sum over i of C_i(r) g(r_i, s, t)

to rounding error. The result is then checked at points that were not in the table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import Curve, resolve, spread, uneven
from ..numerics.elements import Elements

# Limits on time and memory. Generation that needs more is left to the spectral reference.
_MOST_PRODUCTS = 32
_MOST_PANELS = 60  # that one pass may add, along one variable
_MOST_TABLE_VALUES = 6_000_000

_DEGREE = 15  # of the profiles, which is that to which `resolve` splits the panels
_PIVOT_TOL = 5e-14  # of the largest value: some hundred roundings
_CHECK_TOL = 1e-11  # of the largest value. What the check finds goes into the error estimate.
# Empirical: the lines along which a variable is resolved, and the points of the check.
_LINES = 96
_CHECKS_PER_PANEL = 5
_CHECKS_OVERALL = 40


@dataclass(frozen=True, eq=False)
class Heater:
    """The generation ``profile(r) * strength(s, t)``, in W/m3.

    Attributes:
        profile: A function of r.
        strength: A function of the transverse coordinate and the time, which broadcast.
        varies_along: Whether the strength depends on the former.
        varies_in_time: Whether it depends on the latter.
    """

    profile: Curve
    strength: Callable[[Array, Array | float], Array]
    varies_along: bool
    varies_in_time: bool


class Heating(NamedTuple):
    """All the generation in one shell.

    Attributes:
        heaters: Its terms.
        edges: Radii between which polynomials follow their profiles.
        misfit: By how much their sum may miss it, in W/m3.
    """

    heaters: list[Heater]
    edges: Array
    misfit: float = 0.0


def uniform_strength(s: Array, t: Array | float) -> Array:
    return np.ones(np.broadcast_shapes(np.shape(s), np.shape(t)))


def separate(g: Callable[..., Array], edges: Mapping[str, Array]) -> Heating | None:
    """Return g(r=, s=, t=) as heaters, or None if it does not separate within the limits.

    ``edges`` holds the ends and the breaks of r, and of those of s and t on which g depends.
    """
    others = [name for name in ("s", "t") if name in edges]
    if not others:
        profile = Heater(lambda r: g(r=r), uniform_strength, False, False)
        return Heating([profile], edges["r"])

    edges = _resolved(g, edges)
    elements = Elements(edges["r"], _DEGREE, open_start=edges["r"][0] == 0)
    lines = {name: spread(edges[name], uneven(_DEGREE + 1)).ravel() for name in others}
    if elements.nodes.size * np.prod([len(x) for x in lines.values()]) > _MOST_TABLE_VALUES:
        return None
    table = _table(g, elements.nodes.ravel(), lines)
    found = _cross(table)
    if found is None:
        return None
    rows, profiles = found
    radii = elements.nodes.ravel()[rows]
    profiles = profiles.reshape(*elements.nodes.shape, -1)

    checks = {name: _points(own, _CHECKS_PER_PANEL, _CHECKS_OVERALL) for name, own in edges.items()}
    r = checks.pop("r")
    separated = elements.evaluate(profiles, r) @ _table(g, radii, checks)
    misfit = float(np.abs(separated - _table(g, r, checks)).max())
    if misfit > _CHECK_TOL * np.abs(table).max():
        return None
    heaters = [
        heater_at(g, radius, partial(elements.evaluate, profiles[..., i]), others)
        for i, radius in enumerate(radii)
    ]
    return Heating(heaters, edges["r"], misfit)


def heater_at(
    g: Callable[..., Array], radius: float, profile: Curve, variables: list[str]
) -> Heater:
    """Return the heater whose strength is g at one radius, where g depends on ``variables``."""
    return Heater(profile, lambda s, t: g(r=radius, s=s, t=t), "s" in variables, "t" in variables)


def _points(edges: Array, per_panel: int, overall: int) -> Array:
    """Return some points in every panel, and more that are spread evenly over all of them."""
    everywhere = spread(edges[[0, -1]], uneven(overall))
    return np.append(spread(edges, uneven(per_panel)), everywhere)


def _table(g: Callable[..., Array], r: Array, lines: Mapping[str, Array]) -> Array:
    """Return g by (radius, point of the grid of ``lines``)."""
    radii, *others = np.ix_(r, *lines.values())
    values = g(r=radii, **dict(zip(lines, others, strict=True)))
    return values.reshape(len(r), np.prod([len(x) for x in lines.values()]))


def _resolved(g: Callable[..., Array], first_edges: Mapping[str, Array]) -> dict[str, Array]:
    """Split the panels of each variable in turn, along lines through the panels of the others.

    The second round finds a narrow feature of which the first saw only the flank.
    """
    edges = dict(first_edges)
    random = np.random.default_rng(0)

    def along(name: str, lines: Mapping[str, Array], x: Array) -> Array:
        return g(**{name: x[..., None]}, **lines)

    for name in 2 * list(edges):
        lines = {
            other: np.resize(random.permutation(_points(own, 3, _LINES // 2)), _LINES)
            for other, own in edges.items()
            if other != name
        }
        edges[name] = resolve(partial(along, name, lines), edges[name], most=_MOST_PANELS)
    return edges


def _cross(table: Array) -> tuple[Indices, Array] | None:
    """Return some rows, and C by (row, one of those) with table = C @ table[rows]."""
    rest = table.copy()
    negligible = _PIVOT_TOL * np.abs(table).max()
    rows: list[int] = []
    factors = np.empty((len(table), _MOST_PRODUCTS))
    for rank in range(_MOST_PRODUCTS):
        row, column = np.unravel_index(np.argmax(np.abs(rest)), rest.shape)
        if abs(rest[row, column]) <= negligible:
            lower = factors[:, :rank]
            return np.array(rows, dtype=int), lower @ np.linalg.inv(lower[rows])
        rows.append(int(row))
        factors[:, rank] = rest[:, column] / rest[row, column]
        rest -= np.outer(factors[:, rank], rest[row])
    return None
