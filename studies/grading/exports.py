"""Flaws of an export that stand in the way of a verdict, though the solver may be right.

Files can show too little of the body to pass. They can have too few digits, or a mesh that ignores
the layers or is far too coarse, to fail.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..convergence.exact import Exact
from ..convergence.levels import LEAST_LEVELS, Convergence
from ..convergence.measure import Comparison
from ..convergence.refinement import Refinement
from ..convergence.sampled import ANY_LAYER
from ..convergence.span import survey
from ..convergence.verdict import LIMIT_SHARE, STALLED_ORDER
from .digits import too_few_digits
from .field import ForeignField

_LEAST_COVERAGE = 0.1  # of the field's range, which the points have to see
# A mesh that misses the exact field somewhere by this share of its span has not begun to converge.
# Correct solvers stall, or even grow worse, beside a small hole or a thin transient layer.
_UNRESOLVED = 0.02
_NARROWED = 0.9  # chosen: a wedge whose angle fell to this share is being refined with the mesh
# On gmsh's coarse tetrahedra in an orthotropic shell, a correct solver's error rises from once to
# over three times that of interpolation before its order settles, and that is then as low as 1.3.
_NEARLY_BEST = 5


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


def _layers_ignored(convergence: Convergence, field: ForeignField) -> str | None:
    slow = STALLED_ORDER < (convergence.observed_order or 0) < convergence.criteria.least_order
    straddling = any((field.layers_of(own.vertices) == ANY_LAYER).any() for own in field.cells)
    if not (slow and straddling):
        return None
    return (
        f"The L2 error falls at order {convergence.observed_order:.2f}, but some cells lie across "
        "an interface, which slows any solver. Use meshes that follow the layers."
    )


def _wedge_angle(field: ForeignField) -> float:
    """Return the angle in radians that a typical cell spans around the axis."""
    cells, geometry = field.cells, field.frame.problem.geometry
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
    if angle <= _NARROWED * _wedge_angle(fields[-2]):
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


def _order_unsettled(convergence: Convergence, field: ForeignField) -> str | None:
    """Irregular meshes in space may be too coarse to show the order, however well they fit."""
    finest, limit = convergence.levels[-1], convergence.limit
    in_space = any(cells.dimension == 3 for cells in field.cells)
    irregular = Refinement(*convergence.levels[-2:]).irregular
    best = field.discretisation.interpolation_error
    if not (in_space and irregular and best) or finest.l2 > _NEARLY_BEST * best:
        return None
    if limit is None or limit.certain > LIMIT_SHARE * finest.l2:
        return None
    return (
        f"The L2 error falls at order {convergence.observed_order:z.2f}, where "
        f"{convergence.criteria.order:g} is expected, but it is only {finest.l2 / best:.2g} times "
        "that of the exact values on the finest mesh. Such meshes are too coarse to show the "
        "order; add a finer level."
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
        reason = too_few_digits(convergence, field, exact, t) or _layers_ignored(convergence, field)
        if convergence.verdict == "fail":
            reason = reason or _flat_wedge(convergence, fields)
            reason = reason or _too_coarse(convergence, field, exact, t)
            reason = reason or _order_unsettled(convergence, field)
    if reason is None:
        return convergence
    return replace(convergence, verdict="inconclusive", reason=reason)
