"""Whole commands, each in a process of its own, by the wall clock."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from shellheat import analytic

from .timing import CASE, Row, process, scattered


def startup() -> Iterator[Row]:
    seconds = min(process("eval", "thesis-1", "--at", "0.36,0")[0] for _ in range(5))
    yield Row("eval of case 1, whole process", f"{seconds:.2f} s", "0.7 s", seconds < 0.7)


def grading() -> Iterator[Row]:
    import meshio

    def write(folder: Path, count: int) -> tuple[Path, Path]:
        """Write exact values with an error like a solver's: as a table, and on linear cells."""
        exact = analytic.solve(CASE, tol=1e-5)
        r, theta = scattered(count)
        rows = [
            r * np.sin(theta),
            r * np.cos(theta),
            exact.temperature(r, theta) + 1e-3 * np.sin(theta),
        ]
        np.savetxt(
            folder / "points.csv", np.transpose(rows), "%.12g", ",", header="r,z,T", comments=""
        )
        side = round(count**0.5)
        r, theta = np.meshgrid(np.linspace(0.30, 0.36, side), np.linspace(0, np.pi, side))
        node = np.arange(r.size).reshape(r.shape)
        quads = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], -1).reshape(
            -1, 4
        )
        xyz = np.stack([r * np.sin(theta), r * np.cos(theta), 0 * r], -1).reshape(-1, 3)
        T = exact.temperature(r, theta).ravel()
        meshio.write(folder / "cells.vtu", meshio.Mesh(xyz, [("quad", quads)], {"T": T}))
        return folder / "points.csv", folder / "cells.vtu"

    with tempfile.TemporaryDirectory() as name:
        small, large = (
            [
                process("grade", "thesis-1", str(path), "--out", name)
                for path in write(Path(name), count)
            ]
            for count in (100_000, 1_000_000)
        )
    for kind, (tenth, _), (seconds, megabytes) in zip(
        ("in a table", "with cells"), small, large, strict=True
    ):
        measured = f"{seconds:.1f} s, {megabytes:.0f} MB (a tenth of them: {tenth:.1f} s)"
        yield Row(
            f"grade 1 million points {kind}",
            measured,
            "20 s, 2 GB",
            seconds < 20 and megabytes < 2000,
        )


BENCHMARKS = [startup, grading]
