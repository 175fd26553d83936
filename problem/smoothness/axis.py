"""How singular the field of a sphere is on its axis, where the material's own axes meet.

Close to the axis, at the distance s, the heat equation is that of a plane:

    k_polar d/ds (s dT/ds) / s + k_azimuthal (d/d azimuth)^2 T / s^2 = 0.

So Fourier mode m goes as s^mu, or sin^mu(theta), with mu = m sqrt(k_azimuthal / k_polar). That is a
polynomial in x and y if the two conductivities are equal. If mu < 1, the flux is infinite all along
the axis. Where the power of s changes along the axis, there is a singular point as well: on an
interface between unlike layers, and on a face, whose smooth data go as s^m.
"""

import math
from itertools import pairwise

from ..model import Problem
from ..parts import Shell
from .singularity import Singularity


def polar_exponent(shell: Shell, mode: int) -> float:
    """Return mu, the power of sin(theta) in a Fourier ``mode`` of the field in a shell."""
    return mode * math.sqrt(shell.material.k_azimuthal / shell.material.k_polar)


def on_the_axis(problem: Problem, mode: int) -> list[Singularity]:
    """Return the singularities on the axis, for a field whose lowest Fourier mode is ``mode``."""
    exponents = [polar_exponent(shell, mode) for shell in problem.shells]
    rough = [mu for mu in exponents if not math.isclose(mu, mode)]
    if not rough:
        return []

    points = []  # radii and exponents
    for shell, pair in zip(problem.shells, pairwise(exponents), strict=False):
        if not math.isclose(*pair):
            points.append((shell.outer, min(pair)))
    for face in problem.faces:
        if "azimuth" in face.variables and not math.isclose(exponents[face.end], mode):
            points.append((face.radius, mode if face.held else mode + 1))

    found = []
    for pole in (0.0,) if problem.geometry.side("base") else (0.0, math.pi):
        found.append(Singularity(problem.geometry.outer, pole, min(rough), 2, line=0))
        found += [Singularity(r, pole, exponent, 3) for r, exponent in points]
    return found
