"""The heat rates of another solver's results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analytic import Reference
from ...problem import InputError
from ...problem.errors import bad_value, within
from ..convergence.levels import Convergence
from ..convergence.rates import judge_rates, with_rates
from ..readers.rates import GivenRates, is_rates_file, rates_file, whole_body_rates
from ..readers.result import Result


def rates_of_solution(solution: Any, t: float | None) -> GivenRates:
    """Return the heat rates of an object that a solver returned, if it offers any."""
    rates = getattr(solution, "heat_rates", None)
    try:
        return (rates(t=t) if callable(rates) else rates) or {}
    except NotImplementedError:
        return {}


def without_rates_files(results: Sequence[Any]) -> list[Any]:
    """Leave out the files of rates that lie beside the others, which a pattern may have caught."""
    paths = [own for own in results if isinstance(own, str | Path) and not is_rates_file(own)]
    beside = {rates_file(Path(path)) for path in paths}
    return [own for own in results if not (is_rates_file(own) and Path(own) in beside)]


def with_given_rates(results: Sequence[Result], rates: Sequence[GivenRates] | None) -> list[Result]:
    """Return the results, each with the ``rates`` that the user gives for it."""
    if rates is None:
        return list(results)
    if not isinstance(rates, list | tuple) or len(rates) != len(results):
        hint = f"give a list with a mapping for each of the {len(results)} results"
        raise bad_value("heat_rates", rates, hint)
    joined = []
    for result, given in zip(results, rates, strict=True):
        with within(result.name):
            if result.heat_rates:
                raise InputError("has heat rates of its own, so give no others for it")
            joined.append(replace(result, heat_rates=given))
    return joined


def judge_given_rates(
    convergence: Convergence, results: Sequence[Result], reference: Reference, t: float | None
) -> Convergence:
    """Add the verdict on the heat rates of ``results``, which run from coarse to fine."""
    by_level = []
    for result in results:
        with within(result.name):
            by_level.append(whole_body_rates(result.heat_rates, reference.problem))
    faces = {face for rates in by_level for face in rates}
    for result, rates in zip(results, by_level, strict=True):
        if missing := sorted(faces - set(rates)):
            raise InputError(
                f"{result.name} has no heat rate for [{missing[0]}], and another result has; give "
                "it for every mesh, or for none"
            )
    finest = results[-1]
    outline = finest.volumes.nodes if finest.volumes else finest.arrays[0]
    widths = [width for width in np.ptp(outline, axis=0).tolist() if width > 0]
    return with_rates(convergence, judge_rates(convergence, reference, t, by_level, widths))
