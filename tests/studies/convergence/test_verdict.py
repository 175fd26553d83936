"""The rules of the verdict, on errors that are made up."""

import numpy as np
import pytest

from shellheat.studies.convergence.levels import Criteria, Level
from shellheat.studies.convergence.projection import Projection
from shellheat.studies.convergence.richardson import extrapolate
from shellheat.studies.convergence.verdict import judge


@pytest.mark.parametrize(
    ("errors", "more", "verdict", "words"),
    [
        ([6.4e-2, 8e-3, 1e-3], {}, "pass", "order 3.00"),
        ([1.6e-2, 4e-3, 1e-3], {}, "fail", "order 2.00"),
        ([6.4e-2, 8e-3, 1e-3, 9e-4], {}, "fail", "stalls"),
        ([1e-3, 1e-2, 1e-1], {}, "fail", "grows"),
        ([np.nan] * 3, {}, "fail", "not finite"),
        ([1, np.inf], {}, "fail", "not finite"),
        ([1e-13, 3e-13, 2e-13], {}, "pass", "exact"),
        ([0, 0, 0], {}, "pass", "exact"),
        ([1e-7, 4e-7, 2e-6], {}, "pass", "exact"),
        ([6.4e-4, 8e-5, 1e-5, 3e-6, 9e-6], {}, "pass", "down to rounding"),
        ([1.6e-4, 4e-5, 1e-5, 2.5e-6], {}, "fail", "order 2.00"),
        ([8e-3, 1e-3], {}, "inconclusive", "2 levels"),
        ([64, 8, 1], {}, "inconclusive", "could hide"),
        ([1.9e-2, 5.5e-3, 1e-3], {}, "inconclusive", "risen"),
        ([1e-3, 8e-3, 1e-3], {}, "inconclusive", "Only the last"),
        ([6.4e-2, 8e-3, 1e-3], {"uncertainty": 2e-4}, "inconclusive", "10 times"),
        ([6.4e-2, 8e-3, 1e-3], {"imbalance": 1e-3}, "fail", "not conserved"),
    ],
)
def test_the_rules(errors, more, verdict, words):
    levels = [Level(0.5**i, error, error, **more) for i, error in enumerate(errors)]
    result = judge(levels, Criteria(order=3, span=100, magnitude=400))
    assert result.verdict == verdict
    assert words in result.reason


@pytest.mark.parametrize(
    ("errors", "uncertainty", "verdict"),
    [
        ([3.2e-2, 6e-3, 1e-3], 3e-4, "pass"),
        ([1.3e-2, 3.6e-3, 1e-3], 3e-4, "inconclusive"),  # order 1.85, and at worst 1.64
        ([3.2e-2, 6e-3, 1e-3], 6e-4, "inconclusive"),
        ([1e-3, 1e-3, 1e-3], 3e-4, "inconclusive"),
    ],
)
def test_uneven_errors_near_the_uncertainty_have_to_pass_at_worst(errors, uncertainty, verdict):
    levels = [Level(0.5**i, e, e, uncertainty=uncertainty) for i, e in enumerate(errors)]
    assert judge(levels, Criteria(2, 100, 400, uneven=True)).verdict == verdict


def test_a_fitted_order_does_not_hide_a_stall():
    levels = [Level(0.5**i, e, e) for i, e in enumerate([10, 1e-1, 1e-3, 1e-3, 1e-3])]
    assert judge(levels, Criteria(2, 100, 400, uneven=True)).verdict == "fail"


def test_richardson_on_uneven_refinement():
    h = [0.3, 0.17, 0.1]
    found = extrapolate("T", h, [5 + 2 * x**1.7 for x in h], 5.0)
    assert (found.order, found.extrapolated, found.gci) == pytest.approx((1.7, 5, 2.5 * 0.1**1.7))
    assert found.covered
    assert extrapolate("T", h, [1, 3, 2], 2.0).gci is None


def signed(error, sizes=(4, 2, 1), **more):
    """Judge levels whose error is a constant field, ``error(h)``, where order 2 is expected."""
    levels = [
        Level(h, abs(e), abs(e), projection=Projection(np.array([[e]]), np.eye(1)), **more)
        for h in sizes
        if (e := error(h))
    ]
    return judge(levels, Criteria(order=2, span=1e4, magnitude=1e4))


@pytest.mark.parametrize("sizes", [(4, 2, 1), (3, 1.5, 1), (5, 4, 2, 1)])
@pytest.mark.parametrize("fault", [-0.6, 0.5, -1.5, 3])
def test_the_limit_of_the_error_is_the_fault(sizes, fault):
    result = signed(lambda h: fault + h**2, sizes)
    assert result.verdict == "fail"
    assert result.limit.estimate == pytest.approx(abs(fault))


def test_a_fault_that_cancels_the_error_raises_the_order_and_still_fails():
    result = signed(lambda h: h**2 - 0.6)
    assert result.observed_order == pytest.approx(np.log2(3.4 / 0.4))
    assert (result.verdict, "tends to 0.6 K" in result.reason) == ("fail", True)


@pytest.mark.parametrize(
    "error",
    [lambda h: h**2 + 0.2 * h**3, lambda h: h**2 - 0.02 * h**4, lambda h: h**1.8, lambda h: h**4],
)
def test_further_terms_and_higher_orders_are_no_fault(error):
    assert signed(error).verdict == "pass"


@pytest.mark.parametrize(("fault", "passes"), [(0, True), (0.5, False), (-0.5, False)])
def test_meshes_may_show_their_own_order_above_a_cap(fault, passes):
    errors = {h: 1e-2 * (fault + h**2) for h in (4, 2, 1)}
    levels = [
        Level(h, e, e, projection=Projection(np.array([[e]]), np.eye(1))) for h, e in errors.items()
    ]
    assert (judge(levels, Criteria(1.3, 100, 400)).verdict == "pass") == passes


def test_a_tiny_steady_fault_neither_passes_nor_accuses():
    assert signed(lambda h: 1e-4 * (h**2 + 2)).verdict == "inconclusive"


def test_a_fault_does_not_hide_behind_a_higher_order():
    assert signed(lambda h: h**4 + 1).verdict == "fail"


@pytest.mark.parametrize(("more", "verdict"), [({}, "fail"), ({"scatter": 0.12}, "inconclusive")])
def test_uncertain_sizes_turn_an_accusation_into_doubt(more, verdict):
    result = signed(lambda h: h**1.5, **more)
    assert result.verdict == verdict
    assert ("Add a level" in result.reason) == (verdict == "inconclusive")
