"""How often the verdict is right, on solvers that are not ours and three coarse meshes."""

from collections import Counter

import numpy as np
import pytest
from scipy.linalg import solve_banded
from support import held, slab
from trial_solvers import Body, finite_volumes, line_elements, trial

from shellheat.studies import Result, grade

# For each kind of solver: the number of trials, and the least share of correct ones that pass.
# Coarse unstructured meshes are so noisy, above all at their nodes, that doubt is often honest.
TRIALS = {
    "finite volumes": (40, 0.9),
    "finite volumes, as points": (20, 0.9),
    "linear elements": (40, 0.9),
    "linear elements, as points": (20, 0.9),
    "linear elements of uneven size": (20, 0.9),
    "quadratic elements": (20, 0.9),
    "quadratic elements, as points": (20, 0.9),
    "polar finite volumes": (20, 0.9),
    "unstructured triangles": (20, 0.5),
    "unstructured curved triangles": (10, 0.5),
    "unstructured triangles, as points": (10, 0.0),
    "unstructured tetrahedra": (2, 0.0),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", TRIALS)
def test_faults_do_not_pass_and_correct_solvers_do_not_fail(kind):
    count, least_passing = TRIALS[kind]
    trials = [trial(kind, seed) for seed in range(count)]
    correct = Counter(graded.verdict for graded, _ in trials)
    faulty = Counter(graded.verdict for _, faults in trials for graded in faults)
    assert faulty.total() >= count
    assert faulty["pass"] <= 0.01 * faulty.total()
    assert correct["fail"] == 0
    assert correct["pass"] >= least_passing * count


@pytest.mark.parametrize("solver", [finite_volumes, line_elements])
@pytest.mark.parametrize("inner", [0.002, 0.01, 0.03])
@pytest.mark.parametrize("power", [1, 2])
def test_meshes_too_coarse_for_a_small_hole_do_not_fail(solver, inner, power):
    body = Body(power, (inner, 1.0), k=(2.0,), generation=(0.0,), h=(50.0,))
    graded = grade(body.problem(), [solver(body, cells) for cells in (4, 8, 16)])
    assert graded.verdict == "inconclusive", graded.reason


@pytest.mark.parametrize("time", [1e-5, 1e-4, 1e-3, 1e-2, 1e-1])
@pytest.mark.parametrize("first", [3, 8])
def test_meshes_too_coarse_for_a_sudden_start_do_not_fail(time, first):
    def backward_euler(n):
        steps = n * n // 2
        fourier = time / steps * n * n
        bands = np.outer([-fourier, 1 + 2 * fourier, -fourier], np.ones(n))
        bands[1, [0, -1]] += [fourier, -fourier]
        T = np.zeros(n)
        for _ in range(steps):
            T = solve_banded((1, 1), bands, T + 2 * fourier * np.eye(n)[0])
        return Result((np.arange(n) + 0.5) / n, T)

    wall = slab(held(1), None, initial=0, times=[time])
    graded = grade(wall, [backward_euler(first * 2**level) for level in range(3)])
    assert graded.verdict != "fail", graded.reason
