"""The cards of the conditions on the faces, and of the generation.

A card holds a number for each node, element or element's face, and may name an amplitude in time
that multiplies it. Histories of one shape share an amplitude, so data that are a product of a
function of place and one of time need only one. Amplitudes have a row for the end of each
increment, which is all that backward Euler looks at.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ....meshes.inp import face_nodes, row
from ....problem import InputError
from ....problem.arrays import Array
from ....problem.data import Data
from ....problem.parts import ZERO, Face
from ....problem.smoothness.roughness import just_before
from .dialects import Units
from .layout import Layout

MOST_AMPLITUDE_ROWS = 5_000_000
_SAME_SHAPE = 11  # histories that agree to so many decimals of their peak share an amplitude
_TEMPERATURE = "11, 11"  # the first and the last degree of freedom that *BOUNDARY holds


class Loads:
    """All the loads of a deck, whose increments have these ``ends`` (s).

    Attributes:
        cards: The lines that belong in the first step. They stay in force in the later ones.
    """

    def __init__(self, layout: Layout, ends: Array, units: Units) -> None:
        self._layout = layout
        self._ends = ends
        self._units = units
        self._times = np.array([just_before(t) for t in ends])  # a jump belongs to the next step
        self._amplitudes: dict[bytes, tuple[str, Array]] = {}
        self.cards = [*self._held(), *self._generation()]
        for face in layout.mesh.problem.boundaries:
            self.cards += self._exchange(face)

    def amplitude_cards(self) -> Iterator[str]:
        """Yield the amplitudes that the `cards` name."""
        for name, shape in self._amplitudes.values():
            yield f"*AMPLITUDE, NAME={name}, TIME=TOTAL TIME"
            yield row(0, shape[0])
            yield from (row(*pair) for pair in zip(self._ends, shape, strict=True))

    def _split(self, history: Array) -> tuple[float, str | None]:
        """Return a history's peak, and the name of its amplitude unless it is constant."""
        peak = float(history[np.abs(history).argmax()])
        if (history == peak).all():
            return peak, None
        shape = history / peak
        key = (shape.round(_SAME_SHAPE) + 0.0).tobytes()  # without negative zeros
        name, _ = self._amplitudes.setdefault(key, (f"history_{len(self._amplitudes) + 1}", shape))
        if len(self._amplitudes) * len(shape) > MOST_AMPLITUDE_ROWS:
            raise InputError(
                f"the data that vary in time would need over {MOST_AMPLITUDE_ROWS:,} rows of "
                "amplitudes; use a lower level"
            )
        return peak, name

    def _cards(self, keyword: str, targets: list[str], columns: Mapping[str, Array]) -> list[str]:
        """Return a card for each combination of amplitudes.

        Args:
            keyword: That of the cards.
            targets: The start of each data line, which says where the load acts.
            columns: The numbers that follow, by target and time, each under the parameter that
                names its amplitude.
        """
        cards: dict[str, list[str]] = {}
        for index, target in enumerate(targets):
            heading = keyword
            peaks = []
            for parameter, histories in columns.items():
                peak, amplitude = self._split(histories[index])
                peaks.append(peak)
                if amplitude:
                    heading += f", {parameter}={amplitude}"
            cards.setdefault(heading, [heading]).append(row(target, *peaks))
        return [line for card in cards.values() for line in card]

    def _held(self) -> Iterator[str]:
        """Yield the held temperatures. A corner between two held sides goes to the first."""
        on_faces = face_nodes(self._layout.parts)
        taken = np.empty(0, dtype=int)
        for face in self._layout.mesh.problem.boundaries:
            if face.temperature is None:
                continue
            nodes = np.setdiff1d(on_faces[face.name], taken)
            taken = np.union1d(taken, nodes)
            T = self._layout.at_nodes(face.temperature, nodes, self._times) - self._units.zero
            targets = [row(node + 1, _TEMPERATURE) for node in nodes]
            yield from self._cards("*BOUNDARY", targets, {"AMPLITUDE": T})

    def _generation(self) -> Iterator[str]:
        layout, per_volume = self._layout, self._units.per_length(3)
        for index, shell in enumerate(layout.mesh.problem.shells):
            if not shell.source.active:
                continue
            means = layout.shell_means(shell.source.generation, index, self._times)
            targets = [row(element + 1, "BF") for element in layout.in_shell(index)]
            yield from self._cards("*DFLUX", targets, {"AMPLITUDE": means * per_volume})

    def _exchange(self, face: Face) -> Iterator[str]:
        """Yield the flux, the film and the radiation of a face."""
        zero, per_area = self._units.zero, self._units.per_length(2)

        def targets(kind: str) -> list[str]:
            return [row(label, f"{kind}{own}") for label, own in self._layout.faces(face.side)]

        def means(data: Data) -> Array:
            return self._layout.face_means(data, face.side, self._times)

        if face.flux != ZERO:
            yield from self._cards(
                "*DFLUX", targets("S"), {"AMPLITUDE": means(face.flux) * per_area}
            )
        if face.convects:
            film = {
                "AMPLITUDE": means(face.ambient) - zero,
                "FILM AMPLITUDE": means(face.h) * per_area,
            }
            yield from self._cards("*FILM", targets("F"), film)
        if face.radiates:
            radiation = {
                "AMPLITUDE": means(face.surroundings) - zero,
                "RADIATION AMPLITUDE": means(face.emissivity),
            }
            yield from self._cards("*RADIATE", targets("R"), radiation)
