"""The solvers that have a name, and the choice among them."""

from collections.abc import Callable

from ...problem import MissingDependencyError
from ...problem.errors import bad_value, suggest
from . import elements
from .base import Solver
from .calculix.solver import Calculix
from .command import CommandSolver

SOLVERS: dict[str, Callable[[], Solver]] = {
    "dolfinx": elements.dolfinx,
    "scikit-fem": elements.scikit_fem,
    "calculix": Calculix,
}
_DEFAULTS = ("dolfinx", "scikit-fem")  # the first that is installed


def default_solver() -> tuple[Solver, str]:
    """Return the solver for one who names none, and a note if that is not the first choice."""
    missing: list[MissingDependencyError] = []
    for name in _DEFAULTS:
        solver = SOLVERS[name]()
        try:
            solver.require()
        except MissingDependencyError as error:
            missing.append(error)
            continue
        note = f"{_DEFAULTS[0]} cannot be imported, so {name} solves instead." if missing else ""
        return solver, note
    raise missing[-1]


def find_solver(solver: str | Solver) -> Solver:
    """Return the solver of this name or command line, once it is seen to be able to run."""
    if isinstance(solver, str):
        name = solver.strip().lower()
        if name in SOLVERS:
            solver = SOLVERS[name]()
        elif "{" in name or " " in name:
            solver = CommandSolver(solver)
        else:
            hint = f"{suggest(name, SOLVERS).rstrip('?')}, or give a command line with {{output}}"
            raise bad_value("solver", solver, hint)
    if not isinstance(solver, Solver):
        raise bad_value("solver", solver, "give a name, a command line or a Solver")
    solver.require()
    return solver
