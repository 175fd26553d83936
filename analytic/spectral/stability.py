"""Whether a small disturbance of the field grows, and how fast.

Only heat that rises with T can make one grow. Split the Jacobian into J = A - F, where the diagonal
F holds that feedback. A has a maximum principle, so A^-1 F is a positive operator, with a largest
eigenvalue nu and positive eigenvectors, and the field is stable just if nu < 1. The solution of
J w = F 1 is 1 + w = (1 - A^-1 F)^-1 1. So w is nowhere negative if nu < 1. Otherwise the mean of
1 + w, weighted by the left eigenvector, is 1 / (1 - nu), and w is below -1 somewhere. One solve
therefore decides, with a wide gap between the two outcomes, however many modes are unstable.
"""

import numpy as np

from ...problem.arrays import Array
from .jacobian import Jacobian, SingularError, Solver
from .separable import Factoriser

EXACT = 1e-5  # the mismatch that is allowed to the solver in this test
_MIDDLE_OF_GAP = -0.5
_INVERSE_ITERATIONS = 12  # empirical; the rate only has to size an allowance


def stable_solver(jacobian: Jacobian, factorise: Factoriser) -> Solver | None:
    """Return the solver of a Jacobian under which all disturbances decay; None for any other."""
    try:
        solve = factorise(jacobian)
    except SingularError:
        return None
    feedback = jacobian.feedback[jacobian.grid.free]
    if feedback.any() and not solve(feedback).min() > _MIDDLE_OF_GAP:
        return None
    return solve


def growth_rate(jacobian: Jacobian, capacity: Array, factorise: Factoriser, guess: float) -> float:
    """Return the rate, in 1/s, of the disturbance that grows fastest; 0 if none grows.

    It is found by inverse iteration, with a shift above it that starts from a positive ``guess``.
    """
    if not jacobian.feedback.any() or stable_solver(jacobian, factorise):
        return 0.0
    shift = guess
    while not (solve := stable_solver(jacobian.plus(shift * capacity), factorise)):
        shift *= 2
    free_capacity = capacity[jacobian.grid.free]
    mode = np.ones_like(free_capacity)
    for _ in range(_INVERSE_ITERATIONS):
        mode = solve(free_capacity * mode / mode.max())
    return max(shift - 1 / float(mode.max()), 0.0)
