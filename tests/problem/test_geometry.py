"""The shapes against closed forms: volumes, areas, gradients and the map to space."""

from math import pi

import numpy as np
import pytest

from shellheat.problem import Fin, InputError
from shellheat.problem.geometry import SHAPES, VARIANTS

FIN = {"length": 3, "k": 1, "h": 1, "base_temperature": 1, "ambient": 0}
# Each body, with its volume and the areas of its sides.
BODIES = [
    (SHAPES["sphere"](1, 2), 28 * pi / 3, {"inner": 4 * pi, "outer": 16 * pi}),
    (SHAPES["sphere"](0, 2), 32 * pi / 3, {"outer": 16 * pi}),
    (SHAPES["hemisphere"](1, 2), 14 * pi / 3, {"inner": 2 * pi, "outer": 8 * pi, "base": 3 * pi}),
    (SHAPES["cylinder"](1, 2), 3 * pi, {"inner": 2 * pi, "outer": 4 * pi}),
    (SHAPES["cylinder"](0, 2), 4 * pi, {"outer": 4 * pi}),
    (SHAPES["wall"](0, 2), 2, {"inner": 1, "outer": 1}),
    (Fin(shape="conical", diameter=2, **FIN).geometry, pi, {"base": pi, "tip": 0}),
    (Fin(shape="triangular", thickness=2, **FIN).geometry, 3, {"base": 2, "tip": 0}),
    (
        Fin(shape="annular", thickness=1, inner_radius=1, **FIN).geometry,
        15 * pi,
        {"base": 2 * pi, "tip": 8 * pi},
    ),
]
PLANE = [
    (VARIANTS["wall", "height"](0, 2, 3), 6, {"inner": 3, "outer": 3, "bottom": 2, "top": 2}),
    (VARIANTS["cylinder", "azimuth"](1, 2), 3 * pi, {"inner": 2 * pi, "outer": 4 * pi}),
    (VARIANTS["cylinder", "sector"](0, 2, 270), 3 * pi, {"outer": 3 * pi, "start": 2, "end": 2}),
]
CAN = VARIANTS["cylinder", "height"](0, 2, 3)
BODIES.append((CAN, 12 * pi, {"outer": 12 * pi, "bottom": 4 * pi, "top": 4 * pi}))


def inner_points(geometry):
    generator = np.random.default_rng(1)
    return tuple(generator.uniform(c.low + 0.1, c.high - 0.1, 20) for c in geometry.coordinates)


@pytest.mark.parametrize(("geometry", "volume", "areas"), BODIES + PLANE)
def test_volumes_and_areas(geometry, volume, areas):
    edges = [np.linspace(c.low, c.high, 3) for c in geometry.coordinates]
    assert geometry.quadrature(edges, 10)[1].sum() == pytest.approx(volume, rel=1e-13)

    assert [side.name for side in geometry.sides] == list(areas)
    x, w = np.polynomial.legendre.leggauss(20)
    for side in geometry.sides:
        place, weights = [], 1.0
        for axis, c in enumerate(geometry.coordinates):
            if axis == side.axis:
                place.append(np.array(float(side.position)))
            else:
                place.append(c.low + (c.high - c.low) * (x + 1) / 2)
                weights = (c.high - c.low) * w / 2
        area = np.sum(geometry.area_element(side.axis, place) * weights)
        assert area == pytest.approx(areas[side.name], rel=1e-13)
        if side.axis == 0:
            assert geometry.area(side.position) == pytest.approx(areas[side.name], rel=1e-13)


@pytest.mark.parametrize("geometry", [body[0] for body in BODIES])
def test_to_space_and_back_at_any_azimuth(geometry):
    place = inner_points(geometry)
    turn = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])
    back = geometry.from_cartesian(geometry.to_cartesian(place) @ turn)
    assert np.array(back) == pytest.approx(np.array(place), abs=1e-14)


@pytest.mark.parametrize("geometry", [body[0] for body in PLANE])
def test_to_space_and_back_at_any_depth(geometry):
    place = inner_points(geometry)
    back = geometry.from_cartesian(geometry.to_cartesian(place) + np.array([0, 0, 5]))
    assert np.array(back) == pytest.approx(np.array(place), abs=1e-14)


@pytest.mark.parametrize("geometry", [body[0] for body in BODIES + PLANE])
def test_scale_factors_are_the_lengths_of_steps_in_space(geometry):
    place = np.array(inner_points(geometry))
    for axis, step in enumerate(1e-6 * np.eye(geometry.dimension)[:, :, None]):
        chord = geometry.to_cartesian(place + step) - geometry.to_cartesian(place - step)
        length = np.linalg.norm(chord, axis=-1) / 2e-6
        assert geometry.scale_factors(place)[axis] == pytest.approx(length, rel=1e-8)


def test_the_gradient_of_the_height_in_a_sphere():
    sphere = SHAPES["sphere"](1, 2)
    r, theta = inner_points(sphere)
    assert sphere.to_cartesian((r, theta))[:, 2] == pytest.approx(r * np.cos(theta))
    gradient = sphere.gradient((r, theta), [np.cos(theta), -r * np.sin(theta)])
    assert np.array(gradient) == pytest.approx(np.array([np.cos(theta), -np.sin(theta)]))


def test_rounding_is_clipped_and_more_is_refused():
    r, theta = SHAPES["hemisphere"](1, 2).coordinates
    assert r.checked([1 - 1e-13, 2 + 1e-13]).tolist() == [1, 2]
    with pytest.raises(InputError, match="runs from r = 1 to 2 m"):
        r.checked(2.001)
    with pytest.raises(InputError, match="theta = 180 degrees"):
        theta.checked(pi)
