"""What a solver has to offer, to be verified on a case or scored on the suite."""

from abc import ABC, abstractmethod
from typing import Any

from ...problem import Problem
from .run import Run


class Solver(ABC):
    """A heat-conduction code. Subclass it to hand your own to `verify` or `suite`.

    Attributes:
        name: How reports call it.
    """

    name: str = "the solver"

    @abstractmethod
    def solve(self, run: Run) -> Any:
        """Solve ``run.problem`` at ``run.level``, and return the temperatures at ``run.time``.

        Each level should halve the cells of the one before. In a transient it should shorten the
        steps as well, so that their error falls as fast as the mesh's.

        Returns:
            A `Result`, a pair (points, values), a meshio or pyvista mesh, the path of a file that
            `grade` reads, a `Solution`, or a function of the coordinates, such as T(r, theta).

        Raises:
            NotImplementedError: The solver does not do this case.
        """

    def lacks(self, problem: Problem) -> list[str]:
        """Return, in words, the features of ``problem`` that the solver does not support."""
        return []

    def expected_order(self, problem: Problem, degree: int) -> tuple[float, str] | None:
        """Return the order in L2 to expect, and why it is below the usual one, if it is.

        With None, it is the degree of the result's cells plus 1, or 2 if it has none.
        """
        return None

    def require(self) -> None:  # noqa: B027
        """Raise `MissingDependencyError`, with what to install, unless the solver can run."""

    def fingerprint(self) -> str | None:
        """Return a text that changes whenever the solver does, so that a suite can resume.

        With None, saved results are never reused.
        """
        return None
