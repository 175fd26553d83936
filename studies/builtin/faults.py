"""Seeded faults: real mistakes, each put into a correct solver from outside, to test the verdict.

A fault is a stand-in for `fem.solve`. It changes the problem, the mesh, the forms or the scheme on
the way in, or the field on the way out; the solvers themselves know nothing of it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from ... import fem, meshes
from ...analytic.numerics.legendre import Projection, polynomials
from ...analytic.stack import merge_like
from ...fem import FemSolution
from ...fem.backends import load
from ...fem.forms import Sampled
from ...fem.lagrange import lobatto
from ...problem import NoSolutionError, Problem
from ...problem.arrays import Array
from ...problem.data import Constant, Data, Function
from ...problem.law import FormulaLaw
from ...problem.parts import Face, Shell
from ...problem.progress import tracked
from ...problem.smoothness.piecewise import spread
from .. import bundled
from ..describe.elements import Document, Section, Table
from ..describe.record import record
from ..describe.sections import versions_section
from ..mpi import from_root, is_root
from ..scoring.trial import telling_convergence
from ..verification.entry import ElementFunction, verify
from ..workers import Crash, run_all

type Run = dict[str, Any]  # an entry of "runs" in result.json

CASES = ("thesis-1", "wound-vessel", "heated-core", "dome", "quenched-ball", "axial", "sphere-hoop")
CORRECT = "none (the correct solver)"

_SLIGHTLY_MORE = 1.001
_NEGLIGIBLE_RESISTANCE = 1e-12  # m2 K/W. Not zero, since the mesh is cut at a contact.
_SERIES_DEGREES = 4096  # enough to leave the interpolation as the only error that shows


# Faults in reading the problem


def _same_shell(shell: Shell) -> Shell:
    return shell


def _same_face(face: Face, shell: Shell) -> Face:
    return face


def _misreading(
    change_shell: Callable[[Shell], Shell] = _same_shell,
    change_face: Callable[[Face, Shell], Face] = _same_face,
) -> ElementFunction:
    """Return a solver that misreads each shell, or each face given the shell behind it."""

    def solver(problem: Problem, *, degree: int, level: int, **options: Any) -> FemSolution:
        @dataclass(frozen=True, kw_only=True)
        class Misread(Problem):
            """The same input, but other `shells` and `boundaries`, which are what solvers read."""

            def __post_init__(self) -> None:
                """Skip the checks, which would refuse some of the faults."""

            @cached_property
            def shells(self) -> tuple[Shell, ...]:
                return tuple(change_shell(shell) for shell in problem.shells)

            @cached_property
            def boundaries(self) -> tuple[Face, ...]:
                return tuple(
                    change_face(face, problem.shells[face.end]) for face in problem.boundaries
                )

            @cached_property
            def origin(self) -> float:
                return problem.origin

        misread = Misread(**{key.name: getattr(problem, key.name) for key in fields(problem)})
        mesh = meshes.build(problem, order=degree, level=level)
        return fem.solve(misread, degree=degree, mesh=mesh, **options)

    return solver


def _made_of(shell: Shell, **properties: Any) -> Shell:
    return replace(shell, material=replace(shell.material, **properties))


def _isotropic(shell: Shell) -> Shell:
    return _made_of(shell, k_polar=shell.k_radial, k_azimuthal=shell.k_radial)


def _swapped(shell: Shell) -> Shell:
    return _made_of(
        shell, k_radial=shell.k_transverse, k_polar=shell.k_radial, k_azimuthal=shell.k_radial
    )


def _hoop_for_meridian(shell: Shell) -> Shell:
    """Swap the two conductivities within the layers, in a body that has both directions."""
    if "azimuth" not in shell.material.coordinates[2:]:
        return shell
    return _made_of(shell, k_polar=shell.material.k_azimuthal, k_azimuthal=shell.material.k_polar)


def _frozen_k(shell: Shell) -> Shell:
    if shell.law.constant:
        return shell
    frozen = FormulaLaw(factor=Constant(shell.law.typical), origin=shell.law.origin)
    return _made_of(shell, law=frozen)


def _perfect_contact(shell: Shell) -> Shell:
    if not shell.contact_resistance:
        return shell
    return replace(shell, contact_resistance=_NEGLIGIBLE_RESISTANCE)


def _higher_k(shell: Shell) -> Shell:
    keys = ("k_radial", "k_polar", "k_azimuthal")
    return _made_of(shell, **{key: _SLIGHTLY_MORE * getattr(shell.material, key) for key in keys})


def _higher_capacity(shell: Shell) -> Shell:
    return _made_of(shell, capacity=_SLIGHTLY_MORE * shell.capacity)


def _scaled(data: Data, factor: float) -> Data:
    if not data.variables:
        return Constant(factor * float(data()))
    names = tuple(sorted(data.variables))

    def scaled(*values: Array) -> Array:
        return factor * data(**dict(zip(names, values, strict=True)))

    return Function(scaled, names)


def _flux_as_gradient(face: Face, shell: Shell) -> Face:
    return replace(face, flux=_scaled(face.flux, shell.k_radial))


def _negative_h(face: Face, shell: Shell) -> Face:
    return replace(face, h=_scaled(face.h, -1))


# Faults in the discretisation


def _no_weight(problem: Problem, *, degree: int, level: int, **options: Any) -> FemSolution:
    mesh = meshes.build(problem, order=degree, level=level)
    plane = replace(mesh, weights=np.ones_like(mesh.weights))
    return fem.solve(problem, degree=degree, mesh=plane, **options)


def _no_axial_weight(problem: Problem, **options: Any) -> FemSolution:
    """Integrate k_axial dT/dz dv/dz over dr dz, and every other term over r dr dz."""
    if "z" not in problem.geometry.names:
        return fem.solve(problem, **options)
    backend = load("dolfinx")

    class Unweighted(backend.forms):  # type: ignore[name-defined, misc]
        def set_conductivity(self, k: Mapping[tuple[int, int], Sampled]) -> None:
            r, _ = self.space.place(self.space.points)
            super().set_conductivity({**k, (1, 1): k[1, 1] / r})

    return fem.solve(problem, backend=replace(backend, forms=Unweighted), **options)


def _cartesian_axes(problem: Problem, **options: Any) -> FemSolution:
    """Let a model in three dimensions conduct with k_radial, k_polar, k_azimuthal along x, y, z.

    Between the sphere's own unit vectors e_i, that tensor is the sum over a of k_a e_ia e_ja.
    """
    if problem.geometry.dimension < 3:
        return fem.solve(problem, **options)
    backend = load("dolfinx")

    class Unturned(backend.forms):  # type: ignore[name-defined, misc]
        def set_conductivity(self, k: Mapping[tuple[int, int], Sampled]) -> None:
            _, theta, azimuth = self.space.place(self.space.points)
            sin, cos = np.sin(theta), np.cos(theta)
            e = [
                (sin * np.cos(azimuth), sin * np.sin(azimuth), cos),
                (cos * np.cos(azimuth), cos * np.sin(azimuth), -sin),
                (-np.sin(azimuth), np.cos(azimuth), 0.0),
            ]
            turned = {(i, j): sum(k[a, a] * e[i][a] * e[j][a] for a in range(3)) for i, j in k}
            super().set_conductivity(turned)

    return fem.solve(problem, backend=replace(backend, forms=Unturned), **options)


def _straight_sides(problem: Problem, *, level: int, **options: Any) -> FemSolution:
    return fem.solve(problem, mesh=meshes.build(problem, order=1, level=level), **options)


def _first_order(
    problem: Problem, *, scheme: fem.Scheme = fem.SDIRK4, **options: Any
) -> FemSolution:
    """Take backward Euler steps where the second-order scheme is asked for."""
    if scheme is fem.SDIRK2:
        scheme = fem.Scheme("backward Euler", scheme.order, ((1.0,),))
    return fem.solve(problem, scheme=scheme, **options)


# A fault in a series


def _series(shell: Shell, outer: Face, r: Array, theta: Array, printed: bool) -> Array:
    """Return the Kirchhoff variable in K, by radius and angle, in a shell from r = a to b.

    It is zero at a, and the flux sum q_n P_n(cos theta) enters at b. With the exponents p and -m,

        phi = sum of C_n [(r/b)^p - (a/b)^p (a/r)^m] P_n(cos theta),
        C_n = q_n b / (k_radial [p + m (a/b)^(p + m)]).

    The right ones have p (p + 1) = n (n + 1) k_polar / k_radial, and m = p + 1.
    """
    n = np.arange(_SERIES_DEGREES)
    ratio = shell.k_polar / shell.k_radial
    if printed:
        p = np.asarray(n * ratio)
        m = np.where(n > 0, (n + 1) * ratio, 1.0)
    else:
        p = np.sqrt(0.25 + n * (n + 1) * ratio) - 0.5
        m = p + 1
    a, b = shell.inner, shell.outer
    q = Projection(lambda theta: outer.flux(theta=theta), np.array([0, np.pi])).coefficients(n)
    amplitudes = q * b / shell.k_radial / (p + m * (a / b) ** (p + m))
    radial = (r[:, None] / b) ** p - (a / b) ** p * (a / r[:, None]) ** m
    return np.asarray((radial * amplitudes) @ polynomials(n, theta))


def series_solver(problem: Problem, *, printed: bool, **options: Any) -> FemSolution:
    """The Legendre series of a one-material sphere, held inside and heated outside, on the mesh.

    ``printed`` takes the exponents n / mu^2 and -(n + 1) / mu^2 of the thesis's equation 3-40, with
    mu^2 = k_radial / k_polar. Its other slip, ln r for n = 0, is left out, so that this one is
    tested alone. Any other problem gets the correct finite elements.
    """
    solution = fem.solve(problem, **options)
    shells = merge_like(problem)
    inner, outer = problem.faces[0], problem.faces[-1]
    only_flux_outside = not (outer.held or outer.convects)
    is_sphere = problem.shape == "sphere" and problem.geometry.dimension == 2
    if not (len(shells) == 1 and is_sphere and inner.held and only_flux_outside):
        return solution

    mesh = solution.mesh
    nodes = lobatto(solution.degree)
    r, theta = (spread(edges, nodes).ravel() for edges in mesh.lines)
    T = shells[0].law.temperature(_series(shells[0], outer, r, theta, printed))
    rings, sectors = mesh.shape
    by_cell = T.reshape(rings, len(nodes), sectors, len(nodes)).transpose(0, 2, 1, 3)
    state = replace(solution.states[None], values=by_cell - problem.origin)
    return FemSolution(problem, mesh, solution.degree, {None: state})


FAULTS: dict[str, ElementFunction] = {
    CORRECT: fem.solve,
    "axisymmetric weight missing": _no_weight,
    "radial weight missing from the axial term": _no_axial_weight,
    "orthotropy ignored": _misreading(_isotropic),
    "k_radial and k_polar swapped": _misreading(_swapped),
    "hoop and meridian conductivities swapped": _misreading(_hoop_for_meridian),
    "material axes left Cartesian": _cartesian_axes,
    "k(T) frozen": _misreading(_frozen_k),
    "flux imposed as a gradient": _misreading(change_face=_flux_as_gradient),
    "contact resistance dropped": _misreading(_perfect_contact),
    "sign error in convection": _misreading(change_face=_negative_h),
    "k off by 0.1 %": _misreading(_higher_k),
    "heat capacity off by 0.1 %": _misreading(_higher_capacity),
    "straight-sided P2": _straight_sides,
    "first-order time stepping": _first_order,
    "the thesis's printed exponents": partial(series_solver, printed=True),
}


# The study


def _run(fault: str, case: str, verdict: str, order: float | None, reason: str) -> Run:
    return {"fault": fault, "case": case, "verdict": verdict, "order": order, "reason": reason}


def trial(names: tuple[str, str]) -> Run:
    """Verify one faulty solver on one bundled case, both by name, with default settings."""
    fault, case = names
    try:
        result = verify(cast(Problem, bundled.case(case)), solver=FAULTS[fault])
    except NoSolutionError as error:
        return _run(fault, case, "fail", None, str(error))
    order = telling_convergence(result).observed_order
    return _run(fault, case, result.verdict, order, result.reason)


def _all_runs(jobs: int | None, progress: bool) -> list[Run]:
    pairs = [(fault, case) for fault in FAULTS for case in CASES]
    finishing = tracked(run_all(trial, pairs, jobs), len(pairs), "runs", progress and is_root())
    outcomes = from_root(dict(finishing))
    runs = []
    for index, (fault, case) in enumerate(pairs):
        outcome = outcomes[index]
        if isinstance(outcome, Crash):
            runs.append(_run(fault, case, "crash", None, outcome.reason))
        else:
            runs.append(outcome)
    return runs


def _cell(run: Run) -> str:
    text: str = "FAIL" if run["verdict"] == "fail" else run["verdict"]
    if run["order"] is not None:
        text += f" ({run['order']:z.1f})"
    return text


def fault_study(jobs: int | None = None, progress: bool = False) -> Document:
    """Seeded faults, and which bundled case catches each.

    Args:
        jobs: The number of processes; by default one per core.
        progress: Show a bar.
    """
    fem.require()
    runs = _all_runs(jobs, progress)
    rows = [[fault, *(_cell(run) for run in runs if run["fault"] == fault)] for fault in FAULTS]
    seeded = [fault for fault in FAULTS if fault != CORRECT]
    caught = {run["fault"] for run in runs if run["verdict"] == "fail"}
    missed = [fault for fault in seeded if fault not in caught]
    passed = [run for run in runs if run["fault"] == CORRECT and run["verdict"] == "pass"]

    lead = (
        f"{len(seeded) - len(missed)} of {len(seeded)} faults fail on at least one case, and "
        f"the correct solver passes {len(passed)} of {len(CASES)}."
    )
    if missed:
        lead += f" Missed: {'; '.join(missed)}."
    verdict = "fail" if missed or len(passed) < len(CASES) else "pass"
    caption = (
        "The verdict of verify with default settings, and the observed order. A fault passes "
        "where the case does not exercise it."
    )
    table = Table("results", caption, ["fault", *CASES], rows)
    title = "Seeded faults"
    return Document(
        title,
        lead,
        [Section("Which case catches which fault", [table]), versions_section()],
        record("study", None, None, title=title, verdict=verdict, reason=lead, runs=runs),
        verdict,
    )
