"""What a transient adds, at one moment, to the steady field of that moment's data."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Face, Shell
from ...problem.smoothness.piecewise import quadrature
from ...problem.smoothness.roughness import just_before
from ..bases.radial import depths, exponent
from ..steady.ladder import Ladder
from .cutoff import Cutoff, density
from .duhamel import Past
from .eigenbasis import Eigenbasis


class Remainder:
    """An `Expansion` of eigenfunctions, of the shifted fields that stand for their tail, and of a
    floating body's mean.

    ``truncation`` bounds the modes left out, and ``floor`` every other error. Modes that together
    stay below ``spare`` are dropped.
    """

    def __init__(
        self,
        basis: Eigenbasis,
        degrees: Indices,
        cutoff: Cutoff,
        pasts: dict[Face, Past],
        t: float,
        spare: float,
    ) -> None:
        modes, problem = basis.modes, basis.interior.problem
        self.basis, self.degrees = basis, degrees[cutoff.columns]
        self.shells: Sequence[Shell] = basis.interior.shells
        columns = np.searchsorted(self.degrees[:-1], modes.degree)
        wanted = (self.degrees[columns] == modes.degree) & (modes.rate <= cutoff.rates[columns])
        self.which, self.columns = np.flatnonzero(wanted), columns[wanted]
        amplitudes, self.floor = self._amplitudes(cutoff, pasts, t)

        # The cutoff rests on bounds. With the amplitudes known, many modes prove needless.
        sizes = np.abs(amplitudes) * np.sqrt(density(modes.spectrum, modes.rate[wanted]))
        order = np.argsort(sizes)
        needless = np.cumsum(sizes[order]) <= spare
        self.truncation = cutoff.error + float(sizes[order[needless]].sum())
        kept = np.sort(order[~needless])
        self.which, self.columns = self.which[kept], self.columns[kept]
        self.amplitudes = amplitudes[kept]

        self.skin, self._last = cutoff.skin, degrees[-1]

        self.shifted = []
        for index, shift in enumerate(cutoff.shifts):
            ladder = Ladder(problem, self.shells, self.degrees, shift)
            drives = dict.fromkeys(pasts, np.zeros(len(self.degrees)))
            drives |= {face: weights[index] for face, weights in cutoff.weights.items()}
            ends = ladder.ends(ladder.respond(drives))[ladder.starts]
            self.shifted.append((ladder.shapes, ends))
            rounding = 1e-13 + 1e-15 * ladder.series.max(axis=0) / ladder.shunts.sum(axis=(0, 1))
            self.floor += float(np.abs(ends).max(axis=(0, 1)) @ rounding)
        self.mean = self._mean(pasts, cutoff, t) if problem.floating else 0.0
        self.floor += 1e-14 * abs(self.mean) + self._misfit(degrees, pasts, t)
        self._served = np.zeros(len(self.shells), dtype=int)
        self._table = cache(self._tabulate)

    def _amplitudes(self, cutoff: Cutoff, pasts: dict[Face, Past], t: float) -> tuple[Array, float]:
        """Return the amplitude of each mode, and a bound on what rounding does to their sum."""
        modes, which = self.basis.modes, self.which
        rate = modes.rate[which]
        decay = np.exp(-rate * t) * np.array([np.ones_like(rate), -1 / rate])
        shares, doubts = (part[:, which] for part in self.basis.shares)
        parts = list(shares * decay)
        for face, past in pasts.items():
            coupling = modes.coupling(face)[which]
            parts.append(coupling * past.lag(rate, cutoff.columns[self.columns]))
            if face in cutoff.weights:
                fitted = cutoff.weights[face][:, self.columns] / (rate + cutoff.shifts[:, None])
                parts += list(-coupling * fitted)
        amplitudes = np.sum(parts, axis=0)
        doubt = np.abs(parts).sum(axis=0) * modes.rounding[which] + np.abs(doubts * decay).sum(
            axis=0
        )
        doubt += np.abs(amplitudes) * rate * 2 * (t - just_before(t))
        return amplitudes, float(doubt @ modes.peak[which])

    def _mean(self, pasts: dict[Face, Past], cutoff: Cutoff, t: float) -> float:
        interior, heat, capacity = self.basis.interior, 0.0, 0.0
        power = interior.problem.power
        for shell, edges in zip(self.shells, interior.edges, strict=True):
            r, w = quadrature(edges, 24)
            stored, generated = interior.densities(shell, r, np.arange(2))[..., 0] @ (w * r**power)
            heat += stored + generated * t
            capacity += float(shell.capacity * w @ r**power)
        for face, past in pasts.items():
            fitted = (
                cutoff.weights[face][:, 0] @ (1 / cutoff.shifts) if face in cutoff.weights else 0
            )
            heat += face.radius**power * (past.integral[0] - fitted)
        return float(heat / capacity)

    def _misfit(self, degrees: Indices, pasts: dict[Face, Past], t: float) -> float:
        """Bound the effect of following the data by polynomials in time."""
        if not self.shifted:
            return 0.0
        spectrum = self.basis.modes.spectrum
        quickest = max(200 / np.median(np.diff(past.edges)) for past in pasts.values())
        lagging = quickest / (quickest + spectrum.lowest(degrees))
        ladder = Ladder(spectrum.problem, self.shells, degrees, 1 / t)
        response = ladder.respond({face: past.misfit for face, past in pasts.items()})
        return float(6 * response.max(axis=0) @ lagging)

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        return np.full(len(r), len(self.degrees))

    def taper(self, count: int) -> None:
        return None

    def _direct(self, shell: int, r: Array, derivative: bool) -> Array:
        result = np.zeros((len(r), len(self.degrees)))
        present, starts = np.unique(self.columns, return_index=True)
        if len(present):
            for rows in np.array_split(
                np.arange(len(r)), len(r) * len(self.which) // 2_000_000 + 1
            ):
                terms = self.basis.values(shell, r[rows], self.which, derivative) * self.amplitudes
                result[np.ix_(rows, present)] = np.add.reduceat(terms, starts, axis=1)
        for shapes, ends in self.shifted:
            result += shapes[shell](r, ends[shell], derivative)
        if self.basis.interior.problem.solid:
            result[np.ix_(r == 0, self.degrees > 0)] = 0
        result[:, 0] += 0 if derivative else self.mean
        return result

    def _tabulate(self, shell: int) -> Array:
        nodes = self.basis.tables[shell].nodes
        return self._direct(shell, nodes.ravel(), False).reshape(*nodes.shape, -1)

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        # Bessel functions are dear. Once more radii are wanted than a table has, interpolate.
        table = self.basis.tables[shell]
        self._served[shell] += len(r)
        if self._served[shell] <= table.nodes.size or len(r) < 8:
            return self._direct(shell, r, derivative)[:, :count]
        result = table.evaluate(self._table(shell), r, derivative)
        if table.edges[0] == 0 and self.degrees[-1] > 0 and (centre := r < table.edges[1]).any():
            result[centre] = self._direct(shell, r[centre], derivative)
        return result[:, :count]

    def mend(self, phi: Array, r: Array, theta: Array) -> None:
        """The remainder is smooth, and needs no mending."""

    def error(self, r: Array, theta: Array | None) -> Array:
        # Degrees beyond the last one followed fade with the depth under each face.
        power, climb, drop = self.basis.interior.problem.power, 0 * r, 0 * r
        for shell in self.shells if self.skin else ():
            inner, outer = depths(power, shell, r.clip(shell.inner, shell.outer))
            nu = exponent(shell, self._last)
            climb, drop = climb + nu * inner, drop + nu * outer
        depth = drop if self.basis.interior.problem.solid else np.minimum(climb, drop)
        return self.truncation + self.floor + self.skin * np.exp(-depth / 2)
