"""The usual mistakes in the model that a solver implements. To add one, add it to `_SLIPS`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ...problem import Boundary, Fin, InputError, Layer, Problem
from ...problem.input.casefile import Case
from ...problem.input.keys import given_keys
from ...problem.law import LAWS
from ...problem.support import features
from .changes import Change
from .inputs import CONDUCTIVITIES, Input, scaled

_FIBRES = ("fibre_fraction", "fibre_angle", "fibre_model")


@dataclass(frozen=True)
class Slip:
    """One mistake.

    Attributes:
        key: The input that it concerns.
        words: They complete "converge to this case with ...".
        change: The case that such a solver solves.
        free: An input of that case which the mistake leaves open, and which is fitted.
    """

    key: str
    words: str
    change: Change
    free: Input | None = None


def _each_layer(problem: Problem, change: Callable[[Layer], Layer]) -> Change:
    return Change(replace(problem, layers=[change(layer) for layer in problem.layers]))


def _orthotropy(problem: Problem) -> Iterator[Slip]:
    names = [own.conductivity for own in problem.geometry.coordinates]
    varying = len(names)
    by_shell = [shell.material.conductivities for shell in problem.shells]
    if problem.spherical:  # a solver in three dimensions has a hoop conductivity in any case
        names = ["k_radial", "k_polar", "k_azimuthal"]
        by_shell = [tuple(getattr(own.material, key) for key in names) for own in problem.shells]
    firsts = np.cumsum([0, *(layer.repeat for layer in problem.layers[:-1])])

    def slip(key: int, words: str, taken: Sequence[int]) -> Iterator[Slip]:
        """Give coordinate i the conductivity of ``taken[i]``, unless that changes nothing."""
        changed = [tuple(own[axis] for axis in taken) for own in by_shell]
        acting = np.array(changed)[:, :varying]
        if any(np.allclose(acting, earlier, rtol=1e-12, atol=0) for earlier in seen):
            return
        seen.append(acting)
        layers = []
        for layer, shell in zip(problem.layers, firsts, strict=True):
            keys: dict[str, Any] = dict.fromkeys([*CONDUCTIVITIES, *_FIBRES])
            keys |= dict(zip(names, changed[shell], strict=True))
            layers.append(replace(layer, **keys))
        yield Slip(f"layers.{names[key]}", words, Change(replace(problem, layers=layers)))

    seen = [np.array(by_shell)[:, :varying]]
    count = len(names)
    if count == 1:
        return
    yield from slip(1, f"orthotropy ignored: {names[0]} acts every way", [0] * count)
    for first, second in combinations(range(count), 2):
        taken = list(range(count))
        taken[first], taken[second] = second, first
        yield from slip(first, f"{names[first]} and {names[second]} swapped", taken)
    for axis in range(1, count):
        yield from slip(0, f"orthotropy ignored: {names[axis]} acts every way", [axis] * count)
    if count == 3:
        yield from slip(2, "k_azimuthal ignored: k_polar acts round the axis too", [0, 1, 1])
        yield from slip(1, "k_polar ignored: k_azimuthal acts along the meridian too", [0, 2, 2])


def _contact(problem: Problem) -> Iterator[Slip]:
    if any(shell.contact_resistance for shell in problem.shells):
        change = _each_layer(problem, lambda layer: replace(layer, contact_resistance=0.0))
        yield Slip("layers.contact_resistance", "the contact resistance dropped", change)


def _frozen(problem: Problem) -> Iterator[Slip]:
    keys: dict[str, Any] = {key: None for law in LAWS for key in law.keys}
    stated = [key for layer in problem.layers for key in given_keys(layer) if key in keys]
    if not stated:
        return

    key = f"layers.{stated[0]}"
    ignored = _each_layer(problem, lambda layer: replace(layer, **keys))
    if any(shell.material.grading for shell in problem.shells):
        yield Slip(key, "the factor on k ignored", ignored)
        return
    yield Slip(key, "k(T) frozen at f = 1, as if the law were not given", ignored)

    def at_typical(layer: Layer) -> Layer:
        return replace(scaled(layer, CONDUCTIVITIES, layer.law(problem.origin).typical), **keys)

    varying = [i for i, layer in enumerate(problem.layers) if set(given_keys(layer)) & set(keys)]
    level = Input("layers.k", CONDUCTIVITIES, tuple(varying))
    yield Slip(key, "k(T) frozen at one value", _each_layer(problem, at_typical), level)


def _capacity(problem: Problem) -> Iterator[Slip]:
    plain: dict[str, Any] = {"c_factor": None, "c_table": None, "constant_diffusivity": False}
    stated = [key for layer in problem.layers for key in given_keys(layer) if key in plain]
    if stated and problem.transient:
        change = _each_layer(problem, lambda layer: replace(layer, **plain))
        yield Slip(f"layers.{stated[0]}", "the factor on the heat capacity ignored", change)


def _generation(problem: Problem) -> Iterator[Slip]:
    if any(shell.generates for shell in problem.shells):
        for factor, words in (
            (0, "the generation dropped"),
            (-1, "the generation's sign reversed"),
        ):
            layers = [scaled(layer, ["generation"], factor) for layer in problem.layers]
            yield Slip("layers.generation", words, Change(replace(problem, layers=layers)))


def _curvature(problem: Problem) -> Iterator[Slip]:
    """A radial field lets the weight r or r^2 be mistaken. Other fields would need another body."""
    if not (problem.radial and problem.power) or problem.height or problem.sector:
        return
    if not any(feature.name.endswith("(r)") for feature in features(problem)):
        wall = replace(problem, shape="wall", inner_radius=0.0, base=None)
        words = "a planar operator: the weight of the radius is missing"
        yield Slip("geometry.shape", words, Change(wall, shift=problem.inner_radius))
    if problem.power == 2:
        words = "a cylinder's operator: the weight is r, where a sphere has r²"
        yield Slip("geometry.shape", words, Change(replace(problem, shape="cylinder", base=None)))
    else:
        words = "a sphere's operator: the weight is r², where a cylinder has r"
        yield Slip("geometry.shape", words, Change(replace(problem, shape="sphere")))


def _faces(problem: Problem) -> Iterator[Slip]:
    def with_face(name: str, boundary: Boundary) -> Change:
        changes: dict[str, Any] = {name: boundary}
        return Change(replace(problem, **changes))

    for face in problem.boundaries:
        name, given = face.name, getattr(problem, face.name) or Boundary()
        if given.flux is not None:
            reverse = with_face(name, scaled(given, ["flux"], -1))
            yield Slip(f"{name}.flux", f"the sign of {name}.flux reversed", reverse)
            # On a face along r that is right only if the layers conduct alike that way.
            k = problem.shells[face.end].material.conductivities[face.side.axis]
            gradient = with_face(name, scaled(given, ["flux"], k))
            yield Slip(f"{name}.flux", f"{name}.flux imposed as a gradient, without k", gradient)
            dropped = with_face(name, replace(given, flux=None))
            yield Slip(f"{name}.flux", f"{name}.flux dropped", dropped)
        if face.convects:
            dropped = with_face(name, replace(given, h=None, ambient=None))
            yield Slip(f"{name}.h", f"the convection on the {name} face dropped", dropped)
        if face.radiates:
            dropped = with_face(name, replace(given, emissivity=None, surroundings=None))
            yield Slip(f"{name}.emissivity", f"the radiation on the {name} face dropped", dropped)


_SLIPS = (_orthotropy, _contact, _frozen, _capacity, _generation, _curvature, _faces)


def slips_of(case: Case) -> list[Slip]:
    """Return the mistakes that would change the field of ``case``."""
    if isinstance(case, Fin):
        return []
    found: list[Slip] = []
    for find in _SLIPS:
        with suppress(InputError):  # the case has keys that the changed one cannot have
            found.extend(find(case))
    return found
