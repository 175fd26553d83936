"""The layers and faces of a problem as solvers read them: placed, expanded, nothing optional."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, ArrayLike
from .data import Constant, Data
from .geometry import Side
from .law import Law

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4), CODATA 2018
ZERO = Constant(0.0)


@dataclass(frozen=True)
class Shell:
    """One layer between the radii ``inner`` and ``outer``."""

    name: str
    inner: float
    outer: float
    k_radial: float
    k_polar: float
    k_coupling: float
    law: Law
    capacity: float  # rho c in J/(m3 K); 0 where it was not given
    constant_diffusivity: bool
    generation: Data
    contact_resistance: float  # to the next shell

    @property
    def generates(self) -> bool:
        return self.generation != ZERO


@dataclass(frozen=True)
class Face:
    """A side of the body with its boundary condition."""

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
    def end(self) -> int:
        """The index of this face's end in anything that is listed from the inside outward."""
        return -1 if self.normal > 0 else 0

    @property
    def normal(self) -> int:
        """The outward normal's component along the coordinate that is constant on this face."""
        return self.side.normal

    @property
    def data(self) -> list[Data]:
        if self.temperature is not None:
            return [self.temperature]
        return [self.flux, self.h, self.ambient, self.emissivity, self.surroundings]

    @property
    def variables(self) -> frozenset[str]:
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
