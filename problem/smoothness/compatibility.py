"""Whether the conditions on two faces agree in the corner where they meet.

The first order n at which they do not gives the field a term s^n log s at the distance s from the
corner, or for n = 0 a jump:

    held and held     n = 0: the temperatures;  n = 2: the heat equation on the two faces' data
    held and free     n = 1: the slope of the held temperature, and the free face's flux
    free and free     n = 2: the mixed derivative that each face's flux implies

"Held" is a Dirichlet condition, and "free" any other. Orders from 3 up are left out.
"""

import math
from functools import partial

import numpy as np

from ..parts import Face
from .probe import AGREE, BESIDE, STEP, Point, Probe, moved, unbalanced

_NOISE_MARGIN = 10  # on the estimated error of a second derivative by differences; chosen


def first_disagreement(probe: Probe, face: Face, side: Face, point: Point, t: float) -> float:
    """Return n at the time ``t``, or inf if the conditions agree.

    Args:
        probe: Reads the problem's data.
        face: A face of constant r.
        side: A face that cuts across the layers.
        point: Just inside their corner.
        t: In s.
    """
    if face.held and side.held:
        return _both_held(probe, face, side, point, t)
    if face.held:
        return _one_held(probe, face, side, point, t)
    if side.held:
        return _one_held(probe, side, face, point, t)
    return _both_free(probe, face, side, point, t)


def _held_slope(probe: Probe, held: Face, other: Face, t: float, point: Point) -> float:
    """Return the derivative of a held temperature, at its corner with the ``other`` face."""
    return probe.slope(partial(probe.held, held, t), point, other.side.axis, -other.normal)


def _variation(probe: Probe, held: Face, other: Face, t: float, point: Point) -> float:
    """Return by how much a held temperature changes along its face, from that corner, in K."""
    axis = other.side.axis
    steps = -other.normal * probe.step(point, axis) / STEP * np.linspace(0, 0.99, 5)
    values = [probe.held(held, t, moved(point, axis, point[axis] + step)) for step in steps]
    return float(np.ptp(values) + AGREE * np.abs(values).max())


def _both_held(probe: Probe, face: Face, side: Face, point: Point, t: float) -> float:
    """Compare the two temperatures, and then try them in the heat equation."""
    T = probe.held(face, t, point)
    variation = _variation(probe, face, side, t, point) + _variation(probe, side, face, t, point)
    if abs(T - probe.held(side, t, point)) > AGREE * variation:
        return 0.0

    def flow(held: Face, axis: int, direction: int, at: Point) -> float:
        """Return the heat that a held face's data conduct along ``axis``, per unit coordinates."""
        k = probe.k(axis, at, probe.held(held, t, at)) / probe.scale(axis, at) ** 2
        return probe.volume(at) * k * probe.slope(partial(probe.held, held, t), at, axis, direction)

    # The terms of the heat equation: generation, conduction along each face, and storage.
    shell = probe.shell(point)
    terms = [float(shell.source(T, **probe.at(point), t=t))]
    noise = 0.0
    ways = [(face, side.side.axis, -side.normal), (side, face.side.axis, -face.normal)]
    if len(point) == 3:
        ways.append((face, 2, +1))
    for held, axis, direction in ways:
        divergence = probe.slope(partial(flow, held, axis, direction), point, axis, direction)
        terms.append(divergence / probe.volume(point))
        size = probe.scale(axis, point) * probe.step(point, axis) / STEP
        noise += (AGREE * variation + BESIDE * abs(T)) * probe.k(axis, point, T) / size**2
    if face.temperature is not None:
        warming = float(face.temperature.slope("t", **probe.at(point), t=t))
        terms.append(-warming * float(shell.material.heat_capacity(T, **probe.at(point))))
    if unbalanced(*terms, noise=_NOISE_MARGIN * noise):
        return 2.0
    return math.inf


def _one_held(probe: Probe, held: Face, free: Face, point: Point, t: float) -> float:
    """Compare the slope of T along the held face with that which the free face's flux implies."""
    along_held = _held_slope(probe, held, free, t, point)
    across_free = probe.normal_slope(free, t, probe.held(held, t, point), point)
    size = probe.step(point, free.side.axis) / STEP
    noise = AGREE * _variation(probe, held, free, t, point) / size
    if unbalanced(along_held, -across_free, noise=noise):
        return 1.0
    return math.inf


def _both_free(probe: Probe, face: Face, side: Face, point: Point, t: float) -> float:
    """Compare the mixed second derivatives of T that the two fluxes imply."""

    def mixed(own: Face, other: Face, T: float) -> tuple[float, float]:
        """Return the derivative along ``own`` of the slope across it, and a size for that."""
        axis = other.side.axis
        rise = probe.normal_slope(other, t, T, point)

        def across(at: Point) -> float:
            return probe.normal_slope(own, t, T + rise * (at[axis] - point[axis]), at)

        size = abs(across(point)) * STEP / probe.step(point, axis)
        return probe.slope(across, point, axis, -other.normal), size

    for T in probe.levels(face, side):
        first, first_size = mixed(face, side, T)
        second, second_size = mixed(side, face, T)
        if unbalanced(first, -second, noise=AGREE * (first_size + second_size)):
            return 2.0
    return math.inf
