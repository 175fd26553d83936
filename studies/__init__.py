"""Verification, grading, sweeps and the bundled cases. Results are data; `reports` writes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .abadi2019.report import thesis
    from .bundled import case
    from .convergence.levels import Convergence, Level
    from .describe.elements import Document
    from .describe.summary import Summary
    from .explaining.result import Explanation
    from .grading.asserting import assert_converges
    from .grading.report import Grading
    from .grading.study import grade
    from .manufacturing.entry import manufacture
    from .manufacturing.result import Manufactured
    from .readers.result import Result
    from .scoring.entry import suite
    from .scoring.scorecard import Scorecard
    from .scoring.testing import suite_test
    from .select import study
    from .solvers.base import Solver
    from .solvers.calculix.writer import deck
    from .solvers.run import Run, SolverError
    from .sweeping.sweep import Sweep
    from .verification.entry import verify
    from .verification.fin_report import FinVerification
    from .verification.report import Verification

# Each name is loaded on first use, so that listing or evaluating a case stays quick.
_HOMES = {
    "Convergence": "convergence.levels",
    "Document": "describe.elements",
    "Explanation": "explaining.result",
    "FinVerification": "verification.fin_report",
    "Grading": "grading.report",
    "Level": "convergence.levels",
    "Manufactured": "manufacturing.result",
    "Result": "readers.result",
    "Run": "solvers.run",
    "Scorecard": "scoring.scorecard",
    "Solver": "solvers.base",
    "SolverError": "solvers.run",
    "Summary": "describe.summary",
    "Sweep": "sweeping.sweep",
    "Verification": "verification.report",
    "assert_converges": "grading.asserting",
    "case": "bundled",
    "deck": "solvers.calculix.writer",
    "grade": "grading.study",
    "manufacture": "manufacturing.entry",
    "study": "select",
    "suite": "scoring.entry",
    "suite_test": "scoring.testing",
    "thesis": "abadi2019.report",
    "verify": "verification.entry",
}
__all__ = [
    "Convergence",
    "Document",
    "Explanation",
    "FinVerification",
    "Grading",
    "Level",
    "Manufactured",
    "Result",
    "Run",
    "Scorecard",
    "Solver",
    "SolverError",
    "Summary",
    "Sweep",
    "Verification",
    "assert_converges",
    "case",
    "deck",
    "grade",
    "manufacture",
    "study",
    "suite",
    "suite_test",
    "thesis",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
