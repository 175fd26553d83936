"""What a pass is worth: the smallest error in each input that these meshes would have exposed."""

from functools import cache

import numpy as np

from ...problem import Fin, InputError, NoSolutionError
from ...problem.arrays import Array
from ...problem.input.casefile import Case
from ..convergence.levels import Convergence
from ..convergence.verdict import LIMIT_SHARE
from .inputs import Input, given_inputs
from .responses import Responses

# Where the limit is not judged, only the order can expose a fault. One of four times the error
# lowers an order of 2 to 1.3 at most, whatever its sign.
_WITHOUT_LIMIT = 4.0
_NEARLY_LINEAR = 0.2  # a relative change up to which the slope of the response is trusted
_LARGE_CHANGES = (0.3, 0.5, 1.0, 3.0, 10.0, 100.0)


def smallest_exposed(convergence: Convergence) -> float:
    """Return the RMS in K of a fault that would surely have kept the study from passing.

    A fault b adds at most b to the finest error e, and moves the limit L by b. It is exposed once
    b - |L| - spread > share (e + b), whatever its sign.
    """
    finest, criteria, limit = convergence.levels[-1], convergence.criteria, convergence.limit
    if convergence.observed_order is None and finest.l2 <= criteria.negligible:
        return 2 * criteria.negligible
    if limit is None or criteria.uneven:
        return _WITHOUT_LIMIT * finest.l2
    hidden = LIMIT_SHARE * finest.l2 + limit.estimate + limit.spread + finest.uncertainty
    return max(hidden / (1 - LIMIT_SHARE), 2 * criteria.negligible)


def _size(response: Array) -> float:
    return float(np.linalg.norm(response, axis=1).max())


def _large_change(responses: Responses, given: Input, fault: float, least: float) -> float | None:
    """Return the first of some large changes that is exposed either way, or None if none is.

    A response can saturate: a wall that conducts well already cannot conduct much better.
    """

    @cache
    def is_exposed(factor: float) -> bool:
        try:
            return _size(responses.to(given.change(responses.case, factor))) > fault
        except (InputError, NoSolutionError):  # no solver could take such a value unnoticed
            return True

    # The largest change tells if any shows, unless it brings an angle round to where it was.
    telling = (0.3, 1.0) if given.names == ("fibre_angle",) else _LARGE_CHANGES[-1:]
    if not any(is_exposed(1 + change) for change in telling):
        return None
    for change in _LARGE_CHANGES:
        if change >= least and is_exposed(1 + change) and (change >= 1 or is_exposed(1 - change)):
            return change
    return _LARGE_CHANGES[-1]


def sensitivities(responses: Responses, convergence: Convergence) -> dict[str, float | None]:
    """Return that fault as a relative change of each input; None where no change would show."""
    fault = smallest_exposed(convergence)
    found: dict[str, float | None] = {}
    for given in given_inputs(responses.case):
        slope = responses.slope(given)
        if slope is None:
            found[given.key] = None
        elif (linear := fault / _size(slope)) < _NEARLY_LINEAR:
            found[given.key] = linear / (1 - linear)  # exact where T goes as 1 / input, as with k
        else:
            found[given.key] = _large_change(responses, given, fault, linear)
    return found


def not_exercised(case: Case) -> list[str]:
    """Return, in words, the parts of a solver that no result for this case can test."""
    if isinstance(case, Fin):
        return ["conduction across the fin", "the heat capacity and the time stepping"]
    found = []
    if not case.power:
        found.append("the weight of the radius in a round body")
    # The directions along the layers of a wall, a cylinder and a sphere, by their coordinates.
    directions = (("y", "z"), ("z", "azimuth"), ("theta", "azimuth"))[case.power]
    words = {"z": "the axis" if case.power else "z", "azimuth": "the azimuth"}
    varying = () if case.radial else case.geometry.names
    if still := [words.get(name, name) for name in directions if name not in varying]:
        found.append(f"the terms along {' and '.join(still)}, in which T does not vary")
    if not case.transient:
        found.append("the heat capacity and the time stepping")
    if all("T" not in shell.material.k_factor.variables for shell in case.shells):
        found.append("a conductivity that varies with T")
    isotropic = all(len(set(shell.material.conductivities)) == 1 for shell in case.shells)
    if isotropic and not case.radial:
        found.append("orthotropy")
    return found
