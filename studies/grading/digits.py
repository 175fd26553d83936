"""The error that comes from the few digits of a file, or from single precision."""

import numpy as np

from ...problem.arrays import Array
from ..convergence.exact import Exact
from ..convergence.levels import Convergence, Level
from ..convergence.limit import smooth_errors
from ..convergence.sampled import SampledField
from ..convergence.verdict import ERRATIC_SPREAD, STALLED_ORDER
from .field import ForeignField, some_of

# Rounding is blamed for an error of up to this many times its own size. It is random, so it adds
# little to an error that is larger.
ROUNDING_MARGIN = 3
_WHOLE_STEPS = 1e-3  # of a step: numbers this close to its multiples were rounded to it
_LEAST_DISTINCT = 5  # fewer values than this may be round by chance
_INSPECTED = 2_000  # numbers from which the digits of a file are read
# The scales in which a file may have been written, as (factor, offset) from SI.
_TEMPERATURE_SCALES = ((1, 0), (1, -273.15), (1.8, -459.67))
_LENGTH_SCALES = ((1, 0), (1 / 0.0254, 0))


def _is_single_precision(x: Array) -> bool:
    return bool((x.astype(np.float32) == x).all())


def _rounding_in_one_scale(x: Array) -> float:
    """Return the RMS error, step / sqrt(12), of the coarsest rounding that all of ``x`` show."""
    x = x[np.abs(x) > 1e-9 * np.abs(x).max()]
    decade = 10 ** np.floor(np.log10(np.abs(x)))
    fixed_point = [np.full_like(x, 10.0**-decimals) for decimals in range(1, 9)]
    significant = [decade * 10.0**-decimals for decimals in range(3, 10)]
    single_precision = np.spacing(x.astype(np.float32)).astype(float)
    errors = [
        float(np.sqrt(np.mean(step**2) / 12))
        for step in [*fixed_point, *significant, single_precision]
        if np.abs(x / step - np.round(x / step)).max() < _WHOLE_STEPS
    ]
    return max(errors, default=0.0)


def _rounding(values: Array, scales: tuple[tuple[float, float], ...]) -> float:
    """Return the RMS error of having written ``values`` with as few digits as they show."""
    x = values[np.isfinite(values)]
    x = x[some_of(len(x), _INSPECTED)]
    if len(np.unique(x)) < _LEAST_DISTINCT:
        return 0.0
    return max(_rounding_in_one_scale(factor * x + offset) / factor for factor, offset in scales)


def _steepness(field: ForeignField, exact: Exact, t: float | None) -> float:
    """Return the RMS of dT/dr over the result's points, in K/m."""
    r, *along = field.at_points(some_of(len(field.values), _INSPECTED)).place
    radii = exact.layering.radii
    layers = np.searchsorted(radii[1:-1], r)
    step = 1e-3 * np.diff(radii).min()
    inner, outer = (exact.continued((r + s, *along), layers, t) for s in (-step, step))
    return float(np.sqrt(np.mean((outer - inner) ** 2)) / (2 * step))


def _roughness(level: Level) -> float:
    """Return the RMS of the part of the error that is not smooth, in K."""
    square = level.l2**2
    if (smooth := smooth_errors([level])) is not None:
        square -= (smooth**2).sum()
    return float(np.sqrt(max(square, 0)))


def rounding_error(field: SampledField, level: Level, exact: Exact, t: float | None) -> float:
    """Return the RMS error in K that the digits of a file's values and coordinates cause."""
    if not isinstance(field, ForeignField):
        return 0.0
    of_places = _rounding(field.points.ravel(), _LENGTH_SCALES)
    if of_places:
        of_places *= _steepness(field, exact, t)
    # Nodes at 0.125 and 0.25 are round, and not rounded. If they were, the error would show it.
    if of_places > ROUNDING_MARGIN * _roughness(level):
        of_places = 0.0
    return float(np.hypot(_rounding(field.values, _TEMPERATURE_SCALES), of_places))


def too_few_digits(
    convergence: Convergence, field: ForeignField, exact: Exact, t: float | None
) -> str | None:
    """Return the reason, if the finest error may be no more than rounding."""
    finest, limit = convergence.levels[-1], convergence.limit
    if finest.l2 < ROUNDING_MARGIN * rounding_error(field, finest, exact, t):
        return (
            f"The finest L2 error, {finest.l2:.2g} K, is about what the rounding of the numbers "
            "in the file causes. Export more digits, or use coarser meshes."
        )
    erratic = limit is not None and limit.spread > ERRATIC_SPREAD * limit.estimate
    stopped = (convergence.observed_order or 0) < STALLED_ORDER
    if erratic and stopped and _is_single_precision(field.values):
        return (
            f"The L2 error stops falling at {finest.l2:.2g} K, erratically, and the values are in "
            "single precision. If the solver works in that, use double, or coarser meshes."
        )
    return None
