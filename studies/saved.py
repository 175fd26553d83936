"""Finished tasks on disk: the points of a sweep, and the rungs of a suite.

A task and its outcome are dataclasses of plain data. Each outcome is in a file that is named by a
hash of all that it depends on.
"""

import hashlib
import json
import os
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from ..problem import InputError
from .describe.record import SCHEMA, version

SOURCE = Path(__file__).parents[1]
COMPUTING_PACKAGES = ("problem", "analytic", "meshes", "fem", "studies")


@cache
def _source_digest(root: Path) -> str:
    """Between releases the code changes and the version does not."""
    digest = hashlib.sha256()
    for package in COMPUTING_PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def path_of(task: Any, folder: Path) -> Path:
    """Return the file in ``folder`` for the outcome of ``task``, as this code computes it."""
    text = json.dumps(
        [version(), _source_digest(SOURCE), asdict(task)], sort_keys=True, default=str
    )
    return folder / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.json"


def load[T](path: Path, kind: type[T]) -> T | None:
    """Return the outcome in a file as a ``kind``, or None if that is missing or damaged."""
    try:
        return kind(**json.loads(path.read_text(encoding="utf-8"))["outcome"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def save(path: Path, task: Any, outcome: Any) -> None:
    """Write an outcome, so that an interruption leaves the whole file or none."""
    entries = {
        "schema": SCHEMA,
        "version": version(),
        "task": asdict(task),
        "outcome": asdict(outcome),
    }
    scratch = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("w", encoding="utf-8") as stream:
            json.dump(entries, stream, default=str)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written to ({error.strerror})") from None
