"""Forced convection, outside bodies and inside tubes. h = Nu k / length."""

import math

import ht

from ..errors import InputError, bad_value
from ..input.validators import positive, whole
from .fluid import Fluid, check_fluids, check_switches, warn_outside

_PLATE_TRANSITION = 5e5  # the Reynolds number at which the layer on a plate turns turbulent
_LAMINAR_DEFICIT = 871  # 0.037 Re^0.8 - 0.664 Re^0.5 there: what the laminar stretch takes off Nu
_TUBE_TRANSITION = 2300
_MOST_ROWS = 1_000_000


def plate(
    fluid: Fluid,
    velocity: float,
    length: float,
    *,
    tripped: bool = False,
    uniform_flux: bool = False,
    unheated: float = 0.0,
) -> float:
    """Flow along a flat plate.

    Nu = 0.664 Re^(1/2) Pr^(1/3) up to Re = 5e5, with Baehr's other constants below Pr = 0.05 and
    from 10. Beyond that, Nu = (0.037 Re^(4/5) - 871) Pr^(1/3).

    Args:
        fluid: At the film temperature.
        velocity: Of the free stream, in m/s.
        length: Along the flow, in m.
        tripped: The layer is turbulent from the leading edge, which drops the 871.
        uniform_flux: The plate has a uniform flux rather than a uniform temperature. h is then the
            flux over the mean excess temperature.
        unheated: A starting length without heating, in m. The mean is then over the rest.
    """
    check_fluids(fluid=fluid)
    check_switches(tripped=tripped, uniform_flux=uniform_flux)
    length = positive("length", length, "m")
    unheated = positive("unheated", unheated, "m", or_zero=True)
    re, pr = fluid.reynolds(velocity, length), fluid.prandtl
    laminar = re <= _PLATE_TRANSITION and not tripped
    if unheated >= length:
        raise bad_value("unheated", unheated, "must lie from 0 to below the length")
    if uniform_flux and unheated:
        raise InputError("there is no correlation for uniform_flux with unheated; give one of them")
    if (uniform_flux or unheated) and not (laminar or tripped):
        raise InputError("uniform_flux and unheated each need a wholly laminar or a tripped layer")

    # Under a uniform flux the excess temperature grows as x^(1/2), or x^(1/5) if turbulent, so its
    # mean is that at the end over 1.5 or 1.2. The other factor is the local Nusselt number there.
    if laminar:
        warn_outside("the laminar plate", Pr=(0.6, pr, math.inf))
        if uniform_flux:
            nusselt = 1.5 * 0.453 * re**0.5 * pr ** (1 / 3)
        else:
            nusselt = ht.Nu_horizontal_plate_laminar_Baehr(re, pr)
    else:
        warn_outside("the turbulent plate", Pr=(0.6, pr, 60), Re=(0, re, 1e8))
        if uniform_flux:
            nusselt = 1.2 * 0.0308 * re**0.8 * pr ** (1 / 3)
        elif tripped:
            nusselt = 0.037 * re**0.8 * pr ** (1 / 3)
        else:
            nusselt = (0.037 * re**0.8 - _LAMINAR_DEFICIT) * pr ** (1 / 3)

    # The factor for an unheated start, after Incropera and DeWitt.
    p = 2 if laminar else 8
    share = unheated / length
    late_start = (1 - share ** ((p + 1) / (p + 2))) ** (p / (p + 1)) / (1 - share)
    return float(nusselt * late_start * fluid.k / length)


def cylinder(fluid: Fluid, velocity: float, diameter: float) -> float:
    """Flow across a cylinder, by Churchill and Bernstein.

    Nu = 0.3 + 0.62 Re^(1/2) Pr^(1/3) [1 + (0.4 / Pr)^(2/3)]^(-1/4) [1 + (Re / 282000)^(5/8)]^(4/5).

    Args:
        fluid: At the film temperature.
        velocity: Of the free stream, in m/s.
        diameter: In m.
    """
    check_fluids(fluid=fluid)
    diameter = positive("diameter", diameter, "m")
    re, pr = fluid.reynolds(velocity, diameter), fluid.prandtl
    warn_outside("Churchill-Bernstein", RePr=(0.2, re * pr, math.inf))
    return float(ht.Nu_cylinder_Churchill_Bernstein(re, pr) * fluid.k / diameter)


def sphere(
    fluid: Fluid, velocity: float, diameter: float, *, viscosity_ratio: float = 1.0
) -> float:
    """Flow past a sphere, by Whitaker: Nu = 2 + (0.4 Re^(1/2) + 0.06 Re^(2/3)) Pr^0.4 ratio^(1/4).

    Args:
        fluid: At the temperature of the free stream, not of the film.
        velocity: Of the free stream, in m/s.
        diameter: In m.
        viscosity_ratio: The viscosity in the free stream over that at the surface.
    """
    check_fluids(fluid=fluid)
    diameter = positive("diameter", diameter, "m")
    ratio = positive("viscosity_ratio", viscosity_ratio, "")
    re, pr = fluid.reynolds(velocity, diameter), fluid.prandtl
    warn_outside(
        "Whitaker", Re=(3.5, re, 7.6e4), Pr=(0.7, pr, 380), viscosity_ratio=(1, ratio, 3.2)
    )
    nusselt = 2 + (0.4 * re**0.5 + 0.06 * re ** (2 / 3)) * pr**0.4 * ratio**0.25
    return float(nusselt * fluid.k / diameter)


def drop(fluid: Fluid, velocity: float, diameter: float) -> float:
    """A falling drop, by Ranz and Marshall: Nu = 2 + 0.6 Re^(1/2) Pr^(1/3).

    Args:
        fluid: The gas around the drop, at the temperature of the free stream.
        velocity: Of the drop through the gas, in m/s.
        diameter: In m.
    """
    check_fluids(fluid=fluid)
    diameter = positive("diameter", diameter, "m")
    re = fluid.reynolds(velocity, diameter)
    warn_outside("Ranz-Marshall", Re=(0, re, 200))
    nusselt = 2 + 0.6 * re**0.5 * fluid.prandtl ** (1 / 3)
    return float(nusselt * fluid.k / diameter)


def tube_bank(
    fluid: Fluid,
    velocity: float,
    diameter: float,
    *,
    rows: int,
    across: float,
    along: float,
    staggered: bool,
    wall_prandtl: float | None = None,
) -> float:
    """Flow across a bank of tubes, by Zukauskas: Nu = C Re^m Pr^0.36 (Pr / Pr_wall)^(1/4).

    Re takes the velocity in the narrowest gap, and fewer than 20 rows lower Nu.

    Args:
        fluid: At its bulk temperature, the mean of inlet and outlet.
        velocity: Upstream of the bank, in m/s.
        diameter: Of the tubes, in m.
        rows: The number of rows along the flow.
        across: The pitch within a row, in m.
        along: The pitch from row to row, in m.
        staggered: Every second row is shifted by half a pitch.
        wall_prandtl: Pr at the temperature of the tubes. Without it the last factor is 1, which
            suits a gas but not a liquid.
    """
    check_fluids(fluid=fluid)
    check_switches(staggered=staggered)
    velocity = positive("velocity", velocity, "m/s")
    diameter = positive("diameter", diameter, "m")
    across = positive("across", across, "m")
    along = positive("along", along, "m")
    rows = whole("rows", rows, 1, _MOST_ROWS)
    pr = fluid.prandtl
    pr_wall = pr if wall_prandtl is None else positive("wall_prandtl", wall_prandtl, "")

    gap = across - diameter
    pitch_in_line = along  # to the tube straight behind
    if staggered:
        gap = min(gap, 2 * (math.hypot(along, across / 2) - diameter))
        pitch_in_line = 2 * along
    if gap <= 0 or (rows > 1 and pitch_in_line < diameter):
        raise InputError(
            f"across = {across:g} m and along = {along:g} m leave no gap between tubes of "
            f"{diameter:g} m; the pitches run from centre to centre"
        )
    re = fluid.reynolds(velocity * across / gap, diameter)
    warn_outside("Zukauskas", Re=(10, re, 2e6), Pr=(0.7, pr, 500))
    # ht's own function guesses the layout from the pitches, so only its row correction is used.
    c, m = _zukauskas_constants(re, across / along, staggered)
    few_rows = ht.Zukauskas_tube_row_correction(rows, staggered=staggered, Re=re)
    nusselt = few_rows * c * re**m * pr**0.36 * (pr / pr_wall) ** 0.25
    return float(nusselt * fluid.k / diameter)


def _zukauskas_constants(re: float, pitch_ratio: float, staggered: bool) -> tuple[float, float]:
    """Return C and m, as Incropera and DeWitt tabulate them."""
    if 1e2 <= re < 1e3:  # each tube acts as if it stood alone
        return 0.51, 0.5
    if staggered:
        if re < 1e2:
            return 0.9, 0.4
        if re < 2e5:
            return min(0.35 * pitch_ratio**0.2, 0.40), 0.6
        return 0.022, 0.84
    if re < 1e2:
        return 0.8, 0.4
    if re < 2e5:
        return 0.27, 0.63
    return 0.021, 0.84


def hydraulic_diameter(area: float, perimeter: float) -> float:
    """Return 4 area / perimeter: the diameter, in m, to give `tube` for a duct in turbulent flow.

    Args:
        area: Of the flow's cross-section, in m2.
        perimeter: That the fluid wets, in m.
    """
    return 4 * positive("area", area, "m²") / positive("perimeter", perimeter, "m")


def tube(
    fluid: Fluid,
    velocity: float,
    diameter: float,
    *,
    uniform_flux: bool = False,
    heating: bool = True,
    viscosity_ratio: float | None = None,
) -> float:
    """Developed flow in a tube.

    Up to Re = 2300, Nu = 3.66. Beyond that, Nu = 0.023 Re^(4/5) Pr^n by Dittus and Boelter, or
    0.027 Re^(4/5) Pr^(1/3) ratio^0.14 by Sieder and Tate if ``viscosity_ratio`` is given.

    Args:
        fluid: At its bulk temperature, not that of the film.
        velocity: The mean over the cross-section, in m/s.
        diameter: Inside, in m.
        uniform_flux: The wall has a uniform flux, which makes the laminar Nu 4.36.
        heating: The wall heats the fluid, so that n = 0.4. Otherwise n = 0.3.
        viscosity_ratio: The viscosity of the bulk over that at the wall.
    """
    check_fluids(fluid=fluid)
    check_switches(uniform_flux=uniform_flux, heating=heating)
    diameter = positive("diameter", diameter, "m")
    if viscosity_ratio is not None:
        viscosity_ratio = positive("viscosity_ratio", viscosity_ratio, "")
    re, pr = fluid.reynolds(velocity, diameter), fluid.prandtl
    if re <= _TUBE_TRANSITION:
        nusselt = ht.laminar_Q_const() if uniform_flux else ht.laminar_T_const()
    elif viscosity_ratio is None:
        warn_outside("Dittus-Boelter", Re=(1e4, re, math.inf), Pr=(0.6, pr, 160))
        nusselt = ht.turbulent_Dittus_Boelter(re, pr, heating=heating)
    else:
        warn_outside("Sieder-Tate", Re=(1e4, re, math.inf), Pr=(0.7, pr, 16_700))
        nusselt = ht.turbulent_Sieder_Tate(re, pr, mu=viscosity_ratio, mu_w=1.0)
    return float(nusselt * fluid.k / diameter)
