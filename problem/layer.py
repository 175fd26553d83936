"""A layer as the user states it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import cast

from .data import Data
from .errors import InputError, bad_value
from .geometry import Coordinate
from .input import limits
from .input.keys import COORDINATES, given_keys
from .input.validators import choice, number, positive, settle, settle_given, whole
from .input.values import Tabulated, Value, as_data, as_table
from .law import CAPACITY_LAWS, LAWS, ConstantLaw, Factor, GradedFactor, Law, UniformFactor
from .parts import Material, Source

# The ways to give the conductivity, each with all the keys that it needs.
_CONDUCTIVITIES = (
    ("k",),
    ("k_radial", "k_polar"),
    ("k_radial", "k_axial"),
    ("k_radial", "k_azimuthal"),
    ("k_radial", "k_polar", "k_azimuthal"),
    ("k_radial", "k_axial", "k_azimuthal"),
    ("k_x", "k_y"),
    ("k11", "k22", "fibre_angle"),
    ("k_fibre", "k_matrix", "fibre_fraction", "fibre_angle"),
)
DIRECTED_CONDUCTIVITIES = ("k_radial", "k_polar", "k_axial", "k_azimuthal", "k_x", "k_y")
_as_generation = partial(as_data, variables=(*COORDINATES, "t", "T"), positional=("r",))
_as_factor = partial(as_data, variables=("T", *COORDINATES), positional=("T",))


def ply_conductivities(k_fibre: float, k_matrix: float, fraction: float) -> tuple[float, float]:
    """Return a ply's k11 by the rule of mixtures and its k22 by Halpin-Tsai, in W/(m K).

    k11 = v k_fibre + (1 - v) k_matrix and k22 = k_matrix (1 + xi eta v) / (1 - eta v), where v is
    the fibres' ``fraction`` of the volume.
    """
    xi = 1 / (4 - 3 * (1 - fraction))
    eta = (k_fibre / k_matrix - 1) / (k_fibre / k_matrix + xi)
    along = fraction * k_fibre + (1 - fraction) * k_matrix
    across = k_matrix * (1 + xi * eta * fraction) / (1 - eta * fraction)
    return along, across


@dataclass(frozen=True)
class Layer:
    """One layer, or ``repeat`` like ones. A number may also be text with a unit: ``"10 mm"``.

    Give the conductivity as ``k``; along each coordinate of the body, as ``k_radial`` and
    ``k_polar`` in a sphere; as ``k11``, ``k22`` and ``fibre_angle``; or as ``k_fibre``,
    ``k_matrix``, ``fibre_fraction`` and ``fibre_angle``.
    At most one of ``beta``, ``k_factor`` and ``k_table`` multiplies it by a factor f(T).

    Fibres at the angle psi give k11 sin^2(psi) + k22 cos^2(psi) along a meridian. Wound ones give
    k11 cos^2(psi) + k22 sin^2(psi) round the hoop and k22 across the layer; tilted ones swap these.

    Args:
        thickness: In m.
        k: The conductivity in every direction, in W/(m K).
        k_radial: The conductivity across the layer, in W/(m K).
        k_polar: The conductivity along a meridian, in W/(m K).
        k_axial: The conductivity along a cylinder's axis, in W/(m K).
        k_azimuthal: The conductivity round the axis, in W/(m K). In a sphere it is ``k_polar``
            by default.
        k_x: The conductivity across a plate's layers, in W/(m K).
        k_y: The conductivity along them, in W/(m K).
        k11: A ply's conductivity along its fibres, in W/(m K).
        k22: A ply's conductivity across its fibres, in W/(m K).
        k_fibre: The conductivity of the fibres, in W/(m K).
        k_matrix: The conductivity of the matrix, in W/(m K).
        fibre_fraction: The fibres' share of the volume, from 0 to 1.
        fibre_angle: In degrees: from the parallel if wound, and from the radius if tilted.
        fibre_model: "wound" (the default) for fibres that lie in the shell, or "tilted".
        beta: In 1/K. It makes f = 1 + beta (T - reference_temperature).
        reference_temperature: In K; 0 by default.
        k_factor: f, as an expression or a function of ``T`` (K) and the coordinates, or as a
            table over a coordinate.
        k_table: f, as (T in K, f) pairs. It is never extrapolated.
        density: In kg/m3. A transient needs it.
        specific_heat: In J/(kg K). A transient needs it.
        c_factor: Multiplies the specific heat. It is given as ``k_factor`` is.
        c_table: The same, as (T in K, factor) pairs. It is never extrapolated.
        constant_diffusivity: Whether f multiplies the heat capacity too.
        generation: In W/m3: a number, or an expression, a function or a table of the
            coordinates, ``t`` (s) and ``T`` (K).
        contact_resistance: In m2 K/W, to the next layer and between repeats.
        repeat: The number of such layers.
    """

    thickness: float
    _: KW_ONLY
    k: float | None = None
    k_radial: float | None = None
    k_polar: float | None = None
    k_axial: float | None = None
    k_azimuthal: float | None = None
    k_x: float | None = None
    k_y: float | None = None
    k11: float | None = None
    k22: float | None = None
    k_fibre: float | None = None
    k_matrix: float | None = None
    fibre_fraction: float | None = None
    fibre_angle: float | None = None
    fibre_model: str | None = None
    beta: float | None = None
    reference_temperature: float | None = None
    k_factor: Value | None = None
    k_table: Tabulated | Data | None = None
    density: float | None = None
    specific_heat: float | None = None
    c_factor: Value | None = None
    c_table: Tabulated | Data | None = None
    constant_diffusivity: bool = False
    generation: Value = 0.0
    contact_resistance: float = 0.0
    repeat: int = 1

    def __post_init__(self) -> None:
        settle_given(self, positive, "thickness", "density", "specific_heat")
        settle_given(self, positive, "k", *DIRECTED_CONDUCTIVITIES)
        settle_given(self, positive, "k11", "k22", "k_fibre", "k_matrix")
        settle_given(self, number, "fibre_angle", "fibre_fraction", "beta", "reference_temperature")
        settle_given(self, partial(positive, or_zero=True), "contact_resistance")
        settle_given(self, _as_generation, "generation")
        settle_given(self, _as_factor, "k_factor", "c_factor")
        settle_given(self, partial(as_table, variables=("T",)), "k_table", "c_table")
        settle(self, "repeat", whole("repeat", self.repeat, 1, limits.LAYERS))
        if not isinstance(self.constant_diffusivity, bool):
            raise bad_value("constant_diffusivity", self.constant_diffusivity, "give true or false")
        self._check_conductivity()
        self._check_fibres()
        self._check_law()
        self._check_capacity()

    def _check_conductivity(self) -> None:
        """Refuse keys that are not exactly one of the ways to give the conductivity."""
        given = {
            key: value
            for key, value in given_keys(self).items()
            if any(key in way for way in _CONDUCTIVITIES)
        }
        ways = "; ".join(", ".join(way) for way in _CONDUCTIVITIES)
        if not given:
            raise InputError(f"has no conductivity. Give one of: {ways}")
        stated = ", ".join(f"{key} = {value:g}" for key, value in given.items())
        fitting = [way for way in _CONDUCTIVITIES if set(given) <= set(way)]
        if not fitting:
            raise InputError(f"{stated}: mixes ways to give the conductivity. Keep one of: {ways}")
        missing = [[key for key in way if key not in given] for way in fitting]
        if fewest := min(len(keys) for keys in missing):
            choices = [" and ".join(keys) for keys in missing if len(keys) == fewest]
            raise InputError(f"{stated}: add {' or '.join(choices)}")

    def _check_fibres(self) -> None:
        """Refuse a fraction or a model of the fibres that has no meaning."""
        if self.fibre_fraction is not None and not 0 <= self.fibre_fraction <= 1:
            raise bad_value("fibre_fraction", self.fibre_fraction, "must lie from 0 to 1")
        if self.fibre_model is None:
            return
        if self.fibre_angle is None:
            raise bad_value("fibre_model", self.fibre_model, "needs a fibre_angle; remove it")
        settle(self, "fibre_model", choice("fibre_model", self.fibre_model, ("wound", "tilted")))

    def _check_law(self) -> None:
        """Refuse more than one k(T), and a key of a law that is not selected."""
        given = given_keys(self)
        selected = [law.keys[0] for law in LAWS if law.keys[0] in given]
        if len(selected) > 1:
            raise InputError(f"{' and '.join(selected)} each give k(T); keep one")
        for selector, *details in (law.keys for law in LAWS):
            for key in details:
                if key in given and selector not in given:
                    raise bad_value(key, given[key], f"needs {selector}; add or remove it")
        self.law(origin=0.0)  # each law checks its own values

    def _check_capacity(self) -> None:
        """Refuse more than one c(T), and one that has no specific heat to multiply."""
        given = given_keys(self)
        selected = [key for key in ("c_factor", "c_table", "constant_diffusivity") if key in given]
        if len(selected) > 1:
            raise InputError(f"{' and '.join(selected)} each give c(T); keep one")
        for law in CAPACITY_LAWS:
            key = law.keys[0]
            if key in given and self.specific_heat is None:
                raise bad_value(key, given[key].source, "multiplies specific_heat; add that")
        _stated(CAPACITY_LAWS, self, origin=0.0)

    @property
    def conductivity(self) -> tuple[float, float, float]:
        """k_radial, k_polar, and the r-theta term that the tilted model drops, in W/(m K).

        In a plate the first two are k_x and k_y, and in a cylinder the second is k_axial. If only
        k_azimuthal is given along the layer, it is that.
        """
        given = given_keys(self)
        if "k" in given:
            return given["k"], given["k"], 0.0
        if directed := [given[key] for key in DIRECTED_CONDUCTIVITIES if key in given]:
            return directed[0], directed[1], 0.0
        k11, k22 = _ply(self)
        sin = math.sin(math.radians(given["fibre_angle"]))
        cos = math.cos(math.radians(given["fibre_angle"]))
        k_polar = k11 * sin**2 + k22 * cos**2
        if self.fibre_model == "tilted":
            return k11 * cos**2 + k22 * sin**2, k_polar, (k11 - k22) * sin * cos
        return k22, k_polar, 0.0

    def law(self, origin: float) -> Law:
        """Return its f(T), for a problem whose temperatures lie about ``origin`` (K).

        It is 1 if ``k_factor`` varies with the coordinates, for that is no law in T alone.
        """
        return _stated(LAWS, self, origin)


def _ply(layer: Layer) -> tuple[float, float]:
    """Return k11 and k22 of a layer of fibres."""
    given = given_keys(layer)
    if "k11" in given:
        return given["k11"], given["k22"]
    return ply_conductivities(given["k_fibre"], given["k_matrix"], given["fibre_fraction"])


def _azimuthal(layer: Layer) -> float:
    """Return the conductivity round the axis. Plies are balanced, so it has no cross term."""
    if layer.fibre_angle is None:
        return layer.k_azimuthal or layer.conductivity[1]
    k11, k22 = _ply(layer)
    if layer.fibre_model == "tilted":
        return k22
    angle = math.radians(layer.fibre_angle)
    return k11 * math.cos(angle) ** 2 + k22 * math.sin(angle) ** 2


def _stated(laws: Sequence[type[Law]], layer: Layer, origin: float) -> Law:
    """Return the one of the ``laws`` that the layer states, or else a factor of 1."""
    given = given_keys(layer)
    for law in laws:
        if law.keys[0] in given:
            return law.stated(given, origin)
    return ConstantLaw(origin=origin)


def data_of(layer: Layer) -> dict[str, Data]:
    """Return, by key, the layer's generation and those of its factors that vary in space."""
    found = {"generation": cast(Data, layer.generation)}
    for key in ("k_factor", "c_factor"):
        factor = getattr(layer, key)
        if factor is not None and factor.variables - {"T"}:
            found[key] = factor
    return found


def material_of(
    layer: Layer, coordinates: Sequence[Coordinate], origin: float, shared: dict[Law, Law]
) -> Material:
    """Return what solvers read of a layer's conductivity and capacity.

    Args:
        layer: As it was stated.
        coordinates: Those of the body, with their ranges in this layer.
        origin: The problem's reference temperature, in K.
        shared: The laws so far. Equal laws become one, which works out its tables once.
    """
    ranges = tuple((c.name, c.low, c.high) for c in coordinates)
    graded = {
        key: GradedFactor(data, origin, ranges)
        for key, data in data_of(layer).items()
        if key != "generation"
    }
    law = layer.law(origin)
    c_law = _stated(CAPACITY_LAWS, layer, origin)
    c_factor: Factor = graded.get("c_factor") or UniformFactor(shared.setdefault(c_law, c_law))
    k_radial, k_polar, k_coupling = layer.conductivity
    return Material(
        k_radial=k_radial,
        k_polar=k_polar,
        k_azimuthal=_azimuthal(layer),
        k_coupling=k_coupling,
        coordinates=tuple(c.name for c in coordinates),
        law=shared.setdefault(law, law),
        grading=graded.get("k_factor"),
        capacity=(layer.density or 0.0) * (layer.specific_heat or 0.0),
        constant_diffusivity=layer.constant_diffusivity,
        own_c_factor=c_factor,
    )


def source_of(layer: Layer) -> Source:
    """Return what solvers read of the heat that arises in a layer."""
    return Source(cast(Data, layer.generation))
