"""Finished points on disk, each in a file that is named by a hash of all that it depends on."""

import hashlib
import json
import os
from dataclasses import asdict
from functools import cache
from pathlib import Path

from ...problem import InputError
from ..describe.record import SCHEMA, version
from .point import Outcome, Task

SOURCE = Path(__file__).parents[2]
COMPUTING_PACKAGES = ("problem", "analytic", "meshes", "fem", "studies")


@cache
def _source_digest(root: Path) -> str:
    """Between releases the code changes and the version does not."""
    digest = hashlib.sha256()
    for package in COMPUTING_PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def path_of(task: Task, folder: Path) -> Path:
    """Return the file in ``folder`` for the outcome of ``task``, as this code computes it."""
    text = json.dumps(
        [version(), _source_digest(SOURCE), asdict(task)], sort_keys=True, default=str
    )
    return folder / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.json"


def load(path: Path) -> Outcome | None:
    """Return the point in a file, or None if that is missing or damaged."""
    try:
        return Outcome(**json.loads(path.read_text(encoding="utf-8"))["outcome"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def save(path: Path, task: Task, outcome: Outcome) -> None:
    """Write a point, so that an interruption leaves the whole file or none."""
    point = {
        "schema": SCHEMA,
        "version": version(),
        "task": asdict(task),
        "outcome": asdict(outcome),
    }
    scratch = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("w", encoding="utf-8") as stream:
            json.dump(point, stream, default=str)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written to ({error.strerror})") from None
