"""Reference solutions: exact series, closed forms, and converged expansions where none exists.

From the bottom up. Each line imports only those above it, `problem`, NumPy and SciPy:

    numerics/          special functions, piecewise polynomials, a stiff integrator
    bases/             the transverse bases, and the radial functions of a shell
    stack              the problem as the methods read it, in the Kirchhoff variable
    separated          the same for the series: a radial equation and heaters in each shell
    spectrum           the decay rates, with none missed
    scopes             what each method can solve
    initial_flux       the flux at t = 0
    unbounded          where the flux is infinite, and the corners where a film keeps it finite
    temperatures       what all solutions share: their arguments, and T
    fluxes             the flux, on faces and at a centre too
    heat_rates         quadrature over faces and layers, and the rates that are infinite
    reference          their public methods
    expansion/         summing a series, cutting it, and bounding what is left out
    steady/            the steady series, linear or joined by Newton's method
    transient/         the transient series
    spectral/          spectral elements, for every problem that has no series
    azimuthal/         spheres and hemispheres whose data vary with the azimuth
    textbook/fins      closed forms for fins
    select             the choice of method
    response           decay rates and rise times
    textbook/networks  thermal resistances

A constant that is marked *derived* has its reason beside it. One marked *empirical* has no proof
behind it: what supports it is that the estimates cover the true errors in tests/analytic.
"""

from .reference import Reference
from .response import Eigenvalues, eigenvalues, time_to_share
from .select import frozen_diffusivity, solve
from .textbook.fins import FinSolution
from .textbook.networks import (
    Network,
    Resistance,
    critical_radius,
    parallel,
    resistance_network,
    series,
)

__all__ = [
    "Eigenvalues",
    "FinSolution",
    "Network",
    "Reference",
    "Resistance",
    "critical_radius",
    "eigenvalues",
    "frozen_diffusivity",
    "parallel",
    "resistance_network",
    "series",
    "solve",
    "time_to_share",
]
