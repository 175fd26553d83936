"""The drivers of a body, projected on a space."""

import numpy as np

from ...problem.arrays import Array
from .body import Driver
from .forms import Forms, Rule
from .rings import Ring
from .survey import Survey
from .system import Load

_NOISE = 1e-13  # of a driver's size; a wave below it is rounding, and need not be solved for
_MOST_SAMPLES = 2_000_000  # at one time, which bounds the memory


class Projector:
    """Takes a driver at one time to its coefficients, and adds those to a `Load`.

    Coefficients have the axes (wave, radial node of the driver's shell, polar node). On a face, the
    axis across it has the length 1.
    """

    def __init__(self, forms: Forms, survey: Survey) -> None:
        self.forms = forms
        self._space = forms.space
        self.ring = Ring(self._space.last, survey.azimuth_breaks)
        self._shell_rules: dict[int, Rule] = {}

    def shell_rule(self, index: int) -> Rule:
        """Return the part of the radial rule that lies in one shell, with that shell's nodes."""
        if index not in self._shell_rules:
            rule = self.forms.radial
            own = self._space.body.shell_at(rule.points) == index
            part = own, self._space.shell_nodes[index]
            self._shell_rules[index] = Rule(
                rule.points[own], rule.steps[own], rule.shapes[part], rule.slopes[part]
            )
        return self._shell_rules[index]

    def _radial(self, driver: Driver) -> tuple[Array, Array]:
        """Return the radii at which to sample, and the matrix by (point, node) for the samples."""
        if driver.face and driver.axis == 0:
            r = np.array([driver.face.radius])
            return r, np.ones((1, 1)) if driver.kind == "held" else r[:, None] ** 2
        rule = self.shell_rule(driver.shell)
        r = rule.points
        if driver.kind == "held":
            return r, rule.fit()
        if driver.kind == "flux":
            weights = r
        elif driver.kind == "source":
            weights = r**2
        else:
            weights = r**2 * self._space.body.capacity(r)
        return r, (weights * rule.steps)[:, None] * rule.shapes

    def _polar(self, driver: Driver) -> tuple[Array, Array]:
        """The same in theta."""
        if driver.face and driver.axis == 1:
            return np.array([driver.face.side.position]), np.ones((1, 1))
        rule = self.forms.polar
        if driver.kind == "held":
            return rule.points, self.forms.polar_fit
        return rule.points, self.forms.areas[:, None] * rule.shapes

    def coefficients(self, driver: Driver, t: float) -> Array:
        """Return them at the time ``t``. Waves beyond the last that it has are left off."""
        r, radial = self._radial(driver)
        theta, polar = self._polar(driver)
        if "r" not in driver.variables:
            r, radial = r[:1], radial.sum(axis=0, keepdims=True)
        if "theta" not in driver.variables:
            theta, polar = theta[:1], polar.sum(axis=0, keepdims=True)
        if "azimuth" not in driver.variables:
            values = driver.values(r=r[:, None], theta=theta, t=t)
            return np.asarray(radial.T @ values @ polar)[None]

        by_radius = []  # each by (radius, wave, polar node)
        largest = np.zeros(self._space.shape[0])
        samples = len(r) * len(theta) * len(self.ring.azimuths)
        for some in np.array_split(r, min(len(r), samples // _MOST_SAMPLES + 1)):
            values = self.ring.sample(driver.values, {"r": some[:, None], "theta": theta, "t": t})
            by_wave = values @ self.ring.analysis
            largest = np.maximum(largest, np.abs(by_wave).max(axis=(0, 1)))
            by_radius.append(by_wave.transpose(0, 2, 1) @ polar)
        present = largest > _NOISE * largest.max()
        present[0] = True  # under a weak film, even the least mean counts
        count = np.flatnonzero(present).max() + 1
        by_node = np.concatenate(by_radius)[:, :count] * present[:count, None]
        return np.asarray(radial.T @ by_node.transpose(1, 0, 2))

    def add(self, load: Load, driver: Driver, coefficients: Array) -> None:
        """Add a driver's ``coefficients`` to the ``load``."""
        count = len(coefficients)
        nodes = self._space.shell_nodes[driver.shell]
        target = load.lift if driver.kind == "held" else load.heat
        if driver.face is None:
            target[:count, nodes] += coefficients
        elif driver.axis == 1:
            target[:count, nodes, -1] += coefficients[..., 0]
        else:
            # In the corner with a held base, the base's value stands.
            columns = self.forms.free
            target[:count, driver.face.end, columns] += coefficients[:, 0, columns]
