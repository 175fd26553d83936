"""scikit-fem beside dolfinx: two assemblies of the same discrete equations."""

import numpy as np
import pytest
from support import held, slab, varied

from shellheat import fem, meshes, studies
from shellheat.problem import Boundary, InputError, NoSolutionError


def assert_same(problem, **options):
    ours = fem.solve(problem, backend="scikit-fem", **options)
    theirs = fem.solve(problem, **options)
    assert ours.method.name == theirs.method.name.replace("dolfinx", "scikit-fem")
    for t, state in theirs.states.items():
        size = np.abs(state.values).max()
        assert ours.states[t].values == pytest.approx(state.values, abs=1e-8 * size)
        assert ours.heat_rates(t=t) == pytest.approx(state.rates, abs=1e-7 * state.gross)
        assert ours.imbalance(t=t) < 1e-9


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(
    "name",
    ["thesis-1", "wound-vessel", "heated-core", "dome", "space-tank", "fuel-rod", "nafems-t3"],
)
def test_both_backends_give_the_same_field(name, degree):
    assert_same(studies.case(name), degree=degree, level=0, steps=1)


def test_the_same_with_tilted_fibres_and_straight_sides():
    problem = varied("thesis-1", {"fibre_angle": 30, "fibre_model": "tilted"})
    assert_same(problem, mesh=meshes.build(problem, order=1, level=0), coupling=True)


@pytest.mark.parametrize("name", ["fin-annular", "fin-conical", "fin-held", "fin-infinite"])
def test_fins_pass_with_scikit_fem(name):
    result = studies.verify(studies.case(name), solver="scikit-fem")
    assert result.verdict == "pass"
    assert result.solution.method.name.startswith("scikit-fem")


def test_a_transient_passes_in_space_and_time():
    problem = slab(held(1), Boundary(h="2 + t", ambient=0), 0, [0.2])
    assert studies.verify(problem, solver="scikit-fem").verdict == "pass"


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_newton_does_not_depend_on_the_scale(scale):
    problem = slab(held(scale), Boundary(h=1, ambient=0), beta=1 / scale)
    solution = fem.solve(problem, backend="scikit-fem")
    assert solution.temperature(1.0) / scale == pytest.approx(np.sqrt(7) - 2, rel=1e-6)


def test_a_load_that_k_cannot_carry_is_refused():
    with pytest.raises(NoSolutionError, match="reaches zero"):
        fem.solve(slab(held(0), Boundary(flux=1), beta=-1), backend="scikit-fem")


def test_an_unknown_backend_is_refused():
    with pytest.raises(InputError, match="scikit-fem"):
        fem.solve(slab(held(0), held(1)), backend="scikitfem")
