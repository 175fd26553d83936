"""The thesis as data: what its cases share, and each variation that it solves.

S. H. Abadi, Analytical solution of heat transfer in non-homogeneous composite spherical pressure
vessels (in Persian), M.Sc. thesis, Shahrood University of Technology, 2019.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, cast

from ...problem import Boundary, Problem, Transient
from .. import bundled

# What all its cases share: the radii of the vessel in m, and the temperature at the start in K.
INNER = 0.30
MIDDLE = 0.33
OUTER = 0.36
START = 300.0

# Times in s, h in W/(m2 K), fibre angles in degrees, and q0 in W/m2 by case.
TIMES = (42, 84, 126, 168, 210, 252, 420)
LONG_TIMES = (1000, 2000, 5000, 10000)
TIMES_10 = (100, 200, 300, 400, 500, 1000, 2000)
FILMS = (50, 100, 200)
ANGLES = (0, 30, 45, 90)
FLUXES = {"1": 1357, "2": 1500, "3": 1000, "4": 500}
CONVECTING_CASES = ("7", "8", "9")  # one for each of FILMS


@dataclass(frozen=True)
class Run:
    """A bundled case with some keys changed.

    Attributes:
        label: What the report calls it.
        case: The number of the thesis's case.
        times: The times in s. Without any, the run is steady.
        layers: Keys to change in every layer.
        outer: Keys to change on the outer face.
        terms: The number of Legendre degrees, if the series is cut short.
    """

    label: str
    case: str
    times: tuple[float, ...] = ()
    layers: dict[str, Any] = field(default_factory=dict)
    outer: dict[str, Any] = field(default_factory=dict)
    terms: int | None = None

    @property
    def problem(self) -> Problem:
        """The case, with this run's changes."""
        problem = cast(Problem, bundled.case(f"thesis-{self.case}"))
        return replace(
            problem,
            layers=[replace(layer, **self.layers) for layer in problem.layers],
            outer=replace(problem.outer or Boundary(), **self.outer),
            transient=Transient(START, self.times) if self.times else None,
        )


def _film(h: float) -> dict[str, Any]:
    return {"h": h, "ambient": START}


def _steady_runs() -> Iterator[tuple[str, Run]]:
    """Yield the name by which figures and tables call each steady run, and the run."""
    for case in ("1", "2", "3", "4", "7", "8", "9", "10"):
        yield case, Run(f"case {case}", case)
    # The thesis's "N terms" is read as degrees 0 to N: it prints one value, 459.91 K, both for 2
    # terms in Table 4-2 and for 3 in Table 4-9, as symmetric data must give, and another for 1.
    for n in (1, 2, 4, 6):
        yield f"1, {n} terms", Run(f"case 1, degrees to {n}", "1", terms=n + 1)
    for k22, psi in product((0.4, 4), ANGLES):
        ply = {"fibre_angle": psi, "k22": k22}
        yield f"angle {psi}, {k22}", Run(f"ψ = {psi}°, k22 = {k22:g}", "1", layers=ply, terms=4)
    for case, h in product(("1", "3"), FILMS):
        q0 = FLUXES[case]
        yield f"film {h}, {q0}", Run(f"h = {h}, q0 = {q0}", case, outer=_film(h))


def _transient_runs() -> Iterator[tuple[str, Run]]:
    """The same for the transients."""
    for h in FILMS:
        yield f"film {h} in time", Run(f"h = {h}", "1", (42, 420), outer=_film(h))
    times_by_case = {
        "1": TIMES,
        "2": (42, 420),
        "5": (42, 420, 840),
        "6": (42, 420),
        "7": LONG_TIMES,
        "8": LONG_TIMES,
        "9": LONG_TIMES,
        "10": TIMES_10,
    }
    for case, times in times_by_case.items():
        yield f"{case} in time", Run(f"case {case}", case, times)


RUNS = dict(_steady_runs()) | dict(_transient_runs())
