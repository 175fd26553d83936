"""What differs between the decks of the two programs, and the units in which one is written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """The words of one program.

    Attributes:
        axisymmetric: The family of elements for a body of revolution.
        plane: The same for a wall.
        solid: The same for a body with three coordinates.
        spherical_axes: Whether a material can have the axes of a sphere.
        contact: The cards of a surface interaction, with a place for its ``conductance``.
        fixed_increments: The parameter of *HEAT TRANSFER that keeps the time step as given.
        iterative: Its parameters that ask for an iterative solver, if a large mesh needs them.
        controls: The cards that govern the iteration.
        output: The cards that ask for the temperatures of every increment that is a multiple of
            ``every``, and of the last of a step. With 0, they ask for none.
        warning: What the user has to know before relying on the deck.
    """

    name: str
    axisymmetric: str
    plane: str
    solid: str
    spherical_axes: bool
    contact: tuple[str, ...]
    fixed_increments: str
    iterative: str
    controls: tuple[str, ...]
    output: tuple[str, ...]
    warning: str = ""


CALCULIX = Dialect(
    "CalculiX",
    axisymmetric="CAX",
    plane="CPS",
    solid="C3D",
    spherical_axes=False,
    # Tied faces conduct whatever their clearance. Their stiffness is required, and is not used.
    contact=(
        "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=TIED",
        "1",
        "*FRICTION",
        "1, 1",
        "*GAP CONDUCTANCE",
        "{conductance}, , 0",
    ),
    fixed_increments="DIRECT",
    # Its own tolerance is loose, and the iteration on the residual makes up for that.
    iterative=", SOLVER=ITERATIVE CHOLESKY",
    # By default ccx accepts a residual of 0.5 % of the mean flux, and a correction of 1 %. Its
    # iteration on k(T) converges only linearly, so the tighter limits need more iterations too.
    controls=(
        "*CONTROLS, PARAMETERS=FIELD",
        "1e-5, 1e-8, , , 1e-5, 1e-12, 1e-8, 1e-12",
        "*CONTROLS, PARAMETERS=TIME INCREMENTATION",
        "200, 200, 200, 200, 200, 4, , 5",
        "0.25, 0.5, 0.75, 0.85, , , 1.5",
    ),
    output=(
        "*NODE FILE, OUTPUT=2D, FREQUENCY={every}",
        "NT",
        "*NODE PRINT, NSET=all_nodes, FREQUENCY={every}",
        "NT",
    ),
)

ABAQUS = Dialect(
    "Abaqus",
    axisymmetric="DCAX",
    plane="DC2D",
    solid="DC3D",
    spherical_axes=True,
    # A table over the clearance, which is zero here.
    contact=("*GAP CONDUCTANCE", "{conductance}, 0", "{conductance}, 1"),
    fixed_increments="END=PERIOD",
    iterative="",
    controls=("*CONTROLS, PARAMETERS=FIELD, FIELD=TEMPERATURE", "1e-6, 1e-6"),
    output=(
        "*OUTPUT, FIELD, FREQUENCY={every}",
        "*NODE OUTPUT",
        "NT",
        "*NODE PRINT, NSET=all_nodes, FREQUENCY={every}",
        "NT",
    ),
    warning="This deck was not tried in Abaqus.",
)

DIALECTS = {"calculix": CALCULIX, "abaqus": ABAQUS}


@dataclass(frozen=True)
class Units:
    """The scales of a deck. Times are always in s.

    Attributes:
        zero: The temperature, in K, that is written as 0.
        energy: The unit of energy, in J.
        length: The unit of length, in m.
    """

    zero: float = 0.0
    energy: float = 1.0
    length: float = 1.0

    def per_length(self, power: int) -> float:
        """Return the factor from SI to these units, for J or W per metre to this ``power``."""
        return self.length**power / self.energy
