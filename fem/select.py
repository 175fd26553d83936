"""The entry point. It loads dolfinx only when called."""

from ..meshes import Mesh, build
from ..problem import InputError, Problem
from ..problem.errors import not_a_case
from ..problem.input.validators import whole
from ..problem.progress import tracked
from .solution import FemSolution
from .stepping import SDIRK4, Scheme, march, time_steps


def require() -> None:
    """Raise `MissingDependencyError`, with what to install, unless dolfinx can be used."""
    from . import backend  # noqa: F401


def solve(
    problem: Problem,
    *,
    degree: int = 2,
    level: int = 3,
    mesh: Mesh | None = None,
    scheme: Scheme = SDIRK4,
    steps: int = 2,
    coupling: bool = False,
    check_range: bool = True,
    progress: bool = False,
) -> FemSolution:
    """Solve a problem with Lagrange elements.

    Args:
        problem: What to solve.
        degree: 1, 2 or 3. The cells are curved to the same degree.
        level: The refinement; each level halves the cells.
        mesh: A mesh from `meshes.build`, in place of the one that ``level`` gives.
        scheme: The time-stepping scheme of a transient.
        steps: Time steps for each doubling of the time since the last sudden change.
        coupling: Keep the r-theta conductivity of tilted fibres, which the problem as stated drops.
        check_range: Refuse a field that leaves the range of a k(T). On a coarse mesh a valid field
            may overshoot it.
        progress: Show a bar while time-stepping.

    Raises:
        NoSolutionError: Newton's method fails, or the field leaves the range of a k(T).
    """
    from .equations import Equations
    from .space import Space

    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem; solve_fin takes a Fin")
    if problem.transient is None:
        problem.steady()
    degree, steps = whole("degree", degree, 1, 3), whole("steps", steps, 1, 4096)
    mesh = mesh or build(problem, order=degree, level=level)
    if mesh.problem.shape != problem.shape or list(mesh.problem.radii) != list(problem.radii):
        raise InputError("the mesh was built for another body")
    equations = Equations(problem, Space(mesh, degree), coupling, check_range)
    if problem.transient is None:
        return FemSolution(problem, mesh, degree, {None: equations.steady()})
    plan = time_steps(problem, steps)
    states = march(equations, scheme, tracked(plan, len(plan), "time steps", progress))
    return FemSolution(problem, mesh, degree, dict(states), scheme.name, len(plan))
