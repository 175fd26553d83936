"""Seeded faults: real mistakes, each put into a correct solver from outside, to test the verdict.

A fault is a stand-in for `fem.solve`. It changes the problem, the mesh or the scheme on the way in,
or swaps one function for the length of the call; the solvers themselves know nothing of it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast
from unittest import mock

import numpy as np

from ... import fem, meshes
from ...analytic import kirchhoff
from ...analytic.bases.legendre import Projection, polynomials
from ...fem import FemSolution
from ...fem.solution import lobatto
from ...problem import NoSolutionError, Problem
from ...problem.data import Constant, Function
from ...problem.law import Law
from ...problem.parts import Face, Shell
from ...problem.progress import tracked
from ...problem.smoothness.piecewise import spread
from .. import bundled
from ..convergence.verdict import judge
from ..describe.elements import Document, Section, Table
from ..describe.record import record
from ..describe.sections import versions_section
from ..verification.bodies import Solver, verify
from ..workers import Crash, from_root, is_root, run_all

CASES = ("thesis-1", "wound-vessel", "heated-core", "dome", "quenched-ball")
CORRECT = "none (the correct solver)"


def _altered(
    shell: Callable[[Shell], Shell] = lambda shell: shell,
    face: Callable[[Face, Shell], Face] = lambda face, _: face,
) -> Solver:
    """Return a solver that misreads the problem, past the checks that would refuse that."""

    def solver(problem: Problem, *, degree: int, level: int, **options: Any) -> FemSolution:
        wrong = replace(problem)
        faces = tuple(face(own, problem.shells[own.end]) for own in problem.faces)
        boundaries = faces + problem.boundaries[len(faces) :]
        vars(wrong).update(
            shells=tuple(map(shell, problem.shells)), faces=faces, boundaries=boundaries
        )
        mesh = meshes.build(problem, order=degree, level=level)
        return fem.solve(wrong, degree=degree, mesh=mesh, **options)

    return solver


def _as_gradient(face: Face, shell: Shell) -> Face:
    flux = Function(lambda theta: shell.k_radial * face.flux(theta=theta), ("theta",))
    return replace(face, flux=flux)


def _no_weight(problem: Problem, **options: Any) -> FemSolution:
    with mock.patch("shellheat.fem.forms._weight", lambda *_: 1):
        return fem.solve(problem, **options)


def _straight_sides(problem: Problem, *, level: int, **options: Any) -> FemSolution:
    return fem.solve(problem, mesh=meshes.build(problem, order=1, level=level), **options)


def _first_order(
    problem: Problem, *, scheme: fem.Scheme = fem.SDIRK4, **options: Any
) -> FemSolution:
    euler = fem.Scheme("backward Euler", 2, ((1.0,),))
    return fem.solve(problem, scheme=euler if scheme is fem.SDIRK2 else scheme, **options)


def series_solver(problem: Problem, *, printed: bool, **options: Any) -> FemSolution:
    """The Legendre series of a one-material shell, held inside and heated outside, put on the mesh.

    ``printed`` takes the exponents n / mu^2 and -(n + 1) / mu^2 of the thesis's equation 3-40, with
    mu^2 = k_radial / k_polar. Its other slip, ln r for n = 0, is left out, so that this one is
    tested alone.
    """
    solution = fem.solve(problem, **options)
    (shell, *others), mesh = kirchhoff.merge_like(problem), solution.mesh
    inner, outer = problem.faces[0], problem.faces[-1]
    if others or problem.shape != "sphere" or not inner.held or outer.held or outer.convects:
        return solution
    n, ratio = np.arange(4096), shell.k_polar / shell.k_radial
    up = np.sqrt(0.25 + n * (n + 1) * ratio) - 0.5
    down = up + 1
    if printed:
        up, down = np.asarray(n * ratio), np.where(n, (n + 1) * ratio, 1.0)
    flux = Projection(lambda theta: outer.flux(theta=theta), np.array([0, np.pi])).coefficients(n)
    unit = lobatto(solution.degree)
    r, theta = (spread(np.asarray(edges), unit).ravel() for edges in (mesh.radii, mesh.angles))
    a, b = shell.inner, shell.outer
    shapes = (r[:, None] / b) ** up - (a / b) ** up * (a / r[:, None]) ** down
    phi = (
        shapes
        * (flux * b / shell.k_radial / (up + down * (a / b) ** (up + down)))
        @ polynomials(n, theta)
    )
    rise = kirchhoff.temperature(shell.law, phi) - problem.origin
    values = rise.reshape(len(mesh.radii) - 1, len(unit), -1, len(unit)).transpose(0, 2, 1, 3)
    return FemSolution(
        problem, mesh, solution.degree, {None: replace(solution.states[None], values=values)}
    )


FAULTS: dict[str, Solver] = {
    CORRECT: fem.solve,
    "axisymmetric weight missing": _no_weight,
    "orthotropy ignored": _altered(lambda s: replace(s, k_polar=s.k_radial)),
    "k_radial and k_polar swapped": _altered(
        lambda s: replace(s, k_radial=s.k_polar, k_polar=s.k_radial)
    ),
    "k(T) frozen": _altered(
        lambda s: replace(
            s,
            law=Law(factor=Constant(s.law.typical), origin=s.law.origin)
            if not s.law.constant
            else s.law,
        )
    ),
    "flux imposed as a gradient": _altered(face=_as_gradient),
    "contact resistance dropped": _altered(
        lambda s: replace(s, contact_resistance=1e-12 * bool(s.contact_resistance))
    ),
    "sign error in convection": _altered(face=lambda f, _: replace(f, h=Constant(-float(f.h())))),
    "k off by 0.1 %": _altered(
        lambda s: replace(s, k_radial=1.001 * s.k_radial, k_polar=1.001 * s.k_polar)
    ),
    "heat capacity off by 0.1 %": _altered(lambda s: replace(s, capacity=1.001 * s.capacity)),
    "straight-sided P2": _straight_sides,
    "first-order time stepping": _first_order,
    "the thesis's printed exponents": partial(series_solver, printed=True),
}


def trial(names: tuple[str, str]) -> dict[str, Any]:
    """Verify one faulty solver on one bundled case, with default settings."""
    fault, case = names
    try:
        result = verify(cast(Problem, bundled.case(case)), solver=FAULTS[fault])
    except NoSolutionError as error:
        return {
            "fault": fault,
            "case": case,
            "verdict": "fail",
            "order": None,
            "reason": str(error),
        }
    in_space = judge(result.levels, result.convergence.criteria)
    late = in_space.verdict == "pass" != result.verdict
    worst = result.in_time if late and result.in_time else in_space
    return {
        "fault": fault,
        "case": case,
        "verdict": result.verdict,
        "order": worst.observed_order,
        "reason": result.reason,
    }


def fault_study(jobs: int | None = None, progress: bool = False) -> Document:
    """Seeded faults, and which bundled case catches each."""
    fem.require()
    pairs = [(fault, case) for fault in FAULTS for case in CASES]
    found = from_root(
        dict(tracked(run_all(trial, pairs, jobs), len(pairs), "runs", progress and is_root()))
    )
    runs = [
        {"fault": f, "case": c, "verdict": "crash", "order": None, "reason": run.reason}
        if isinstance(run := found[i], Crash)
        else run
        for i, (f, c) in enumerate(pairs)
    ]
    by_fault = {fault: [run for run in runs if run["fault"] == fault] for fault in FAULTS}

    def shown(run: dict[str, Any]) -> str:
        order = "" if run["order"] is None else f" ({round(run['order'], 1) + 0.0:.1f})"
        return str((run["verdict"].upper() if run["verdict"] == "fail" else run["verdict"]) + order)

    rows = [[fault, *map(shown, own)] for fault, own in by_fault.items()]
    alarms = [run["case"] for run in by_fault.pop(CORRECT) if run["verdict"] != "pass"]
    missed = [
        fault for fault, own in by_fault.items() if all(run["verdict"] != "fail" for run in own)
    ]
    lead = (
        f"{len(by_fault) - len(missed)} of {len(by_fault)} faults fail on at least one case, and "
    )
    lead += f"the correct solver passes {len(CASES) - len(alarms)} of {len(CASES)}."
    lead += f" Missed: {'; '.join(missed)}." * bool(missed)
    caption = (
        "The verdict of verify with default settings, and the observed order. A fault passes "
        "where the case does not exercise it."
    )
    sections = [
        Section(
            "Which case catches which fault", [Table("results", caption, ["fault", *CASES], rows)]
        ),
        versions_section(),
    ]
    verdict = "fail" if missed or alarms else "pass"
    return Document(
        "Seeded faults",
        lead,
        sections,
        record("study", None, None, title="Seeded faults", verdict=verdict, reason=lead, runs=runs),
        verdict,
    )
