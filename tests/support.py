"""Problems and random stacks that several test files use."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from shellheat import studies
from shellheat.problem import Boundary, Layer, Problem, Transient

ROOT = Path(__file__).parent.parent
UNIT = {"k": 1.0, "density": 1.0, "specific_heat": 1.0}


def held(value):
    return Boundary(temperature=value)


def varied(name, layers=None, **changes):
    """A bundled case, with keys changed in every layer and in the problem."""
    problem = studies.case(name)
    stack = [replace(layer, **(layers or {})) for layer in problem.layers]
    return replace(problem, layers=stack, **changes)


def heated(q0, **more):
    return Boundary(flux=f"{q0}*2*pi*0.36**2*(1 + 0.5*sin(theta))", **more)


def slab(inner=None, outer=None, initial=None, times=(1.0,), thickness=1.0, **layer):
    """A wall of unit properties."""
    return Problem(
        shape="wall",
        layers=[Layer(thickness, **(UNIT | layer))],
        inner=inner,
        outer=outer,
        transient=None if initial is None else Transient(initial, times),
    )


def covered(solution, expected, *point, t=None, slack=0.0, within=None):
    """Assert that the estimate covers the true error, and that it meets the tolerance.

    ``slack`` is the uncertainty of ``expected``. A test that cannot meet the tolerance on purpose
    (beside a kink, or with few terms) gives its own bound on the estimate as ``within``, in K.
    """
    error = np.abs(solution.temperature(*point, t=t) - expected)
    estimate = solution.error_estimate(*point, t=t)
    bound = solution.tol if within is None else within
    assert np.all(error <= estimate + slack), f"an error of {error.max():.3g} K is not covered"
    assert np.all(estimate <= bound), f"the estimate {estimate.max():.3g} K is above {bound:.3g} K"


def logs(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.exp(x)))


@st.composite
def stacks(draw, contrast=100.0, generation=False, most=4):
    layers, count = [], draw(st.integers(1, most))
    for index in range(count):
        k = draw(logs(0.2, 0.2 * contrast))
        contact = index < count - 1 and draw(st.booleans())
        layers.append(
            Layer(
                draw(logs(0.01, 0.1)),
                k_radial=k,
                k_polar=k * draw(logs(0.05, 20)),
                density=draw(logs(300, 8000)),
                specific_heat=800,
                contact_resistance=draw(logs(1e-4, 0.1)) if contact else 0,
                generation=draw(st.sampled_from([0, 3e4, "4e4*r"])) if generation else 0,
            )
        )
    return layers


SMOOTH = st.sampled_from(["1", "cos(theta)", "cos(theta)**2", "exp(cos(theta))/3"])


@st.composite
def faces(draw, flux=True):
    shape = draw(SMOOTH)
    options = [
        held(f"330 + 40*{shape}"),
        Boundary(h=draw(logs(2, 2e3)), ambient=f"300 + 50*{shape}"),
    ]
    return draw(st.sampled_from(options + [Boundary(flux=f"900*{shape}")] * flux))


@st.composite
def spheres(draw, sources=True, **options):
    """Hollow and solid spheres with smooth data."""
    radius = draw(st.one_of(st.just(0.0), logs(0.02, 1)))
    return Problem(
        shape="sphere",
        inner_radius=radius,
        layers=draw(stacks(generation=sources, **options)),
        inner=draw(faces(flux=sources)) if radius else None,
        outer=draw(faces(flux=False)),
    )
