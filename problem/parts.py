"""The layers and faces of a problem as solvers read them: placed, expanded, nothing optional."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, ArrayLike
from .data import Constant, Data
from .geometry import Side
from .law import Law

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4), CODATA 2018
ZERO = Constant(0.0)


@dataclass(frozen=True, kw_only=True)
class Material:
    """How a layer conducts and stores heat.

    Attributes:
        k_radial: The conductivity across the layers where f = 1, in W/(m K).
        k_polar: The same along a meridian.
        k_coupling: The r-theta term of tilted fibres, which the problem as stated drops.
        law: The factor f(T) on all three.
        capacity: rho c, in J/(m3 K); 0 where it was not given.
        constant_diffusivity: Whether f(T) multiplies the capacity too.
    """

    k_radial: float
    k_polar: float
    k_coupling: float
    law: Law
    capacity: float
    constant_diffusivity: bool


@dataclass(frozen=True)
class Source:
    """The heat that arises in a layer: ``generation``, in W/m3."""

    generation: Data

    @property
    def active(self) -> bool:
        """Whether there is any."""
        return self.generation != ZERO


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


@dataclass(frozen=True)
class Face:
    """A side of the body with its condition. The data and their units are those of `Boundary`.

    A face is either held at a ``temperature`` (a Dirichlet condition), or takes in the flux

        q = flux + h (ambient - T) + emissivity sigma (surroundings^4 - T^4),

    which is a Neumann or a Robin condition. In the methods, ``T`` (K), ``theta`` (radians) and
    ``t`` (s) broadcast against each other.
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

    @property
    def variables(self) -> frozenset[str]:
        """The variables on which its condition depends."""
        return frozenset().union(*(data.variables for data in self.data))

    def inflow(self, T: ArrayLike, theta: ArrayLike, t: ArrayLike) -> Array:
        """Return the flux into the body, in W/m2, where a face that is not held stands at ``T``."""
        T = np.asarray(T, dtype=float)
        at = {"theta": theta, "t": t}
        flux = self.flux(**at) + self.h(**at) * (self.ambient(**at) - T)
        if self.radiates:
            # T |T|^3 keeps the loss rising with T should an iterate fall below zero.
            exchange = self.surroundings(**at) ** 4 - T * np.abs(T) ** 3
            flux = flux + STEFAN_BOLTZMANN * self.emissivity(**at) * exchange
        return np.asarray(flux)

    def conductance(self, T: ArrayLike, theta: ArrayLike, t: ArrayLike) -> Array:
        """Return minus the derivative of `inflow` with respect to ``T``, in W/(m2 K)."""
        radiation = 4 * STEFAN_BOLTZMANN * self.emissivity(theta=theta, t=t) * np.abs(T) ** 3
        return np.asarray(self.h(theta=theta, t=t) + radiation)

    def drive(self, T: float, theta: ArrayLike, t: ArrayLike) -> Array:
        """Return what the face imposes on a body at ``T``: a step in temperature, or a flux."""
        if self.temperature is not None:
            return self.temperature(theta=theta, t=t) - T
        return self.inflow(T, theta, t)
