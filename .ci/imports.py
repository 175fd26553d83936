"""Checks which folder imports which, and that no modules import each other. Run by ./run lint.

docs/architecture.md gives the reasons.
"""

import ast
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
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
# Within a folder, the sub-packages that have rules of their own.
INNER = {
    "studies.readers": ["problem"],
    "studies.convergence": ["problem", "analytic", "studies.describe.elements"],
    "studies.solvers": ["problem", "meshes", "fem", "studies.readers", "studies.mpi"],
    "studies.manufacturing": ["problem", "analytic"],
    "studies.explaining": ["problem", "analytic", "studies.convergence", "studies.describe"],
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


def allowed(package: str, name: str) -> bool:
    """Tell whether a module of ``package``, such as studies.readers, may import ``name``."""
    folder, top = package.partition(".")[0], name.partition(".")[0]
    if top == "shellheat":
        home = next((own for own in INNER if f"{package}.".startswith(f"{own}.")), folder)
        others = (OURS | INNER)[home]
        return any(f"{name}.".startswith(f"shellheat.{own}.") for own in [home, *others])
    if folder == "analytic":
        return top in {"numpy", "scipy", *sys.stdlib_module_names}
    return top not in OURS and (folder == "fem" or top not in FENICS)


def cycle(imports: dict[str, set[str]]) -> list[str]:
    """Return modules that import each other in a ring, given all that each imports."""

    def module_of(name: str) -> str:
        return name if name in imports else name.rpartition(".")[0]

    graph = {module: set(map(module_of, names)) - {module} for module, names in imports.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main(root: Path) -> int:
    faults, imports = [], {}
    for path in sorted(path for folder in OURS for path in (root / folder).rglob("*.py")):
        parts = path.parent.relative_to(root).parts
        found = list(imported(path, ["shellheat", *parts]))
        module = ".".join(["shellheat", *parts, path.stem]).removesuffix(".__init__")
        imports[module] = {name for _, name in found}
        faults += [
            f"{path.relative_to(root)}:{line}: {'.'.join(parts)} may not import {name}"
            for line, name in found
            if not allowed(".".join(parts), name)
        ]
    if ring := cycle(imports):
        faults.append(f"An import cycle: {' imports '.join(ring)}")
    print("\n".join(faults) or "The import rules hold.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
