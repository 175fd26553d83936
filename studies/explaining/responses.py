"""How a change of the case would show in the smooth part of the error."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ...problem import Fin, InputError, NoSolutionError
from ...problem.arrays import Array
from ...problem.input.casefile import Case
from ...problem.smoothness.roughness import stray_exponent
from ..convergence.sampled import SampledField, Samples
from ..convergence.span import own_accounting
from ..convergence.study import Study
from .changes import Change, ChangedExact
from .inputs import Input

STEP = math.log(1.02)  # by which an input is changed, in its logarithm, to see the response
_PROBES = 2_000  # points, at which a response is known to a few per cent
_UNSEEN = 0.02  # a function is left out if they see less than this share of its mean square
_MOST_TIMES = 8
# Changed cases are solved to these shares of the span: by a series, where accuracy is cheap, and by
# an expansion, where it is not. Two solves to one tolerance have nearly the same smooth error, so a
# response counts from a small share of that tolerance on.
_SERIES_ACCURACY = 1e-6
_EXPANSION_ACCURACY = 1e-4
_NOISE = 0.01
# With three coordinates, the edge of a shadow makes any tolerance dear. The error lies along that
# edge, and its smooth part is far below the noise even at this share. Measured on a sunlit half.
_SHADOWED_ACCURACY = 1e-2


def _probe(field: SampledField, t: float | None) -> Samples:
    """Return some points of a field, with weights that stand for all of them."""
    batches = [batch for batch in field.samples(t) if batch.weights.any()]
    if len(batches) == 1 and batches[0].T.size <= _PROBES:
        return batches[0]
    if len(batches) == 1 and batches[0].layers is None:
        return batches[0].thinned(_PROBES)
    weights = [batch.flat(batch.weights) for batch in batches]
    step = sum(own.sum() for own in weights) / _PROBES
    # Even steps through the cumulated weights: every point then stands for the same volume.
    parts = [
        batch.take(np.searchsorted(own.cumsum(), np.arange(step / 2, own.sum(), step)))
        for batch, own in zip(batches, weights, strict=True)
    ]
    place = tuple(map(np.concatenate, zip(*(part.place for part in parts), strict=True)))
    layers = np.concatenate([np.asarray(part.layers) for part in parts])
    T = np.concatenate([part.T for part in parts])
    return Samples(place, T, np.ones(len(T)), layers)


def _has_shadow(case: Case) -> bool:
    """Tell whether data in three coordinates break along a line that no coordinate follows."""
    if isinstance(case, Fin) or case.geometry.dimension < 3:
        return False
    return math.isfinite(stray_exponent(case))


class Responses:
    """The responses of a study's exact field.

    A response is an array by time and smooth function, in K. The functions are orthonormal on the
    finest level, so that the length of a row is an RMS, as in `convergence.limit`.
    """

    def __init__(self, study: Study[Any], span: float) -> None:
        self.study, self.case = study, study.exact.problem
        self.chosen = np.unique(np.linspace(0, len(study.times) - 1, _MOST_TIMES).round()).astype(
            int
        )
        self.times = [study.times[index] for index in self.chosen]
        expansion = study.reference.method.kind == "converged expansion"
        self.tol = span * (_EXPANSION_ACCURACY if expansion else _SERIES_ACCURACY) or None
        self._noise = _NOISE * (self.tol or 0)
        if self.tol and _has_shadow(self.case):
            self.tol = span * _SHADOWED_ACCURACY
        self._slopes: dict[str, Array | None] = {}

    @cached_property
    def orthonormal(self) -> Array:
        """The matrix that turns moments into a response."""
        projection = self.study.levels[-1].projection
        assert projection is not None
        return projection.orthonormal()

    @cached_property
    def _points(self) -> Samples:
        return _probe(self.study.results[-1], self.times[-1])

    @cached_property
    def _fitting(self) -> Array:
        """The matrix that turns moments on the few points into a response.

        There the functions are not quite orthonormal, and with three coordinates they are so many
        that this would blur a response by a quarter. A fit by least squares takes that out.
        """
        points = self._points
        _, gram = self.study.exact.functions.sums(points, points.T)
        overlaps = self.orthonormal.T @ gram @ self.orthonormal
        return np.asarray(self.orthonormal @ np.linalg.pinv(overlaps, _UNSEEN, hermitian=True))

    @own_accounting()
    def _smooth_field(self, change: Change) -> Array:
        exact, points = ChangedExact(self.study.exact, change, self.tol), self._points
        moments = [exact.functions.sums(points, exact.at(points, t))[0] for t in self.times]
        return np.asarray(moments @ self._fitting)

    @cached_property
    def _unchanged(self) -> Array:
        return self._smooth_field(Change(self.case))

    def to(self, change: Change) -> Array:
        """Return the response to a change. It raises what `analytic.solve` raises."""
        return self._smooth_field(change) - self._unchanged

    def slope(self, given: Input) -> Array | None:
        """Return the response per relative change of an input; None if the field ignores it."""
        if given.key not in self._slopes:
            self._slopes[given.key] = self._slope(given)
        return self._slopes[given.key]

    def _slope(self, given: Input) -> Array | None:
        for step in (STEP, -STEP):  # an emissivity of 1 cannot rise
            try:
                response = self.to(given.change(self.case, math.exp(step)))
            except (InputError, NoSolutionError):
                continue
            if np.linalg.norm(response, axis=1).max() > self._noise:
                return response / step
            break
        return None
