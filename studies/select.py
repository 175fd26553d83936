"""The entry point for studies: it tells a sweep from one that is built in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import bundled
from .builtin.registry import BUILT_IN
from .describe.elements import Document
from .sweeping.study_file import load_plan, plan_from_dict
from .sweeping.sweep import Sweep, run_sweep


def study(
    source: str | Path | Mapping[str, Any],
    *,
    cache: str | Path | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Sweep | Document:
    """Run a study: a study file, a bundled one by name, or the same tables as a dictionary.

    Args:
        source: The study. One that is built in, such as "faults", returns its report.
        cache: A folder in which each finished point is saved, and looked for first.
        jobs: The number of processes; by default one per core. Under mpiexec the ranks are used.
        progress: Show a bar.
    """
    if isinstance(source, Mapping):
        plan = plan_from_dict(source)
    elif (name := str(source).lower()) in BUILT_IN and not Path(source).is_file():
        return BUILT_IN[name].run(jobs, progress)
    else:
        plan = load_plan(bundled.find(source, bundled.SWEEPS, tuple(BUILT_IN)))
    return run_sweep(plan, None if cache is None else Path(cache), jobs, progress)
