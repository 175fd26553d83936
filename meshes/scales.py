"""The lengths over which a field changes, in m, and the points at which it is singular."""

import math
from itertools import product

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import Curve, scattered
from ..problem.smoothness.roughness import (
    edges_along,
    radial_edges,
    sample_times,
    shortest_age,
    singularities,
)
from ..problem.smoothness.singularity import Singularity

_SAMPLES = 16  # points of a shell at which its data are looked at
# A face where k(T) is below this share of its largest value has a boundary layer. Tuned.
_LOW_CONDUCTIVITY = 0.3
_THINNEST_LAYER = 1e-8  # as a share of the shell
_THINNEST_FILM = 1e-4  # likewise; a thinner one's cells would drown in rounding error once graded
# Where k varies with the angle at a centre, the exponent there is taken to be this. It is that of a
# chequerboard whose conductivities are about 6 to 1.
_UNEVEN_CENTRE = 0.5


def stretch(shell: Shell, axis: int = 1) -> float:
    """Return sqrt(k along / k across), the factor on depths that makes the layer isotropic."""
    along = shell.k_transverse if axis == 1 else shell.material.conductivities[axis]
    return math.sqrt(along / shell.k_radial)


def stretched_thickness(shell: Shell, axis: int = 1) -> float:
    """Return how far a disturbance spreads along the shell while it crosses it."""
    return (shell.outer - shell.inner) * stretch(shell, axis)


def depth_reached(problem: Problem, shell: Shell, k: float) -> float:
    """Return how far a disturbance gets into a shell, along a direction of conductivity ``k``.

    That is sqrt(k t / (rho c)), for the shortest time t that is asked about. Where the generation g
    depends on T, as in perfused tissue, it is at most sqrt(k / |dg/dT|).
    """
    material = shell.material
    uptake = 0.0  # W/(m3 K)
    if problem.transient:
        capacity = material.capacity * material.c_factor.typical
        uptake = capacity / shortest_age(problem, problem.times)
    if "T" in shell.source.variables:
        at = _samples(problem, shell) | {"t": sample_times(problem)[:, None]}
        uptake = max(uptake, float(np.abs(shell.source.slope(problem.origin, **at)).max()))
    if not uptake:
        return math.inf
    return math.sqrt(k * material.k_factor.typical / uptake)


def _samples(problem: Problem, shell: Shell) -> dict[str, Array]:
    """Return a few points scattered through a shell, by the names of the coordinates."""
    coordinates = problem.geometry.within(shell.inner, shell.outer)
    shares = scattered(_SAMPLES, len(coordinates))
    return {
        c.name: c.low + (c.high - c.low) * own for c, own in zip(coordinates, shares, strict=True)
    }


def resistivity(problem: Problem, shell: Shell, name: str) -> list[Curve]:
    """Return 1 / f along a coordinate, if k is graded along it. The gradient of T goes as that."""
    factor = shell.material.k_factor
    if name not in factor.variables:
        return []
    samples = _samples(problem, shell)
    return [lambda q: 1 / factor(problem.origin, **samples | {name: q[..., None]})]


def _driving_temperatures(problem: Problem, face: Face) -> Array:
    """Return samples of the temperature, in K, towards which a face draws the body."""
    if face.temperature is not None:
        return face.temperature(**problem.face_grid(face))
    if face.convects:
        return face.ambient(**problem.face_grid(face))
    return np.array(problem.origin)


def low_conductivity_share(problem: Problem, face: Face, shell: Shell) -> float:
    """Where k(T) is far lower on a face than elsewhere, T changes over a thin layer there.

    If k goes as T, then T^2 is linear in depth, and the layer's share of the depth is the square
    of the ratio of the conductivities. Without such a layer, the result is infinite.
    """
    law = shell.law
    if law.constant:
        return math.inf
    on_faces = [law(_driving_temperatures(problem, other)).max() for other in problem.boundaries]
    lowest = law(_driving_temperatures(problem, face)).min()
    ratio = float(lowest / max(law.typical, *on_faces))
    if ratio >= _LOW_CONDUCTIVITY:
        return math.inf
    return max(ratio**2, _THINNEST_LAYER)


def film_corners(problem: Problem) -> list[tuple[Singularity, float]]:
    """Return each singular corner of a held face and a convecting one, and its depth in r.

    Beyond the distance k / h from it, the film all but holds its face, so T seems to jump there.
    """
    found = []
    for point in singularities(problem):
        faces = [f for f in problem.boundaries if point.position(f.side.axis) == f.side.position]
        if point.exponent > 1 or not any(face.held for face in faces):
            continue
        shell = problem.shells[problem.shell_at(point.r)]
        for face in faces:
            h = float(face.h.unchecked(T=problem.origin, **problem.face_grid(face)).max())
            if h > 0:
                k = shell.k_radial * shell.material.k_factor.typical
                if face.side.axis > 0:
                    k *= stretch(shell)
                thinnest = _THINNEST_FILM * (shell.outer - shell.inner)
                found.append((point, max(k / h, thinnest)))
    return found


def singular_points(problem: Problem) -> list[Singularity]:
    """Return the problem's `singularities`, and the points at which the layers' data may add one.

    A source gives a term s^2, perhaps with a logarithm, at the corners of a patch, and at a centre
    that it approaches with a value for each direction.
    """
    points = list(singularities(problem))
    if problem.radial:
        return points
    transverse = problem.geometry.transverse
    for axis, along in enumerate(transverse, 1):
        line = 3 - axis if len(transverse) == 2 else None  # the other of theta and the azimuth
        breaks = edges_along(problem, axis)
        if not along.periodic or line:
            breaks = breaks[1:-1]
        for shell in problem.shells:
            if shell.generation.break_variables(along.name):
                radii = radial_edges(problem, shell.inner, shell.outer)
                for r, position in product(radii.tolist(), breaks.tolist()):
                    if r > 0 or not problem.solid:
                        points.append(Singularity.on_line((r, position, position), line, 2))

    angles = {along.name for along in transverse if along.angular}
    if problem.solid:
        core = problem.shells[0]
        dimension = 3 if problem.spherical else 2
        if angles & core.material.k_factor.variables:
            points.append(Singularity(0.0, None, _UNEVEN_CENTRE, dimension))
        elif any(angles & data.variables for data in core.data):
            points.append(Singularity(0.0, None, 2, dimension))
    return points
