"""The Kirchhoff variable phi = integral of f(T) dT, and when it makes a problem linear."""

from dataclasses import replace

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.law import Law
from ..problem.parts import Face, Shell


def temperature(law: Law, phi: Array) -> Array:
    """Return the T at which ``law.integral`` equals ``phi``."""
    return law.temperature(phi)


def drive(face: Face, law: Law, theta: Array, t: Array | float) -> Array:
    """Return the data of a face for phi: its value, or the inflow where phi is zero."""
    if face.temperature is not None:
        return law.integral(face.temperature(theta=theta, t=t))
    return face.inflow(law.origin, theta, t)


def merge_like(problem: Problem) -> tuple[Shell, ...]:
    """Return the shells, with neighbours of one material in perfect contact made one."""
    shells = [problem.shells[0]]
    for shell in problem.shells[1:]:
        last = shells[-1]
        joined = replace(shell, inner=last.inner, name=last.name)
        if replace(joined, outer=last.outer, contact_resistance=0.0) == last:
            first, final = last.name.split()[1], shell.name.split()[1]
            name = shell.name if first == final else f"layers {first} to {final}"
            shells[-1] = replace(joined, name=name)
        else:
            shells.append(shell)
    return tuple(shells)


def obstacle(problem: Problem, *, in_time: bool = False) -> str | None:
    """Return what keeps the problem from being linear and separable in phi, if anything."""
    laws = {shell.law for shell in problem.shells}
    if any(face.radiates for face in problem.faces):
        return "radiation"
    if any(face.h.variables for face in problem.faces):
        return "an h that varies"
    if len(laws) > 1:
        return "unlike k(T) in the layers"
    if laws.pop().constant:
        return None
    if any(face.convects for face in problem.faces):
        return "convection with k(T)"
    if any(shell.contact_resistance for shell in problem.shells):
        return "contact resistance with k(T)"
    in_time = in_time or problem.transient is not None
    if in_time and not all(shell.constant_diffusivity for shell in problem.shells):
        return "k(T) with a constant heat capacity"
    return None
