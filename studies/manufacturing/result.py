"""What `manufacture` returns."""

from dataclasses import dataclass
from pathlib import Path

from ...problem import Problem
from ...problem.input.casefile import case_to_dict
from ...problem.input.writing import write_case


@dataclass(frozen=True)
class Manufactured:
    """A case that was made to have a chosen solution.

    Attributes:
        problem: The case, with the derived generation, face data and start, and ``exact``.
        code: The generation as a function in "C", "Fortran" and "Python".
        notes: Where the case differs in kind from the one that it was made from.
    """

    problem: Problem
    code: dict[str, str]
    notes: tuple[str, ...]

    def write(self, path: str | Path) -> None:
        """Write the case file.

        Args:
            path: Where to. A file that is there is replaced.
        """
        write_case(case_to_dict(self.problem), Path(path))
