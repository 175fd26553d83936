"""The discrete heat balance of a body: steady, or one implicit stage of a time step.

For u = T - origin, and with the terms of `forms`, the residual is

    (stored(u) - history) / span + conduction(u) + contact u - inflow(u, t) - generated(u, t).

A time-stepping scheme gives ``history`` and ``span``. A steady balance lacks the first term.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..meshes import Mesh
from ..problem import Problem
from ..problem.arrays import Array
from .faces import Faces
from .forms import Forms
from .materials import Materials
from .solution import State
from .sources import Sources

_INSIDE_CELL = 1 - 1e-9  # shrinks a cell, so that its nodes see one side of a jump


class Storage(NamedTuple):
    """The storage term of a stage: ``history`` in J by unknown, and ``span`` in s."""

    history: Array | None = None
    span: float = math.inf


class _Remembered:
    """A ``function`` of the unknowns that keeps its last result.

    A stage starts from the field at which the one before it ended, and so asks for that again.
    """

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function
        self._u = np.empty(0)
        self._result = np.empty(0)

    def __call__(self, u: Array) -> Array:
        if not np.array_equal(u, self._u):
            self._result = self._function(u)
            self._u = u.copy()
        return self._result


class Equations:
    """Holds a field, and gives the balance there and its derivative.

    Args:
        problem: What to solve.
        mesh: Its mesh.
        forms: The weak form on that.
        coupling: Whether to keep the r-theta conductivity of tilted fibres.

    Attributes:
        u: T - origin in K, by unknown. It is changed in place.
        free: The unknowns that no face holds.
        storage: That of the present stage.
        has_feedback: Whether a source or the data of a face depend on T.
        definite: Whether the derivative is sure to be symmetric and positive definite.
        slopes_vary_in_time: Whether the derivative depends on t itself.
    """

    def __init__(self, problem: Problem, mesh: Mesh, forms: Forms, coupling: bool) -> None:
        self.problem = problem
        self.mesh = mesh
        self._forms = forms
        self._space = forms.space
        self._faces = Faces(forms, problem.boundaries, problem.geometry.names, problem.origin)
        self.materials = Materials(problem, mesh, forms, coupling)
        self._sources = Sources(problem, mesh, forms)
        self.u = np.zeros(self._space.size)
        self._faces.hold(self.u)
        self.free = self._faces.free
        self.storage = Storage()
        self._stored = _Remembered(self.materials.stored_by)
        self._conducted = _Remembered(self.materials.conducted)

        faces = problem.boundaries
        sources = [shell.source for shell in problem.shells]
        self._loads_are_linear = all(f.linear for f in faces) and all(s.linear for s in sources)
        variables = [face.variables for face in faces] + [source.variables for source in sources]
        self.has_feedback = any("T" in own for own in variables)
        self.definite = not (self.has_feedback or self.materials.k_varies)
        of_slopes = [face.h.variables | face.flux.slope_variables("T") for face in faces]
        of_slopes += [source.slope_variables for source in sources]
        self.slopes_vary_in_time = any("t" in own for own in of_slopes)

    def is_linear(self, constant_k: bool) -> bool:
        """Tell whether the residual is linear in u."""
        if self.materials.k_varies and not constant_k:
            return False
        if self.materials.c_varies and self.storage.history is not None:
            return False
        return self._loads_are_linear

    def set_time(self, t: float) -> None:
        """Take the data at the time ``t``, in s."""
        self._faces.set_time(t, self.u)
        self._sources.set_time(t)

    def start(self) -> Array:
        """Set u near the initial field, and return the heat in J that the exact one stores."""
        space = self._space
        problem = self.problem

        def initial_rise(local: Array) -> Array:
            return problem.initial(**problem.geometry.named(space.place(local))) - problem.origin

        guess = np.zeros_like(self.u)
        guess[space.dofs] = initial_rise(0.5 + (space.nodes - 0.5) * _INSIDE_CELL)
        self.u[self.free] = guess[self.free]
        return self.materials.stored(initial_rise(space.points))

    # The balance and its derivative

    def _temperature(self) -> Array:
        return self.problem.origin + self._space.at_points(self.u)

    def stored(self) -> Array:
        """Return the heat that is stored, in J by unknown."""
        return self._stored(self.u)

    def _storing(self) -> Array:
        """Return the storage term of the residual, in W by unknown."""
        history, span = self.storage
        if history is None:
            return np.zeros_like(self.u)
        return (self.stored() - history) / span

    def residual(self, constant_k: bool = False) -> Array:
        """Return the residual in W, by unknown. On a held one, it is the heat that enters there.

        With ``constant_k``, k is taken near the reference temperature throughout.
        """
        if constant_k:
            conduction = self.materials.conducted(self.u, constant_k=True)
        else:
            conduction = self._conducted(self.u)
        heating = self._faces.inflow(self.u) + self._sources.generated(self._temperature())
        return np.asarray(conduction - heating + self._storing())

    def jacobian(self, constant_k: bool = False, with_gain: bool = True) -> sparse.csr_array:
        """Return the derivative of the residual in W/K, for the free unknowns.

        Without the `gain`, heating that rises with T is taken as if it stood still.
        """
        materials = self.materials
        T = self._temperature()
        uptake = -self._sources.slope(T)
        if not with_gain:
            uptake = np.maximum(uptake, 0)
        if self.storage.history is not None:
            uptake += materials.capacity(T) / self.storage.span
        if constant_k:
            matrix = self._forms.tangent(self.u, materials.factor(None), 0.0, uptake)
        else:
            slope = materials.factor_slope(T)
            matrix = self._forms.tangent(self.u, materials.factor(T), slope, uptake)
        matrix += materials.contact + self._faces.conductance(self.u, with_gain)
        return sparse.csr_array(matrix[self.free][:, self.free])

    def gain(self) -> Array:
        """Return how much more heat enters per kelvin, where more does, in W/K by free unknown."""
        gain = self._faces.gain(self.u)
        slope = self._sources.slope(self._temperature())
        if slope.max() > 0:
            gain = gain + self._forms.load(np.maximum(slope, 0))
        return gain[self.free]

    # The result

    def state(self, factorisations: int) -> State:
        """Return the field as it stands, with its heat rates."""
        residual = self.residual()
        generated = self._sources.generated(self._temperature())
        storing = self._storing()
        rates = self._faces.heat_rates(self.u, residual)
        if any(shell.generates for shell in self.problem.shells):
            rates["generation"] = float(generated.sum())
        flows = (residual, self._faces.inflow(self.u), generated, storing)
        return State(
            values=self._space.nodal_values(self.u),
            rates=rates,
            storing=float(storing.sum()),
            gross=sum(float(np.abs(flow).sum()) for flow in flows),
            dofs=self._space.size,
            factorisations=factorisations,
        )

    def shell_temperatures(self) -> list[Array]:
        """Return T in K at the nodes of each shell, by cell."""
        T = self.problem.origin + self.u[self._space.dofs]
        return [T[self.mesh.shells == index] for index in range(len(self.problem.shells))]

    def require_range(self, when: str, slack: float) -> None:
        """Raise `NoSolutionError` if T is more than ``slack`` K beyond where the model holds.

        ``when`` follows the name of the layer or the face in the message.
        """
        problem = self.problem
        r, *along = self._space.place(self._space.nodes)
        for index, T in enumerate(self.shell_temperatures()):
            shell = problem.shells[index]
            at = problem.geometry.named((r[self.mesh.shells == index], *along))
            shell.check(T, slack, when, **at)
        self._faces.check(self.u, max(slack, 0), when)
        problem.check_absolute(problem.origin + self.u, max(slack, 0))
