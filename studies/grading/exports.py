"""Flaws of an export that stand in the way of a verdict, though the solver may be right.

Files can show too little of the body to pass. They can have too few digits, or a mesh that ignores
the layers or is far too coarse, to fail.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...problem.arrays import Array
from ..convergence.exact import Exact
from ..convergence.levels import LEAST_LEVELS, Convergence
from ..convergence.measure import Comparison
from ..convergence.sampled import ANY_LAYER, SampledField
from ..convergence.span import survey
from .field import ForeignField, some_of

_INSPECTED = 2_000  # numbers from which the digits of a file are read
_LEAST_COVERAGE = 0.1  # of the field's range, which the points have to see
# Rounding is blamed for an error of up to this many times its own size. It is random, so it adds
# little to an error that is larger.
ROUNDING_MARGIN = 3
# Coordinates whose steps are coarser than this share of the body are round numbers, not rounded.
_ROUND_COORDINATES = 2e-5
# A mesh that misses the exact field somewhere by this share of its span has not begun to converge.
# Correct solvers stall, or even grow worse, beside a small hole or a thin transient layer.
_UNRESOLVED = 0.02


def rounding_of(values: Array) -> float:
    """Return the RMS error of having written ``values`` with as few digits as they show."""
    x = values[np.isfinite(values) & (values != 0)]
    x = x[some_of(len(x), _INSPECTED)]
    if len(np.unique(x)) < 4:
        return 0.0
    decade = 10 ** np.floor(np.log10(np.abs(x)))
    fixed_point = [np.full_like(x, 10.0**-decimals) for decimals in range(1, 9)]
    significant = [decade * 10.0**-decimals for decimals in range(3, 10)]
    single_precision = np.spacing(x.astype(np.float32)).astype(float)
    errors = [
        float(np.sqrt(np.mean(step**2) / 12))
        for step in [*fixed_point, *significant, single_precision]
        if np.abs(x / step - np.round(x / step)).max() < 1e-4
    ]
    return max(errors, default=0.0)


def _too_little_seen(
    convergence: Convergence, field: ForeignField, finest: Comparison, exact: Exact, t: float | None
) -> str | None:
    problem = field.frame.problem
    place = field.frame.place(field.points)
    lengths = problem.geometry.scale_factors(place)
    from_held = [
        np.abs(place[face.side.axis] - face.side.position) * lengths[face.side.axis]
        for face in problem.boundaries
        if face.held
    ]
    advice = "so they say little of the solver. Export the whole body."
    if from_held and np.min(from_held, axis=0).max() < exact.layering.slack:
        return f"The points lie only on held faces, {advice}"
    span = np.ptp(exact.temperature(survey(problem), t))
    if finest.span < _LEAST_COVERAGE * span - convergence.criteria.rounding:
        return f"The points see only {finest.span:.3g} K of the field's {span:.3g} K, {advice}"
    return None


def rounding_error(field: SampledField, span: float) -> float:
    """Return the RMS error in K that the few digits of a file's values and coordinates cause."""
    if not isinstance(field, ForeignField):
        return 0.0
    problem = field.frame.problem
    moved = rounding_of(field.points.ravel())
    if moved > _ROUND_COORDINATES * problem.ends[1]:
        moved = 0.0
    slope = span / np.ptp(problem.radii)
    return float(np.hypot(rounding_of(field.values), slope * moved))


def _too_few_digits(convergence: Convergence, field: ForeignField) -> str | None:
    error = convergence.levels[-1].l2
    if not error < ROUNDING_MARGIN * rounding_error(field, convergence.criteria.span):
        return None
    return (
        f"The finest L2 error, {error:.2g} K, is about what the rounding of the numbers in the "
        "file causes. Export more digits, or use coarser meshes."
    )


def _layers_ignored(convergence: Convergence, field: ForeignField) -> str | None:
    slow = 0.5 < (convergence.observed_order or 0) < convergence.criteria.least_order
    straddling = any((field.layers_of(own.vertices) == ANY_LAYER).any() for own in field.cells())
    if not (slow and straddling):
        return None
    return (
        f"The L2 error falls at order {convergence.observed_order:.2f}, but some cells lie across "
        "an interface, which slows any solver. Use meshes that follow the layers."
    )


def _wedge_angle(field: ForeignField) -> float:
    """Return the angle in radians that a typical cell spans around the axis."""
    cells, geometry = field.cells(), field.frame.problem.geometry
    symmetric = geometry.power and "azimuth" not in geometry.names
    if not (cells and cells[-1].dimension > 1 and symmetric):
        return 0.0
    vertices = field.frame.turned(cells[-1].vertices)
    around = vertices[..., 0] + 1j * vertices[..., 1]
    from_middle = np.angle(around * around.mean(axis=1, keepdims=True).conj())
    return float(np.median(np.ptp(from_middle, axis=1)))


def _flat_wedge(convergence: Convergence, fields: Sequence[ForeignField]) -> str | None:
    """Finite-volume codes model a round body by a wedge, whose flat back no refinement bends."""
    angle, problem = _wedge_angle(fields[-1]), fields[-1].frame.problem
    if angle <= 0.9 * _wedge_angle(fields[-2]):
        return None
    shrinkage = 1 - np.cos(angle / 2)
    effect = shrinkage * convergence.criteria.span * problem.ends[1] / np.ptp(problem.radii)
    if convergence.limit is None or convergence.limit.estimate > effect:
        return None
    return (
        f"The L2 error tends to {convergence.limit.estimate:.2g} K, but every mesh is a wedge of "
        f"{np.degrees(angle):.2g} degrees, whose flat sides alone can cause {effect:.2g} K. Narrow "
        "the wedge as the mesh is refined."
    )


def _too_coarse(
    convergence: Convergence, field: ForeignField, exact: Exact, t: float | None
) -> str | None:
    if not field.shows_mesh or exact.jumps:  # no mesh resolves a jump
        return None
    missed, error = field.interpolation_error(exact, t)[1], convergence.levels[-1].l2
    if not missed > max(_UNRESOLVED * convergence.criteria.span, error):
        return None
    return (
        f"The finest L2 error is {error:.2g} K, but that mesh is too coarse to judge by: in "
        f"places, even exact values on it would miss the field by {missed:.2g} K. Refine where T "
        "is steep."
    )


def allow_for_export(
    convergence: Convergence,
    fields: Sequence[ForeignField],
    finest: Comparison,
    exact: Exact,
    t: float | None,
) -> Convergence:
    """Return the convergence as it is, or as inconclusive if the files cannot bear its verdict."""
    field, reason = fields[-1], None
    if convergence.verdict == "pass":
        reason = _too_little_seen(convergence, field, finest, exact, t)
    elif convergence.observed_order is not None and len(fields) >= LEAST_LEVELS:
        reason = _too_few_digits(convergence, field) or _layers_ignored(convergence, field)
        if convergence.verdict == "fail":
            reason = reason or _flat_wedge(convergence, fields)
            reason = reason or _too_coarse(convergence, field, exact, t)
    if reason is None:
        return convergence
    return replace(convergence, verdict="inconclusive", reason=reason)
