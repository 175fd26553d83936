"""A convergence study: results on finer and finer meshes, against a reference that stays ahead."""

from collections.abc import Sequence

from ... import analytic
from ...analytic import FinSolution, Reference
from .exact import Exact
from .levels import REFERENCE_MARGIN, Convergence, Criteria, Level
from .measure import Comparison, compare
from .sampled import SampledField
from .span import moments
from .verdict import judge

# A reference that is solved again aims this far below the error, to clear the margin with ease.
_SHARPER = 2.5 * REFERENCE_MARGIN
# With three coordinates, a reference that misses its tolerance even in the mean has run into its
# limit of work, as at the edge of a shadow. Asked for just this share of the span, it spends less
# on the poles and more on that edge, and is several times better in the mean. Measured.
_MODEST_TOL = 1e-4


class Study[R: (Reference, FinSolution)]:
    """Measures results, from coarse to fine, and judges them.

    Args:
        reference: The exact solution. It is solved again if another tolerance is needed.
        times: Those at which the results are compared; by default, all of the problem's.
    """

    def __init__(self, reference: R, times: Sequence[float | None] | None = None) -> None:
        self._sharpened = False
        self.reference: R = reference
        self.exact = Exact(self.reference)
        if times is None:
            times = moments(self.reference) if isinstance(self.reference, Reference) else [None]
        self.times = times
        self.results: list[SampledField] = []
        self.comparisons: list[Comparison] = []

    @property
    def levels(self) -> list[Level]:
        return [comparison.level for comparison in self.comparisons]

    def _solve(self, tol: float) -> R:
        """Return the reference again, to a tolerance in K. A fin's closed form has no other."""
        if isinstance(self.reference, FinSolution):
            return self.reference
        again = analytic.solve(self.reference.problem, tol=tol)
        if self.reference.method.kind == "approximation":  # it stands in for another problem
            again.method = self.reference.method
        return again

    def clear(self) -> None:
        """Forget the levels, and keep the reference."""
        self.results, self.comparisons = [], []

    def measure(self, result: SampledField, tol: float | None = None) -> Comparison:
        """Return the errors of a result. A looser ``tol`` for the reference, in K, saves time."""
        exact = self.exact if tol is None else Exact(self._solve(tol), self.exact)
        return compare(result, exact, self.times)

    def add(self, result: SampledField, tol: float | None = None) -> None:
        """Measure a result, and keep it as the finest level."""
        self.comparisons.append(self.measure(result, tol))
        self.results.append(result)

    def replace_finest(self, result: SampledField) -> None:
        """Put a better result on the same mesh in place of the finest."""
        self.comparisons[-1] = self.measure(result)
        self.results[-1] = result

    def resolves(self, error: float) -> bool:
        """Tell whether the reference is accurate enough to measure this L2 ``error``, in K."""
        return REFERENCE_MARGIN * self.levels[-1].uncertainty <= error

    def sharpen(self, criteria: Criteria) -> None:
        """Solve the reference again, once, if it is too rough to measure the finest level."""
        finest = self.levels[-1]
        if self._sharpened or not isinstance(self.reference, Reference):
            return
        if finest.l2 > criteria.rounding and not self.resolves(finest.l2):
            self._sharpened = True
            tol = self.reference.tol * finest.l2 / finest.uncertainty / _SHARPER
            if self.exact.geometry.dimension == 3 and finest.uncertainty > self.reference.tol:
                tol = _MODEST_TOL * criteria.span
            self.reference = self._solve(tol)
            self.exact = Exact(self.reference, self.exact)
            self.comparisons = [self.measure(result) for result in self.results]

    def judge(self, criteria: Criteria) -> Convergence:
        """Return the verdict on the levels so far."""
        return judge(self.levels, criteria)
