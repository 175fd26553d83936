"""What the parts of a `Problem` have to satisfy together. Each has checked itself."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from .arrays import Array
from .body import ANGLE_SLACK
from .conditions import Boundary, Exact, Transient
from .data import Data, Function, Table
from .errors import InputError, bad_value, listed, within
from .geometry import Coordinate, Geometry
from .input import limits
from .input.keys import variable_called
from .layer import DIRECTED_CONDUCTIVITIES, Layer, data_of
from .parts import FACE_RANGES, ZERO
from .samples import data_grid, layer_ends, layer_radii

type Conditions = Mapping[str, Boundary | None]  # by the name of the side

_THINNEST = 1e-10  # of the outer radius: such a thickness keeps five digits in the radii
_VANISHED = 1e-12  # of a factor's largest value: what is left of a zero just inside a layer's end
_TEMPERATURES = ("temperature", "ambient", "initial")
_OWNERS = {
    "base": ("a hemisphere has a base", ""),
    "bottom": ("a wall or a cylinder with a height has a bottom", "; see [geometry]"),
    "top": ("a wall or a cylinder with a height has a top", "; see [geometry]"),
    "start": ("a cylinder with a sector has a start", "; see [geometry]"),
    "end": ("a cylinder with a sector has an end", "; see [geometry]"),
}
_ROUNDING = 1e-12  # of the data's size: by so much they may leave their range


def check_types(
    layers: object, conditions: Conditions, transient: object, exact: object, title: object
) -> None:
    """Refuse arguments of the wrong kind."""
    is_stack = isinstance(layers, list | tuple) and all(isinstance(x, Layer) for x in layers)
    if not (is_stack and layers):
        raise bad_value("layers", layers, "give a list of at least one layer")
    for side, condition in conditions.items():
        if not isinstance(condition, Boundary | None):
            raise bad_value(side, condition, "give a Boundary")
    if not isinstance(transient, Transient | None):
        raise bad_value("transient", transient, "give a Transient")
    if not isinstance(exact, Exact | None):
        raise bad_value("exact", exact, "give an Exact")
    if not isinstance(title, str):
        raise bad_value("title", title, "give text in quotes")


def check_layer_count(layers: Sequence[Layer]) -> None:
    """Refuse too many layers, before their repeats are written out."""
    count = sum(layer.repeat for layer in layers)
    if count > limits.LAYERS:
        raise InputError(f"there are {count:,} layers; the limit is {limits.LAYERS:,}")


def check_layers(geometry: Geometry, layers: Sequence[Layer], transient: Transient | None) -> None:
    """Refuse layers that do not suit their place in the stack, or a transient."""
    if geometry.power == 0 and geometry.inner:
        raise bad_value("inner_radius", geometry.inner, "a wall starts at 0; remove it")
    for number, layer in enumerate(layers, 1):
        with within(f"layer {number}"):
            if layer.thickness < _THINNEST * geometry.outer:
                hint = "is lost in the rounding of the radius; use a contact_resistance"
                raise bad_value("thickness", layer.thickness, hint)
            _check_directions(layer, geometry)
            if transient and None in (layer.density, layer.specific_heat):
                raise InputError("a transient case needs density and specific_heat; add them")
            if number == len(layers) and layer.repeat == 1 and layer.contact_resistance:
                hint = "acts towards the next layer, and there is none; move it inwards"
                raise bad_value("contact_resistance", layer.contact_resistance, hint)


def _check_directions(layer: Layer, geometry: Geometry) -> None:
    """Refuse conductivities by direction that leave out one of the body's, or belong to another."""
    given = [key for key in DIRECTED_CONDUCTIVITIES if getattr(layer, key) is not None]
    if geometry.dimension == 1:  # only the first counts
        if geometry.power > 0 and "k_x" in given:
            raise bad_value("k_x", layer.k_x, f"belongs to a wall; a {geometry.name} has k_radial")
        return
    needed = [c.conductivity for c in geometry.coordinates[:2]]  # a third defaults to the second
    if given and not set(needed) <= set(given):
        raise InputError(f"has {listed(given)}, and a {geometry.name} needs {listed(needed)}")


def check_sides(geometry: Geometry, conditions: Conditions) -> None:
    """Refuse a condition on a side that the body lacks."""
    for name, condition in conditions.items():
        if condition is None:
            continue
        if name == "inner" and geometry.solid:
            if condition.given:
                raise InputError("[inner]: a solid body has no inner face; give an inner_radius")
        elif geometry.side(name) is None:
            owner, advice = _OWNERS[name]
            raise InputError(f"[{name}]: only {owner}, and this is a {geometry.name}{advice}")


def _last_time(transient: Transient | None) -> float:
    """Return the time in s until which data have to hold; 0 if the problem is steady."""
    if transient is None:
        return 0.0
    return transient.times[-1]


def check_data(
    geometry: Geometry,
    conditions: Conditions,
    layers: Sequence[Layer],
    radii: Array,
    transient: Transient | None,
) -> None:
    """Refuse data that vary with what the problem lacks, or that leave their range anywhere."""
    end = _last_time(transient)
    needs_kelvin = any(
        condition.given.get("emissivity", ZERO) != ZERO
        for condition in conditions.values()
        if condition
    )

    def check(place: str, given: Mapping[str, Data], coordinates: Sequence[Coordinate]) -> None:
        with within(place):
            for key, data in given.items():
                _check_variables(key, data, geometry, coordinates, end)
            grid = {}
            if any(data.variables for data in given.values()):
                grid = data_grid(given.values(), coordinates, end)
            for key, data in given.items():
                if "T" not in data.variables:  # any other is checked against the solution
                    _check_values(key, data, grid, needs_kelvin)
                elif isinstance(data, Table):
                    _check_values(key, data, {"T": data.columns[0]}, needs_kelvin)

    for side in geometry.sides:
        if (condition := conditions[side.name]) is not None:
            check(f"[{side.name}]", condition.given, geometry.on(side))
    ends = layer_ends(layers, radii).tolist()
    for number, (layer, (low, high)) in enumerate(zip(layers, pairwise(ends), strict=True), 1):
        if any(data.variables for data in data_of(layer).values()):
            check(f"layer {number}", data_of(layer), geometry.within(low, high))
    if transient and isinstance(transient.initial, Data):
        check("[transient]", {"initial": transient.initial}, geometry.coordinates)
        if "r" in transient.initial.variables:  # which may be sound in all but one thin layer
            grid = data_grid([transient.initial], geometry.coordinates, 0.0)
            with within("[transient]"):
                for r in layer_radii(layers, radii):
                    in_layer = grid | {"r": r.reshape(-1, *grid["r"].shape[1:])}
                    _check_values("initial", transient.initial, in_layer, needs_kelvin)


def check_exact(geometry: Geometry, fields: Iterable[Data], transient: Transient | None) -> None:
    """Refuse a closed form in what the problem lacks. Its residuals are left to the reference."""
    end = _last_time(transient)
    with within("[exact]"):
        for data in set(fields):
            _check_variables("temperature", data, geometry, geometry.coordinates, end)


def _check_variables(
    key: str, data: Data, geometry: Geometry, coordinates: Sequence[Coordinate], end: float
) -> None:
    """``data`` has to hold over the ``coordinates``, and until the time ``end``; 0 if steady."""
    if data.says_x and geometry.power > 0:
        hint = f"x runs through a wall; in a {geometry.name}, write r"
        raise bad_value(key, data.source, hint)
    if absent := sorted(data.variables - {*geometry.names, "t", "T"}):
        hint = f"nothing varies with {absent[0]} in a {geometry.name}"
        if isinstance(data, Table) and not data.named:
            hint += f"; {_how_to_name_time(key)}"
        hint += _how_to_vary(absent[0], geometry)
        raise bad_value(key, data.source, hint)
    if "t" in data.variables and not end:
        raise bad_value(key, data.source, "varies with t, so add a [transient] table")
    for coordinate in coordinates:
        if coordinate.low == coordinate.high and coordinate.name in data.variables:
            _check_meant(key, data, coordinate)
        if coordinate.angular and isinstance(data, Table) and data.variable == coordinate.name:
            _check_not_past(key, data, coordinate, transient=end > 0)
        data.check_covers(coordinate.name, coordinate.low, coordinate.high)
    data.check_covers("t", 0.0, end)


def _how_to_vary(variable: str, geometry: Geometry) -> str:
    """Return advice, if there is any, for data that use a coordinate which the body lacks."""
    if variable == "theta" and geometry.power == 1 and "z" not in geometry.names:
        return "; the angle round a cylinder is called azimuth"
    if geometry.transverse:
        return f"; its layers run along {geometry.transverse[0].name}"
    if (variable, geometry.power) in (("y", 0), ("z", 1)):
        return "; give it a height in [geometry]"
    return ""


def _check_meant(key: str, data: Data, constant: Coordinate) -> None:
    """Refuse a table, or an unnamed argument, over a face's ``constant`` coordinate."""
    unnamed = isinstance(data, Function) and constant.name not in map(
        variable_called, data.parameters
    )
    if unnamed or isinstance(data, Table):
        hint = f"varies with {constant.symbol}, which is constant on this face; name its variable"
        raise bad_value(key, data.source, hint)


def _check_not_past(key: str, table: Table, angle: Coordinate, *, transient: bool) -> None:
    """Refuse a table that runs past an angle's range, for its rows are then no such angles.

    A hemisphere may take a whole sphere's table, and a sector a whole cylinder's. They may also
    take one that ends in between, unless that could as well be a table over time.
    """
    first, last = table.extent
    body_end = math.degrees(angle.high)
    whole_end = 180.0 if angle.name == "theta" else 360.0
    past_whole = first < -ANGLE_SLACK or last > whole_end + ANGLE_SLACK
    in_between = body_end + ANGLE_SLACK < last < whole_end - ANGLE_SLACK
    if past_whole or (in_between and transient and not table.named):
        hint = (
            f"is a table over {angle.name} from {first:g} to {last:g} degrees, and the body runs "
            f"from 0 to {body_end:g}. Cut it to that"
        )
        if key != "initial" and not table.named:
            hint += f"; or, {_how_to_name_time(key)}"
        raise bad_value(key, table.source, hint)


def _how_to_name_time(key: str) -> str:
    """Return advice for a table of bare pairs that cannot be one over the angle."""
    if key == "initial":
        return "for a table across the layers, write initial = { r = [...], values = [...] }"
    return (
        f"for a table over time, write {key} = {{ t = [...], values = [...] }}, "
        "or head a file's column with 'time (s)'"
    )


def _check_values(key: str, data: Data, grid: Mapping[str, Array], needs_kelvin: bool) -> None:
    """Refuse data that are not finite on the ``grid``, or leave the range of their ``key``."""
    values = data(**{name: grid[name] for name in sorted(data.variables)})  # refuses inf and NaN
    if key in FACE_RANGES:
        low, high, hint = FACE_RANGES[key]
        rounding = _ROUNDING * np.abs(values).max()
        if values.min() < low - rounding or values.max() > high + rounding:
            raise bad_value(key, data.source, hint)
    if key in ("k_factor", "c_factor") and values.min() <= _VANISHED * values.max():
        place = data.first_place(values <= values.min(), {n: grid[n] for n in data.variables})
        raise bad_value(key, data.source, f"must be above zero, and is not at {place}")
    if needs_kelvin and key in _TEMPERATURES and values.min() < 0:
        raise bad_value(key, data.source, "is below 0 K, and radiation needs kelvin")
