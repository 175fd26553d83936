"""One solve in one space, at one time, and its heat rates."""

import math
from functools import cached_property

import numpy as np

from ...problem import InputError, NoSolutionError
from ...problem.arrays import Array
from ...problem.parts import Face
from ...problem.smoothness import roughness
from ...problem.smoothness.piecewise import merged, uneven
from .body import Driver
from .field import Field
from .forms import Form, Forms, diagonalise
from .history import Course, History, expand
from .loads import Projector
from .polar import PolarStore
from .rests import FaceRegion
from .solver import Solver
from .space import Space
from .stepping import Stepper, affordable_tolerance, step_times
from .survey import Survey
from .system import Load, System

_ITERATION_SHARE = 1e-4  # of the relative tolerance, for Newton's method and the expansion in time
_LEAST_SHARE = 1e-13  # rounding lets neither do better
_LOOSER = 6  # by this power of its share, a companion's expansion in time is 11 times less exact
_MOST_GROWTH = 100.0  # of the logarithm of u, by self-heating
_RATE_SAMPLES = 5  # times at which that growth is found, where it varies
_HELD_BASE_EIGENVALUE = 2.0  # that of cos(theta), the lowest polar mode above a held base


class Moment:
    """The data of a body up to the time ``t``, which is 0 if it is steady.

    All its levels take their polar modes from the ``store``.
    """

    def __init__(self, survey: Survey, t: float, store: PolarStore) -> None:
        self.survey = survey
        self.store = store
        self.t = roughness.just_before(t)
        self.age = 0.0
        self.breaks = np.zeros(1)
        self._histories: dict[Driver, History] = {}
        self._courses: dict[float, dict[Driver, Course]] = {}
        if t:
            body = survey.body
            self.breaks = roughness.time_edges(body.problem, self.t)
            self.age = roughness.shortest_age(body.problem, [t])
            looks = survey.all_looks if body.is_stepped else survey.looks
            self._histories = {look.driver: History(look, self.t, self.breaks) for look in looks}

    @cached_property
    def panels(self) -> Array:
        """The times between which polynomials follow all the data."""
        edges = [self.breaks, *(history.edges for history in self._histories.values())]
        return merged(np.concatenate(edges), 0, self.t)

    def courses(self, share: float) -> dict[Driver, Course]:
        """Return the course of each driver of a transient."""
        if share not in self._courses:
            self._courses[share] = {
                d: self._histories[d].course(share) for d in self.survey.body.drivers
            }
        return self._courses[share]


class Level:
    """The solution in one space.

    Args:
        moment: The data.
        space: The functions.
        relative_tol: The accuracy that is aimed at, as a share of the size of u.
        share: Below 1 in a companion, which is coarser in time too.
        guess: A solution in another space, from which Newton's method may start.

    Attributes:
        coefficients: Of u, without the filter.
        field: The solution.
        solves: How many times the equations had to be solved.
        steps: How many steps it took in time; 1 if it took none.
        projections: At how many times each driver had to be projected.
        left_over: The error in u that iterations and rounding have left.
    """

    def __init__(
        self,
        moment: Moment,
        space: Space,
        relative_tol: float,
        share: float = 1.0,
        guess: Field | None = None,
    ) -> None:
        self.space = space
        self._moment = moment
        self._body = space.body
        self._forms = Forms(space, moment.survey)
        self._projector = Projector(self._forms, moment.survey)
        self._solver = Solver(self._projector, moment.t)
        self._tol = max(_ITERATION_SHARE * relative_tol, _LEAST_SHARE)
        self.steps = 1
        self.projections = dict.fromkeys(self._body.drivers, 1)
        worker: Solver | Stepper = self._solver
        if not moment.t:
            self.coefficients = self._steady(guess)
        elif self._body.is_stepped:
            worker = Stepper(
                self._projector, moment.courses(share), self._snapshots(share), self._tol
            )
            self.coefficients = self._stepped(worker, relative_tol, share)
        else:
            self.coefficients = self._expanded(share)
        self.field = Field(space, self.coefficients)
        self.solves = worker.solves
        self.left_over = worker.left_over

    def _steady(self, guess: Field | None) -> Array:
        if self._lowest_rate(self._solver, 0.0) < 0:
            if self._body.is_coupled:
                raise InputError(
                    "generation rises with T so fast that the steady state may be unstable. Where "
                    "the data vary with the azimuth, that cannot be decided if h or the "
                    "generation's slope in T varies with the angles. Add [transient] to see"
                )
            raise NoSolutionError(
                "there is no stable steady state: the heat put in rises with T faster than the "
                "body can carry it away, so the temperature runs away. Reduce it or cool the body "
                "better, or add [transient] to follow the rise"
            )
        load = Load.zero(self._forms)
        for driver in self._body.drivers:
            self._projector.add(load, driver, self._projector.coefficients(driver, 0.0))
        start = None
        if guess and self._body.is_coupled:
            start = guess.on_nodes(self.space)
        system = System(self._forms, self._solver.films, shift=0.0, t=0.0, store=self._moment.store)
        return self._solver.solve(system, load, self._tol, start)

    def _lowest_rate(self, solver: Solver, t: float) -> float:
        """Return a lower bound on the decay rates if that is negative, and else 0.

        The slowest mode is the same all round. Films that are not uniform are left out, and a gain
        is taken at its highest over the angles, which can only lower the bound. In a steady
        problem, only the sign counts.
        """
        body, forms = self._body, self._forms
        uniform = [face.name for face in body.problem.faces if body.is_uniform(face)]
        films = {name: solver.films[name] for name in uniform}
        gain = forms.gain(t)
        r = forms.radial.points
        for index, region in solver.shells.items():
            own = body.shell_at(r) == index
            gain.weights[own] += region.most_excess() * r[own] ** 2 * forms.radial.steps[own]
        highest = gain.weights.max()
        if (
            highest <= _LEAST_SHARE * np.abs(gain.weights).max()
            and min(films.values(), default=0) >= 0
        ):
            return 0.0
        operator = forms.across(0.0, films, gain).plus(forms.contacts)
        if body.base and body.base.held:
            operator = operator.plus(
                Form(forms.along.rows, _HELD_BASE_EIGENVALUE * forms.along.weights)
            )
        storage = forms.capacity if self._moment.t else forms.along
        modes = diagonalise(operator, storage, forms.radial_basis(0, len(body.shells) - 1))
        return min(float((modes.first / modes.second).min()), 0.0)

    def _refuse_runaway(self, rate: float) -> None:
        """Raise `NoSolutionError` if u has grown beyond all measure at this mean decay ``rate``."""
        if -rate * self._moment.t > _MOST_GROWTH:
            raise NoSolutionError(
                f"the heat put in rises with T, and the temperature has run away by t = "
                f"{self._moment.t:g} s. Reduce it, cool the body better, or ask for an earlier time"
            )

    def _snapshots(self, share: float) -> dict[Driver, Array]:
        """Return each driver's coefficients at the times of its course, along a first axis."""
        snapshots = {}
        for driver, course in self._moment.courses(share).items():
            at_times = [self._projector.coefficients(driver, t) for t in course.times]
            snapshots[driver] = _stacked(at_times)
            self.projections[driver] = len(at_times)
        return snapshots

    def _stepped(self, stepper: Stepper, relative_tol: float, share: float) -> Array:
        """Take the steps of `stepping`. A companion's are longer by 1 / ``share``."""
        moment = self._moment
        times = moment.t * uneven(_RATE_SAMPLES)
        rates = [self._lowest_rate(Solver(self._projector, t), t) for t in times]
        self._refuse_runaway(float(np.mean(rates)))
        course = moment.breaks, moment.panels, -min(rates)
        runs = step_times(*course, affordable_tolerance(*course, relative_tol), share)
        self.steps = sum(len(run) - 1 for run in runs)
        return stepper.through(runs)

    def _expanded(self, share: float) -> Array:
        """Sum the expansion of `history` by Clenshaw's recurrence."""
        moment, projector, forms = self._moment, self._projector, self._forms
        lowest_rate = self._lowest_rate(self._solver, moment.t)
        self._refuse_runaway(lowest_rate)
        courses = moment.courses(share)
        expansion = expand(
            courses, moment.t, moment.age, lowest_rate, self._tol / share**_LOOSER, share
        )
        snapshots = self._snapshots(share)
        system = System(forms, self._solver.films, expansion.shift, moment.t, moment.store)
        capacity = expansion.scale * forms.capacity.matrix()

        # With Z for a shifted solve, b_n = S_n + 2 (2 Z - 1) b_(n+1) - b_(n+2), and the sum is the
        # same with a factor of 1 at n = 0.
        following = np.zeros(self.space.shape)
        second = np.zeros(self.space.shape)
        for term in reversed(range(expansion.terms)):
            factor = 2 if term else 1
            load = Load.zero(forms)
            present = following.any(axis=(1, 2))
            load.heat[present] = 2 * factor * capacity @ following[present] @ forms.area_matrix
            for driver, factors in expansion.factors.items():
                projector.add(load, driver, np.tensordot(factors[term], snapshots[driver], 1))
            solved = self._solver.solve(system, load, self._tol)
            following, second = solved - factor * following - second, following
        return following

    def check_faces(self, slack: float) -> None:
        self._solver.check(self.coefficients, slack)

    # Heat rates. Only wave 0 carries any, unless a film or a gain varies with the angles.

    def _put_in(self, drivers: list[Driver]) -> float:
        totals = [self._projector.coefficients(d, self._moment.t)[0].sum() for d in drivers]
        return math.tau * float(sum(totals))

    def heat_rate(self, face: Face) -> float:
        """Return the heat that enters through a face, in W."""
        if face.insulated:
            return 0.0
        if face.held:
            return math.tau * face.normal * self._conducted(face)
        rate = self._put_in([driver for driver in self._body.drivers if driver.face is face])
        rows = list(range(self.space.radial.size))
        for shell in self._body.shells_on(face):
            region = FaceRegion(self._projector, face, shell, self._moment.t)
            rate += math.tau * region.added_rate(region.trace(self.coefficients, rows))
        return rate

    def _conducted(self, face: Face) -> float:
        """Return the integral of k grad(u) across a face, per radian of the azimuth."""
        forms, mean = self._forms, self.coefficients[0]
        if face.side.axis == 1:
            slopes = mean @ self.space.polar.matrix(np.zeros(1), derivative=True)[0]
            return float(forms.along.weights @ forms.along.rows @ slopes)
        r = np.array([face.radius])
        slopes = self.space.radial.matrix(r, derivative=True)[0] @ mean
        k = float(self._body.conductivity(0, r)[0])
        return k * face.radius**2 * float(forms.areas @ forms.polar.shapes @ slopes)

    @cached_property
    def generated(self) -> float:
        """The integral of the generation, in W."""
        forms = self._forms
        mean = self.coefficients[0] @ (forms.areas @ forms.polar.shapes)
        gain = forms.gain(self._moment.t)
        gained = float(gain.weights @ gain.rows @ mean)
        for region in self._solver.shells.values():
            gained += region.added_rate(self.coefficients[:, region.rows])
        return math.tau * gained + self._put_in(
            [d for d in self._body.drivers if d.kind == "source"]
        )


def _stacked(coefficients: list[Array]) -> Array:
    """Stack arrays along a new first axis. Those with fewer waves are padded with zeros."""
    count = max(len(own) for own in coefficients)
    result = np.zeros((len(coefficients), count, *coefficients[0].shape[1:]))
    for target, own in zip(result, coefficients, strict=True):
        target[: len(own)] = own
    return result
