"""What a `Problem` has to satisfy as a whole. Its parts have checked themselves."""

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from .arrays import Array
from .conditions import Boundary, Transient
from .data import Data, Table
from .errors import InputError, bad_value, within
from .input import limits
from .layer import Layer

if TYPE_CHECKING:
    from .model import Problem

_RANGES = {"h": (0, math.inf), "emissivity": (0, 1), "surroundings": (0, math.inf)}


def check_types(problem: "Problem") -> None:
    listed = isinstance(problem.layers, list | tuple)
    if not (listed and problem.layers and all(isinstance(x, Layer) for x in problem.layers)):
        raise bad_value("layers", problem.layers, "give a list of at least one layer")
    kinds = {"inner": Boundary, "outer": Boundary, "base": Boundary, "transient": Transient}
    for key, kind in kinds.items():
        if not isinstance(getattr(problem, key), kind | None):
            raise bad_value(key, getattr(problem, key), f"give a {kind.__name__}")
    if not isinstance(problem.title, str):
        raise bad_value("title", problem.title, "give text in quotes")


def _check_layers(problem: "Problem") -> None:
    count = sum(layer.repeat for layer in problem.layers)
    if count > limits.LAYERS:
        raise InputError(f"there are {count:,} layers; the limit is {limits.LAYERS:,}")
    if problem.shape == "wall" and problem.inner_radius:
        raise bad_value("inner_radius", problem.inner_radius, "a wall starts at 0; remove it")
    for number, layer in enumerate(problem.layers, 1):
        with within(f"layer {number}"):
            if layer.thickness < 1e-10 * problem.radii[-1]:
                mend = "is lost in the rounding of the radius; use a contact_resistance"
                raise bad_value("thickness", layer.thickness, mend)
            if problem.transient and None in (layer.density, layer.specific_heat):
                raise InputError("a transient case needs density and specific_heat; add them")
            if number == len(problem.layers) and layer.repeat == 1 and layer.contact_resistance:
                mend = "acts towards the next layer, and there is none; move it inwards"
                raise bad_value("contact_resistance", layer.contact_resistance, mend)


def _check_faces(problem: "Problem") -> None:
    if problem.solid and problem.inner and problem.inner.given:
        raise InputError("[inner]: a solid body has no inner face; give an inner_radius")
    if problem.base is not None and problem.shape != "hemisphere":
        raise InputError(f"[base]: only a hemisphere has a base, and this is a {problem.shape}")
    for key, data in problem.base.given.items() if problem.base else ():
        if key != "temperature" or data.variables:
            mend = "the base takes only a constant temperature, or is insulated"
            raise bad_value(f"[base]: {key}", data.source, mend)


def _check_data(problem: "Problem") -> None:
    given = [
        (f"[{name}]", key, data)
        for name, boundary in (("inner", problem.inner), ("outer", problem.outer))
        for key, data in (boundary.given.items() if boundary else ())
    ]
    given += [("[transient]", "initial", problem.initial)] if problem.transient else []
    for place, key, data in given:
        with within(place):
            _check_variables(problem, key, data)
    theta, t = problem.face_samples()
    for place, key, data in given:
        with within(place):
            if key == "initial":
                values = np.array([data(r=r, theta=theta) for _, r in problem.layer_samples()])
            else:
                values = data(theta=theta, t=t)
            _check_range(problem, key, data, values)
    for number, (layer, r) in enumerate(problem.layer_samples(), 1):
        with within(f"layer {number}"):
            cast(Data, layer.generation)(r=r)


def _check_variables(problem: "Problem", key: str, data: Data) -> None:
    if "theta" in data.variables and not problem.spherical:
        raise bad_value(key, data.source, f"nothing varies with theta in a {problem.shape}")
    if "t" in data.variables and not problem.transient:
        raise bad_value(key, data.source, "varies with t, so add a [transient] table")
    if isinstance(data, Table):
        first, last, end = data.rows[0][0], data.rows[-1][0], math.degrees(problem.theta_max)
        if first > 1e-6 or last < end - 1e-6:
            mend = f"runs from {first:g} to {last:g}, and must cover 0 to {end:g} degrees"
            raise bad_value(key, data.source, mend)


def _check_range(problem: "Problem", key: str, data: Data, values: Array) -> None:
    low, high = _RANGES.get(key, (-math.inf, math.inf))
    slack = 1e-12 * np.abs(values).max()
    if values.min() < low - slack or values.max() > high + slack:
        mend = "must not be negative" if high == math.inf else "must lie from 0 to 1"
        raise bad_value(key, data.source, mend)
    absolute = key in ("temperature", "ambient", "initial")
    if absolute and values.min() < 0 and any(face.radiates for face in problem.faces):
        raise bad_value(key, data.source, "is below 0 K, and radiation needs kelvin")


def check(problem: "Problem") -> None:
    """Refuse what no solver could make sense of."""
    _check_layers(problem)
    _check_faces(problem)
    _check_data(problem)
