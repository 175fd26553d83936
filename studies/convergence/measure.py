"""The errors of one sampled field against the reference."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...problem.arrays import Array
from ..describe.elements import FieldMap
from .error_map import ErrorMap
from .exact import Exact
from .levels import Level
from .projection import Projection
from .sampled import Discretisation, SampledField, Samples
from .span import own_accounting

_PROBED = 4_000  # scattered points of a batch at which the reference's own error is looked up
# The quick estimate of the reference's error is refined if it is above this share of the error.
_WORTH_REFINING = 0.01
# No expansion resolves the neighbourhood of a jump in a held temperature. Points at which the
# reference is uncertain by more than the first share of its range are left out of the norms,
# provided that they have less than the second share of the weight.
_UNRESOLVED = 1e-5
_MOST_EXCLUDED = 0.01
# A correct solver's error is seldom ten times that of interpolation on its mesh. One that is this
# many times as large has another cause, and the mesh is no excuse for it.
_MOST_POLLUTION = 100


@dataclass(frozen=True)
class Comparison:
    """What one result shows.

    Attributes:
        level: Its errors.
        errors: The largest error in each patch of the body.
        profile: Radii and signed errors, as two rows, if the result lies along one line.
        degree: That of its cells; None for a point norm.
        mean: Its mean temperature in K, by the weights of the norm.
        highest: Its highest temperature in K.
        span: The range of the reference over its points, in K.
        straight: Whether its cells are of higher order, and yet straight-sided.
    """

    level: Level
    errors: FieldMap
    profile: Array | None
    degree: int | None
    mean: float
    highest: float
    span: float
    straight: bool = False


@dataclass
class _Sums:
    """Weighted sums and extremes over the batches of one time."""

    weight: float = 0.0
    temperature: float = 0.0
    squared_error: float = 0.0
    squared_gradient_error: float | None = None
    squared_uncertainty: float = 0.0
    moments: Array = field(default_factory=lambda: np.zeros(()))
    gram: Array = field(default_factory=lambda: np.zeros(()))
    largest_error: float = 0.0
    exact_extremes: list[float] = field(default_factory=list)

    def rms(self, total: float) -> float:
        return float(np.sqrt(np.divide(total, self.weight)))


def _weighted_sum(samples: Samples, values: Array) -> float:
    return float((samples.weights * values).sum())


def _squared_uncertainty(exact: Exact, samples: Samples, t: float | None, mean: bool) -> float:
    """Return sum(w u^2), where u is the reference's own error; of many points, from a sample."""
    if samples.layers is None or samples.T.size <= _PROBED:
        return _weighted_sum(samples, exact.error(samples, t, mean=mean) ** 2)
    weights = samples.flat(samples.weights)
    chosen = np.random.default_rng(0).choice(len(weights), _PROBED, p=weights / weights.sum())
    return float(weights.sum() * np.mean(exact.error(samples.take(chosen), t, mean=mean) ** 2))


def _without_jumps(exact: Exact, samples: Samples, true: Array, t: float | None) -> Samples:
    """Return the batch with no weight in the neighbourhoods that no reference resolves."""
    unresolved = exact.error(samples, t) > _UNRESOLVED * np.ptp(true)
    whole = samples.flat(samples.weights).sum()
    if _weighted_sum(samples, unresolved.astype(float)) >= _MOST_EXCLUDED * whole:
        return samples
    weights = np.where(unresolved, 0.0, samples.weights)
    return replace(samples, weights=weights)


def _add_norms(
    sums: _Sums, exact: Exact, samples: Samples, true: Array, t: float | None, integrated: bool
) -> None:
    error = samples.T - true
    uncertainty = _squared_uncertainty(exact, samples, t, mean=integrated)
    if uncertainty > _WORTH_REFINING**2 * _weighted_sum(samples, error**2):
        if exact.jumps:
            samples = _without_jumps(exact, samples, true, t)
        uncertainty = min(uncertainty, _squared_uncertainty(exact, samples, t, mean=False))
    sums.squared_uncertainty += uncertainty
    sums.weight += float(samples.flat(samples.weights).sum())
    sums.temperature += _weighted_sum(samples, samples.T)
    sums.squared_error += _weighted_sum(samples, error**2)
    if samples.gradient and (true_gradient := exact.gradient(samples.place, true, t)):
        pairs = zip(samples.gradient(), true_gradient, strict=True)
        squares = sum(_weighted_sum(samples, (found - right) ** 2) for found, right in pairs)
        sums.squared_gradient_error = (sums.squared_gradient_error or 0.0) + squares
    moments, gram = exact.functions.sums(samples, error)
    sums.moments = sums.moments + moments
    sums.gram = sums.gram + gram


def _largest(values: Sequence[float | None]) -> float | None:
    """Return the largest value, or NaN if there is one among them; None if they are not known."""
    if None in values:
        return None
    return float(np.max(np.array(values, dtype=float)))


def _effective_size(mesh: Discretisation, l2: float) -> float | None:
    """Return the h, up to a factor, that would give the mesh's interpolation error."""
    if mesh.interpolation_error is None or l2 > _MOST_POLLUTION * mesh.interpolation_error:
        return None
    return float(mesh.interpolation_error ** (1 / ((mesh.degree or 1) + 1)))


@own_accounting()
@np.errstate(invalid="ignore", over="ignore", divide="ignore")
def compare(result: SampledField, exact: Exact, times: Sequence[float | None]) -> Comparison:
    """Measure a result at ``times``. Each of its errors is the largest over those times."""
    mesh = result.discretisation
    error_map = ErrorMap(exact.geometry, exact.layering.radii, mesh.dofs)
    by_time, highest = [], -np.inf
    for t in times:
        sums = _Sums()
        for samples in result.samples(t):
            true = exact.at(samples, t)
            error = samples.T - true
            error_map.add(samples, error)
            sums.largest_error = float(np.maximum(sums.largest_error, np.abs(error).max()))
            sums.exact_extremes += [true.min(), true.max()]
            if samples.weights.any():
                _add_norms(sums, exact, samples, true, t, integrated=mesh.degree is not None)
            if mesh.degree is None or not samples.weights.any():  # the solver's own values
                highest = np.maximum(highest, samples.T.max())
        by_time.append(sums)

    last = by_time[-1]
    gradient_errors = [
        None if own.squared_gradient_error is None else own.rms(own.squared_gradient_error)
        for own in by_time
    ]
    l2 = float(np.max([own.rms(own.squared_error) for own in by_time]))
    level = Level(
        h=mesh.h,
        l2=l2,
        max=float(np.max([own.largest_error for own in by_time])),
        dofs=mesh.dofs,
        h1=_largest(gradient_errors),
        uncertainty=max(own.rms(own.squared_uncertainty) for own in by_time),
        imbalance=_largest([result.imbalance(t) for t in times]),
        steps=mesh.steps,
        name=mesh.name,
        effective_h=_effective_size(mesh, l2),
        scatter=mesh.scatter,
        projection=Projection(
            np.array([own.moments / own.weight for own in by_time]), last.gram / last.weight
        ),
    )
    return Comparison(
        level,
        error_map.patches(mesh.name or ""),
        error_map.profile(),
        mesh.degree,
        mean=last.temperature / last.weight,
        highest=float(highest),
        span=float(np.ptp(last.exact_extremes)),
    )
