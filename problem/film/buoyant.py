"""Natural convection, alone and together with a forced flow."""

import math

import ht

from ..errors import InputError
from ..input.keys import UNITS
from ..input.units import DIFFERENCE
from ..input.validators import choice, number, positive
from .fluid import GRAVITY, Fluid, check_fluids, check_switches, warn_outside

# For each body: Nu(Pr, Gr), and the largest Rayleigh number at which that holds.
_CHURCHILL = {
    "vertical plate": (ht.Nu_vertical_plate_Churchill, 1e12),
    "cylinder": (ht.Nu_horizontal_cylinder_Churchill_Chu, 1e12),
    "sphere": (ht.Nu_sphere_Churchill, 1e13),
}
_HORIZONTAL_PLATES = ("plate facing up", "plate facing down")


def natural(fluid: Fluid, body: str, length: float, excess: float) -> float:
    """Natural convection: by McAdams on a horizontal plate, and else by Churchill.

    Both take Gr = g expansion |excess| length^3 (density / viscosity)^2.

    Args:
        fluid: At the film temperature, with its ``expansion``.
        body: "vertical plate", "plate facing up", "plate facing down", "cylinder" (a horizontal
            one) or "sphere".
        length: In m: a vertical plate's height, a horizontal one's area over its perimeter, or the
            diameter.
        excess: By how much the surface is warmer than the fluid, in K. It may be negative.
    """
    check_fluids(fluid=fluid)
    body = choice("body", body, (*_CHURCHILL, *_HORIZONTAL_PLATES))
    length = positive("length", length, "m")
    excess = number("excess", excess, DIFFERENCE)
    if fluid.expansion is None:
        raise InputError("natural convection needs the fluid's expansion; for a gas it is 1 / T")
    pr = fluid.prandtl
    kinematic_viscosity = fluid.viscosity / fluid.density
    gr = GRAVITY * fluid.expansion * abs(excess) * length**3 / kinematic_viscosity**2
    if body in _CHURCHILL:
        correlation, largest = _CHURCHILL[body]
        warn_outside(f"Churchill's {body}", Ra=(0, gr * pr, largest))
        nusselt = correlation(pr, gr)
    else:
        # Warm fluid leaves a plate that faces up, and cold fluid one that faces down.
        leaves_freely = (body == "plate facing up") == (excess > 0)
        if leaves_freely:
            warn_outside("McAdams", Ra=(1e4, gr * pr, 1e11))
        else:
            warn_outside("McAdams", Ra=(1e5, gr * pr, 1e10))
        nusselt = ht.Nu_horizontal_plate_McAdams(pr, gr, buoyancy=leaves_freely)
    return float(nusselt * fluid.k / length)


def mixed(forced: float, buoyant: float, *, opposing: bool = False) -> float:
    """Combine a forced and a natural h by the rule of cubes: h^3 = |forced^3 +- buoyant^3|.

    Args:
        forced: The h of the forced flow alone, in W/(m2 K).
        buoyant: The h of natural convection alone, in W/(m2 K).
        opposing: Buoyancy acts against the flow, so that the cubes are subtracted.
    """
    check_switches(opposing=opposing)
    forced = positive("forced", forced, UNITS["h"], or_zero=True)
    buoyant = positive("buoyant", buoyant, UNITS["h"], or_zero=True)
    if opposing:
        return math.cbrt(abs(forced**3 - buoyant**3))
    return math.cbrt(forced**3 + buoyant**3)
