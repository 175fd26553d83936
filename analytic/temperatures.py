"""The first layer of a `Reference`: its arguments, and T with what is known without solving."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..problem import InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Mask
from ..problem.errors import bad_value
from ..problem.geometry import Place
from ..problem.parts import Face
from ..problem.smoothness.roughness import just_before
from .numerics.points import squeezed
from .stack import Stack

ROUNDING = 2e-15  # of a temperature: about ten roundings, of 2.2e-16 each
RELATIVE_TOL = 1e-8  # of the span of T: the default tolerance, which docs/theory.md promises


class Temperatures(ABC):
    """T and its error at checked points. `Reference` documents the attributes."""

    problem: Problem
    method: Method
    tol: float
    terms: int | None = None

    def __init__(self, problem: Problem, terms: int | None) -> None:
        self.problem = problem
        self.terms = terms
        self._stack = Stack(problem)

    # What a method provides. The arguments are checked. A place is (r, theta, azimuth), or (r, s),
    # where s is the coordinate along the layers, or 0 in a field of r alone. Its arrays broadcast.
    # t is 0 in a steady problem, and else above 0.

    @abstractmethod
    def _temperature(self, place: Place, t: float) -> Array:
        """Return T in K."""

    @abstractmethod
    def _error(self, place: Place, t: float) -> Array:
        """Return the estimate of its error, in K."""

    @abstractmethod
    def _rms_error(self, place: Place, t: float) -> Array:
        """Return an estimate, in K, that holds as a mean square along the layers."""

    @abstractmethod
    def _shortfall(self, t: float) -> str:
        """Say why the tolerance may be missed."""

    def _surely_accurate(self, t: float) -> bool:
        """Tell whether the tolerance is known to be met everywhere, with no look at the points."""
        return False

    # Arguments

    def _is_start(self, t: float) -> bool:
        return t == 0 and self.problem.transient is not None

    def _time(self, t: float | None) -> float:
        if self.problem.transient is None:
            if t is not None:
                hint = "the case is steady; leave out the time, or add [transient]"
                raise bad_value("t", t, hint)
            return 0.0
        if t is None:
            raise InputError("the case is transient; give a time t, or solve problem.steady()")
        if np.ndim(t) or not 0 <= t < math.inf:
            raise bad_value("t", t, "give one finite time in seconds, from 0 up")
        return float(t)

    def _arguments(
        self, r: ArrayLike | None, theta: ArrayLike, t: float | None, named: dict[str, ArrayLike]
    ) -> tuple[Place, float, tuple[int, ...]]:
        """Return the checked place without its repeats, the time, and the points' shape."""
        given = {"theta": theta, **named}
        if r is not None:
            given["r"] = r
        arrays = {name: np.asarray(q, dtype=float) for name, q in given.items()}
        shape = np.broadcast_shapes(*(q.shape for q in arrays.values()))
        place = self.problem.locate(**{n: squeezed(np.atleast_1d(q)) for n, q in arrays.items()})
        if self.problem.radial:
            return (squeezed(place[0]), np.zeros(1)), self._time(t), shape
        return tuple(np.atleast_1d(q) for q in place), self._time(t), shape

    def _named(self, place: Place) -> dict[str, Array]:
        """Return points as the keywords that given data take."""
        return dict(zip(self.problem.geometry.names, place, strict=False))

    def _faces_at(self, place: Place) -> list[tuple[Face, Mask]]:
        """Return the faces on which some of the points lie, the inner and the outer one last.

        A series cut at a fixed number of terms is taken as it stands, so it has none.
        """
        if self.terms is not None:
            return []
        faces = self.problem.faces if self.problem.radial else self.problem.boundaries[::-1]
        marked = [(face, place[face.side.axis] == face.side.position) for face in faces]
        return [(face, on_face) for face, on_face in marked if on_face.any()]

    # Temperatures

    def _best_temperature(self, place: Place, t: float) -> Array:
        """Return the given T where there is one, and the method's elsewhere."""
        if self._is_start(t):
            return self.problem.initial(**self._named(place))
        T = self._temperature(place, t)
        for face, on_face in self._faces_at(place):
            if face.held:
                np.copyto(T, self._given(face, place, just_before(t)), where=on_face)
        return T

    def _best_error(self, place: Place, t: float) -> Array:
        """Return the estimate for `_best_temperature`."""
        if self._is_start(t):
            return ROUNDING * np.abs(self._best_temperature(place, t))
        error = ROUNDING * abs(self.problem.origin) + self._error(place, t)
        for face, on_face in self._faces_at(place):
            if face.held:
                # The given value is read a moment early. One more such moment shows the cost.
                T = self._given(face, place, just_before(t))
                earlier = self._given(face, place, just_before(just_before(t)))
                known = ROUNDING * np.abs(T) + 2 * np.abs(T - earlier)
                if face.side.axis > 0:  # its position, such as pi / 2, is rounded too
                    known = known + ROUNDING * self.tol / RELATIVE_TOL
                error = np.where(on_face, known, error)
        return np.asarray(error)

    def _given(self, face: Face, place: Place, t: float) -> Array:
        """Return the temperature of a held face, where it is level with the points."""
        at = self._named(place)
        del at[self.problem.geometry.names[face.side.axis]]
        return face.drive(0.0, **at, t=t)

    def _warning(self, error: float, t: float) -> str:
        when = ""
        if self.problem.transient:
            when = f" at t = {t:g} s"
        return (
            f"the accuracy reached{when} is {error:.2g} K, short of the tolerance of "
            f"{self.tol:.2g} K: {self._shortfall(t)}"
        )
