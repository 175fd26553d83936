"""`[exact]`: a right closed form is served, and each way to be wrong is refused."""

import math
from dataclasses import replace

import pytest

from shellheat import analytic, studies
from shellheat.problem import (
    Boundary,
    Exact,
    InputError,
    Layer,
    NoSolutionError,
    Problem,
    Transient,
)
from shellheat.problem.input.casefile import case_from_dict, case_to_dict
from shellheat.problem.input.writing import plain_case
from shellheat.studies.explaining.changes import Change

ONE = Layer(1, k=1, density=1, specific_heat=1)


def held(temperature):
    return Boundary(temperature=temperature)


def case(exact, *layers, shape="wall", **keys):
    return Problem(shape=shape, layers=layers or [ONE], exact=Exact(exact), **keys)


SHELL = case("2/r - 1", shape="sphere", inner_radius=1, inner=held(1), outer=held(0))
SQUARE = "10*sin(pi*x/2)*sinh(pi*y/2)/sinh(pi)"


def test_a_spherical_shell():
    exact = analytic.solve(SHELL)
    assert exact.method.kind == "closed form"
    assert abs(exact.temperature(1.5) - 1 / 3) <= exact.error_estimate(1.5) < 1e-13
    assert exact.flux(1.5) == pytest.approx((2 / 2.25, 0), rel=1e-14)
    assert exact.heat_rates() == pytest.approx({"inner": 8 * math.pi, "outer": -8 * math.pi})
    assert case_from_dict(case_to_dict(SHELL)) == SHELL


def test_a_square_plate():
    faces = dict.fromkeys(["inner", "outer", "bottom", "top"], held(SQUARE))
    exact = analytic.solve(case(SQUARE, Layer(2, k=1), height=2, **faces))
    assert exact.flux(x=1, y=2)[1] == pytest.approx(-5 * math.pi / math.tanh(math.pi), rel=1e-13)
    rates = exact.heat_rates()
    assert rates["top"] == pytest.approx(20 / math.tanh(math.pi), rel=1e-10)
    assert sum(rates.values()) == pytest.approx(0, abs=1e-9)
    assert exact.extremes().max.place == pytest.approx({"r": 1, "y": 2})


def test_forms_that_are_zero_over_zero_at_the_centre_or_the_start():
    mode = "sin(pi*r)/r*exp(-pi**2*t)"
    start = Transient("sin(pi*r)/r", [0.1])
    ball = analytic.solve(case(mode, shape="sphere", outer=held(0), transient=start))
    assert ball.temperature(0, t=0.1) == pytest.approx(math.pi * math.exp(-0.1 * math.pi**2))
    far = held("erfc(1/(2*sqrt(t + 1e-300)))")
    step = case("erfc(x/(2*sqrt(t)))", inner=held(1), outer=far, transient=Transient(0, [1]))
    assert analytic.solve(step).flux(0, t=1)[0] == pytest.approx(1 / math.sqrt(math.pi))


def test_a_contact_and_a_form_that_switches_there():
    layers = Layer(1, k=1, contact_resistance=1), Layer(1, k=2)
    for form in (["x", "1.5 + x/2"], "where(x < 1, x, 1.5 + x/2)"):
        exact = analytic.solve(case(form, *layers, inner=held(0), outer=held(2.5)))
        assert exact.temperature([1, 1 + 1e-12]) == pytest.approx([1, 2])


def test_a_bounded_singularity_is_allowed():
    form = "r**(2/3)*sin(2*azimuth/3)"
    sides = {"start": held(0), "end": held(0), "outer": held(form)}
    exact = analytic.solve(case(form, shape="cylinder", sector=270, **sides))
    assert exact.temperature(0.125, azimuth=0.75 * math.pi) == pytest.approx(0.25)
    assert exact.heat_rates()["outer"] == pytest.approx(2)
    assert math.isnan(exact.flux(0, azimuth=1)[0])
    plane = "r*sin(azimuth)"
    sides = dict.fromkeys(sides, held(plane))
    smooth = analytic.solve(case(plane, shape="cylinder", sector=270, **sides))
    assert smooth.flux(0, azimuth=0) == pytest.approx((0, -1))


def test_the_estimate_covers_a_residual_that_just_passes():
    heated = Layer(1, k=1, generation=2 * (1 + 5e-10))
    exact = analytic.solve(case("1 - x**2", heated, outer=held(0)))
    assert 5e-10 <= exact.error_estimate(0) < 1e-8


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (case("x**2", outer=held(1)), "heat equation in layer 1: the residual is 2 W/m³ at r ="),
        (case("x + 1e-7*x**2", inner=held(0), outer=held(1 + 1e-7)), "heat equation"),
        (
            case("x", inner=held(0), outer=held(1.001)),
            r"\[outer\]: the residual is -0.001 K at r = 1 m",
        ),
        (case("x", outer=held(1)), r"\[inner\]: the residual is 1 W/m²"),
        (
            case("x", inner=held(0), outer=Boundary(h=2, ambient=2)),
            r"\[outer\]: the residual is 1 W",
        ),
        (case("x", ONE, Layer(1, k=2), inner=held(0), outer=held(2)), "flux between layer 1 and"),
        (case(1, outer=held(1), transient=Transient(0, [1])), "initial temperature"),
        (case("1/r", shape="sphere", outer=held(1)), "is infinite at r = 0"),
        (case("1e-3*log(r)", shape="cylinder", outer=held(0)), "is infinite at r = 0"),
        (case("log(tan(theta/2))", shape="sphere", inner_radius=1, outer=held(0)), "is infinite"),
        (case("y/(x**2 + y**2)", height=1, bottom=held(0)), "is infinite at x = .* y = "),
        (case("log((x - 0.5)**2 + (y - 0.5)**2)", height=1, top=held(0)), "at x = 0.5 m, y = 0.5"),
        (case("abs(x - 0.3)", inner=held(0.3), outer=held(0.7)), "makes the flux jump by 2"),
        (
            case("x", Layer(1, k=1, k_factor="1 + (x > 0.3)"), inner=held(0), outer=held(1)),
            "makes the flux jump by 1",
        ),
        (
            case("0", Layer(1, k=1, generation="exp(-((x - 0.371)/1e-3)**2)"), outer=held(0)),
            "heat equation",
        ),
        (
            case(
                "exp(-x**2/(4*t))/sqrt(t)",
                outer=held("exp(-1/(4*t + 1e-99))/sqrt(t + 1e-99)"),
                transient=Transient(0, [1]),
            ),
            "is infinite at r = .* t = ",
        ),
    ],
)
def test_a_wrong_closed_form_is_refused_with_place_and_size(problem, words):
    with pytest.raises(InputError, match=rf"^\[exact\]: .*{words}"):
        analytic.solve(problem)


def test_a_later_time_is_checked_when_it_is_asked_for():
    heated = replace(ONE, generation="t < 2")
    exact = analytic.solve(case("t", heated, transient=Transient(0, [1])))
    assert exact.temperature(0.5, t=1.5) == pytest.approx(1.5)
    with pytest.raises(InputError, match="heat equation"):
        exact.temperature(0.5, t=3)


def test_a_level_that_nothing_fixes_is_no_solution():
    with pytest.raises(NoSolutionError, match="no unique steady state"):
        analytic.solve(case(5))


@pytest.mark.parametrize(
    ("form", "words"),
    [
        (lambda r: r, "has to be an expression"),
        (["x", "x"], "lists 2 fields"),
        ("T", "not known here"),
    ],
)
def test_bad_closed_forms(form, words):
    with pytest.raises(InputError, match=words):
        case(form, outer=held(0))


def test_a_changed_case_never_keeps_a_stale_closed_form():
    assert Change(replace(SHELL, outer=held(5))).case.exact is None
    assert "exact" not in plain_case(SHELL)
    plan = {"case": SHELL, "sweep": {"inner.temperature": [1, 2]}}
    right, stale = studies.study(plan, jobs=1).outcomes
    assert right.values["max T (K)"] == 1
    assert "does not satisfy the condition on [inner]" in stale.failure
    _, solved = studies.study(plan | {"set": {"exact.temperature": "none"}}, jobs=1).outcomes
    assert solved.values["max T (K)"] == pytest.approx(2)
