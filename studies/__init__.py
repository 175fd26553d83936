"""Verification, grading, sweeps and the bundled cases. Results are data; `reports` writes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .asserting import assert_converges
    from .bundled import case
    from .foreign_result import Result
    from .grading import Grading, grade
    from .summary import Summary
    from .sweep import Sweep, study
    from .thesis_report import thesis
    from .verification import Verification, verify

# Each name is loaded on first use, so that listing or evaluating a case stays quick.
_HOMES = {
    "Grading": "grading",
    "Result": "foreign_result",
    "Summary": "summary",
    "Sweep": "sweep",
    "Verification": "verification",
    "assert_converges": "asserting",
    "case": "bundled",
    "grade": "grading",
    "study": "sweep",
    "thesis": "thesis_report",
    "verify": "verification",
}
__all__ = [
    "Grading",
    "Result",
    "Summary",
    "Sweep",
    "Verification",
    "assert_converges",
    "case",
    "grade",
    "study",
    "thesis",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
