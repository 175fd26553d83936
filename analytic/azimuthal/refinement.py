"""The first space, and from each solution the next one.

The companion of a space lacks its highest Legendre coefficients and its highest waves. So their
size foretells the error estimate, panel by panel, and says what to refine. A kink or a jump would
be refined for ever; that ends at a limit on the work, which is counted and never timed, so that
results do not depend on the machine.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...problem.arrays import Array
from ..numerics.elements import graded
from .body import Body
from .estimate import SAFETY
from .level import Level, Moment
from .rings import ring_size
from .space import COMPANION_SHARE, Line, Space, filter_weights, wave_orders
from .system import block_starts

# All of these are empirical. They affect the time taken and whether the tolerance is met, but not
# whether the estimate covers.
_X_EDGES = np.array([0.8, 1.8, 3.5, 6.0, 9.0, 12.0])  # the last lies 1.2e-5 rad from the pole
_SPARSE_X_EDGES = np.array([1.0, 2.4, 5.0, 12.0])
_FIRST_WAVES = 12
_MOST_WAVES = 256
_MOST_FIRST_BREAKS = 8  # of the data along one coordinate, that are edges from the start
_FEW_SHELLS = 4
_WIDEST_RATIO = 2.5  # of the radii of a panel
_GRADING = 0.25
_NARROWEST = 1e-4  # of a shell, or in x
_NARROWEST_EVER = 1e-9  # of the radius, or in x, for the boundary layer of a very early time
_LEANING = 2.0  # an error this many times larger at one end of a panel comes from that end
_FAR_OFF = 300.0  # tolerances; a panel whose error is larger is split twice
_NEAR_AXIS = 0.02  # in sin(theta), or of the core's radius: nearer, the tolerance is not sought
_MARGIN = 2.0  # the errors of the three directions add up

# The work, in rough seconds of one core
_MOST_WORK = 20.0
_CHEAP = 0.3  # below this, all that needs it is refined; above, only the worst
_NEARLY_WORST = 1 / 12
_SECONDS_PER_PRODUCT = 6e-11  # a multiplication and an addition, in a product of matrices
_SECONDS_PER_SAMPLE = 4e-8  # of given data, or of a nonlinear term
_SECONDS_PER_STEP = 3e-3  # in time, whatever the size of the space
_ROUGH_SAMPLES = 1500  # that the kinks or jumps of one ring add
_SAMPLES_PER_PRODUCT = 0.3  # the cost of multiplying u by a gain, at one point
_ARRAYS_IN_A_SHELL = 3  # on its grid, for that
_PRODUCTS_PER_DIAGONALISATION = 8  # times the cube of the size
_MOST_NUMBERS = 8e7  # that are stored


def first_space(moment: Moment, degree: int, sparse: bool) -> Space:
    """Return panels that follow the layers, the data's breaks and a transient's boundary layers.

    If ``sparse``, there are fewer of them along theta, which suits a loose tolerance.
    """
    survey = moment.survey
    body = survey.body
    r_edges = [body.radii]
    for shell in body.shells:
        start = shell.inner or shell.outer / _WIDEST_RATIO**0.9
        count = math.ceil(math.log(shell.outer / start) / math.log(_WIDEST_RATIO))
        r_edges.append(np.geomspace(start, shell.outer, count + 1)[1 if shell.inner else 0 : -1])
    if len(body.shells) <= _FEW_SHELLS:  # where mu changes, the field is singular at the poles
        for index in block_starts(body.hoop_ratios)[1:]:
            beside = body.radii[index] + _GRADING * (
                body.radii[[index - 1, index + 1]] - body.radii[index]
            )
            r_edges = [_with_breaks(np.unique(np.concatenate(r_edges)), beside, body.radii)]
    half = _SPARSE_X_EDGES if sparse else _X_EDGES
    x_edges = [-half, np.zeros(1)]
    if body.base is None:
        x_edges.append(half)

    for face in body.problem.boundaries if moment.t else ():
        depth = 3 * _depth(moment, face.side.axis, body.shells_on(face))
        if face.insulated:
            continue
        if face.side.axis == 1:
            x_edges.append(graded(0, -half[0], max(depth, _NARROWEST_EVER), _GRADING))
        else:
            edges = np.unique(np.concatenate(r_edges))
            neighbour = edges[1] if face.normal < 0 else edges[-2]
            finest = max(depth, _NARROWEST_EVER * face.radius)
            r_edges.append(graded(face.radius, neighbour, finest, _GRADING))

    r = _with_breaks(np.unique(np.concatenate(r_edges)), survey.r_breaks, body.radii)
    x = np.unique(np.concatenate(x_edges))
    x = _with_breaks(x, survey.x_breaks, x[[0, -1]])
    return Space(body, r, x, degree, _FIRST_WAVES)


def _depth(moment: Moment, axis: int, shells: list[int]) -> float:
    """Return how far heat has spread since the last change, in r or in x, in the slowest shell."""
    body = moment.survey.body
    r = (body.radii[:-1] + body.radii[1:])[shells] / 2
    depths = np.sqrt(body.conductivity(axis, r) / body.capacity(r) * moment.age)
    if axis == 1:
        depths = depths / body.radii[1:][shells]
    return float(depths.min())


def _with_breaks(edges: Array, breaks: Array, fixed: Array) -> Array:
    """Add a few ``breaks`` to the ``edges``, in place of any nearby that are not ``fixed``."""
    breaks = breaks[(breaks > edges[0]) & (breaks < edges[-1])]
    if not 0 < len(breaks) <= _MOST_FIRST_BREAKS:
        return edges
    room = np.minimum(np.diff(edges, prepend=-np.inf), np.diff(edges, append=np.inf))
    crowded = np.abs(edges[:, None] - breaks).min(axis=1) < room / 4
    return np.union1d(edges[~crowded | np.isin(edges, fixed)], breaks)


@dataclass(frozen=True)
class _Panels:
    """The errors that the panels of one coordinate are expected to leave in the companion.

    Attributes:
        edges: Of the panels.
        errors: In u, by panel; 0 for one that is too narrow to split.
        leanings: By panel: -1 or +1 if the error comes from its start or its end, and else 0.
        breaks: Of the data, where a split is best made.
    """

    edges: Array
    errors: Array
    leanings: Array
    breaks: Array

    def refined(self, threshold: float, tol: float) -> Array:
        """Return the edges, with each panel split whose error is above the ``threshold``."""
        cuts = []
        for panel in np.flatnonzero(self.errors > threshold):
            start, stop = self.edges[panel : panel + 2]
            width = stop - start
            off_middle = np.abs(self.breaks - (start + stop) / 2)
            if self.leanings[panel]:
                steps = _GRADING ** np.arange(1, 3 if self.errors[panel] > _FAR_OFF * tol else 2)
                end = start if self.leanings[panel] < 0 else stop
                cuts += [*(end - self.leanings[panel] * width * steps)]
            elif off_middle.min(initial=np.inf) < 0.35 * width:
                cuts.append(self.breaks[off_middle.argmin()])
            else:
                cuts.append(start + width / 2)
        return np.union1d(self.edges, cuts)


def _panels(
    line: Line, values: Array, weights: Array, narrowest: Array, rough: Array, breaks: Array
) -> _Panels:
    """Measure the highest Legendre coefficients along one coordinate.

    Args:
        line: Its polynomials.
        values: The field by (node of the line, wave, other node).
        weights: How much the error counts, by (node of the line, other node).
        narrowest: By panel, the width below which it is not split.
        rough: Edges at which the field may be singular.
        breaks: Those of the data.
    """
    kept = round(COMPANION_SHARE * line.degree) + 1
    highest = line.modal(np.eye(line.degree + 1)[None].repeat(len(line.numbers), 0))[0, kept:]
    signs = (-1.0) ** np.arange(len(highest))
    at_ends = np.array([signs @ highest, highest.sum(axis=0)])
    errors = np.empty((len(line.numbers), 2))
    for panel, nodes in enumerate(line.numbers):
        ends = np.abs(np.tensordot(at_ends, values[nodes], 1)).sum(axis=1)
        errors[panel] = (ends * weights[nodes].max(axis=0)).max(axis=1)

    at_start, at_end = errors.T
    leanings = np.zeros(len(errors))
    leanings[(at_start > _LEANING * at_end) & np.isin(line.edges[:-1], rough)] = -1
    leanings[(at_end > _LEANING * at_start) & np.isin(line.edges[1:], rough)] = +1
    splittable = np.diff(line.edges) > narrowest
    return _Panels(line.edges, np.where(splittable, errors.max(axis=1), 0.0), leanings, breaks)


class Refiner:
    """Chooses the spaces for one moment, until the tolerance ``tol`` in u or the limit is reached.

    ``span`` is the size of u.
    """

    def __init__(self, moment: Moment, tol: float, span: float) -> None:
        self._moment = moment
        self._survey = moment.survey
        self._body: Body = moment.survey.body
        self._tol = tol / (SAFETY * _MARGIN)
        self._span = span
        self._spent = 0.0

    def after(self, level: Level) -> Space | None:
        """Return a finer space than that of ``level``, or None if there is no need or no room."""
        space = level.space
        work = self._work(space, level)
        self._spent += work
        radial, polar, around = self._errors(level)
        worst = max(radial.errors.max(), polar.errors.max(), around)
        threshold = self._tol
        if work > _CHEAP:
            threshold = max(threshold, _NEARLY_WORST * worst)

        while threshold < worst:
            for growth in (2.0, 1.4) if around > threshold else (1.0,):
                finer = replace(
                    space,
                    r_edges=radial.refined(threshold, self._tol),
                    x_edges=polar.refined(threshold, self._tol),
                    last=min(round(growth * space.last), _MOST_WAVES),
                )
                if self._spent + self._work(finer, level) <= _MOST_WORK:
                    return finer
            threshold *= 2
        return None

    def _errors(self, level: Level) -> tuple[_Panels, _Panels, float]:
        """Return the errors that come of the panels in r, of those in x, and of the waves."""
        space, body, survey = level.space, self._body, self._survey
        r, x = np.empty(space.radial.size), np.empty(space.polar.size)
        r[space.radial.numbers] = space.radial.nodes
        x[space.polar.numbers] = space.polar.nodes
        weights = np.minimum(1 / np.cosh(x) / _NEAR_AXIS, 1) * np.ones((len(r), 1))
        if body.problem.solid:
            weights *= np.minimum(r[:, None] / body.radii[1] / _NEAR_AXIS, 1)

        shells = body.shell_at((space.r_edges[:-1] + space.r_edges[1:]) / 2)
        narrowest_r = _NARROWEST * np.diff(body.radii)[shells]
        narrowest_x = np.array(_NARROWEST)
        if self._moment.t:
            everywhere = list(range(len(body.shells)))
            depth = max(_depth(self._moment, 0, everywhere), _NARROWEST_EVER * body.radii[-1])
            narrowest_r = np.minimum(narrowest_r, depth)

        u = level.field.filtered
        rough_r = np.append(body.radii, survey.r_breaks)
        rough_x = np.append(survey.x_breaks, [0.0] if body.base else [])
        radial = _panels(
            space.radial, u.transpose(1, 0, 2), weights, narrowest_r, rough_r, survey.r_breaks
        )
        polar = _panels(
            space.polar, u.transpose(2, 0, 1), weights.T, narrowest_x, rough_x, survey.x_breaks
        )
        if space.last == _MOST_WAVES:
            return radial, polar, 0.0

        last = round(COMPANION_SHARE * space.last)
        dropped = 1 - filter_weights(wave_orders(level.field.last), last)
        of_field = np.tensordot(dropped, np.abs(level.coefficients[: len(dropped)]), 1)
        of_data = sum(
            factor * look.bound_of_dropped(space.last, self._moment.t)
            for look, factor in survey.weighted_looks(self._span)
        )
        return radial, polar, max(float((of_field * weights).max()), of_data / SAFETY)

    def _work(self, space: Space, like: Level) -> float:
        """Return the work of a solve in ``space``; infinite if it needs too much memory.

        It is taken to need as many solves as the level ``like``.
        """
        body = self._body
        waves, radial, polar = space.shape
        orders = space.last
        if not body.is_coupled:
            orders = min(orders, max(look.highest_order for look in self._survey.looks))
        blocks = len(block_starts(body.hoop_ratios))
        ratios = len(np.unique(body.hoop_ratios))

        # The modes, and the interfaces between blocks
        products = _PRODUCTS_PER_DIAGONALISATION * (
            orders * ratios * polar**3 + 4 * like.steps * radial**3
        )
        products += 4 * like.steps * orders * (blocks - 1) * polar**3
        stored: float = orders * (ratios + 2 * (blocks - 1)) * polar**2 + 8 * waves * radial * polar

        # The solves. Those for the surfaces of a steady problem involve few radial nodes.
        per_solve = (2 * orders + 1) * radial * polar * (radial + polar)
        products += like.solves * per_solve * (8 if self._moment.t or body.base else 1)

        # The data
        azimuths = ring_size(space.last)
        points = {"theta": 1.5 * polar + (space.degree + 5) * len(self._survey.x_splits)}
        points["r"] = 1.5 * radial + (space.degree + 5) * len(self._survey.r_splits)
        points["r"] /= len(body.shells)
        samples = 0.0
        for look in self._survey.looks:
            driver = look.driver
            snapshots = like.projections[driver]
            if "azimuth" in driver.variables:
                rings = math.prod(points[name] for name in driver.variables & {"r", "theta"})
                samples += snapshots * rings * (azimuths + (_ROUGH_SAMPLES if look.is_rough else 0))
            if driver.face is None:
                stored += snapshots * (2 * orders + 1) * radial * polar // len(body.shells)
        surfaces = len(body.uneven_faces) + 2 * len(body.uneven_interfaces)
        samples += like.solves * surfaces * points["theta"] * azimuths
        in_shells = len(body.uneven_shells) * points["r"] * points["theta"] * azimuths
        samples += (like.steps + _SAMPLES_PER_PRODUCT * like.solves) * in_shells
        stored += _ARRAYS_IN_A_SHELL * in_shells
        if stored > _MOST_NUMBERS:
            return math.inf
        arithmetic = products * _SECONDS_PER_PRODUCT + samples * _SECONDS_PER_SAMPLE
        return arithmetic + like.steps * _SECONDS_PER_STEP
