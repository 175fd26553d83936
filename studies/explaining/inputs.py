"""The inputs of a case that can be scaled, by the keys that sweeps use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...problem import Fin, Problem
from ...problem.arrays import Array, ArrayLike
from ...problem.data import Constant, Data
from ...problem.input.casefile import CONDITION_TABLES, Case
from ...problem.input.keys import UNITS, given_keys
from .changes import Change

CONDUCTIVITIES = tuple(key for key, unit in UNITS.items() if unit == UNITS["k"])
_MOST_LAYERS = 8  # beyond this, a key is scaled only in all layers at once
# Sizes would move the body off the results' points; the others are no amounts.
_NOT_SCALED = {key for key, unit in UNITS.items() if unit in ("m", "m²")} | {
    "reference_temperature",
    "times",
}


@dataclass(frozen=True)
class _Scaled(Data):
    """Given data, times a factor."""

    data: Data
    factor: float

    @property
    def variables(self) -> frozenset[str]:
        return self.data.variables

    @property
    def source(self) -> str:
        return f"{self.factor!r} times {self.data.source}"

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return self.factor * self.data(**at)

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        return self.data.breaks(variable, low, high, **fixed)


def scaled[P](part: P, keys: Sequence[str], factor: float) -> P:
    """Return a layer, a condition or a fin with those of its ``keys`` that it has scaled."""
    changes: dict[str, Any] = {}
    for key, value in given_keys(part).items():
        if key in keys:
            varies = isinstance(value, Data) and not isinstance(value, Constant)
            changes[key] = _Scaled(value, factor) if varies else factor * value
    whole: Any = part
    changed: P = replace(whole, **changes)
    return changed


@dataclass(frozen=True)
class Input:
    """One input of a case.

    Attributes:
        key: Its name in a sweep, such as ``layers.2.k`` or ``outer.h``.
        names: The keys of the table that are scaled together.
        layers: For the table of layers, the indices of those that are changed.
    """

    key: str
    names: tuple[str, ...]
    layers: tuple[int, ...] = ()

    @property
    def is_temperature(self) -> bool:
        return UNITS.get(self.names[0]) == "K"

    def change(self, case: Case, factor: float) -> Change:
        """Return the case with this input ``factor`` times as large."""
        table = self.key.partition(".")[0]
        if isinstance(case, Fin):
            return Change(scaled(case, self.names, factor))
        if self.names == ("times",):
            return Change(case.at_times(factor * t for t in case.times), stretch=factor)
        if table == "layers":
            layers = [
                scaled(layer, self.names, factor) if index in self.layers else layer
                for index, layer in enumerate(case.layers)
            ]
            return Change(replace(case, layers=layers))
        return Change(replace(case, **{table: scaled(getattr(case, table), self.names, factor)}))


def _amounts(part: object) -> list[str]:
    """Return the keys of a part that hold an amount other than zero. A law is no amount."""
    return [
        key
        for key, value in given_keys(part).items()
        if key in UNITS
        and key not in _NOT_SCALED
        and not key.endswith(("_factor", "_table"))
        and value != 0
    ]


def _in_all_layers(problem: Problem) -> Iterator[Input]:
    everywhere = tuple(range(len(problem.layers)))
    keys = [key for layer in problem.layers for key in _amounts(layer)]
    for key in dict.fromkeys(keys):
        if keys.count(key) > 1 or len(everywhere) > _MOST_LAYERS:
            yield Input(f"layers.{key}", (key,), everywhere)


def given_inputs(case: Case) -> list[Input]:
    """Return every amount that the case states."""
    if isinstance(case, Fin):
        return [Input(f"fin.{key}", (key,)) for key in _amounts(case)]
    if len(case.layers) > _MOST_LAYERS:
        found = list(_in_all_layers(case))
    else:
        found = [
            Input(f"layers.{index + 1}.{key}", (key,), (index,))
            for index, layer in enumerate(case.layers)
            for key in _amounts(layer)
        ]
    for table in CONDITION_TABLES:
        if (part := getattr(case, table)) is not None:
            found += [Input(f"{table}.{key}", (key,)) for key in _amounts(part)]
    return found


def joint_inputs(case: Case) -> list[Input]:
    """Return what else a solver can get wrong by one factor: a key in every layer, and the time."""
    if isinstance(case, Fin):
        return []
    found = {own.key: own for own in _in_all_layers(case)}
    everywhere = tuple(range(len(case.layers)))
    if len(everywhere) > 1:
        found["layers.k"] = Input("layers.k", CONDUCTIVITIES, everywhere)
    for index, layer in enumerate(case.layers[:_MOST_LAYERS]):
        if layer.k is None:  # in every direction
            key = f"layers.{index + 1}.k"
            found[key] = Input(key, CONDUCTIVITIES, (index,))
    if case.transient:
        found["transient.times"] = Input("transient.times", ("times",))
    given = {own.key for own in given_inputs(case)}
    return [own for key, own in found.items() if key not in given]
