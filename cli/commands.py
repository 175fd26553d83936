"""What each command does. Heavy modules are imported only by the commands that need them."""

import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from .. import studies
from ..problem import Fin, InputError, Problem
from ..problem.errors import within
from ..problem.input.casefile import read_toml
from ..problem.input.table_files import table_files
from ..problem.input.text import read_text
from ..studies import bundled

if TYPE_CHECKING:
    from ..studies.describe.elements import Document

_EXIT_CODES = {None: 0, "pass": 0, "fail": 1, "inconclusive": 3}
_RESULT_OPTIONS = (
    "expected_order",
    "field",
    "axis",
    "length_unit",
    "temperature_unit",
    "time_unit",
    "values_on",
)
_SOLVER_OPTIONS = ("solver", "degree", "time_limit", *_RESULT_OPTIONS)


def note(message: str) -> None:
    print(f"shellheat: {message}", file=sys.stderr)


def _case_files(options: Namespace) -> list[Path]:
    if "case" not in options:
        return []
    path = bundled.find(options.case)
    return [path, *table_files(read_toml(path), path.parent)]


def _check_folder(out: Path) -> None:
    """Refuse a hopeless folder before the work, not after it."""
    nearest = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{out}: cannot be written to ({nearest.name} is a file, not a folder)")


def _report(document: "Document", options: Namespace, *tables: str) -> int:
    """Write the report, then print some of its tables and its conclusion."""
    from .. import reports
    from ..studies.describe.elements import Table

    document = replace(document, inputs=[*document.inputs, *_case_files(options)])
    page = reports.write(document, options.out, vector=options.vector)
    print(document.title, end="\n\n")
    for section in document.sections:
        for element in section.elements:
            if isinstance(element, Table) and element.name in tables:
                print(element, end="\n\n")
    print(f"{document.verdict.upper()}: {document.lead}" if document.verdict else document.lead)
    print(f"Report: {page}")
    return _EXIT_CODES[document.verdict]


def run_cases(options: Namespace) -> int:
    if options.name:
        folder = (
            bundled.SWEEPS
            if options.name.lower() in bundled.listing(bundled.SWEEPS)
            else bundled.CASES
        )
        print(read_text(bundled.find(options.name, folder)), end="")
        return 0
    from ..studies.builtin.registry import BUILT_IN
    from ..studies.scoring.ladder import ladder

    built_in = {name: own.summary for name, own in BUILT_IN.items()}
    lists = {
        "Cases": bundled.listing(bundled.CASES),
        "Rungs of the suite": {name: rung.feature for name, rung in ladder().items()},
        "Studies": bundled.listing(bundled.SWEEPS),
        "Built-in studies": built_in,
    }
    blocks = (
        "\n".join([f"{title}:", *(f"  {name:<22}{about}" for name, about in own.items())])
        for title, own in lists.items()
    )
    print("\n\n".join(blocks))
    return 0


def run_eval(options: Namespace) -> int:
    from .evaluate import evaluate

    case = bundled.case(options.case)
    with within(options.case):
        print(evaluate(case, options))
    return 0


def run_solve(options: Namespace) -> int:
    from .. import analytic
    from .evaluate import reference_for

    case = bundled.case(options.case)
    _check_folder(options.out)
    with within(options.case):
        reference = reference_for(case, options)
        true = None if options.frozen is None else analytic.solve(cast(Problem, case))
        document = studies.Summary(reference, true).document()
    return _report(document, options, "extremes", "heat-rates", "resistances", "fin", "model-error")


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the options that the user gave, as keyword arguments."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def run_verify(options: Namespace) -> int:
    case: Any = bundled.case(options.case)
    _check_folder(options.out)
    given = _given(options, *_SOLVER_OPTIONS, "levels", "frozen", "time")
    with within(options.case):
        result = studies.verify(case, folder=options.out / "runs", progress=True, **given)
        document = result.document()
    tables = "convergence", "convergence-in-time", "judged-heat-rates", "model-error", "sensitivity"
    return _report(document, options, *tables)


def run_suite(options: Namespace) -> int:
    from ..studies.mpi import is_root

    _check_folder(options.out)
    given = _given(options, *_SOLVER_OPTIONS, "only", "fresh", "jobs")
    card = studies.suite(folder=options.out, progress=True, **given)
    if not is_root():
        return 0
    if card.reused:
        count = f"{card.reused} of {len(card.cases)}"
        note(f"{count} rungs were saved from an earlier run; --fresh runs them again")
    code = _report(card.document(), options, "scorecard")
    if card.verdict == "skipped":
        raise InputError("the solver skipped every rung, so nothing was tested")
    return code


def run_mesh(options: Namespace) -> int:
    from .. import meshes
    from ..reports.folder import staged

    case, target = bundled.case(options.case), options.output
    if isinstance(case, Fin):
        raise InputError(f"{options.case}: a fin is solved on a line, and has no mesh to export")
    mesh = meshes.build(case, order=options.degree, level=options.level)
    with staged(target.parent, _case_files(options)) as folder:
        regions = meshes.write(mesh, folder / target.name)
        companions = sorted(path.name for path in folder.iterdir() if path.name != target.name)
    print(f"{target}: {mesh.cell_count:,} cells of order {mesh.order}, h = {mesh.h:.4g} m")
    if companions:
        print("Keep these beside it:", ", ".join(companions))
    print("Regions:", ", ".join(f"{number} {name}" for name, number in regions.items()))
    if target.suffix.lower() == ".vtu" and mesh.order > 1:
        print("SfePy reads only straight-sided cells; for it, add --degree 1.")
    return 0


def run_deck(options: Namespace) -> int:
    from ..reports.folder import staged
    from ..studies.solvers.calculix.writer import remarks

    case: Any = bundled.case(options.case)
    target = options.output
    with within(options.case):
        text = studies.deck(case, options.solver, level=options.level, degree=options.degree)
    if not target.name:
        raise InputError(f"{target}: is a folder, and a file has to go there")
    with staged(target.parent, _case_files(options)) as folder:
        (folder / target.name).write_text(text, encoding="ascii")
    print(f"Deck: {target}")
    print(*remarks(case, options.solver, options.degree), sep="\n")
    return 0


def run_manufacture(options: Namespace) -> int:
    from ..reports.folder import staged

    case: Any = bundled.case(options.case)
    if not options.output.name:
        raise InputError(f"{options.output}: is a folder, and a file has to go there")
    with within(options.case):
        made = studies.manufacture(case, options.temperature)
    with staged(options.output.parent, _case_files(options)) as folder:
        made.write(folder / options.output.name)
    for remark in made.notes:
        note(remark)
    print(f"{options.output}: the case, with its generation, face data and [exact]")
    for language in made.code:
        print(f"\n{language}:\n\n{made.code[language]}")
    return 0


def run_grade(options: Namespace) -> int:
    case: Any = bundled.case(options.case)
    _check_folder(options.out)
    given = _given(options, *_RESULT_OPTIONS, "time", "accuracy")
    sizes = options.sizes.split(",") if options.sizes else None
    return _report(
        studies.grade(case, options.files, sizes=sizes, **given).document(),
        options,
        "convergence",
        "judged-heat-rates",
        "richardson",
        "sensitivity",
    )


def run_study(options: Namespace) -> int:
    from ..studies.mpi import is_root

    _check_folder(options.out)
    result = studies.study(
        options.study, cache=options.out / "points", jobs=options.jobs, progress=True
    )
    if not is_root():
        return 0
    if not isinstance(result, studies.Sweep):
        return _report(result, options, "results")
    if result.reused:
        note(f"{result.reused} of {len(result.outcomes)} points were saved from an earlier run")
    _report(result.document(), options, "results")
    return 2 if all(outcome.failure for outcome in result.outcomes) else 0


def run_thesis(options: Namespace) -> int:
    from ..studies.mpi import is_root

    _check_folder(options.out)
    document = studies.thesis(jobs=options.jobs, progress=True)
    return _report(document, options, "headline") if is_root() else 0
