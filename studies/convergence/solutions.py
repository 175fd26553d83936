"""Reading a solution at a `Place`, whether it is a body's or a fin's."""

from typing import Any

import numpy as np

from ...problem import Fin
from ...problem.arrays import Array
from ...problem.geometry import Place


def _call(solution: Any, method: str, place: Place, t: float | None) -> Any:
    if isinstance(solution.problem, Fin):  # its methods take the distance alone
        return getattr(solution, method)(place[0])
    return getattr(solution, method)(**solution.problem.geometry.named(place), t=t)


def temperature(solution: Any, place: Place, t: float | None) -> Array:
    """Return T in K."""
    return np.asarray(_call(solution, "temperature", place, t))


def gradient(solution: Any, place: Place, T: Array, t: float | None) -> Place:
    """Return grad T = -q / k(T) in K/m, one component for each coordinate."""
    flux = _call(solution, "flux", place, t)
    if isinstance(solution.problem, Fin):
        return (-flux / solution.problem.k,)
    conductivity = solution.problem.conductivities(place, T)
    return tuple(-flux[axis] / conductivity[axis] for axis in range(len(place)))


def error_estimate(reference: Any, place: Place, t: float | None, *, mean: bool = False) -> Array:
    """Return a reference's own error in K. With ``mean``, it holds only as a mean square."""
    if mean and hasattr(reference, "rms_error_estimate"):
        named = {"theta": np.zeros(())} | reference.problem.geometry.named(place)
        return np.asarray(reference.rms_error_estimate(**named, t=t))
    return np.asarray(_call(reference, "error_estimate", place, t))
