"""A quick solver for linearised equations whose coefficients hardly vary along the layers.

With each coefficient replaced by its mean over s, the Jacobian is a sum of tensor products,

    R x M + N x K,

with R banded and N diagonal in r, and the mass M and the stiffness K in s. In the eigenvectors of
K v = lambda M v it falls apart into one banded matrix R + lambda N for each. That is some thirty
times quicker to factorise than the whole, and exact for a field of r alone. Where the rows are few,
R is diagonalised too, and a solve is four products of small matrices.

Newton's method converges to the same result with an approximate solver, if more slowly. So the
mismatch is measured, and where it is too large the sparse factorisation takes over.
"""

import numpy as np
from scipy.linalg import lapack, svd

from ...problem.arrays import Array
from .grid import Grid
from .jacobian import Jacobian, SingularError, Solver, blocks

# These affect only speed.
_PROBES = 3  # rounds of the power method that measures the mismatch
_FILM_DRIFT = 0.02  # the change in a side's film at which the eigenvectors are found again
_RETRY_AFTER = 3  # sparse factorisations, before the quick solver is tried again
_MOST_DIAGONALISED = 160  # rows; the cost rises as their cube
_MOST_ROWS_PER_MODE = 2.5
_EIGENVALUE_ROUNDING = 1e-14  # of the largest one, with a margin of about fifty


class Factoriser:
    """Factorises the Jacobians on one grid, by the quicker way that serves.

    Args:
        grid: The grid.
        mismatch: The largest share of an error that one solve may leave.
    """

    def __init__(self, grid: Grid, mismatch: float) -> None:
        self._grid = grid
        self._mismatch = mismatch
        self._shares = grid.strips / grid.strips.sum()  # by transverse point
        self._mass = np.bincount(grid.columns.ravel(), self._shares)  # by column
        self._modes: tuple[Array, Array, Array] | None = None  # films, eigenvalues, eigenvectors
        self._probe = np.random.default_rng(0).random(len(grid.free))
        self._waiting = 0

        # Where each entry of R goes in LAPACK's band storage, if both its nodes are free.
        start, stop = grid.free_rows.start, grid.free_rows.stop
        i, j = np.broadcast_arrays(grid.rows[:, :, None] - start, grid.rows[:, None] - start)
        self._height = stop - start
        self._band_size = 3 * grid.degree + 1
        self._in_band = (np.minimum(i, j) >= 0) & (np.maximum(i, j) < self._height)
        self._band_places = (j * self._band_size + 2 * grid.degree + i - j)[self._in_band]

    def __call__(self, jacobian: Jacobian) -> Solver:
        """Return a solver, or raise `SingularError`."""
        if self._grid.problem.radial:
            return self._separated(jacobian)
        if self._waiting == 0:
            try:
                solve = self._separated(jacobian)
                if self._serves(jacobian, solve):
                    return solve
            except SingularError:
                pass
            self._waiting = _RETRY_AFTER
        self._waiting -= 1
        return jacobian.factorise()

    def _serves(self, jacobian: Jacobian, solve: Solver) -> bool:
        """Find the error that ``solve`` reduces least, by the power method, and judge by that."""
        error = self._probe
        for _ in range(_PROBES):
            error = error - solve(jacobian.apply(error))
            left = float(np.abs(error).max())
            if not self._mismatch**2 < left < np.inf:
                return left < self._mismatch
            error /= left
        return left < self._mismatch

    def _separated(self, jacobian: Jacobian) -> Solver:
        grid = self._grid
        rows = grid.rows.ravel()
        # In the Kirchhoff variable, conduction does not vary along s. So scale the unknowns by f.
        factor = grid.collect(jacobian.factor * grid.volumes) / grid.collect(grid.volumes)
        factor = factor.reshape(grid.shape)
        scale = factor / (factor @ self._mass)[:, None]
        mean_factor = (jacobian.factor / scale.take(grid.nodes)) @ self._shares

        diagonal = jacobian.diagonal.reshape(grid.shape) / scale
        along = np.zeros(grid.shape[0])  # N
        films = np.zeros(2)
        if not grid.problem.radial:
            along = np.bincount(rows, jacobian.conductances[1].sum(axis=1) * mean_factor)
            side_films = jacobian.side_films / scale[:, [0, -1]].T
            diagonal[:, [0, -1]] -= side_films.T
            films = np.maximum(side_films.sum(axis=1) / along.sum(), 0)
        eigenvalues, vectors = self._transverse_modes(films)

        columns = grid.free_columns
        mean_diagonal = diagonal[:, columns].sum(axis=1) / self._mass[columns].sum()
        band = self._radial_band(jacobian, mean_factor)
        band[:, 2 * grid.degree] += mean_diagonal[grid.free_rows]
        along = along[grid.free_rows]
        solve_modes = None
        if not jacobian.drifts and _pays_to_diagonalise(len(band), len(eigenvalues)):
            solve_modes = _diagonalised(band, along, eigenvalues, self._mismatch)
        solve_modes = solve_modes or _banded(band, along, eigenvalues)
        unscale = 1 / scale[grid.free_rows, columns]

        def solve(heat: Array) -> Array:
            by_mode = vectors.T @ heat.reshape(unscale.shape).T
            return np.asarray(solve_modes(by_mode).T @ vectors.T * unscale).ravel()

        return solve

    def _radial_band(self, jacobian: Jacobian, mean_factor: Array) -> Array:
        """Return conduction and contacts in R, by (free row, place in its column of the band)."""
        grid = self._grid
        shape = grid.rows.shape
        conductance = jacobian.conductances[0].sum(axis=1).reshape(shape)
        drift = None
        if jacobian.drifts:
            drift = jacobian.drifts[0].sum(axis=1).reshape(shape)
        matrices = blocks(grid.radial.slopes, conductance, mean_factor.reshape(shape), drift)
        size = self._height * self._band_size
        band = np.bincount(self._band_places, matrices[self._in_band], size)
        band = band.reshape(self._height, self._band_size)

        contacts = jacobian.contacts
        inner = contacts.inner_nodes[:, 0] // grid.shape[1] - grid.free_rows.start
        across = contacts.conductances.sum(axis=1)
        middle = 2 * grid.degree
        band[inner, middle] += across
        band[inner + 1, middle] += across
        band[inner, middle + 1] -= across
        band[inner + 1, middle - 1] -= across
        return np.asarray(band, dtype=float)

    def _transverse_modes(self, films: Array) -> tuple[Array, Array]:
        """Return the eigenvalues, and the eigenvectors by (free column, mode), with V' M V = 1.

        K is G' G, where G takes weighted slopes. On graded panels its eigenvalues span twenty
        decades, and only the singular values of G, which span ten, keep the small ones accurate.
        """
        grid = self._grid
        if grid.problem.radial:
            return np.zeros(1), np.ones((1, 1))
        if self._modes is None or not np.allclose(films, self._modes[0], _FILM_DRIFT, 0):
            identity = np.eye(grid.shape[1])
            slopes = grid.transverse.differentiate(identity[grid.columns.ravel()])
            on_sides = np.sqrt(films)[:, None] * identity[[0, -1]]
            weighted = np.vstack([np.sqrt(self._shares)[:, None] * slopes, on_sides])
            root_mass = np.sqrt(self._mass[grid.free_columns])
            _, singular, right = svd(weighted[:, grid.free_columns] / root_mass, False)
            self._modes = (films, singular**2, right.T / root_mass[:, None])
        return self._modes[1:]


# Two ways to solve (R + lambda N) x = b for every lambda. R is in LAPACK's band storage, by (row,
# place in its column), N is ``along``, and x and b are by (mode, row).


def _banded(band: Array, along: Array, eigenvalues: Array) -> Solver:
    """Factorise all the banded matrices, as the blocks of a single one."""
    width = band.shape[1] // 3
    bands = np.tile(band, (len(eigenvalues), 1, 1))
    bands[:, :, 2 * width] += eigenvalues[:, None] * along
    lu, pivots, failed = lapack.dgbtrf(
        bands.reshape(-1, band.shape[1]).T, width, width, overwrite_ab=True
    )
    if failed:
        raise SingularError("a pivot is zero")

    def solve(b: Array) -> Array:
        x, _ = lapack.dgbtrs(lu, width, width, b.ravel(), pivots, overwrite_b=True)
        return np.asarray(x.reshape(b.shape))

    return solve


def _pays_to_diagonalise(rows: int, modes: int) -> bool:
    return 1 < rows <= min(_MOST_DIAGONALISED, _MOST_ROWS_PER_MODE * modes) and modes > 1


def _diagonalised(band: Array, along: Array, eigenvalues: Array, mismatch: float) -> Solver | None:
    """Use the eigenvectors of R v = mu N v, unless their rounding would exceed the ``mismatch``.

    R is not symmetric where f jumps from layer to layer, but D^-1 R D is, for the diagonal D that
    makes the two entries between each pair of neighbouring rows equal.
    """
    width = band.shape[1] // 3
    lower = band[:, 2 * width :]  # R[j + k, j], by (j, k)
    above = band[1:, 2 * width - 1]  # R[j, j + 1]
    with np.errstate(all="ignore"):
        D = np.append(1, np.sqrt(lower[:-1, 1] / above).cumprod())
        root = np.sqrt(along)
        # The lower band of N^-1/2 D^-1 R D N^-1/2. Beyond the last row, R has zeros.
        rows = np.minimum(np.arange(len(band))[:, None] + np.arange(width + 1), len(band) - 1)
        symmetric = lower * (D / root)[:, None] / (D * root)[rows]
    if not np.isfinite(symmetric).all():
        return None
    mu, vectors, failed = lapack.dsbevd(symmetric.T, lower=True)
    sums = eigenvalues[:, None] + mu
    if failed or _EIGENVALUE_ROUNDING * np.abs(mu).max() >= mismatch * np.abs(sums).min():
        return None
    to_eigenvectors = vectors / (D * root)[:, None]
    from_eigenvectors = vectors.T * (D / root)
    return lambda b: np.asarray((b @ to_eigenvectors / sums) @ from_eigenvectors)
