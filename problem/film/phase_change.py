"""Boiling and condensation."""

import ht

from ..errors import InputError
from ..input.units import DIFFERENCE
from ..input.validators import choice, positive
from .fluid import GRAVITY, Fluid, check_fluids, warn_outside

# C in h = C [g rho (rho_liquid - rho_vapour) k^3 heat / (viscosity difference length)]^(1/4),
# for a laminar film of vapour or of liquid that gravity drains.
_BOILING_FILMS = {"cylinder": 0.62, "sphere": 0.67}
_CONDENSING_FILMS = {"vertical plate": 2 * 2**0.5 / 3, "cylinder": 0.729, "sphere": 0.826}
_CRITICAL_FLUX = 0.149  # the constant in Zuber's formula, for a large flat heater
_SMOOTH_FILM = 30  # the film's Reynolds number at which waves set in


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
    """Nucleate boiling in a pool, by Rohsenow. It warns above Zuber's critical flux.

    The flux h excess is viscosity latent_heat [g (density difference) / surface_tension]^(1/2)
    [c excess / (c_sf latent_heat Pr^n)]^3, with the liquid's viscosity, c and Pr.

    Args:
        liquid: At saturation.
        vapour: At saturation.
        excess: By how much the surface is warmer than saturation, in K.
        latent_heat: In J/kg.
        surface_tension: In N/m.
        c_sf: Rohsenow's constant for the surface and the fluid.
        n: The exponent of Pr: 1 for water, and 1.7 for most other fluids.
    """
    _check_phases(liquid, vapour)
    excess = positive("excess", excess, DIFFERENCE)
    saturated = {
        "rhol": liquid.density,
        "rhog": vapour.density,
        "Hvap": positive("latent_heat", latent_heat, "J/kg"),
        "sigma": positive("surface_tension", surface_tension, "N/m"),
    }
    h = ht.Rohsenow(
        **saturated,
        mul=liquid.viscosity,
        kl=liquid.k,
        Cpl=liquid.specific_heat,
        Te=excess,
        Csf=positive("c_sf", c_sf, ""),
        n=positive("n", n, ""),
    )
    warn_outside("Rohsenow", flux=(0, h * excess, ht.Zuber(**saturated, K=_CRITICAL_FLUX)))
    return float(h)


def film_boiling(
    liquid: Fluid, vapour: Fluid, body: str, diameter: float, excess: float, *, latent_heat: float
) -> float:
    """Film boiling, by Bromley, without radiation.

    h = C [g density (density difference) k^3 latent_heat / (viscosity excess diameter)]^(1/4), with
    the vapour's properties. C is 0.62 for a cylinder and 0.67 for a sphere.

    Args:
        liquid: At saturation.
        vapour: At the film temperature, the mean of the surface's and saturation.
        body: "cylinder" (a horizontal one) or "sphere".
        diameter: In m.
        excess: By how much the surface is warmer than saturation, in K.
        latent_heat: At saturation, in J/kg. 0.8 c excess is added for the vapour's superheat.
    """
    _check_phases(liquid, vapour)
    body = choice("body", body, tuple(_BOILING_FILMS))
    diameter = positive("diameter", diameter, "m")
    excess = positive("excess", excess, DIFFERENCE)
    heat = positive("latent_heat", latent_heat, "J/kg") + 0.8 * vapour.specific_heat * excess
    return _BOILING_FILMS[body] * _draining(vapour, liquid, heat, excess, diameter)


def condensation(
    liquid: Fluid, vapour: Fluid, body: str, length: float, deficit: float, *, latent_heat: float
) -> float:
    """Condensation as a laminar film, by Nusselt. On a plate it warns once the film has waves.

    h = C [g density (density difference) k^3 latent_heat / (viscosity deficit length)]^(1/4), with
    the liquid's properties. C is 0.943 for a plate, 0.729 for a cylinder and 0.826 for a sphere.

    Args:
        liquid: At the film temperature, the mean of the surface's and saturation.
        vapour: At saturation.
        body: "vertical plate", "cylinder" (a horizontal one) or "sphere".
        length: The plate's height or the diameter, in m.
        deficit: By how much the surface is colder than saturation, in K.
        latent_heat: At saturation, in J/kg. 0.68 c deficit is added for the liquid's subcooling.
    """
    _check_phases(liquid, vapour)
    body = choice("body", body, tuple(_CONDENSING_FILMS))
    length = positive("length", length, "m")
    deficit = positive("deficit", deficit, DIFFERENCE)
    heat = positive("latent_heat", latent_heat, "J/kg") + 0.68 * liquid.specific_heat * deficit
    h = _CONDENSING_FILMS[body] * _draining(liquid, vapour, heat, deficit, length)
    if body == "vertical plate":
        condensate = h * length * deficit / heat  # kg/s for each metre of width
        warn_outside(
            "Nusselt's smooth film", Re=(0, 4 * condensate / liquid.viscosity, _SMOOTH_FILM)
        )
    return h


def _check_phases(liquid: Fluid, vapour: Fluid) -> None:
    check_fluids(liquid=liquid, vapour=vapour)
    if vapour.density >= liquid.density:
        raise InputError("the vapour is not lighter than the liquid; give the liquid first")


def _draining(film: Fluid, other: Fluid, heat: float, difference: float, length: float) -> float:
    """Return h / C for a laminar ``film`` beside the ``other`` phase."""
    pull = GRAVITY * film.density * abs(film.density - other.density)
    drag = film.viscosity * difference * length
    return float((pull * film.k**3 * heat / drag) ** 0.25)
