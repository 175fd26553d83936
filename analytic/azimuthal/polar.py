"""The operators along x and their modes, which are most of the cost of a direct solve."""

import math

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
        self.base_film = base_film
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
            self._modes[mu] = self._find_modes(mu)
        return self._modes[mu]

    def _find_modes(self, mu: float) -> Modes:
        forms = self._forms
        basis = np.eye(forms.space.polar.size)[:, forms.free]
        if mu == 0:  # the constant has no stiffness at all, which rounding must not spoil
            return diagonalise(self._meridian, forms.area, basis, self.shift)
        free = forms.free, forms.free
        area = self.shift * forms.area_matrix[free]
        shares, vectors = linalg.eigh(area, self.matrix(mu)[free] + area)
        padded = np.zeros(basis.shape)
        padded[forms.free] = vectors
        return Modes(padded, 1 - shares, np.maximum(shares, 0) / self.shift)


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
