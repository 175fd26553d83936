"""The layers and faces of a problem as solvers read them: placed, expanded, nothing optional."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, ArrayLike
from .data import Constant, Data
from .errors import NoSolutionError, within
from .geometry import Side
from .law import Factor, GradedFactor, Law, UniformFactor

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4), CODATA 2018
ZERO = Constant(0.0)
# The lowest and the highest value of a face's data, and the words for that.
FACE_RANGES = {
    "h": (0, np.inf, "must not be negative"),
    "emissivity": (0, 1, "must lie from 0 to 1"),
    "surroundings": (0, np.inf, "must not be negative"),
}


@dataclass(frozen=True, kw_only=True)
class Material:
    """How a layer conducts and stores heat.

    The conductivity along a coordinate is its entry in `conductivities` times `k_factor`.

    Every method takes ``T`` (K) and then the coordinates by name, as ``**geometry.named(place)``.
    It ignores those that it does not use, and ``t``; its result broadcasts against ``T`` and those
    that it does use. All of them hold for any T, so that a solver's iterates may stray;
    `Shell.check` judges the solution afterwards.

    Attributes:
        k_radial: The conductivity across the layers where the factor is 1, in W/(m K).
        k_polar: The same along a meridian: along theta, a cylinder's z, or a plate's y.
        k_azimuthal: The same round the axis.
        k_coupling: The r-theta term of tilted fibres, which the problem as stated drops.
        coordinates: The names of the body's coordinates.
        law: The factor on k, if it depends on T alone. With a ``grading`` it is 1, and of no use.
        grading: The factor on k, if it varies with the coordinates.
        capacity: rho c where its factor is 1, in J/(m3 K); 0 where it was not given.
        constant_diffusivity: Whether the factor on k multiplies the capacity too.
        own_c_factor: The factor on the capacity otherwise.
    """

    k_radial: float
    k_polar: float
    k_azimuthal: float
    k_coupling: float
    coordinates: tuple[str, ...]
    law: Law
    grading: GradedFactor | None
    capacity: float
    constant_diffusivity: bool
    own_c_factor: Factor

    @property
    def conductivities(self) -> tuple[float, ...]:
        """The conductivity along each of the body's coordinates where the factor is 1."""
        special = {"r": self.k_radial, "azimuth": self.k_azimuthal}
        return tuple(special.get(name, self.k_polar) for name in self.coordinates)

    @property
    def k_transverse(self) -> float:
        """The second of the `conductivities`; `k_polar` in a body that has only r."""
        return (*self.conductivities, self.k_polar)[1]

    @property
    def k_factor(self) -> Factor:
        """The factor on k: ``k_factor(T, **at)``, and dk_factor/dT by ``k_factor.slope(T, **at)``.

        Its ``variables`` say what it depends on, and ``typical`` is its usual size.
        """
        return self.grading or UniformFactor(self.law)

    @property
    def c_factor(self) -> Factor:
        """The factor on the capacity, with the same methods."""
        return self.k_factor if self.constant_diffusivity else self.own_c_factor

    @property
    def graded(self) -> bool:
        """Whether k or c varies with the coordinates."""
        return bool((self.k_factor.variables | self.c_factor.variables) - {"T"})

    @property
    def linear(self) -> bool:
        """Whether neither k nor c depends on T."""
        return "T" not in self.k_factor.variables | self.c_factor.variables

    @property
    def kinks(self) -> Array:
        """The temperatures at which k or c has a kink, in K."""
        return np.union1d(self.k_factor.kinks, self.c_factor.kinks)

    def heat_capacity(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return rho c, in J/(m3 K)."""
        return self.capacity * self.c_factor(T, **at)

    def enthalpy(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return the integral of rho c from the problem's ``origin`` to ``T``, in J/m3."""
        return self.capacity * self.c_factor.integral(T, **at)


@dataclass(frozen=True)
class Source:
    """The heat that arises in a layer: ``generation``, in W/m3.

    It is called as ``source(T, **at)``, with the coordinates and ``t`` (s) by name, and ignores
    those that it does not use. Where it has no finite value, it raises `NotFiniteError`.
    """

    generation: Data

    @property
    def active(self) -> bool:
        """Whether there is any."""
        return self.generation != ZERO

    @property
    def variables(self) -> frozenset[str]:
        """The coordinates on which it depends, and "t" and "T" if it does on those."""
        return self.generation.variables

    @property
    def slope_variables(self) -> frozenset[str]:
        """The variables on which `slope` may depend; with none, it is one number."""
        return self.generation.slope_variables("T")

    @property
    def linear(self) -> bool:
        """Whether it is exactly ``source(T0) + slope(T0) (T - T0)``; true if it has no T.

        It is read off the form of an expression. A table or a Python function of T never counts.
        """
        return "T" not in self.slope_variables

    def __call__(self, T: ArrayLike, **at: ArrayLike) -> Array:
        return self.generation(T=T, **at)

    def slope(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return its derivative with respect to T, in W/(m3 K). It takes the same arguments."""
        return self.generation.slope("T", T=T, **at)


@dataclass(frozen=True)
class Shell:
    """One layer in its place. Its properties are short for those of its material and its source.

    Attributes:
        name: How messages call it.
        inner: The radius at which it starts, in m.
        outer: The radius at which it ends.
        material: What it is made of.
        source: The heat that arises in it.
        contact_resistance: To the next shell, in m2 K/W.
    """

    name: str
    inner: float
    outer: float
    material: Material
    source: Source
    contact_resistance: float

    @property
    def k_radial(self) -> float:
        return self.material.k_radial

    @property
    def k_polar(self) -> float:
        return self.material.k_polar

    @property
    def k_transverse(self) -> float:
        return self.material.k_transverse

    @property
    def k_coupling(self) -> float:
        return self.material.k_coupling

    @property
    def law(self) -> Law:
        return self.material.law

    @property
    def capacity(self) -> float:
        return self.material.capacity

    @property
    def constant_diffusivity(self) -> bool:
        return self.material.constant_diffusivity

    @property
    def generation(self) -> Data:
        return self.source.generation

    @property
    def generates(self) -> bool:
        return self.source.active

    @property
    def data(self) -> list[Data]:
        """Its generation, and those of its factors that vary with the coordinates."""
        factors = dict.fromkeys([self.material.k_factor, self.material.c_factor])
        return [self.generation, *(f.data for f in factors if isinstance(f, GradedFactor))]

    def check(self, T: ArrayLike, slack: float = 0.0, when: str = "", **at: ArrayLike) -> None:
        """Raise `NoSolutionError` if a solution makes k or c not positive, or leaves a table.

        Args:
            T: The solution at points of this shell, in K.
            slack: Its error, in K, which is given the benefit of the doubt.
            when: Follows the shell's name in the message, as ", by t = 3 s". Without it the field
                is taken as steady, and the heat capacity is left out.
            at: The coordinates of those points, by name.
        """
        name = self.name + when
        self.material.k_factor.check(T, name, slack, **at)
        if when:
            self.material.own_c_factor.check(T, name, slack, **at)
        with within(name):
            self.generation.check_reached(T, slack)


@dataclass(frozen=True)
class Face:
    """A side of the body with its condition. The data and their units are those of `Boundary`.

    A face is either held at a ``temperature`` (a Dirichlet condition), or takes in the flux

        q = flux + h (ambient - T) + emissivity sigma (surroundings^4 - T^4),

    which is a Neumann or a Robin condition. ``flux``, ``h`` and ``emissivity`` may depend on T.
    The methods take ``T`` (K), and then the coordinates and ``t`` (s) by name. All broadcast
    against each other, and those that the data do not use may be left out. They never use
    the coordinate that is constant on the face.
    """

    side: Side
    temperature: Data | None = None
    flux: Data = ZERO
    h: Data = ZERO
    ambient: Data = ZERO
    emissivity: Data = ZERO
    surroundings: Data = ZERO

    @property
    def name(self) -> str:
        return self.side.name

    @property
    def radius(self) -> float:
        """Where the inner or the outer face lies, in m."""
        return self.side.position

    @property
    def held(self) -> bool:
        return self.temperature is not None

    @property
    def convects(self) -> bool:
        return self.h != ZERO

    @property
    def radiates(self) -> bool:
        return self.emissivity != ZERO

    @property
    def insulated(self) -> bool:
        return self.flux == ZERO and not (self.held or self.convects or self.radiates)

    @property
    def end(self) -> int:
        """The index of this face's end in anything that is listed from the inside outward."""
        return -1 if self.normal > 0 else 0

    @property
    def normal(self) -> int:
        """The outward normal's component along the coordinate that is constant on this face."""
        return self.side.normal

    @property
    def data(self) -> list[Data]:
        """The quantities that make up its condition."""
        if self.temperature is not None:
            return [self.temperature]
        return [self.flux, self.h, self.ambient, self.emissivity, self.surroundings]

    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables on which its condition depends."""
        return frozenset().union(*(data.variables for data in self.data))

    @property
    def linear(self) -> bool:
        """Whether `inflow` is linear in T, so that `conductance` does not depend on it."""
        return not self.radiates and "T" not in self.h.variables | self.flux.slope_variables("T")

    def inflow(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return the flux into the body, in W/m2, where a face that is not held stands at ``T``."""
        T = np.asarray(T, dtype=float)
        flux = self.flux(T=T, **at) + self.h(T=T, **at) * (self.ambient(**at) - T)
        if self.radiates:
            flux = flux + STEFAN_BOLTZMANN * self.emissivity(T=T, **at) * self._exchange(T, at)
        return np.asarray(flux)

    def _exchange(self, T: Array, at: dict[str, ArrayLike]) -> Array:
        # T |T|^3 keeps the loss rising with T should an iterate fall below zero.
        return np.asarray(self.surroundings(**at) ** 4 - T * np.abs(T) ** 3)

    def conductance(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return minus the derivative of `inflow` with respect to ``T``, in W/(m2 K)."""
        T = np.asarray(T, dtype=float)
        radiation = 4 * STEFAN_BOLTZMANN * self.emissivity(T=T, **at) * np.abs(T) ** 3
        conductance = self.h(T=T, **at) + radiation
        if "T" in self.variables:
            flux, h, emissivity = (
                data.slope("T", T=T, **at) for data in (self.flux, self.h, self.emissivity)
            )
            conductance = conductance - flux - h * (self.ambient(**at) - T)
            conductance = conductance - STEFAN_BOLTZMANN * emissivity * self._exchange(T, at)
        return np.asarray(conductance)

    def drive(self, T: float, **at: ArrayLike) -> Array:
        """Return what the face imposes on a body at ``T``: a step in temperature, or a flux."""
        if self.temperature is not None:
            return self.temperature(**at) - T
        return self.inflow(T, **at)

    def check(self, T: ArrayLike, slack: float = 0.0, when: str = "", **at: ArrayLike) -> None:
        """Raise `NoSolutionError` if a solution takes data that depend on T out of their range.

        The arguments are those of `Shell.check`, for points on this face, with ``t`` among ``at``.
        """
        T = np.asarray(T, dtype=float)
        with within(f"[{self.name}]{when}"):
            for data in self.data:
                data.check_reached(T, slack)
            for key, (low, high, hint) in FACE_RANGES.items():
                data = getattr(self, key)
                if "T" not in data.variables:
                    continue
                nearby = [data.unchecked(T=T + shift, **at) for shift in (-slack, 0.0, slack)]
                valid = np.any([(low <= own) & (own <= high) for own in nearby], axis=0)
                if not valid.all():
                    place = data.first_place(~valid, {"T": T, **at})
                    raise NoSolutionError(
                        f"{key} {hint}, and is {nearby[1][~valid][0]:.6g} at {place}, where the "
                        f"load drives the face. Reduce the load, or check {key}"
                    )
