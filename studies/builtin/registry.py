"""The studies that are code rather than a study file, by name."""

from collections.abc import Callable
from dataclasses import dataclass

from ..describe.elements import Document
from . import textbook_limits
from .faults import fault_study


@dataclass(frozen=True)
class BuiltIn:
    """A ``function`` that returns a report. If ``parallel``, it takes ``jobs`` and ``progress``."""

    function: Callable[..., Document]
    parallel: bool = False

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (self.function.__doc__ or "").partition("\n")[0]

    def run(self, jobs: int | None, progress: bool) -> Document:
        if self.parallel:
            return self.function(jobs, progress)
        return self.function()


BUILT_IN = {
    "critical-radius": BuiltIn(textbook_limits.critical_radius),
    "faults": BuiltIn(fault_study, parallel=True),
    "fin-biot": BuiltIn(textbook_limits.fin_biot),
    "series-parallel": BuiltIn(textbook_limits.series_parallel),
}
