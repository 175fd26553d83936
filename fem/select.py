"""The entry point for bodies."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..meshes import Mesh, build
from ..problem import InputError, Problem, support
from ..problem.errors import not_a_case
from ..problem.input.validators import whole
from ..problem.progress import tracked
from .backends import Backend, load
from .equations import Equations
from .newton import Newton
from .ranks import ALONE, Ranks
from .solution import FemSolution, State
from .solving import Solver
from .stepping import SDIRK4, Scheme, march, time_steps

MAX_DEGREE = 3
MAX_STEPS = 4096
# With three coordinates, a direct solver is the quicker up to about so many nodes. Measured.
_MOST_DIRECT_NODES = 3_000
# With two, ranks share a factorisation of more nodes than this. The many small solves of a
# transient gain nothing.
_MOST_UNSHARED_NODES = 20_000

PLANE_SUPPORT = support.Support(
    "scikit-fem",
    support.BODIES
    | support.STACK
    | support.K_OF_T
    | support.CONTACT
    | support.GENERATION
    | support.FACES
    | support.RADIATION
    | support.TRANSIENT
    | support.C_OF_T
    | support.GRADED
    | support.GENERATION_IN_THETA
    | support.GENERATION_IN_TIME
    | support.GENERATION_OF_T
    | support.FACES_OF_T
    | support.HEIGHT
    | support.SECTOR
    | support.K_BY_DIRECTION
    | support.FACES_ALONG
    | support.SIDE_FACES
    | support.SIDE_FACES_OF_T
    | support.INITIAL_ALONG
    | support.GENERATION_ALONG
    | support.GRADED_ALONG,
)
SUPPORT = support.Support(
    "the finite-element solver",
    PLANE_SUPPORT.features | support.THREE_COORDINATES | support.BASE_IN_AZIMUTH,
)


def require(backend: str = "dolfinx") -> None:
    """Raise `MissingDependencyError`, with what to install, unless this backend can be used."""
    load(backend)


def _check_mesh(mesh: Mesh, problem: Problem) -> None:
    """Refuse a mesh whose interfaces or contacts are not those of ``problem``."""

    def contacts(body: Problem) -> list[bool]:
        return [shell.contact_resistance > 0 for shell in body.shells]

    same_body = mesh.problem.geometry == problem.geometry
    if not (same_body and np.array_equal(mesh.problem.radii, problem.radii)):
        raise InputError("the mesh was built for another body")
    if contacts(mesh.problem) != contacts(problem):
        raise InputError("the mesh was built for a body with other contact resistances")


def _nodes(shape: Sequence[int], degree: int) -> int:
    return math.prod(cells * degree + 1 for cells in shape)


def _needs_multigrid(shape: Sequence[int], degree: int) -> bool:
    return len(shape) == 3 and _nodes(shape, degree) > _MOST_DIRECT_NODES


def is_shared(problem: Problem, shape: Sequence[int], degree: int, backend: Backend) -> bool:
    """Tell whether ranks share the `solve` on a mesh with so many cells along each coordinate."""
    if len(shape) == 2 and problem.transient is None:
        return backend.shared_newton is not None and _nodes(shape, degree) > _MOST_UNSHARED_NODES
    return backend.multigrid is not None and _needs_multigrid(shape, degree)


def _solver(
    problem: Problem,
    mesh: Mesh,
    degree: int,
    backend: Backend,
    ranks: Ranks,
    coupling: bool,
    check_range: bool,
) -> Solver:
    """Set up the equations, with the linear solver that suits their size."""
    equations = Equations(problem, mesh, backend.forms(mesh, degree, ranks), coupling)
    newton: Callable[[int, float], Newton] = backend.newton
    if backend.multigrid is not None and _needs_multigrid(mesh.shape, degree):
        newton = partial(backend.multigrid, ranks=ranks, definite=equations.definite)
    elif backend.shared_newton is not None and ranks.size > 1:
        newton = partial(backend.shared_newton, ranks=ranks)
    return Solver(equations, newton, check_range)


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
    estimate: bool = False,
    backend: str | Backend = "dolfinx",
    comm: Any = None,
) -> FemSolution:
    """Solve a problem with Lagrange elements.

    Args:
        problem: What to solve.
        degree: 1, 2 or 3. The cells are curved to the same degree.
        level: The refinement, from 0; each level halves the cells.
        mesh: A mesh from `meshes.build`, in place of the one that ``level`` gives.
        scheme: The time-stepping scheme of a transient.
        steps: Time steps for each doubling of the time since the last sudden change.
        coupling: Keep the r-theta conductivity of tilted fibres, which the problem as stated drops.
        check_range: Refuse a field that leaves the range of a law or a table. On a coarse mesh a
            valid field may overshoot it.
        progress: Show a bar while time-stepping.
        estimate: Also solve one level coarser, with half the steps, for the solution's
            ``error_estimate``.
        backend: The library that assembles and solves: "dolfinx" or "scikit-fem". Only dolfinx
            does three coordinates.
        comm: An mpi4py communicator, all of whose ranks make this same call. They share the work of
            a large mesh (with two coordinates, of a steady problem), and each gets the whole
            solution. Only dolfinx does so.

    Raises:
        InputError: The problem has a feature that this solver does not support.
        NoSolutionError: The temperature runs away, Newton's method fails, or the field leaves the
            range of a law or a table.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem; solve_fin takes a Fin")
    SUPPORT.require(problem)
    if problem.transient is None:
        problem.steady()  # raises if there is no steady state
    degree = whole("degree", degree, 1, MAX_DEGREE)
    steps = whole("steps", steps, 1, MAX_STEPS)
    if estimate and (mesh is not None or level == 0 or (problem.transient and steps == 1)):
        raise InputError(
            "the error estimate needs a coarser solution to compare with; give no mesh, a level "
            "of at least 1, and at least 2 steps"
        )

    backend = load(backend)
    if backend.multigrid is None:
        PLANE_SUPPORT.require(problem)
    if mesh is None:
        mesh = build(problem, order=degree, level=level)
    _check_mesh(mesh, problem)

    states: dict[float | None, State] = {}
    scheme_name = ""
    plan = []
    ranks = Ranks(comm) if is_shared(problem, mesh.shape, degree, backend) else ALONE
    set_up = partial(_solver, problem, mesh, degree, backend, ranks, coupling, check_range)
    with backend.lock, closing(set_up()) as solver:
        if problem.transient is None:
            states[None] = solver.steady()
        else:
            scheme_name = scheme.name
            plan = time_steps(problem, steps)
            shown_plan = tracked(plan, len(plan), "time steps", progress)
            states.update(march(solver, scheme, shown_plan))

    coarser = None
    if estimate:
        coarser = solve(
            problem,
            degree=degree,
            level=level - 1,
            scheme=scheme,
            steps=max(steps // 2, 1),
            coupling=coupling,
            check_range=False,
            backend=backend,
            comm=comm,
        )
    return FemSolution(
        problem,
        mesh,
        degree,
        states,
        scheme_name,
        len(plan),
        coupling=coupling,
        coarser=coarser,
        backend=backend.name,
        ranks=ranks.size,
    )
