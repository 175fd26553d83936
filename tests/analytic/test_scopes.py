"""No reference method ignores a key that it has not declared."""

from dataclasses import dataclass, replace

import pytest
from support import UNIT, held, slab

from shellheat import analytic
from shellheat.problem import Boundary, Fin, InputError, Layer


@dataclass(frozen=True)
class MeltingLayer(Layer):
    latent_heat: float | None = None


@dataclass(frozen=True, kw_only=True)
class RadiatingFin(Fin):
    emissivity: float | None = None


FILM = Boundary(h=1, ambient=0)
CALLS = {
    "steady series": (analytic.solve, None, {}),
    "Newton's method": (analytic.solve, None, {"beta": 0.1}),
    "transient series": (analytic.solve, 0, {}),
    "fixed terms": (lambda problem: analytic.solve(problem, terms=3), 0, {}),
    "spectral": (lambda problem: analytic.solve(problem, tol=1e-2), 0, {"beta": 0.1}),
    "frozen": (lambda problem: analytic.frozen_diffusivity(problem, 0), 0, {}),
    "eigenvalues": (analytic.eigenvalues, None, {}),
    "network": (analytic.resistance_network, None, {}),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_new_key_on_a_layer_is_refused_by_name(name):
    call, initial, law = CALLS[name]
    problem = slab(held(1), FILM, initial)
    layer = MeltingLayer(1, **UNIT, **law)
    call(replace(problem, layers=[layer]))
    with pytest.raises(InputError, match="layer 1: latent_heat"):
        call(replace(problem, layers=[replace(layer, latent_heat=3e5)]))


def test_a_new_key_on_a_fin_is_refused_by_name():
    sizes = {"shape": "pin", "length": 0.1, "diameter": 0.01}
    fin = RadiatingFin(**sizes, k=1, h=1, base_temperature=400, ambient=300, emissivity=0.9)
    with pytest.raises(InputError, match="emissivity"):
        analytic.solve(fin)


@pytest.mark.parametrize("initial", [None, 0])
@pytest.mark.parametrize(
    ("outer", "layer"),
    [
        (replace(FILM, emissivity=0, surroundings=300), {}),
        (FILM, {"beta": 0}),
        (Boundary(h=0, ambient=300), {"beta": 0.1, "constant_diffusivity": True}),
    ],
)
def test_a_key_of_zero_leaves_the_series_exact(outer, layer, initial):
    assert analytic.solve(slab(held(1), outer, initial, **layer)).method.kind == "exact series"


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (slab(held(1), None, 0), {"method": "spectral", "terms": 3}, "terms = 3: needs the series"),
        (slab(held(1), FILM, 0, beta=1), {"terms": 3}, r"convection with k\(T\) has no series"),
    ],
)
def test_a_method_that_does_not_fit_is_refused(problem, options, message):
    with pytest.raises(InputError, match=message):
        analytic.solve(problem, **options)
