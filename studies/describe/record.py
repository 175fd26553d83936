"""The parts of result.json that every command shares."""

import platform
import sys
from dataclasses import asdict
from importlib import metadata
from typing import Any

from ...meshes.bricks import gmsh_version
from ...problem import Method
from ...problem.input.casefile import Case, case_to_dict
from ..convergence.levels import Convergence

SCHEMA = 1
_LEVEL_KEYS = ("h", "l2", "max", "dofs", "h1", "uncertainty", "imbalance", "steps", "name")
_RATE_KEYS = ("face", "t", "values", "exact", "verdict", "reason")


def version() -> str:
    """Return the version of shellheat."""
    return metadata.version("shellheat")


def versions() -> dict[str, str]:
    """Return the versions of shellheat, Python, NumPy, SciPy, and what else this run has loaded."""
    found = {"shellheat": version(), "python": platform.python_version()}
    found |= {name: metadata.version(name) for name in ("numpy", "scipy")}
    for name in ("dolfinx", "basix", "ufl", "petsc4py", "skfem", "meshio"):
        if name in sys.modules:
            found[name] = str(getattr(sys.modules[name], "__version__", "unknown"))
    if mesher := gmsh_version():
        found["gmsh"] = mesher
    return found


def record(kind: str, case: Case | None, method: Method | None, **entries: Any) -> dict[str, Any]:
    """Return the contents of a result.json."""
    result = {"schema": SCHEMA, "kind": kind, **entries}
    if method is not None:
        result["reference"] = asdict(method)
    if case is not None:
        result["inputs"] = case_to_dict(case)
    # Readers of schema 1 may count on the key gmsh, though most meshes need no mesher.
    return result | {"versions": {"gmsh": "not used"} | versions()}


def convergence_entries(convergence: Convergence) -> dict[str, Any]:
    """Return the verdict and its evidence, by their keys in result.json."""
    criteria = convergence.criteria
    return {
        "verdict": convergence.verdict,
        "reason": convergence.reason,
        "expected_order": criteria.order,
        "observed_order": convergence.observed_order,
        "limit": None if convergence.limit is None else asdict(convergence.limit),
        "levels": [
            {key: value for key in _LEVEL_KEYS if (value := getattr(level, key)) is not None}
            for level in convergence.levels
        ],
        "heat_rates": [
            {key: getattr(rate, key) for key in _RATE_KEYS} for rate in convergence.rates
        ],
        "criteria": {
            "least_order": criteria.least_order,
            "span": criteria.span,
            "largest_error": criteria.accuracy * criteria.span,
        },
    }
