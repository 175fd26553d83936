"""A problem as every reference method reads it: its shells and its weights.

All methods solve for the Kirchhoff variable phi = integral of f(T) dT, in which conduction with the
conductivity k f(T) is linear. The integral starts at the reference temperature, `Problem.origin`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array, ArrayLike, Indices
from ..problem.law import Law
from ..problem.parts import Shell
from .numerics.points import groups


def merge_like(problem: Problem) -> tuple[Shell, ...]:
    """Return the shells, with neighbours of one material in perfect contact made one."""
    numbers = [n for n, layer in enumerate(problem.layers, 1) for _ in range(layer.repeat)]
    numbered = list(zip(numbers, problem.shells, strict=True))
    runs = [numbered[:1]]
    for number, shell in numbered[1:]:
        if not _continues(runs[-1][-1][1], shell):
            runs.append([])
        runs[-1].append((number, shell))
    shells = []
    for run in runs:
        first_number, first = run[0]
        last_number, last = run[-1]
        name = last.name
        if last_number != first_number:
            name = f"layers {first_number} to {last_number}"
        shells.append(replace(last, inner=first.inner, name=name))
    return tuple(shells)


def _continues(last: Shell, shell: Shell) -> bool:
    """Tell whether the two differ only in name and place, with no resistance between them."""
    moved = {"name": last.name, "inner": last.inner, "outer": last.outer, "contact_resistance": 0.0}
    return vars(shell) | moved == vars(last)


class Stack:
    """The layers of a problem.

    Attributes:
        shells: From the inside out, with like neighbours merged, so there may be fewer than
            the problem has.
        power: That of r in the area of a face.
        held_side: The first side across the layers that is held, if any.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.geometry = problem.geometry
        self.power = problem.geometry.power
        self.shells = merge_like(problem)
        self.held_side = next((f for f in problem.boundaries if f.side.axis > 0 and f.held), None)

    # Geometry

    def weight(self, r: ArrayLike) -> Array:
        """Return the area of the surface at ``r``, per unit of that at r = 1."""
        return self.geometry.weight(0, np.asarray(r, dtype=float))

    def shell_at(self, r: Array | float) -> Indices:
        """Return the index in `shells` of each radius. An interface belongs to the inner side."""
        return np.asarray(np.searchsorted([shell.outer for shell in self.shells[:-1]], r))

    def by_shell(self, r: Array) -> Iterator[tuple[int, Indices]]:
        """Yield each shell's index with the places of the radii that lie in it."""
        if len(self.shells) == 1 and len(r) > 0:
            return iter([(0, np.arange(len(r)))])
        return groups(self.shell_at(r))

    # Materials

    @property
    def constant_k(self) -> bool:
        """Whether no conductivity depends on T, so that phi is T less the reference temperature."""
        return all(shell.law.constant for shell in self.shells)

    @property
    def generates(self) -> bool:
        return any(shell.generates for shell in self.shells)

    def per_law(self, apply: Callable[[Law, Array], Array], r: Array, values: Array) -> Array:
        """Return ``apply(law, values)``, with each value under the law at its own radius."""
        first_law = self.shells[0].law
        if all(shell.law is first_law for shell in self.shells):
            return apply(first_law, values)
        result = np.empty(values.size)
        for index, places in self.by_shell(np.broadcast_to(r, values.shape).ravel()):
            result[places] = apply(self.shells[index].law, values.ravel()[places])
        return result.reshape(values.shape)

    def temperature(self, r: Array, phi: Array) -> Array:
        """Return T from the Kirchhoff variable. ``r`` broadcasts to the shape of ``phi``."""
        return self.per_law(lambda law, own: law.temperature(own), r, phi)
