"""A stiff integrator for y' = f(t, y): backward differentiation of order 1 to 5.

The formulas are the NDF variant of Shampine and Reichelt (The MATLAB ODE Suite, SIAM J. Sci.
Comput. 18, 1997). The past is kept as backward differences D_j of y at the present step h, so that

    y(t + s h) = sum over j of D_j s (s + 1) ... (s + j - 1) / j!.

A step of order k extrapolates that polynomial to s = 1, and adds the correction d that solves

    (1 - kappa_k) gamma_k d + (sum over j = 1 ... k of gamma_j D_j) = h f(t + h, predicted + d),

with gamma_j = 1 + 1/2 + ... + 1/j. Its local error is (kappa_k gamma_k + 1 / (k + 1)) d.

SciPy has this method too, but its documented interface offers none of three things that conduction
needs: a linear solver that suits the matrix, a tolerance that changes from step to step, and a
fresh Jacobian with every factorisation.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...problem.arrays import Array

type Rate = Callable[[float, Array], Array]
type LinearSolver = Callable[[Array], Array]
type Factoriser = Callable[[float, Array, float], LinearSolver]
"""Takes t, y and c, and returns the solver of (1 - c df/dy) x = b."""

# The formulas, indexed by their order. The kappas are Shampine and Reichelt's, as SciPy has them.
_HIGHEST_ORDER = 5
_ORDERS = np.arange(_HIGHEST_ORDER + 1)
_KAPPA = np.array([0, -0.1850, -1 / 9, -0.0823, -0.0415, 0])
_GAMMA = np.append(0, np.cumsum(1 / _ORDERS[1:]))
_LEADING = (1 - _KAPPA) * _GAMMA
_ERROR_CONSTANT = _KAPPA * _GAMMA + 1 / (_ORDERS + 1)

# The control of the step. These affect only speed, since every step has to pass the error test.
_SAFETY = 0.8  # times the step that would just meet the tolerance
_LEAST_GROWTH = 1.5  # a smaller gain does not pay for a new factorisation
_MOST_GROWTH = 10.0
_MOST_SHRINKING = 0.2
_FIRST_STEP = 1e-6  # of the whole time, at most

# Newton's iteration
_MOST_ITERATIONS = 4
_ITERATION_TOL = 0.03  # of the step's tolerance, so that it adds little to the step's error
_ITERATION_NOISE = 0.01  # of the same
_TRUSTED_STEPS = 4  # for which a measured contraction is relied on
_CONTRACTION_MARGIN = 2.0  # empirical

_ROUNDING = 1e-13  # of y, is added to the tolerance, which could not be met otherwise


class StepTooSmallError(ArithmeticError):
    """No step that rounding can resolve meets the tolerance."""


def _newton_weights(s: float | Array, order: int) -> Array:
    """Return s (s + 1) ... (s + j - 1) / j! for j = 0 ... ``order``, along a new last axis."""
    j = _ORDERS[:order]
    weights = np.ones((*np.shape(s), order + 1))
    weights[..., 1:] = np.cumprod(np.add.outer(s, j) / (j + 1), axis=-1)
    return weights


def _norm(x: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(x @ x / len(x)))


@dataclass(frozen=True)
class _Piece:
    """The polynomial of the step that ends at ``end``. ``differences`` is by (j, unknown)."""

    end: float
    step: float
    differences: Array


class Integrator:
    """Integrates from y = ``start`` at t = 0 to t = ``end``, one step at a time.

    Attributes:
        t: The time reached.
        y: The solution at that time.
        local_error: The estimate of what the last step added to the error of y.
    """

    def __init__(self, rate: Rate, factorise: Factoriser, start: Array, end: float) -> None:
        self.t = 0.0
        self.y = start
        self.local_error = np.zeros_like(start)
        self._rate = rate
        self._factorise = factorise
        self._end = end
        self._pieces: list[_Piece] = []
        self._order = 1
        self._h = 0.0
        self._equal_steps = 0  # since the step or the order last changed
        self._differences = np.zeros((_HIGHEST_ORDER + 3, len(start)))
        self._solver: LinearSolver | None = None
        self._solver_age = 0  # the steps taken with it
        self._contraction: tuple[int, float] | None = None  # the age when measured, and the value

    @property
    def finished(self) -> bool:
        return self.t >= self._end

    @property
    def steps(self) -> int:
        return len(self._pieces)

    def at(self, t: float) -> Array:
        """Return y at any time up to the one reached."""
        index = bisect_left(self._pieces, t, key=lambda piece: piece.end)
        piece = self._pieces[min(index, self.steps - 1)]
        weights = _newton_weights((t - piece.end) / piece.step, len(piece.differences) - 1)
        return weights @ piece.differences

    def step(self, tol: Array | float, longest: float = np.inf) -> None:
        """Take one step, of at most ``longest``, whose error over ``tol`` has an RMS of at most 1.

        Raises:
            StepTooSmallError: There is no such step.
        """
        tol = np.asarray(tol + _ROUNDING * np.abs(self.y))
        if not self._pieces:
            self._begin(tol)
        elif self._equal_steps > self._order:
            self._adapt(tol, longest)
        remaining = self._end - self.t
        if self._h > min(longest, remaining):
            self._change_step(min(longest, remaining))

        while True:
            if self._h < min(10 * np.spacing(self.t), remaining) or self._h == 0:
                raise StepTooSmallError("the step is lost in the rounding of the time")
            correction = self._correction(tol)
            if correction is None and self._solver_age > 0:
                self._solver = None  # try again with a fresh Jacobian
                continue
            if correction is None:
                self._change_step(self._h / 2)
                continue
            error = _ERROR_CONSTANT[self._order] * _norm(correction / tol)
            if error <= 1:
                break
            factor = _SAFETY * error ** (-1 / (self._order + 1))
            self._change_step(self._h * max(factor, _MOST_SHRINKING))
        self._accept(correction)

    def _begin(self, tol: Array) -> None:
        """Start with a step so short that y changes by less than the tolerance."""
        slope = self._rate(0.0, self.y)
        self._h = 1 / max(_norm(slope / tol), 1 / (_FIRST_STEP * self._end))
        self._differences[0] = self.y
        self._differences[1] = self._h * slope

    def _adapt(self, tol: Array, longest: float) -> None:
        """Move to the neighbouring order that allows the longest step, if that is worth it.

        The error of order k goes as h^(k+1), and D_(k+1) measures it.
        """
        steps = {}
        for order in range(max(self._order - 1, 1), min(self._order + 1, _HIGHEST_ORDER) + 1):
            error = _ERROR_CONSTANT[order] * _norm(self._differences[order + 1] / tol)
            steps[order] = self._h * _SAFETY * max(error, 1e-300) ** (-1 / (order + 1))
        best = max(steps, key=lambda order: steps[order])
        step = min(steps[best], _MOST_GROWTH * self._h, longest)
        gains_order = best > self._order and steps[best] > self._h
        if step >= _LEAST_GROWTH * self._h or gains_order:
            self._order = best
            self._change_step(step)

    def _change_step(self, h: float) -> None:
        """Express the same polynomial by its differences at the spacing ``h``."""
        count = self._order + 1
        back = -np.arange(count, dtype=float)
        # Both matrices take differences to the values at t, t - h, t - 2h, ... The one for the new
        # spacing holds signed binomial coefficients, and is its own inverse.
        from_old = _newton_weights(back * h / self._h, self._order)
        from_new = _newton_weights(back, self._order)
        change = from_new @ from_old
        self._differences[1:count] = change[1:, 1:] @ self._differences[1:count]
        self._h = h
        self._equal_steps = 0
        self._solver = None

    def _correction(self, tol: Array) -> Array | None:
        """Solve for d by Newton's method with a fixed Jacobian. Return None if that fails."""
        order = self._order
        c = self._h / _LEADING[order]
        if self._solver is None:
            self._solver = self._factorise(self.t, self.y, c)
            self._solver_age = 0
            self._contraction = None
        predicted = self._differences[: order + 1].sum(axis=0)
        past = _GAMMA[1 : order + 1] @ self._differences[1 : order + 1] / _LEADING[order]

        correction = np.zeros_like(predicted)
        contraction = self._expected_contraction()
        last_size = None
        for _ in range(_MOST_ITERATIONS):
            slope = self._rate(self.t + self._h, predicted + correction)
            if not np.isfinite(slope).all():
                return None
            update = self._solver(c * slope - past - correction)
            correction += update
            size = _norm(update / tol)
            if last_size is not None:
                contraction = size / last_size
                self._contraction = (self._solver_age, contraction)
                if not contraction < 1:
                    # Updates that are only rounding error do not shrink, however short the step.
                    return correction if size < _ITERATION_NOISE else None
            # The updates still to come form a geometric series.
            if size == 0 or size * contraction < _ITERATION_TOL * (1 - contraction):
                return correction
            last_size = size
        return None

    def _expected_contraction(self) -> float:
        """Return by how much an iteration should shrink the error, or 1 if that is not known.

        It is in proportion to how far the Jacobian has drifted, and so to the Jacobian's age.
        Knowing it often saves the second iteration, which would only confirm the first.
        """
        if self._contraction is None:
            return 1.0
        age_then, measured = self._contraction
        if self._solver_age - age_then > _TRUSTED_STEPS:
            return 1.0
        return _CONTRACTION_MARGIN * measured * (self._solver_age + 1) / (age_then + 1)

    def _accept(self, correction: Array) -> None:
        """Move on by one step. The correction is the new D_(k+1), and D_j gains the new D_(j+1)."""
        order = self._order
        self.local_error = _ERROR_CONSTANT[order] * correction
        differences = self._differences
        differences[order + 2] = correction - differences[order + 1]
        differences[order + 1] = correction
        for j in reversed(range(order + 1)):
            differences[j] += differences[j + 1]
        if self._h >= self._end - self.t:
            self.t = self._end
        else:
            self.t += self._h
        piece = _Piece(self.t, self._h, differences[: order + 1].copy())
        self._pieces.append(piece)
        self.y = piece.differences[0]
        self._equal_steps += 1
        self._solver_age += 1
