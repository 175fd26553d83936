"""Checks which folder imports which; docs/architecture.md gives the reasons. Run by ./run lint."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

OURS = {
    "problem": [],
    "analytic": ["problem"],
    "meshes": ["problem"],
    "fem": ["problem", "meshes"],
    "studies": ["problem", "analytic", "meshes", "fem"],
    "reports": ["problem", "studies.describe.elements"],
    "cli": ["problem", "analytic", "meshes", "fem", "studies", "reports"],
}
FENICS = {"basix", "dolfinx", "dolfinx_solver", "petsc4py", "ufl"}


def imported(path: Path, package: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the line and the full name of everything that a file imports, even lazily."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            module = [*start, *filter(None, [node.module])]
            yield from ((node.lineno, ".".join([*module, alias.name])) for alias in node.names)


def allowed(folder: str, name: str) -> bool:
    top = name.partition(".")[0]
    if top == "shellheat":
        return any(f"{name}.".startswith(f"shellheat.{own}.") for own in [folder, *OURS[folder]])
    if folder == "analytic":
        return top in {"numpy", "scipy", *sys.stdlib_module_names}
    return top not in OURS and (folder == "fem" or top not in FENICS)


def main(root: Path) -> int:
    faults = [
        f"{path.relative_to(root)}:{line}: {folder} may not import {name}"
        for folder in OURS
        for path in sorted((root / folder).rglob("*.py"))
        for line, name in imported(path, ["shellheat", *path.parent.relative_to(root).parts])
        if not allowed(folder, name)
    ]
    print("\n".join(faults) or "The import rules hold.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
