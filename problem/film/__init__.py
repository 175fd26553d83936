"""Film coefficients h, in W/(m2 K), from the fluid and the flow.

Each is the mean over the surface. Correlations come from the `ht` library where it has them, and
otherwise follow Incropera and DeWitt, Fundamentals of Heat and Mass Transfer, chapters 7 to 10.
Outside a correlation's range the result comes with a `RangeWarning`.

Each function says at which temperature its fluid's properties belong. The film temperature is the
mean of the surface's and the fluid's. A number may also be text with a unit: ``"25 mm"``.

Of `problem`, this package imports only `errors` and `input`.
"""

from .buoyant import mixed, natural
from .fluid import GRAVITY, Fluid, RangeWarning
from .forced import cylinder, drop, hydraulic_diameter, plate, sphere, tube, tube_bank
from .phase_change import condensation, film_boiling, nucleate_boiling

__all__ = [
    "GRAVITY",
    "Fluid",
    "RangeWarning",
    "condensation",
    "cylinder",
    "drop",
    "film_boiling",
    "hydraulic_diameter",
    "mixed",
    "natural",
    "nucleate_boiling",
    "plate",
    "sphere",
    "tube",
    "tube_bank",
]
