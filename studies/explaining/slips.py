"""The usual mistakes in the model that a solver implements. To add one, add it to `_SLIPS`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...problem import Boundary, Fin, Layer, Problem
from ...problem.input.casefile import Case
from ...problem.input.keys import given_keys
from ...problem.law import LAWS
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
    def conducting(radial: int, polar: int) -> Change:
        def change(layer: Layer) -> Layer:
            k = layer.conductivity
            keys: dict[str, Any] = dict.fromkeys([*CONDUCTIVITIES, *_FIBRES])
            keys |= {"k_radial": k[radial], "k_polar": k[polar]}
            return replace(layer, **keys)

        return _each_layer(problem, change)

    if all(shell.k_radial == shell.k_polar for shell in problem.shells):
        return
    yield Slip("layers.k_polar", "orthotropy ignored: k_radial acts every way", conducting(0, 0))
    yield Slip("layers.k_radial", "k_radial and k_polar swapped", conducting(1, 0))
    yield Slip("layers.k_radial", "orthotropy ignored: k_polar acts every way", conducting(1, 1))


def _contact(problem: Problem) -> Iterator[Slip]:
    if any(shell.contact_resistance for shell in problem.shells):
        change = _each_layer(problem, lambda layer: replace(layer, contact_resistance=0.0))
        yield Slip("layers.contact_resistance", "the contact resistance dropped", change)


def _frozen(problem: Problem) -> Iterator[Slip]:
    keys: dict[str, Any] = {key: None for law in LAWS for key in law.keys}
    stated = [key for layer in problem.layers for key in given_keys(layer) if key in keys]
    if not stated:
        return

    def at_typical(layer: Layer) -> Layer:
        return replace(scaled(layer, CONDUCTIVITIES, layer.law(problem.origin).typical), **keys)

    key = f"layers.{stated[0]}"
    ignored = _each_layer(problem, lambda layer: replace(layer, **keys))
    yield Slip(key, "k(T) frozen at f = 1, as if the law were not given", ignored)
    varying = [i for i, layer in enumerate(problem.layers) if set(given_keys(layer)) & set(keys)]
    level = Input("layers.k", CONDUCTIVITIES, tuple(varying))
    yield Slip(key, "k(T) frozen at one value", _each_layer(problem, at_typical), level)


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
    if not (problem.radial and problem.power):
        return
    data = [shell.generation for shell in problem.shells]
    data += [problem.initial] if problem.transient else []
    if not any("r" in own.variables for own in data):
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

    for face in problem.faces:
        name, given = face.name, getattr(problem, face.name) or Boundary()
        if given.flux is not None:
            reverse = with_face(name, scaled(given, ["flux"], -1))
            yield Slip(f"{name}.flux", f"the sign of {name}.flux reversed", reverse)
            gradient = with_face(name, scaled(given, ["flux"], problem.shells[face.end].k_radial))
            yield Slip(f"{name}.flux", f"{name}.flux imposed as a gradient, without k", gradient)
            dropped = with_face(name, replace(given, flux=None))
            yield Slip(f"{name}.flux", f"{name}.flux dropped", dropped)
        if face.convects:
            dropped = with_face(name, replace(given, h=None, ambient=None))
            yield Slip(f"{name}.h", f"the convection on the {name} face dropped", dropped)
        if face.radiates:
            dropped = with_face(name, replace(given, emissivity=None, surroundings=None))
            yield Slip(f"{name}.emissivity", f"the radiation on the {name} face dropped", dropped)


_SLIPS = (_orthotropy, _contact, _frozen, _generation, _curvature, _faces)


def slips_of(case: Case) -> list[Slip]:
    """Return the mistakes that would change the field of ``case``."""
    if isinstance(case, Fin):
        return []
    return [slip for find in _SLIPS for slip in find(case)]
