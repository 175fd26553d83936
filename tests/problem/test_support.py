"""A method supports what it declares, and nothing else."""

from dataclasses import dataclass, replace
from functools import partial

import pytest

from shellheat import analytic, fem
from shellheat.problem import Boundary, Fin, InputError, Layer, Problem, Transient, support
from shellheat.problem.input.expression import Expression
from shellheat.problem.support import Support, declare, features
from shellheat.studies import bundled

DOME = Problem(
    shape="hemisphere",
    inner_radius=1,
    layers=[Layer(1, k=1), Layer(1, k=2, generation="r", contact_resistance=0)],
    outer=Boundary(h=5, ambient="300 + cos(theta)"),
    base=Boundary(temperature=0),
)
PLAIN = support.BODIES | support.STACK


@dataclass(frozen=True)
class PorousLayer(Layer):
    porosity: float = 0.0


@dataclass(frozen=True)
class PulsedLayer(Layer):
    """Its conductivity may depend on the time, which no method knows."""

    def __post_init__(self):
        super().__post_init__()
        object.__setattr__(self, "k_factor", Expression("2 + sin(t)", ("r", "t")))


@dataclass(frozen=True, kw_only=True)
class WetBoundary(Boundary):
    evaporation: float | None = None


@pytest.mark.parametrize("solve", [analytic.solve, fem.solve])
@pytest.mark.parametrize(
    ("kind", "face", "transient", "words"),
    [
        (partial(PorousLayer, porosity=0.3), Boundary, None, "layer 1: porosity"),
        (partial(PorousLayer, porosity=0.3), Boundary, Transient(0, [1]), "layer 1: porosity"),
        (PulsedLayer, Boundary, Transient(0, [1]), "layer 1: k_factor that varies with t"),
        (Layer, partial(WetBoundary, evaporation=1), None, r"\[outer\]: evaporation"),
    ],
)
def test_the_solvers_refuse_a_new_key_or_variable(solve, kind, face, transient, words):
    layer = kind(1, k=1, density=1, specific_heat=1)
    wall = Problem(shape="wall", layers=[layer], outer=face(temperature=0), transient=transient)
    with pytest.raises(InputError, match=f"does not support {words}"):
        solve(wall)


def test_features_follow_from_the_keys_the_variables_the_sides_and_the_shape():
    assert {feature.name for feature in features(DOME)} == {
        "geometry.shape(hemisphere)",
        "geometry.inner_radius",
        "layers.thickness",
        "layers.k",
        "layers.generation",
        "layers.generation(r)",
        "outer.h",
        "outer.ambient",
        "outer.ambient(theta)",
        "base.temperature",
    }


def test_what_is_lacking_is_named_with_its_layer_or_face():
    constants = declare("layers", generation=[]) | declare(
        "outer", h=[], ambient=[], temperature=[]
    )
    method = Support("the method", PLAIN | constants)
    assert method.lacks(DOME) == [
        "layer 2: generation that varies with r",
        "[outer]: ambient that varies with theta",
        "[base]: temperature",
    ]
    with pytest.raises(InputError, match="the method does not support layer 2: generation"):
        method.require(DOME)


def test_shapes_tips_and_transients_are_features():
    layer = Layer(1, k=1, density=1, specific_heat=1)
    wall = Problem(shape="wall", layers=[layer], transient=Transient(0, [1]))
    assert Support("", support.STACK).lacks(wall) == [
        "[geometry]: shape = 'wall'",
        "[transient]: initial",
        "[transient]: times",
    ]
    pin = Fin(shape="pin", length=1, diameter=1, k=1, h=1, base_temperature=1, ambient=0)
    method = Support("", support.FINS - {"fin.tip(insulated)"})
    assert method.lacks(pin) == ["[fin]: tip = 'insulated'"]
    assert method.lacks(replace(pin, tip="convective")) == []


def test_a_new_key_counts_once_it_is_given():
    method = Support("", PLAIN)
    assert method.lacks(Problem(shape="wall", layers=[PorousLayer(1, k=1)])) == []
    porous = Problem(shape="wall", layers=[PorousLayer(1, k=1, porosity=0.3)])
    assert method.lacks(porous) == ["layer 1: porosity"]


def test_the_groups_cover_the_bundled_cases():
    groups = [group for group in vars(support).values() if isinstance(group, frozenset)]
    method = Support("", frozenset().union(*groups))
    for name in bundled.listing(bundled.CASES):
        assert method.lacks(bundled.case(name)) == []
