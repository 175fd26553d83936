"""The operators along x and their modes, which are most of the cost of a direct solve."""

import math
from functools import cached_property

import numpy as np
from scipy import linalg

from ...problem.arrays import Array
from .forms import Forms, Modes, diagonalise

_HIGHEST_EIGENVALUE = 1e14  # about; that of the panel next to a cap
_SHIFT_SHARE = 0.03  # empirical; below 1, since an error at the poles stays near them
_LEAST_SHIFT = 100.0  # which serves most problems, and costs no digit that counts


class Polar:
    """The operators in x, with a film on the base. `PolarStore.serving` explains the ``shift``."""

    def __init__(self, forms: Forms, base_film: float, shift: float) -> None:
        self._forms = forms
        self.shift = shift
        self._meridian = forms.meridian(base_film)
        self._meridian_matrix = self._meridian.matrix()
        self._modes: dict[float, Modes] = {}

    def matrix(self, mu: float) -> Array:
        """Return K + mu^2 S + mu E."""
        matrix = self._meridian_matrix + mu**2 * self._forms.hoop_matrix
        for end in self._forms.space.capped:
            matrix[end, end] += mu
        return matrix

    def modes(self, mu: float) -> Modes:
        """Return the modes of `matrix` and M."""
        if mu not in self._modes:
            parts = [self._find_modes(mu, basis) for basis in self._bases]
            self._modes[mu] = Modes(*(np.hstack(own) for own in zip(*parts, strict=True)))
        return self._modes[mu]

    @cached_property
    def _bases(self) -> list[Array]:
        """Sets of functions, by (node, function), that the operators do not couple.

        If the panels mirror about the equator, those are the odd and the even functions, which
        quarters the work. The last mode of the last set is the lowest.
        """
        space = self._forms.space
        nodes = np.eye(space.polar.size)
        if space.body.base or not np.array_equal(space.x_edges, -space.x_edges[::-1]):
            return [nodes[:, self._forms.free]]
        size = len(nodes)
        return [(nodes - nodes[::-1])[:, : size // 2], (nodes + nodes[::-1])[:, : (size + 1) // 2]]

    def _find_modes(self, mu: float, basis: Array) -> Modes:
        forms = self._forms
        if mu == 0:  # the constant has no stiffness at all, which rounding must not spoil
            return diagonalise(self._meridian, forms.area, basis, self.shift)
        area = self.shift * forms.area_matrix
        pencil = (basis.T @ matrix @ basis for matrix in (area, self.matrix(mu) + area))
        shares, vectors = linalg.eigh(*pencil, check_finite=False)
        return Modes(basis @ vectors, 1 - shares, np.maximum(shares, 0) / self.shift)


class PolarStore:
    """Keeps the last `Polar`. The next step in time, or a space refined in r, can use it again."""

    def __init__(self) -> None:
        self._kept: dict[tuple[bytes, int, float, float], Polar] = {}

    def serving(self, forms: Forms, base_film: float, highest_radial: float) -> Polar:
        """Return the operators for a system whose largest radial eigenvalue is ``highest_radial``.

        A multiple s of M, the shift, is added to the stiffness while the modes are sought. An
        eigenvalue L then has a relative error of about eps max(s, L / s). Modes near the poles have
        a huge L, which matters up to the largest radial eigenvalue: a very large h, a thin layer or
        an early time makes that huge too. s shares the error between the two ends. It is a power of
        10, so that it seldom changes.
        """
        highest = np.clip(highest_radial, 1, _HIGHEST_EIGENVALUE)
        shift = max(10.0 ** round(math.log10(_SHIFT_SHARE * math.sqrt(highest))), _LEAST_SHIFT)
        key = forms.space.x_edges.tobytes(), forms.space.degree, base_film, shift
        if key not in self._kept:
            self._kept = {key: Polar(forms, base_film, shift)}
        return self._kept[key]
