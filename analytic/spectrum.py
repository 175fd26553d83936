"""The decay rates of a stack, with none missed.

For each transverse eigenvalue, the radial eigenfunctions X obey the equation of `bases.radial`,
under the face conditions with zero data. X may oscillate in one layer and decay in the next.

By Sturm's theorem, the number of rates below a trial one is the number of zeros of the solution
shot from the inner face. Where it oscillates, the phase of (J, Y) counts those zeros exactly. An
evanescent layer has at most one, which a change of sign shows. Every rate is therefore bracketed
alone, by its index, before it is refined.

Most methods take two arrays of one length, of transverse eigenvalues and of rates, and treat each
pair as one *trial*.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..problem.arrays import Array, Indices
from ..problem.parts import Face, Shell
from .bases.radial import RadialEquation
from .numerics import bessel, roots
from .numerics.bessel import Pair
from .separated import Separated

# Brackets are placed at no round fraction of the range, where the rates of a simple body lie.
_ODD_OFFSET = 0.7183
_ODD_HALF = 0.4871
# These affect only speed. So few trials cost about as much as one, and close brackets spare shots.
_CHEAP_TRIALS = 100
_MOST_UNCOUNTED = 500  # rates; for more, it pays to count them before trials are placed
_MOST_BISECTIONS = 120  # enough to go from any bracket down to rounding error
_NARROWEST_BRACKET = 1e-15  # relative
_ROOT_TOL = 4e-15  # relative, in sqrt(rate)
_LARGEST_EXPONENT = 200  # keeps a misfit finite
_MARGINS = 10.0 ** -np.arange(13)  # the last is as near to runaway as rounding lets one tell


class Crossing:
    """One shell's radial functions, by trial.

    Attributes:
        inner: The pair on its inner face. A core has the outer one here too.
        outer: That on its outer face.
        wavenumber: How fast a solution can vary, in 1/m.
    """

    def __init__(self, equation: RadialEquation, eigenvalue: Array, rate: Array) -> None:
        shell = equation.shell
        self._equation = equation
        self._kappa_squared = equation.kappa_squared(eigenvalue, rate)
        self._kappa = equation.wavenumber(self._kappa_squared)
        self._nu = equation.exponent(eigenvalue)
        self._faces = np.array([[shell.inner], [shell.outer]])
        if equation.is_core:
            self._faces = self._faces[1:]
        self._on_faces = equation.pair(eigenvalue, rate, self._faces)
        self.inner = Pair(*[part[0] for part in self._on_faces])
        self.outer = Pair(*[part[-1] for part in self._on_faces])
        self.wavenumber: Array = np.hypot(self._kappa, (self._nu + 1) / shell.outer)

    def phase_gain(self) -> Array:
        """Return the angle by which the pair turns from face to face; 0 if it is evanescent."""
        equation = self._equation
        oscillates = self._kappa_squared > 0
        if equation.power == 0:
            return np.where(oscillates, self._kappa * equation.thickness, 0.0)
        order = self._nu + (equation.power - 1) / 2
        at = self._on_faces._replace(scale=np.where(oscillates, self._on_faces.scale, 0))
        phases = bessel.phase(order, self._kappa * self._faces, at)
        start = -np.pi / 2 if equation.is_core else phases[0]
        return np.where(oscillates, phases[-1] - start, 0.0)


class Shot(NamedTuple):
    """X = value exp(log_scale), and X' = slope exp(log_scale), each by (shell, face, trial)."""

    value: Array
    slope: Array
    log_scale: Array

    def store(self, shell: int, face: int, value: Array, slope: Array, log_scale: Array) -> None:
        self.value[shell, face] = value
        self.slope[shell, face] = slope
        self.log_scale[shell, face] = log_scale


class Probe(NamedTuple):
    """What a shot from the inner face tells, by trial.

    Attributes:
        below: The number of rates below the trial one.
        misfit: By how much it misses the outer condition, over exp(``log_scale``).
    """

    below: Indices
    misfit: Array
    log_scale: Array


def mixture(at: Pair, value: Array, slope: Array) -> tuple[Array, Array]:
    """Return A and B such that A G + B D has this value and this slope."""
    wronskian = at.G * at.dD - at.D * at.dG
    A = (value * at.dD - slope * at.D) / wronskian
    B = (slope * at.G - value * at.dG) / wronskian
    return A, B


def _normalised(value: Array, slope: Array, crossing: Crossing) -> tuple[Array, Array, Array]:
    """Return the value and the slope at a size of 1, and the log of the size taken out."""
    size = np.hypot(value, slope / crossing.wavenumber) + 1e-300
    return value / size, slope / size, np.log(size)


def _carry(
    crossing: Crossing, value: Array, slope: Array, *, outwards: bool
) -> tuple[Array, Array, Array]:
    """Carry a solution across a shell. Return it `_normalised`, with the log of its growth.

    The pair's scale changes by ``growth`` between the faces. That factor is taken out of the
    function that grows on the way, so the other one shrinks by its square.
    """
    growth = crossing.inner.scale - crossing.outer.scale
    if outwards:
        A, B = mixture(crossing.inner, value, slope)
        B = B * np.exp(-2 * growth)
        far = crossing.outer
    else:
        A, B = mixture(crossing.outer, value, slope)
        A = A * np.exp(-2 * growth)
        far = crossing.inner
    value, slope, log_size = _normalised(A * far.G + B * far.D, A * far.dG + B * far.dD, crossing)
    return value, slope, growth + log_size


def crossing_time(shells: Sequence[Shell]) -> float:
    """Return the time, in s, that heat needs to cross a stack: (the sum of d / sqrt(alpha))^2."""
    return float(sum((s.outer - s.inner) * (s.capacity / s.k_radial) ** 0.5 for s in shells) ** 2)


class Spectrum:
    """The radial eigenproblem of a linear problem."""

    def __init__(self, stack: Separated) -> None:
        self.stack = stack

    @cached_property
    def _weights(self) -> list[list[float]]:
        """w on both faces of each shell."""
        return list(self.stack.weight([(s.inner, s.outer) for s in self.stack.shells]).tolist())

    # What is known without solving

    @property
    def crossing_rate(self) -> float:
        """One over the `crossing_time`."""
        return 1 / crossing_time(self.stack.shells)

    def least_rates(self, eigenvalues: Array) -> Array:
        """Bound each mode's rates from below, by leaving out radial conduction (Rayleigh).

        That is the least `RadialEquation.least_loss` over rho c in the stack. Where it is not above
        zero, the bound is the zero that holds for any stable body.
        """
        each = [own.least_loss(eigenvalues) / own.shell.capacity for own in self.stack.equations]
        return np.asarray(np.maximum(np.min(each, axis=0), 0))

    def eigenvalue_beyond(self, rate: float) -> float:
        """Return the transverse eigenvalue from which `least_rates` is at least this rate."""
        return max(
            float(
                (rate * own.shell.capacity + max(own.gain, 0))
                / own.conductance_along(own.shell.outer)
            )
            for own in self.stack.equations
        )

    def rough_count(self, eigenvalues: Array, rate: Array | float) -> Array:
        """Return about how many rates each mode has below ``rate``: its half-waves (Weyl's law)."""
        half_waves = np.zeros(len(eigenvalues))
        for equation in self.stack.equations:
            shell = equation.shell
            radial = np.maximum(rate * shell.capacity - equation.least_loss(eigenvalues), 0)
            half_waves += equation.thickness * np.sqrt(radial / shell.k_radial) / np.pi
        return np.ceil(half_waves)

    # Self-heating

    def is_stable(self, factor: float = 1.0) -> bool:
        """Tell whether no mode would grow, were the self-heating ``factor`` times as strong.

        The first transverse mode is the least stable. Sturm's count at the rate 0 needs no rho c.
        """
        gains = [factor * gain if gain > 0 else gain for gain in self.stack.gains]
        if max(gains) <= 0:
            return True
        first = np.array([self.stack.basis.least_eigenvalue])
        probe = Spectrum(self.stack.with_gains(gains)).probe(first, np.zeros(1))
        return bool(probe.below[0] == 0)

    def amplification(self) -> float:
        """Bound the factor by which self-heating magnifies errors; infinite if it runs away.

        If it could be 1 + x times as strong, the factor is at most 1 + 1 / x.
        """
        if max(self.stack.gains) <= 0:
            return 1.0
        return next((float(1 + 1 / x) for x in _MARGINS if self.is_stable(1 + x)), np.inf)

    # Shooting

    def crossings(self, eigenvalue: Array, rate: Array) -> list[Crossing]:
        """Return the `Crossing` of every shell."""
        return [Crossing(equation, eigenvalue, rate) for equation in self.stack.equations]

    def _on_face(self, face: Face, trials: int) -> tuple[Array, Array]:
        """Return an X and a flow k w X' that meet the face's condition with zero data.

        The flow is continuous through the stack, and X jumps by it times a contact's resistance.
        """
        if face.held:
            return np.zeros(trials), np.ones(trials)
        film = self.stack.face_h[face.end] * self._weights[face.end][face.end]
        return np.ones(trials), np.full(trials, -face.normal * film)

    def shoot_outwards(self, crossings: list[Crossing]) -> Shot:
        """Return the solution that meets the inner condition, or is regular at the centre."""
        stack = self.stack
        trials = len(crossings[0].wavenumber)
        shot = Shot(*np.zeros((3, len(stack.shells), 2, trials)))
        value, flow = self._on_face(stack.problem.faces[0], trials)  # not used in a solid body
        log_scale = np.zeros(trials)
        for index, (shell, crossing) in enumerate(zip(stack.shells, crossings, strict=True)):
            inner_weight, outer_weight = self._weights[index]
            if stack.equations[index].is_core:
                shot.value[index, 0] = 1  # only the sign counts: J starts positive
                value, slope, growth = _normalised(crossing.outer.G, crossing.outer.dG, crossing)
            else:
                slope = flow / (shell.k_radial * inner_weight)
                shot.store(index, 0, value, slope, log_scale)
                value, slope, growth = _carry(crossing, value, slope, outwards=True)
            log_scale = log_scale + growth
            shot.store(index, 1, value, slope, log_scale)
            flow = slope * (shell.k_radial * outer_weight)
            value = value + shell.contact_resistance / outer_weight * flow
        return shot

    def shoot_inwards(self, crossings: list[Crossing]) -> Shot:
        """Return the solution that meets the outer condition. It ends on the face of a core."""
        stack = self.stack
        trials = len(crossings[0].wavenumber)
        shot = Shot(*np.zeros((3, len(stack.shells), 2, trials)))
        value, flow = self._on_face(stack.problem.faces[-1], trials)
        log_scale = np.zeros(trials)
        for index, shell in reversed(list(enumerate(stack.shells))):
            inner_weight, outer_weight = self._weights[index]
            value = value - shell.contact_resistance / outer_weight * flow
            slope = flow / (shell.k_radial * outer_weight)
            shot.store(index, 1, value, slope, log_scale)
            if stack.equations[index].is_core:
                break
            value, slope, growth = _carry(crossings[index], value, slope, outwards=False)
            log_scale = log_scale + growth
            shot.store(index, 0, value, slope, log_scale)
            flow = slope * (shell.k_radial * inner_weight)
        return shot

    # Counting and finding

    def probe(self, eigenvalue: Array, rate: Array) -> Probe:
        """Shoot from the inner face, and count the zeros of the solution."""
        crossings = self.crossings(eigenvalue, rate)
        shot = self.shoot_outwards(crossings)
        positive = np.where(shot.value == 0, shot.slope, shot.value) > 0

        # A gain in phase of k pi and a bit holds k or k + 1 zeros. The signs tell which.
        gains = np.array([crossing.phase_gain() for crossing in crossings])
        half_turns = np.floor(gains.clip(0) / np.pi).astype(int)
        sign_flips = positive[:, 0] != positive[:, 1]
        has_one_more = (half_turns % 2 == 1) != sign_flips
        zeros = half_turns.sum(axis=0) + np.count_nonzero(has_one_more, axis=0)

        # A contact resistance, and the film on the outer face, may each hold one more.
        zeros += np.count_nonzero(positive[:-1, 1] != positive[1:, 0], axis=0)
        misfit = self._misfit(shot)
        if not self.stack.problem.faces[-1].held:
            zeros[(misfit > 0) != positive[-1, 1]] += 1
        return Probe(zeros, misfit, shot.log_scale[-1, 1])

    def _misfit(self, shot: Shot) -> Array:
        """Return by how much a shot misses the outer condition, over its scale there."""
        value = shot.value[-1, 1]
        if self.stack.problem.faces[-1].held:
            return np.asarray(value)
        flux = self.stack.shells[-1].k_radial * shot.slope[-1, 1]
        return np.asarray(self.stack.face_h[-1] * value + flux)

    def below(self, eigenvalues: Array, cutoffs: Array) -> tuple[Indices, Array]:
        """Find every rate above 0 and below its mode's cutoff.

        Returns each rate's place in ``eigenvalues``, and the rates: by mode, and rising in each.
        """
        possible = np.flatnonzero(self.least_rates(eigenvalues) < cutoffs)
        if len(possible) == 0:
            return possible, np.empty(0)
        mode, root, probe, left = self._brackets(eigenvalues[possible], cutoffs[possible])
        columns = possible[mode[left]]
        if len(left) == 0:
            return columns, np.empty(0)

        # The misfit's scale varies exponentially. With the trend across its bracket taken out, it
        # is nearly linear.
        sides = np.array([left, left + 1])
        low, high = root[sides]
        level, last_level = probe.log_scale[sides]
        trend = (last_level - level) / (high - low)

        def misfit(x: Array, which: Indices) -> Array:
            shot = self.shoot_outwards(self.crossings(eigenvalues[columns[which]], x**2))
            rest = shot.log_scale[-1, 1] - level[which] - trend[which] * (x - low[which])
            return np.asarray(
                self._misfit(shot) * np.exp(rest.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
            )

        # Only a pair that coincides to rounding error has no change of sign; it is known already.
        return columns, roots.refine(misfit, root[sides], probe.misfit[sides], _ROOT_TOL) ** 2

    def _brackets(
        self, eigenvalues: Array, cutoffs: Array
    ) -> tuple[Indices, Array, Probe, Indices]:
        """Place trials so that no two rates lie between the same neighbours.

        Returns each trial's mode, sqrt(rate) and `Probe`; and for each rate, the trial below it.
        """
        # Two trials or more for each rate, spaced as the rates are: evenly in their square root.
        floors = self.least_rates(eigenvalues) * 0.999 + 1e-30 * cutoffs
        totals = self.rough_count(eigenvalues, cutoffs).astype(int)
        if totals.sum() > _MOST_UNCOUNTED:
            totals = self.probe(eigenvalues, cutoffs).below
        gaps = totals * max(2, _CHEAP_TRIALS // max(totals.sum(), 1))
        mode = np.repeat(np.arange(len(eigenvalues)), gaps + 2)
        step = np.arange(len(mode)) - np.searchsorted(mode, mode)
        share = np.minimum(step / (gaps[mode] + _ODD_OFFSET), 1)
        root = np.sqrt(floors[mode] + (cutoffs - floors)[mode] * share**2)
        below, misfit, log_scale = self.probe(eigenvalues[mode], root**2)

        def rates_between() -> Indices:
            return np.where(mode[1:] == mode[:-1], below[1:] - below[:-1], 0)

        for _ in range(_MOST_BISECTIONS):
            wide = root[1:] - root[:-1] > _NARROWEST_BRACKET * root[1:]
            split = ((rates_between() > 1) & wide).nonzero()[0]
            if len(split) == 0:
                break
            middle = root[split] + _ODD_HALF * np.diff(root)[split]
            probe = self.probe(eigenvalues[mode[split]], middle**2)
            below = np.insert(below, split + 1, probe.below.clip(below[split], below[split + 1]))
            mode = np.insert(mode, split + 1, mode[split])
            root = np.insert(root, split + 1, middle)
            misfit = np.insert(misfit, split + 1, probe.misfit)
            log_scale = np.insert(log_scale, split + 1, probe.log_scale)
        left = np.arange(len(mode) - 1).repeat(rates_between().clip(0))
        return mode, root, Probe(below, misfit, log_scale), left
