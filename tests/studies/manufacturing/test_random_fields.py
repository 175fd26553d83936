"""For random manufactured fields, the reference solved from the derived data returns the field.

SymPy derives the data, and the reference never sees the field, so each checks the other.
"""

from dataclasses import replace

import numpy as np
import pytest

from shellheat import analytic
from shellheat.problem import Boundary, Layer, Problem, Transient
from shellheat.studies.manufacturing.derivation import derive

# Each body, and a function of its second coordinate that is smooth all over it.
BODIES = [
    ({"shape": "wall"}, None),
    ({"shape": "cylinder"}, None),
    ({"shape": "sphere"}, None),
    ({"shape": "sphere", "inner_radius": 0.4}, "cos(theta)"),
    ({"shape": "hemisphere", "inner_radius": 0.4}, "cos(theta)"),
    ({"shape": "wall", "height": 0.7}, "sin(2*y + 1)"),
    ({"shape": "cylinder", "height": 0.7}, "sin(2*z + 1)"),
    ({"shape": "cylinder", "inner_radius": 0.4}, "sin(azimuth + 1)"),
    ({"shape": "cylinder", "inner_radius": 0.4, "sector": 100}, "sin(azimuth + 1)"),
]
LAWS = [
    {},
    {"beta": 1e-3},
    {"k_factor": "exp(-r**2)"},
    {"k_factor": "(1 + r**2)*sqrt(T/400)", "c_factor": "1 + (T/500)**2"},
    {"generation": "30*(300 - T)", "c_factor": "1 + r**2"},
]
FACES = [
    Boundary(temperature=0),
    Boundary(h=8, ambient=0),
    Boundary(h="T/50", ambient=300, flux=0),
    Boundary(emissivity="0.5 + T/2000", surroundings=300, flux=0),
    Boundary(flux=0),
]


def random_case(seed):
    """Return a problem and a field. Transients have one coordinate, which keeps them quick."""
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    def between(low, high):
        return round(random.uniform(low, high), 2)

    keys, along = BODIES[seed % len(BODIES)]
    layers = [
        Layer(
            between(0.2, 0.5), k=between(1, 5), density=2, specific_heat=between(1, 9), **pick(LAWS)
        )
        for _ in range(pick([1, 2]))
    ]
    if len(layers) == 2:
        layers[0] = replace(layers[0], contact_resistance=pick([0, 0.05]))
    field = f"{between(10, 40)}*cos({between(1, 3)}*resistance)"
    transient = None
    if along:
        field += f"*(1 + {between(0.2, 0.8)}*{along})"
    elif pick([True, True, False]):
        field += f"*(1 + {between(0.2, 0.8)}*sin({between(1, 3)}*t))"
        transient = Transient(0, [1])
    problem = Problem(layers=layers, transient=transient, **keys)
    faces = {side.name: pick(FACES) for side in problem.geometry.sides}
    faces["outer"] = pick(FACES[:-1])  # so that something ties the body down
    return replace(problem, **faces), f"400 + {field}"


@pytest.mark.filterwarnings("ignore::shellheat.problem.AccuracyWarning")
@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 54))]
)
def test_the_reference_returns_the_field_within_its_estimate(seed):
    problem, field = random_case(seed)
    made = derive(problem, [field]).problem
    exact, solved = analytic.solve(made), analytic.solve(replace(made, exact=None))
    assert solved.method.kind != exact.method.kind == "closed form"

    random = np.random.default_rng(seed)
    at = {
        c.name: np.append(random.uniform(c.low, c.high, 40), [c.low, c.high])
        for c in made.geometry.coordinates
    }
    at["t"] = max(made.times, default=None)
    error = np.abs(solved.temperature(**at) - exact.temperature(**at))
    estimate = solved.error_estimate(**at)
    assert np.all(error <= estimate + exact.error_estimate(**at))
    assert estimate.max() < 1e-3
