"""A whole deck."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .... import meshes
from ....meshes.inp import mesh_cards, number, row, used_nodes
from ....problem import Problem
from ....problem.data import Constant
from ....problem.errors import not_a_case
from ....problem.input.validators import choice, whole
from ....problem.parts import STEFAN_BOLTZMANN
from .dialects import DIALECTS, Dialect, Units
from .increments import Step, increment_ends, steps_of
from .layout import Layout, is_axisymmetric
from .loads import Loads
from .materials import contact_cards, material_cards, surface_cards
from .scope import MAX_DEGREE, expected_order, support_of

_COMMENT_WIDTH = 77  # with its mark, within the 80 columns of the strictest reader
_LONGEST_TITLE = 1_000


def _comment(text: str) -> list[str]:
    """Return any text as comment lines, in printable ASCII."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    plain = printable.encode("ascii", "backslashreplace").decode()
    return [f"** {line}" for line in textwrap.wrap(plain, _COMMENT_WIDTH)]


def _dialect(solver: str) -> Dialect:
    name = solver.strip().lower() if isinstance(solver, str) else solver
    return DIALECTS[choice("solver", name, tuple(DIALECTS))]


def remarks(problem: Problem, solver: str, degree: int) -> list[str]:
    """Return the sentences that the user of a deck should read."""
    dialect = _dialect(solver)
    order, why = expected_order(problem, dialect, degree)
    expectation = f"From level to level, expect order {order:g} in L2 where the field is smooth"
    if why:
        expectation += f": {why}"
    return [own for own in (dialect.warning, f"{expectation}.") if own]


def _header(problem: Problem, dialect: Dialect, degree: int, units: Units) -> Iterator[str]:
    yield from _comment(f"Written by shellheat for {dialect.name}.")
    if problem.title:
        yield from _comment(f"Case: {problem.title[:_LONGEST_TITLE]}")
    for remark in remarks(problem, dialect.name, degree):
        yield from _comment(remark)
    if units == Units():
        yield from _comment("Units: m, s, J and K.")
    else:
        scales = f"{units.length:g} m, s, {units.energy:g} J, and K above {units.zero:.14g} K"
        yield from _comment(f"Units: {scales}.")
    yield "*HEADING"
    yield f"Heat conduction in a {problem.shape}"


def _initial_cards(layout: Layout, units: Units) -> Iterator[str]:
    """Yield the field at t = 0, or in a steady case that from which the iteration starts."""
    problem = layout.mesh.problem
    initial = problem.initial if problem.transient else Constant(problem.origin)
    yield "*INITIAL CONDITIONS, TYPE=TEMPERATURE"
    if not initial.variables:
        yield row("all_nodes", float(initial()) - units.zero)
        return
    nodes = used_nodes(layout.parts)
    values = layout.at_nodes(initial, nodes, np.zeros(1))[:, 0] - units.zero
    yield from (row(node + 1, T) for node, T in zip(nodes, values, strict=True))


def _step_cards(problem: Problem, dialect: Dialect, step: Step, loads: Loads) -> Iterator[str]:
    yield f"*STEP, INC={step.increments + 1}, AMPLITUDE=STEP"
    procedure = dialect.fixed_increments if problem.transient else "STEADY STATE"
    if problem.geometry.dimension == 3:
        procedure += dialect.iterative
    yield f"*HEAT TRANSFER, {procedure}"
    yield row(step.period / step.increments, step.period)
    if step.start == 0:
        yield from dialect.controls
        yield from loads.cards
    is_asked_for = problem.transient is None or step.end in problem.times
    every = step.increments + 1 if is_asked_for else 0
    yield from (line.format(every=every) for line in dialect.output)
    yield "*END STEP"


def _family(problem: Problem, dialect: Dialect) -> str:
    """Return the name of the elements, but for their number of nodes."""
    if problem.geometry.dimension == 3:
        return dialect.solid
    return dialect.axisymmetric if is_axisymmetric(problem) else dialect.plane


def layout_of(problem: Problem, dialect: Dialect, level: int, degree: int) -> Layout:
    """Return the elements of a deck, or refuse a case that it cannot hold."""
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem; a fin has no deck")
    support_of(dialect).require(problem)
    if problem.transient is None:
        problem.steady()  # raises if there is no steady state
    degree = whole("degree", degree, 1, MAX_DEGREE)
    # A steep grading leaves wide cells elsewhere, which the few levels in space cannot make up for.
    gentle = problem.geometry.dimension == 3 and expected_order(problem, dialect, degree)[0] == 2
    return Layout(meshes.build(problem, order=degree, level=level, gentle=gentle))


def deck_text(layout: Layout, steps: list[Step], dialect: Dialect, units: Units) -> str:
    """Return the deck that takes these elements through these steps."""
    problem = layout.mesh.problem
    loads = Loads(layout, increment_ends(steps), units)
    lines = list(_header(problem, dialect, layout.mesh.order, units))
    parts = replace(layout.parts, points=layout.parts.points / units.length)
    lines += mesh_cards(parts, _family(problem, dialect))
    for side in problem.geometry.sides:
        lines += surface_cards(layout, side)
    lines += material_cards(layout, dialect, units)
    lines += contact_cards(layout, dialect, units)
    if any(face.radiates for face in problem.boundaries):
        zero, sigma = number(-units.zero), number(STEFAN_BOLTZMANN * units.per_length(2))
        lines.append(f"*PHYSICAL CONSTANTS, ABSOLUTE ZERO={zero}, STEFAN BOLTZMANN={sigma}")
    lines += _initial_cards(layout, units)
    lines += loads.amplitude_cards()
    for step in steps:
        lines += _step_cards(problem, dialect, step, loads)
    return "\n".join([*lines, ""])


def deck(problem: Problem, solver: str = "calculix", *, level: int = 2, degree: int = 2) -> str:
    """Return the text of a complete input file for another program, in m, s, J and K.

    Args:
        problem: The case. A transient gets a step that ends at each of its times.
        solver: "calculix", or "abaqus", whose form was not tried in Abaqus.
        level: The refinement, from 0. Each level halves the cells, and quarters the time steps.
        degree: That of the elements, 1 or 2.

    Raises:
        InputError: The format cannot hold a feature of the case, or the deck would be too large.
    """
    dialect = _dialect(solver)
    layout = layout_of(problem, dialect, level, degree)
    return deck_text(layout, steps_of(problem, int(level)), dialect, Units())
