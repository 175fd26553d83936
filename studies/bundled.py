"""The case files and study files that come with shellheat."""

import re
from pathlib import Path

from ..problem import InputError, load_case
from ..problem.errors import suggest
from ..problem.input.casefile import Case

CASES = Path(__file__).parent / "cases"
SWEEPS = Path(__file__).parent / "sweeps"
RUNGS = Path(__file__).parent / "rungs"


def files(folder: Path) -> dict[str, Path]:
    """Return the files by name, in natural order. A number in front only sets that order."""
    paths = sorted(folder.glob("*.toml"), key=_natural_order)
    return {re.sub(r"^\d+-", "", path.stem): path for path in paths}


def listing(folder: Path) -> dict[str, str]:
    """Return each file's name with its first comment, in natural order."""
    summaries = {}
    for name, path in files(folder).items():
        first_line = path.read_text(encoding="utf-8").partition("\n")[0]
        summaries[name] = first_line.lstrip("# ")
    return summaries


def _natural_order(path: Path) -> str:
    """Pad numbers with zeros, so that thesis-10 comes after thesis-9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(4), path.stem)


def find(name: str | Path, folder: Path = CASES, others: tuple[str, ...] = ()) -> Path:
    """Return the file ``name`` if there is one, and else the bundled file of that name.

    ``others`` are further names to suggest if there is neither.
    """
    path = Path(name)
    try:
        if path.is_file():
            return path
    except OSError:  # no file can have that name
        pass
    names = files(folder)
    if folder == CASES:  # a rung of the suite is a case too
        names |= files(RUNGS)
    if str(name).lower() in names:
        return names[str(name).lower()]
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{name}: no such file")
    kind = "case" if folder == CASES else "study"
    raise InputError(
        f"{name}: no such file or bundled {kind}; {suggest(str(name), [*names, *others])}"
    )


def case(name: str | Path) -> Case:
    """Return a bundled case by its name, or the case in a file.

    Args:
        name: The path of a case file, or a name that ``shellheat cases`` lists.
    """
    return load_case(find(name))
