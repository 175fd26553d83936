"""Film coefficients h, in W/(m2 K), from the fluid and the flow. Units are SI.

Each is the mean over the surface. Correlations come from the `ht` library where it has them, and
otherwise follow Incropera and DeWitt, Fundamentals of Heat and Mass Transfer, chapters 7 to 10.
Outside a correlation's range the result comes with a `RangeWarning`.
"""

import math
import warnings
from dataclasses import dataclass, fields

import ht

from .errors import InputError, bad_value
from .input.validators import choice, number, positive, settle

GRAVITY = 9.80665
_TRANSITION = 5e5  # the Reynolds number at which the layer on a plate turns turbulent
_UNITS = {
    "k": "W/(m*K)",
    "density": "kg/m**3",
    "viscosity": "Pa*s",
    "specific_heat": "J/(kg*K)",
    "expansion": "1/K",
}


class RangeWarning(UserWarning):
    """A correlation is used outside the range for which it was fitted."""


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """Properties at the film temperature. Natural convection needs ``expansion`` (1/K) too."""

    k: float
    density: float
    viscosity: float
    specific_heat: float
    expansion: float | None = None

    def __post_init__(self) -> None:
        for key in (f.name for f in fields(self) if getattr(self, f.name) is not None):
            settle(self, key, positive(key, getattr(self, key), _UNITS[key]))

    @property
    def prandtl(self) -> float:
        return self.viscosity * self.specific_heat / self.k

    def reynolds(self, velocity: float, length: float) -> float:
        flow = positive("velocity", velocity, "m/s") * positive("length", length, "m")
        return self.density * flow / self.viscosity


def _within(name: str, **ranges: tuple[float, float, float]) -> None:
    for symbol, (low, value, high) in ranges.items():
        if not low <= value <= high:
            message = f"{name} holds for {symbol} from {low:g} to {high:g}; here it is {value:.3g}"
            warnings.warn(message, RangeWarning, stacklevel=3)


def plate(
    fluid: Fluid,
    velocity: float,
    length: float,
    *,
    tripped: bool = False,
    uniform_flux: bool = False,
    unheated: float = 0.0,
) -> float:
    """Flow along a flat plate: laminar, mixed, or turbulent throughout if ``tripped``.

    With an ``unheated`` starting length, the mean is over the heated part. With ``uniform_flux``,
    h is the flux over the mean excess temperature.
    """
    re, pr = fluid.reynolds(velocity, length), fluid.prandtl
    laminar = re <= _TRANSITION and not tripped
    if not 0 <= unheated < length:
        raise bad_value("unheated", unheated, "must lie from 0 to below the length")
    if (uniform_flux and unheated) or ((uniform_flux or unheated) and not (laminar or tripped)):
        raise InputError("uniform_flux and unheated each need a wholly laminar or a tripped layer")
    if laminar:
        _within("the laminar plate", Pr=(0.6, pr, math.inf))
        nusselt = ht.Nu_horizontal_plate_laminar_Baehr(re, pr)
    else:
        _within("the turbulent plate", Pr=(0.6, pr, 60), Re=(0, re, 1e8))
        nusselt = (0.037 * re**0.8 - (0 if tripped else 871)) * pr ** (1 / 3)
    if uniform_flux:  # the local laws, averaged in T
        nusselt = (1.5 * 0.453 * re**0.5 if laminar else 1.2 * 0.0308 * re**0.8) * pr ** (1 / 3)
    p, share = 2 if laminar else 8, unheated / length
    start = (1 - share ** ((p + 1) / (p + 2))) ** (p / (p + 1)) / (1 - share)
    return float(nusselt * start * fluid.k / length)


def cylinder(fluid: Fluid, velocity: float, diameter: float) -> float:
    """Flow across a cylinder (Churchill and Bernstein)."""
    re, pr = fluid.reynolds(velocity, diameter), fluid.prandtl
    _within("Churchill-Bernstein", RePr=(0.2, re * pr, math.inf))
    return float(ht.Nu_cylinder_Churchill_Bernstein(re, pr) * fluid.k / diameter)


def sphere(
    fluid: Fluid, velocity: float, diameter: float, *, viscosity_ratio: float = 1.0
) -> float:
    """Flow past a sphere (Whitaker). The ratio is of the viscosity far off to that at the wall."""
    re, pr = fluid.reynolds(velocity, diameter), fluid.prandtl
    ratio = positive("viscosity_ratio", viscosity_ratio, "")
    _within("Whitaker", Re=(3.5, re, 7.6e4), Pr=(0.7, pr, 380), viscosity_ratio=(1, ratio, 3.2))
    forced = (0.4 * re**0.5 + 0.06 * re ** (2 / 3)) * pr**0.4 * ratio**0.25
    return float((2 + forced) * fluid.k / diameter)


def drop(fluid: Fluid, velocity: float, diameter: float) -> float:
    """A falling drop (Ranz and Marshall)."""
    re = fluid.reynolds(velocity, diameter)
    _within("Ranz-Marshall", Re=(0, re, 200))
    return float((2 + 0.6 * re**0.5 * fluid.prandtl ** (1 / 3)) * fluid.k / diameter)


def tube_bank(
    fluid: Fluid,
    velocity: float,
    diameter: float,
    *,
    rows: int,
    across: float,
    along: float,
    staggered: bool,
) -> float:
    """Flow across a bank of tubes (Zukauskas). ``velocity`` is upstream; pitches are in m."""
    gap = min(
        across - diameter, 2 * (math.hypot(along, across / 2) - diameter) if staggered else math.inf
    )
    re = fluid.reynolds(velocity * across / positive("the gap between tubes", gap, "m"), diameter)
    _within("Zukauskas", Re=(10, re, 2e6), Pr=(0.7, fluid.prandtl, 500))
    # ht's own function guesses the layout from the pitches, so only its row correction is used.
    main = (min(0.35 * (across / along) ** 0.2, 0.40), 0.6) if staggered else (0.27, 0.63)
    laws = [(0.8 + 0.1 * staggered, 0.4), (0.51, 0.5), main, (0.021 + 0.001 * staggered, 0.84)]
    c, m = laws[sum(re >= bound for bound in (1e2, 1e3, 2e5))]
    correction = ht.Zukauskas_tube_row_correction(rows, staggered=staggered, Re=re)
    return float(correction * c * re**m * fluid.prandtl**0.36 * fluid.k / diameter)


def hydraulic_diameter(area: float, perimeter: float) -> float:
    """The diameter to give `tube` for a duct in turbulent flow."""
    return 4 * positive("area", area, "m**2") / positive("perimeter", perimeter, "m")


def tube(
    fluid: Fluid,
    velocity: float,
    diameter: float,
    *,
    uniform_flux: bool = False,
    heating: bool = True,
    viscosity_ratio: float | None = None,
) -> float:
    """Developed flow in a tube: Nu = 3.66 or 4.36 if laminar, and else by Dittus and Boelter.

    Sieder and Tate take over if the ratio of the bulk viscosity to that at the wall is given.
    """
    re, pr = fluid.reynolds(velocity, diameter), fluid.prandtl
    if re <= 2300:
        nusselt = ht.laminar_Q_const() if uniform_flux else ht.laminar_T_const()
    elif viscosity_ratio is None:
        _within("Dittus-Boelter", Re=(1e4, re, math.inf), Pr=(0.6, pr, 160))
        nusselt = ht.turbulent_Dittus_Boelter(re, pr, heating=heating)
    else:
        _within("Sieder-Tate", Re=(1e4, re, math.inf), Pr=(0.7, pr, 16_700))
        nusselt = ht.turbulent_Sieder_Tate(
            re, pr, positive("viscosity_ratio", viscosity_ratio, ""), 1.0
        )
    return float(nusselt * fluid.k / diameter)


def natural(fluid: Fluid, body: str, length: float, excess: float) -> float:
    """Natural convection from a surface that is ``excess`` K warmer than the fluid.

    ``body`` is "vertical plate" (``length`` is the height), "plate facing up" or "plate facing
    down" (area over perimeter), or "cylinder" (horizontal) or "sphere" (the diameter).
    """
    body = choice(
        "body",
        body,
        ("vertical plate", "plate facing up", "plate facing down", "cylinder", "sphere"),
    )
    if fluid.expansion is None:
        raise InputError("natural convection needs the fluid's expansion; for a gas it is 1 / T")
    pr, kinematic = fluid.prandtl, fluid.viscosity / fluid.density
    lift = GRAVITY * fluid.expansion * abs(number("excess", excess, "K"))
    gr = lift * positive("length", length, "m") ** 3 / kinematic**2
    if body.startswith("plate"):
        rising = (body == "plate facing up") == (excess > 0)
        _within("McAdams", Ra=(1e4, gr * pr, 1e11) if rising else (1e5, gr * pr, 1e10))
        return float(ht.Nu_horizontal_plate_McAdams(pr, gr, buoyancy=rising) * fluid.k / length)
    correlation, most = {
        "vertical plate": (ht.Nu_vertical_plate_Churchill, 1e12),
        "cylinder": (ht.Nu_horizontal_cylinder_Churchill_Chu, 1e12),
        "sphere": (ht.Nu_sphere_Churchill, 1e13),
    }[body]
    _within(f"Churchill's {body}", Ra=(0, gr * pr, most))
    return float(correlation(pr, gr) * fluid.k / length)


def mixed(forced: float, buoyant: float, *, opposing: bool = False) -> float:
    """Combine a forced and a natural h by the rule of cubes."""
    cubes = (
        positive("forced", forced, "W/(m**2*K)") ** 3,
        positive("buoyant", buoyant, "W/(m**2*K)") ** 3,
    )
    return math.cbrt(abs(cubes[0] - cubes[1]) if opposing else sum(cubes))


def nucleate_boiling(
    liquid: Fluid,
    vapour: Fluid,
    excess: float,
    *,
    latent_heat: float,
    surface_tension: float,
    c_sf: float = 0.013,
    n: float = 1.0,
) -> float:
    """Pool boiling ``excess`` K above saturation (Rohsenow). ``n`` is 1 for water, else 1.7."""
    properties = liquid.density, vapour.density, liquid.viscosity, liquid.k, liquid.specific_heat
    h = ht.Rohsenow(
        *properties, latent_heat, surface_tension, Te=positive("excess", excess, "K"), Csf=c_sf, n=n
    )
    critical = ht.Zuber(surface_tension, latent_heat, liquid.density, vapour.density, K=0.149)
    _within("Rohsenow", flux=(0, h * excess, critical))
    return float(h)


def _draining(film: Fluid, other: Fluid, heat: float, excess: float, length: float) -> float:
    """The group that sets h for a laminar film which gravity drains."""
    pull = GRAVITY * film.density * abs(film.density - other.density)
    drag = film.viscosity * positive("excess", excess, "K") * positive("length", length, "m")
    return float((pull * film.k**3 * heat / drag) ** 0.25)


def film_boiling(
    liquid: Fluid, vapour: Fluid, body: str, diameter: float, excess: float, *, latent_heat: float
) -> float:
    """Film boiling on a horizontal "cylinder" or a "sphere" (Bromley), without radiation."""
    factor = 0.62 if choice("body", body, ("cylinder", "sphere")) == "cylinder" else 0.67
    heat = latent_heat + 0.8 * vapour.specific_heat * excess
    return factor * _draining(vapour, liquid, heat, excess, diameter)


def condensation(
    liquid: Fluid, vapour: Fluid, body: str, length: float, deficit: float, *, latent_heat: float
) -> float:
    """Laminar condensation ``deficit`` K below saturation (Nusselt).

    ``body`` is "vertical plate" (``length`` is the height), "cylinder" or "sphere" (the diameter).
    """
    body = choice("body", body, ("vertical plate", "cylinder", "sphere"))
    heat = latent_heat + 0.68 * liquid.specific_heat * positive("deficit", deficit, "K")
    if body != "vertical plate":
        return (0.729 if body == "cylinder" else 0.826) * _draining(
            liquid, vapour, heat, deficit, length
        )
    h = ht.Nusselt_laminar(
        deficit,
        0.0,
        vapour.density,
        liquid.density,
        liquid.k,
        liquid.viscosity,
        heat,
        positive("length", length, "m"),
    )
    _within(
        "Nusselt's smooth film", Re=(0, 4 * h * length * deficit / (heat * liquid.viscosity), 30)
    )
    return float(h)
