"""The rungs of the suite, and the choice among them.

A rung is a case file in ../rungs, named NUMBER-NAME.toml. The number sets its place. The comment at
its head has these lines, and then says what the case is and what it exposes:

    # Feature: contact resistance      what it adds
    # Builds on: layers                earlier rungs, with commas; only the first rung has none
    # Polynomial: yes                  only if elements of low degree reproduce the field
    # Linear in time: yes              only if every scheme in time reproduces its history
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from itertools import takewhile
from pathlib import Path

from ...problem import InputError
from ...problem.errors import bad_value, closest, suggest
from .. import bundled

_KEYS = ("Feature", "Builds on", "Polynomial", "Linear in time")


@dataclass(frozen=True)
class Rung:
    """A case of the suite.

    Attributes:
        name: As `verify` and ``--only`` take it.
        feature: What it adds to the rungs that it builds on.
        builds_on: Their names.
        polynomial: Whether a correct solver may get the field exactly, and so show no order.
        linear_in_time: Whether the steps cause no error, so that their order is not judged.
        about: What the case is, and what it exposes.
        path: Its case file.
    """

    name: str
    feature: str
    builds_on: tuple[str, ...]
    polynomial: bool
    linear_in_time: bool
    about: str
    path: Path


def _read(name: str, path: Path) -> Rung:
    lines = path.read_text(encoding="utf-8").splitlines()
    comment = [line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines)]
    head = {}
    for line in takewhile(bool, comment):
        key, _, value = line.partition(":")
        if key not in _KEYS:
            raise InputError(f"{path}: its head has the unknown key {key!r}; {suggest(key, _KEYS)}")
        head[key] = value.strip()
    if "Feature" not in head:
        raise InputError(f"{path}: start it with '# Feature: ...'")
    return Rung(
        name,
        head["Feature"],
        builds_on=tuple(head.get("Builds on", "").replace(",", " ").split()),
        polynomial=head.get("Polynomial") == "yes",
        linear_in_time=head.get("Linear in time") == "yes",
        about=" ".join(comment[len(head) :]).strip(),
        path=path,
    )


@cache
def ladder(folder: Path = bundled.RUNGS) -> dict[str, Rung]:
    """Return the rungs by name, from the bottom up."""
    rungs: dict[str, Rung] = {}
    for name, path in bundled.files(folder).items():
        rung = _read(name, path)
        for lower in rung.builds_on:
            if lower not in rungs:
                raise InputError(f"{path}: builds on {lower!r}, which is no earlier rung")
        rungs[name] = rung
    return rungs


def _matching(wish: str) -> list[str]:
    """Return the rung of this name, or else all whose name or feature fits a pattern or words."""
    rungs, wish = ladder(), wish.strip().lower()
    if wish in rungs:
        return [wish]
    features = {name: rung.feature.lower() for name, rung in rungs.items()}
    whole = [
        name
        for name, feature in features.items()
        if fnmatchcase(name, wish) or fnmatchcase(feature, wish)
    ]
    return whole or [name for name, feature in features.items() if f" {wish} " in f" {feature} "]


def chosen_rungs(only: str | Iterable[str] | None) -> list[Rung]:
    """Return the rungs that ``only`` asks for, from the bottom up. Each wish has to find one."""
    rungs = ladder()
    if only is None:
        return list(rungs.values())
    given = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    if not given or not all(isinstance(text, str) for text in given):
        raise bad_value("only", only, "give names of rungs, features or patterns")
    names = set()
    for wish in ",".join(given).split(","):
        found = _matching(wish)
        if not found:
            meant = closest(wish, [*rungs, *(rung.feature for rung in rungs.values())])
            hint = f"did you mean {meant!r}?" if meant else f"choose from {', '.join(rungs)}"
            raise bad_value("only", wish, f"fits no rung; {hint}")
        names.update(found)
    return [rung for name, rung in rungs.items() if name in names]
