"""CalculiX as a solver: a deck, a run of ccx, and the temperatures that it prints."""

import math
import os
import re
import shutil
from pathlib import Path

import numpy as np

from ....meshes.inp import element_nodes, used_nodes
from ....problem import MissingDependencyError, Problem
from ....problem.arrays import Array, Indices
from ...readers import Result
from ..base import Solver
from ..run import Run, SolverError, with_log
from .dialects import CALCULIX, Units
from .increments import steps_of
from .layout import Layout
from .scope import expected_order, support_of
from .writer import deck_text, layout_of

_JOB = "job"
_VERSIONED = re.compile(r"ccx_(\d+)\.(\d+)(?:\.\d+)?(?:_MT)?(?:\.exe)?")
_TABLE = re.compile(r"temperatures for set \w+ and time\s+(\S+)")
_SAME_TIME = 2e-6  # relative; times are printed with seven digits
# ccx takes a residual below 1e-6 for zero, whatever the units, and then stops iterating. Energy is
# scaled so that 1 K drives at least this flow through a cube of the body's thickness.
_LEAST_FLOW = 1e8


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


def _units(problem: Problem) -> Units:
    """Return the units that keep the most of ccx's seven digits, and its iteration going."""
    conductance = min(shell.k_radial for shell in problem.shells) * np.ptp(problem.radii)
    joule = 10.0 ** math.floor(math.log10(conductance / _LEAST_FLOW))
    return Units(zero=float(f"{problem.origin:.10g}"), joule=joule)


def _check_log(run: Run, code: int) -> None:
    """ccx exits with 0 after some errors, so its log has to be read too."""
    log = (run.folder / "log.txt").read_text(errors="replace")
    if error := re.search(r"\*ERROR.*", log):
        words = " ".join(error[0].split())
        raise SolverError(with_log(run, f"level {run.level}: ccx reports {words!r}"))
    if code:
        raise SolverError(with_log(run, f"level {run.level}: ccx ended with code {code}"))


def _fortran_number(word: str) -> float:
    """Read a number, also one whose exponent of three digits has displaced the E."""
    return float(re.sub(r"(?<=\d)([+-]\d{3})$", r"E\1", word))


def _last_temperatures(run: Run, layout: Layout, end: float) -> Array:
    """Return the last table of the .dat file, by node. It has one digit more than the .frd."""
    path = run.folder / f"{_JOB}.dat"
    text = path.read_text(errors="replace") if path.is_file() else ""
    pieces = _TABLE.split(text)
    if len(pieces) == 1 or not math.isclose(float(pieces[-2]), end, rel_tol=_SAME_TIME):
        raise SolverError(with_log(run, f"level {run.level}: ccx did not finish its last step"))
    rows = re.findall(r"^ *(\d+) +(\S+) *\n", pieces[-1], re.MULTILINE)
    nodes = used_nodes(layout.parts)
    if [int(label) - 1 for label, _ in rows] != nodes.tolist():
        raise SolverError(with_log(run, f"level {run.level}: {path.name} lacks some nodes"))
    T = np.zeros(len(layout.parts.points))
    T[nodes] = [_fortran_number(value) for _, value in rows]
    return T


def _result(layout: Layout, T: Array) -> Result:
    """Return the elements with their temperatures; of a strip, one of its long edges."""
    parts, mesh = layout.parts, layout.mesh
    if mesh.dimension == 1:
        kind, order = {1: ("line", [0, 1]), 2: ("line3", [0, 2, 1])}[mesh.order]
        return Result(mesh.points, T[parts.points[:, 1] == 0], {kind: mesh.nodes[:, order]})
    nodes = used_nodes(parts)
    blocks: dict[str, list[Indices]] = {}
    for block in parts.layers:
        kind = block.cell_type.replace("quad9", "quad8")
        blocks.setdefault(kind, []).append(np.searchsorted(nodes, element_nodes(block)))
    cells = {kind: np.vstack(own) for kind, own in blocks.items()}
    return Result(parts.points[nodes], T[nodes], cells)


class Calculix(Solver):
    """The program ccx, on the decks that `deck` writes."""

    name = "calculix"

    def lacks(self, problem: Problem) -> list[str]:
        return support_of(CALCULIX).lacks(problem)

    def expected_order(self, problem: Problem, degree: int) -> tuple[float, str]:
        return expected_order(problem, degree)

    def require(self) -> None:
        find_program()

    def fingerprint(self) -> str:
        program = Path(find_program()).resolve()
        return f"{program} {program.stat().st_size} {program.stat().st_mtime_ns}"

    def solve(self, run: Run) -> Result:
        problem = run.problem
        layout = layout_of(problem, CALCULIX, run.level, run.degree)
        steps = steps_of(problem, run.level)
        units = _units(problem)
        text = deck_text(layout, steps, CALCULIX, units)
        (run.folder / f"{_JOB}.inp").write_text(text, encoding="ascii")
        # One thread: the suite runs a solve on every core.
        code = run.execute([find_program(), "-i", _JOB], {"OMP_NUM_THREADS": "1"})
        _check_log(run, code)
        return _result(layout, _last_temperatures(run, layout, steps[-1].end) + units.zero)
