"""CalculiX as a solver: a deck, a run of ccx, and the temperatures and heat that it prints."""

import math
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....meshes.inp import element_nodes, used_nodes
from ....problem import MissingDependencyError, Problem
from ....problem.arrays import Array, Indices
from ...readers import Result
from ..base import Solver
from ..run import LOG, Run, SolverError, with_log
from .dialects import CALCULIX, Units
from .increments import steps_of
from .layout import Layout, is_axisymmetric
from .materials import is_orthotropic
from .reactions import last_totals, printing_reactions, rate_per_total
from .scope import expected_order, support_of
from .writer import deck_text, layout_of

_JOB = "job"
_VERSIONED = re.compile(r"ccx_(\d+)\.(\d+)(?:\.\d+)?(?:_MT)?(?:\.exe)?")
_TABLE = re.compile(r"temperatures for set \w+ and time\s+(\S+)")
_SAME_TIME = 2e-6  # relative; times are printed with seven digits
# The type of cell that a mesh's own becomes in a deck, which has no nodes in the middle of faces.
_AS_WRITTEN = {
    "quad9": "quad8",
    "wedge18": "wedge15",
    "hexahedron27": "hexahedron20",
    "pyramid": "hexahedron",
    "pyramid14": "hexahedron20",
}
_FAR = 10  # a steady field this many times its range from zero is solved again, for more digits

# Two limits in ccx ignore the units: it refuses an element whose Jacobian is below 1e-20, and it
# stops iterating at a residual below 1e-6. So in the units of a run, the body is at least this
# thick, and 1 K drives at least this flow through a cube of that size.
_LEAST_THICKNESS = 1e3
_LEAST_FLOW = 1e8

# Errors that no refinement removes, as shares of the largest change in T. Each is about three times
# the RMS error that is described. ccx prints seven digits, and our tables of k(T) are as accurate.
_PRINTED = 1e-6
# It makes each axisymmetric element a wedge of 2 degrees. A linear one has a flat back, which is
# too near the axis by 1 - cos(1 degree) = 1.5e-4, and T can be wrong by twice that.
_FLAT_WEDGE = 6e-4
# A quadratic one is round, but the material's axes do not turn with it. Measured on spheres with
# k_polar / k_radial from 1/30 to 30.
_ORTHOTROPIC_WEDGE = 3e-5


def find_program() -> str:
    """Return the path of ccx, or else of the newest ccx_2.xx."""
    if plain := shutil.which("ccx"):
        return os.path.abspath(plain)
    found = []
    for folder in os.get_exec_path():
        for path in Path(folder).glob("ccx_*"):
            if (match := _VERSIONED.fullmatch(path.name)) and shutil.which(path.absolute()):
                found.append((int(match[1]), int(match[2]), str(path.absolute())))
    if not found:
        raise MissingDependencyError(
            "CalculiX is not found: the PATH has neither ccx nor ccx_2.xx. Install it with "
            "'sudo apt-get install calculix-ccx', or with 'conda install -c conda-forge calculix'"
        )
    return max(found)[-1]


def _units(problem: Problem, zero: float) -> Units:
    """Return the units for a run, with temperatures counted from about ``zero`` (K)."""
    thickness = float(np.ptp(problem.radii))
    conductance = min(shell.k_radial for shell in problem.shells) * thickness
    return Units(
        zero=float(f"{zero:.10g}"),
        energy=10.0 ** math.floor(math.log10(conductance / _LEAST_FLOW)),
        length=10.0 ** math.floor(math.log10(thickness / _LEAST_THICKNESS)),
    )


def _wedge_error(problem: Problem, degree: int) -> float:
    """Return the share of the change in T by which the wedge may falsify it."""
    if not is_axisymmetric(problem):
        return 0.0
    if degree == 1:
        return _FLAT_WEDGE
    if any(is_orthotropic(shell.material) for shell in problem.shells):
        return _ORTHOTROPIC_WEDGE
    return 0.0


def _check_log(run: Run, code: int) -> None:
    """ccx exits with 0 after some errors, so its log has to be read too."""
    log = (run.folder / LOG).read_text(errors="replace")
    if error := re.search(r"\*ERROR.*", log):
        words = " ".join(error[0].split())
        raise SolverError(with_log(run, f"level {run.level}: ccx reports {words!r}"))
    if code:
        raise SolverError(with_log(run, f"level {run.level}: ccx ended with code {code}"))


def _fortran_number(word: str) -> float:
    """Read a number, also one whose exponent of three digits has displaced the E."""
    return float(re.sub(r"(?<=\d)([+-]\d{3})$", r"E\1", word))


def _last_temperatures(run: Run, layout: Layout, end: float) -> Array:
    """Return the last table of the .dat file. It has one digit more than the .frd."""
    path = run.folder / f"{_JOB}.dat"
    text = path.read_text(errors="replace") if path.is_file() else ""
    pieces = _TABLE.split(text)
    if len(pieces) == 1 or not math.isclose(float(pieces[-2]), end, rel_tol=_SAME_TIME):
        raise SolverError(with_log(run, f"level {run.level}: ccx did not finish its last step"))
    rows = re.findall(r"^ *(\d+) +(\S+) *\n", pieces[-1], re.MULTILINE)
    nodes = used_nodes(layout.parts)
    if [int(label) - 1 for label, _ in rows] != nodes.tolist():
        raise SolverError(with_log(run, f"level {run.level}: {path.name} lacks some nodes"))
    return np.array([_fortran_number(value) for _, value in rows])


def _printed(run: Run, layout: Layout, units: Units) -> Array:
    """Run ccx, and return the last temperatures of the `used_nodes` as it prints them."""
    steps = steps_of(run.problem, run.level)
    text = deck_text(layout, steps, printing_reactions(CALCULIX, run.problem), units)
    (run.folder / f"{_JOB}.inp").write_text(text, encoding="ascii")
    (run.folder / f"{_JOB}.dat").unlink(missing_ok=True)
    # One thread: the suite runs a solve on every core.
    _check_log(run, run.execute([find_program(), "-i", _JOB], {"OMP_NUM_THREADS": "1"}))
    return _last_temperatures(run, layout, steps[-1].end)


def _heat_rates(run: Run, layout: Layout, units: Units) -> dict[str, float]:
    """Return the heat that entered through each held face, at the end of the last run."""
    totals = last_totals((run.folder / f"{_JOB}.dat").read_text(errors="replace"))
    factor = rate_per_total(layout, units)
    return {face: factor * _fortran_number(total) for face, total in totals.items()}


def _result(layout: Layout, T: Array) -> Result:
    """Return the elements with their temperatures; of a strip, one of its long edges."""
    parts, mesh = layout.parts, layout.mesh
    nodes = used_nodes(parts)
    if mesh.dimension == 1:
        kind, order = {1: ("line", [0, 1]), 2: ("line3", [0, 2, 1])}[mesh.order]
        return Result(mesh.points, T[parts.points[nodes, 1] == 0], {kind: mesh.nodes[:, order]})
    blocks: dict[str, list[Indices]] = {}
    for block in parts.layers:
        kind = _AS_WRITTEN.get(block.cell_type, block.cell_type)
        blocks.setdefault(kind, []).append(np.searchsorted(nodes, element_nodes(block)))
    cells = {kind: np.vstack(own) for kind, own in blocks.items()}
    return Result(parts.points[nodes], T, cells)


class Calculix(Solver):
    """The program ccx, on the decks that `deck` writes."""

    name = "calculix"

    def lacks(self, problem: Problem) -> list[str]:
        return support_of(CALCULIX).lacks(problem)

    def expected_order(self, problem: Problem, degree: int) -> tuple[float, str]:
        return expected_order(problem, CALCULIX, degree)

    def require(self) -> None:
        find_program()

    def fingerprint(self) -> str:
        program = Path(find_program()).resolve()
        return f"{program} {program.stat().st_size} {program.stat().st_mtime_ns}"

    def solve(self, run: Run) -> Result:
        problem = run.problem
        layout = layout_of(problem, CALCULIX, run.level, run.degree)
        units = _units(problem, problem.origin)
        printed = _printed(run, layout, units)
        change = float(np.abs(printed).max())
        if problem.transient is None and change > _FAR * np.ptp(printed):
            units = _units(problem, units.zero + float(np.median(printed)))
            printed = _printed(run, layout, units)
        precision = _PRINTED * np.abs(printed).max() + _wedge_error(problem, run.degree) * change
        result = _result(layout, printed + units.zero)
        rates = _heat_rates(run, layout, units)
        return replace(result, precision=float(precision), heat_rates=rates)
