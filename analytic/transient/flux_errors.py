"""What the errors of a `Remainder`, which are bounds on phi, do to the flux and the heat rates.

An eigenfunction with the rate L has the wavenumber sqrt(L rho c / k) at most, along any coordinate.
So an error e in phi goes with one of e sqrt(L rho c k) in the flux. L is that of the highest
eigenfunctions that were kept, since the first ones left out are the largest. The bounds on phi are
generous, so where it can, the transient series applies these to a solution sharper than its own.
"""

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.parts import Face
from ...problem.smoothness.roughness import just_before, time_edges
from ..heat_rates import face_rule
from ..steady.flux_errors import centre_growth
from .remainder import Remainder

_SHARPER_SHARE = 0.01  # of the tolerance; that of the solution with which one is compared
# Of the scale of phi. While data change, the work grows as a power of the accuracy, and below this
# the gain in sharpness is not worth it.
_SHARPEST_WHILE_DATA_CHANGE = 1e-7
_SHARPEST = 1e-11  # otherwise; rounding error comes next

# All of these are empirical.
_MARGIN = 2.0
_DIED_OUT = 30  # e-folds, after which an eigenfunction is no error
_SHELL_WAVENUMBER = 3.0  # over its thickness, is that of a smooth error in a shell


def sharper_tol(problem: Problem, tol: float, scale: float) -> float:
    """Return the tolerance of a solution to compare with; ``tol`` itself if none is worth it."""
    sharpest = _SHARPEST
    if problem.varies_in_time and not problem.radial:
        sharpest = _SHARPEST_WHILE_DATA_CHANGE
    return min(tol, max(_SHARPER_SHARE * tol, sharpest * scale))


def remainder_flux_errors(remainder: Remainder, r: Array, t: float) -> Array:
    """Return the errors of q across and along the layers in W/m2, by (axis, the axes of r)."""
    stack = remainder.stack
    problem = stack.problem
    age = t - time_edges(problem, just_before(t))[-2]
    rate = max(remainder.highest_rate, _DIED_OUT / age) + stack.growth
    eigenvalue = stack.basis.eigenvalues(remainder.modes)[-1]

    radii = r.ravel()
    conductances = np.zeros((2, len(radii)))  # the flux for each kelvin
    for index, places in stack.by_shell(radii):
        equation = stack.equations[index]
        shell = equation.shell
        closed = equation.is_core and stack.angular
        along = equation.conductance_along(shell.outer if closed else radii[places])
        uptake = rate * shell.capacity + abs(equation.gain) + eigenvalue * along
        uptake = uptake + shell.k_radial * (_SHELL_WAVENUMBER / equation.thickness) ** 2
        conductances[0, places] = np.sqrt(uptake * shell.k_radial)
        if not stack.basis.varies:
            continue
        conductances[1, places] = np.sqrt(uptake * shell.k_transverse)
        if closed:
            nu = equation.exponent(stack.basis.eigenvalues(stack.basis.modes(4)))
            conductances[:, places] *= centre_growth(nu[nu > 0].min(), radii[places] / shell.outer)
    return np.asarray(_MARGIN * remainder.error(radii, None) * conductances).reshape(2, *r.shape)


def remainder_rate_error(remainder: Remainder, face: Face, t: float) -> float:
    """Return the integral over a face of the error of the flux through it."""
    place, areas = face_rule(remainder.stack.problem, face)
    return float((areas * remainder_flux_errors(remainder, place[0], t)[face.side.axis]).sum())
