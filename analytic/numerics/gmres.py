"""GMRES (Saad and Schultz), for systems that take a handful of iterations.

SciPy's spends longer on each iteration than the steady series does on its whole Jacobian.
"""

import math
from collections.abc import Callable

import numpy as np

from ...problem.arrays import Array

# These bound memory and time.
_RESTART = 60
_MOST_CYCLES = 3


def solve(apply: Callable[[Array], Array], b: Array, tol: float) -> Array:
    """Return x for which the 2-norm of apply(x) - b is below ``tol``, or the best x found."""
    x, converged = _cycle(apply, b, tol)
    for _ in range(_MOST_CYCLES - 1):
        if converged:
            break
        correction, converged = _cycle(apply, b - apply(x), tol)
        x += correction
    return x


def _cycle(apply: Callable[[Array], Array], b: Array, tol: float) -> tuple[Array, bool]:
    """Return the best x among b, A b, A^2 b ..., and whether it meets the tolerance.

    Arnoldi's process gives an orthonormal basis V of those, with A V_k = V_(k+1) H. The residual is
    what of b lies outside the range of H. If z H = 0 and z_0 = 1, its norm is therefore |b| / |z|.
    """
    size = math.sqrt(b @ b)
    if size <= tol:
        return np.zeros_like(b), True
    basis = np.empty((_RESTART + 1, len(b)))
    basis[0] = b / size
    hessenberg = np.zeros((_RESTART + 1, _RESTART))
    z = np.zeros(_RESTART + 1)
    z[0] = 1
    for count in range(1, _RESTART + 1):
        image = apply(basis[count - 1])
        column = hessenberg[: count + 1, count - 1]
        for _ in range(2):  # a second pass removes what rounding left of the first
            overlaps = basis[:count] @ image
            image = image - overlaps @ basis[:count]
            column[:count] += overlaps
        column[count] = math.sqrt(image @ image)
        if not math.isfinite(column[count]):
            return np.full_like(b, np.nan), True
        column[count] = max(column[count], 1e-100)  # zero means that the solution is exact
        z[count] = -(z[:count] @ column[:count]) / column[count]
        converged = size <= tol * math.sqrt(z @ z)
        if converged:
            break
        basis[count] = image / column[count]

    # H weights = |b| (e_0 - z / |z|^2). Without its first row, that system is triangular.
    target = -size / (z @ z) * z[1 : count + 1]
    weights = np.linalg.solve(hessenberg[1 : count + 1, :count], target)
    return np.asarray(weights @ basis[:count]), converged
