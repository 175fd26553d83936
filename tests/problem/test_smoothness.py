"""Smooth data make no singularity, at any offset and scale, and real breaks are still found."""

from itertools import product

import numpy as np
import pytest

from shellheat.problem import Boundary, Layer, Problem
from shellheat.problem.smoothness.roughness import singularities

SMOOTH = ["cos(theta)", "(1 - cos(theta))", "((1e3 + cos(theta)) - 1e3)", "sin(theta)**2"]


def exponents(outer, inner=300.0, **more):
    more = {"shape": "sphere"} | more
    held = Boundary(temperature=inner)
    problem = Problem(inner_radius=1, layers=[Layer(1, k=1)], inner=held, outer=outer, **more)
    return {round(point.theta, 6): point.exponent for point in singularities(problem)}


@pytest.mark.parametrize("shape", SMOOTH)
def test_smooth_data_show_no_singularity(shape):
    for offset, scale in product([0, 400, 1e6], [1e-6, 0.37, 50, 1e5]):
        text = f"{offset} + {scale}*{shape}"
        # With these inner temperatures, the reference temperature is the data's value at a pole.
        for inner in (offset - 2 * scale, offset + 2 * scale, offset):
            assert exponents(Boundary(temperature=text), inner) == {}, (text, inner)
            assert exponents(Boundary(h=1e4, ambient=text), inner) == {}, (text, inner)
        assert exponents(Boundary(flux=text)) == {}, text


def test_smooth_functions_radiation_and_a_matching_base_show_none():
    assert exponents(Boundary(temperature=lambda theta: 400 + 50 * np.cos(theta))) == {}
    assert exponents(Boundary(emissivity=1, surroundings="350 + 50*cos(theta)")) == {}
    dome = {"shape": "hemisphere", "base": Boundary(temperature=300)}
    assert exponents(Boundary(temperature="300 + 0.01*cos(theta)"), **dome) == {}


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-9), (400, 50), (400, 0.1), (1e6, 1e3)])
@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("(theta < 1)", {1: 0}),
        ("sqrt(abs(theta - 1))*sin(theta)**2", {1: 0.5}),
        ("abs(cos(theta))", {1.570796: 1}),
        ("max(0, cos(theta))**2", {1.570796: 2}),
        ("sin(theta)", {0: 1, 3.141593: 1}),
    ],
)
def test_breaks_are_found_with_their_exponents(shape, expected, offset, scale):
    text = f"{offset} + {scale}*{shape}"
    assert exponents(Boundary(temperature=text), offset) == expected
    smoother = {theta: exponent + 1 for theta, exponent in expected.items()}
    assert exponents(Boundary(flux=text), offset) == smoother


def test_each_problem_searches_a_python_function_afresh():
    setting = {}
    outer = Boundary(temperature=lambda theta: np.abs(theta - setting["kink"]))
    for kink in (0.7, 1.9):
        setting["kink"] = kink
        problem = Problem(shape="sphere", inner_radius=1, layers=[Layer(1, k=1)], outer=outer)
        assert [point.along for point in singularities(problem) if 0 < point.along < 3] == [
            pytest.approx(kink)
        ]
