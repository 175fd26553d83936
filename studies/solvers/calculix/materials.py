"""The cards of the materials, their axes, and the contacts between them."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from .... import fem
from ....meshes.inp import number, row
from ....problem import Problem
from ....problem.arrays import Array
from ....problem.geometry import Side
from ....problem.law import Factor, UniformFactor
from ....problem.parts import Material
from ....problem.samples import data_grid
from .dialects import Dialect, Units
from .increments import steps_of
from .layout import Layout, is_axisymmetric

# Straight lines between the rows of a table follow a curved k(T) to this share, which is about the
# rounding of the temperatures that ccx prints.
_TABLE_TOLERANCE = 2e-7
_MOST_ROWS = 5_000  # beyond those that the case itself gives; halving stops here
_FIRST_ROWS = 8
_MARGIN = 0.5  # a table reaches beyond the estimated temperatures by this share of their range
_NEAR_BOUND = 1e-6  # and stops short of where k vanishes by this share
_ROUGH_ERROR = 0.1  # the share by which the estimate may overshoot
_SURVEYED_TIMES = 200

# The meridian plane's polar axes are those of a cylinder round z: radial, polar and hoop.
_POLAR_AXES = ("*ORIENTATION, NAME=polar, SYSTEM=CYLINDRICAL", "0, 0, 0, 0, 0, 1")
# Those of a sphere with its pole on z: radial, round the axis, and along the meridian.
_SPHERICAL_AXES = ("*ORIENTATION, NAME=polar, SYSTEM=SPHERICAL", "0, 0, 0, 0, 0, 1")


@lru_cache(maxsize=8)
def _table_range(problem: Problem) -> tuple[float, float]:
    """Return the temperatures, in K, between which properties are tabulated.

    They come from a coarse solution by our own elements, with a wide margin.

    Raises:
        NoSolutionError: That solution lies well outside the range of a layer's k or c.
    """
    given = [problem.origin]
    if problem.transient:
        initial = problem.initial(**data_grid([problem.initial], problem.geometry.coordinates, 0.0))
        given += [initial.min(), initial.max()]
        # The extremes may come long before the first time asked for, at the end of a pulse.
        ends = [step.end for step in steps_of(problem, 0)]
        problem = problem.at_times(ends[:: -(len(ends) // _SURVEYED_TIMES + 1)])
    backend = "dolfinx" if problem.geometry.dimension == 3 else "scikit-fem"
    rough = fem.solve(problem, level=0, steps=1, check_range=False, backend=backend)
    # Axes: time, ring, and those within a ring.
    T = problem.origin + np.array([state.values for state in rough.states.values()])
    low, high = float(min(T.min(), *given)), float(max(T.max(), *given))
    when = ", in the transient" if problem.transient else ""
    for index, shell in enumerate(problem.shells):
        shell.check(T[:, rough.mesh.shells == index], _ROUGH_ERROR * (high - low), when)
    margin = _MARGIN * max(high - low, 1.0)
    return low - margin, high + margin


def _following(curve: Callable[[Array], Array], T: Array) -> Array:
    """Add temperatures to ``T`` until straight lines between them follow the curve."""
    most = len(T) + _MOST_ROWS
    while True:
        values, middles = curve(T), (T[1:] + T[:-1]) / 2
        misses = np.abs(curve(middles) - (values[1:] + values[:-1]) / 2)
        coarse = misses > _TABLE_TOLERANCE * np.maximum(values[1:], values[:-1])
        coarse &= np.diff(T) > _NEAR_BOUND * (T[-1] - T[0])  # a jump is never followed
        if not coarse.any() or len(T) + coarse.sum() > most:
            return T
        T = np.union1d(T, middles[coarse])


def _table(problem: Problem, factor: Factor, values: list[float], units: Units) -> list[str]:
    """Return the data lines of a property that is ``values`` times a factor."""
    assert isinstance(factor, UniformFactor)  # a graded layer is refused
    if not factor.variables:
        return [row(*values)]
    low, high = _table_range(problem)
    gap = _NEAR_BOUND * (high - low)
    low = max(low, factor.law.bounds[0] + gap)
    high = min(high, factor.law.bounds[1] - gap)
    kinks = factor.kinks[(low + gap < factor.kinks) & (factor.kinks < high - gap)]
    even = np.linspace(low, high, _FIRST_ROWS)
    apart = np.abs(even[:, None] - kinks).min(axis=1, initial=np.inf) > gap / 2
    T = _following(factor, np.union1d(even[apart], kinks))
    return [
        row(*f * np.array(values), own - units.zero) for f, own in zip(factor(T), T, strict=True)
    ]


def is_orthotropic(material: Material) -> bool:
    """Tell whether the material conducts unlike along the body's coordinates."""
    return len(set(material.conductivities)) > 1


def is_oriented(problem: Problem, material: Material) -> bool:
    """Tell whether the elements of this material need axes that turn with an angle."""
    return is_orthotropic(material) and problem.geometry.coordinates[1].angular


def has_sector_axes(problem: Problem, dialect: Dialect) -> bool:
    """Tell whether the axes of a sphere have to be made of those of cylinders: `_sector_axes`."""
    orthotropic = any(is_orthotropic(shell.material) for shell in problem.shells)
    return problem.geometry.dimension == 3 and orthotropic and not dialect.spherical_axes


def _sector_axes(layout: Layout) -> Iterator[str]:
    """Yield an orientation for each sector of the mesh, between two meridians.

    It is that of a cylinder whose axis runs through the centre, at right angles to the sector's
    middle plane. In that plane its directions are exactly r, theta and the azimuth. Off it they are
    wrong by up to half the sector's angle, either way, which leaves an error of second order.
    """
    meridians = layout.mesh.lines[2]
    for count, middle in enumerate((meridians[1:] + meridians[:-1]) / 2, 1):
        yield f"*ORIENTATION, NAME=sector_{count}, SYSTEM=CYLINDRICAL"
        yield row(0, 0, 0, -np.sin(middle), np.cos(middle), 0)


def _along_axes(material: Material, dialect: Dialect) -> list[float]:
    """Return the conductivities in the order of the axes of the elements."""
    if len(material.conductivities) == 2:
        # No heat flows round the axis. In the wedge that CalculiX makes of an element, a little of
        # the radial flow runs along z, and k_radial there keeps it right.
        return [material.k_radial, material.k_transverse, material.k_radial]
    if dialect.spherical_axes:
        return [material.k_radial, material.k_azimuthal, material.k_polar]
    return [material.k_radial, material.k_polar, material.k_azimuthal]


def _material(
    problem: Problem, material: Material, dialect: Dialect, units: Units
) -> Iterator[str]:
    if is_orthotropic(material):
        yield "*CONDUCTIVITY, TYPE=ORTHO"
        k = _along_axes(material, dialect)
    else:
        yield "*CONDUCTIVITY"
        k = [material.k_radial]
    yield from _table(problem, material.k_factor, [own * units.per_length(1) for own in k], units)
    if problem.transient:
        yield "** Only the product of density and specific heat counts; it is given as the latter."
        yield from ("*DENSITY", "1", "*SPECIFIC HEAT")
        capacity = material.capacity * units.per_length(3)
        yield from _table(problem, material.c_factor, [capacity], units)


def material_cards(layout: Layout, dialect: Dialect, units: Units) -> Iterator[str]:
    """Yield a material for each layer as it was stated, and a section for each shell."""
    problem = layout.mesh.problem
    materials = {shell.name: shell.material for shell in problem.shells}
    names = {layer: f"material_{count}" for count, layer in enumerate(materials, 1)}
    for layer, material in materials.items():
        yield f"*MATERIAL, NAME={names[layer]}"
        yield from _material(problem, material, dialect, units)
    by_sector = has_sector_axes(problem, dialect)
    if by_sector:
        yield from _sector_axes(layout)
    elif any(is_oriented(problem, material) for material in materials.values()):
        yield from _SPHERICAL_AXES if problem.geometry.dimension == 3 else _POLAR_AXES

    for index, shell in enumerate(problem.shells):
        layer, made_of = f"layer_{index + 1}", f"MATERIAL={names[shell.name]}"
        if not is_oriented(problem, shell.material):
            yield f"*SOLID SECTION, ELSET={layer}, {made_of}"
        elif not by_sector:
            yield f"*SOLID SECTION, ELSET={layer}, {made_of}, ORIENTATION=polar"
        else:
            for count, elements in enumerate(layout.sectors(index), 1):
                sector = f"sector_{count}"
                yield f"*ELSET, ELSET={layer}_{sector}"
                yield from (f"{element + 1}," for element in elements)
                yield f"*SOLID SECTION, ELSET={layer}_{sector}, {made_of}, ORIENTATION={sector}"
        if problem.geometry.dimension < 3 and not is_axisymmetric(problem):
            yield row(layout.width / units.length)


def surface_cards(layout: Layout, side: Side) -> Iterator[str]:
    """Yield the surface of a side, which is named after it."""
    yield f"*SURFACE, NAME={side.name}_face, TYPE=ELEMENT"
    for label, face in layout.faces(side):
        yield row(label, f"S{face}")


def contact_cards(layout: Layout, dialect: Dialect, units: Units) -> Iterator[str]:
    """Yield a contact pair with a gap conductance for each contact resistance."""
    for count, shell in enumerate(layout.mesh.problem.shells, 1):
        if not shell.contact_resistance:
            continue
        name = f"contact_{count}"
        yield from surface_cards(layout, Side(f"{name}_inner", 0, shell.outer, +1))
        yield from surface_cards(layout, Side(f"{name}_outer", 0, shell.outer, -1))
        yield f"*SURFACE INTERACTION, NAME={name}"
        conductance = number(units.per_length(2) / shell.contact_resistance)
        yield from (line.format(conductance=conductance) for line in dialect.contact)
        yield f"*CONTACT PAIR, INTERACTION={name}, TYPE=SURFACE TO SURFACE"
        yield f"{name}_outer_face, {name}_inner_face"
