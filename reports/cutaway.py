"""A three-dimensional cut-away, rendered by pyvista.

It runs in a process of its own, because VTK aborts where it finds no way to render.
"""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..studies.describe.elements import Cutaway

_TIMEOUT = 120  # s; a picture takes a few
_MERIDIANS = 91  # over three quarters of a turn
_COLOUR_BAR = {
    "vertical": True,
    "position_x": 0.86,
    "position_y": 0.2,
    "height": 0.6,
    "fmt": "%.5g",
    "title_font_size": 18,
    "label_font_size": 16,
}


def render(cutaway: Cutaway, target: Path, colours: str) -> bool:
    """Write the picture to ``target`` in these ``colours``, and return whether that worked."""
    if importlib.util.find_spec("pyvista") is None:
        return False
    field = cutaway.field
    meridian = (field.r[:, None], field.along, np.zeros(()))
    section = field.geometry.to_cartesian(meridian[: field.geometry.dimension])
    distance, height = section[..., 0], cutaway.axial_scale * section[..., 2]
    T = field.values  # by r, the second coordinate and the azimuth
    if field.azimuth is None:
        T = np.repeat(T[:, :, None], _MERIDIANS, axis=2)
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "field.npz"
        np.savez(data, distance=distance, height=height, T=T)
        command = [sys.executable, "-P", "-m", __name__, str(data), str(target), colours]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_TIMEOUT, check=False)
        except subprocess.TimeoutExpired:
            return False
    return done.returncode == 0 and target.exists()


def _main(source: str, target: str, colours: str) -> None:
    import pyvista

    data = np.load(source)
    T = data["T"]
    three_quarters = np.linspace(np.pi / 2, 2 * np.pi, T.shape[2])
    distance, height, azimuth = np.broadcast_arrays(
        data["distance"][:, :, None], data["height"][:, :, None], three_quarters
    )
    body = pyvista.StructuredGrid(
        distance * np.cos(azimuth), distance * np.sin(azimuth), height.copy()
    )
    body["T (K)"] = T.ravel(order="F")
    rim = body.extract_feature_edges(feature_angle=45, boundary_edges=False, manifold_edges=False)

    plotter = pyvista.Plotter(off_screen=True, window_size=[900, 640])
    plotter.add_mesh(body, cmap=colours, ambient=0.35, diffuse=0.75, scalar_bar_args=_COLOUR_BAR)
    plotter.add_mesh(rim, color="white", line_width=1.5)
    plotter.set_background("white")
    plotter.view_vector((1.0, 0.75, 0.45))  # into the missing quarter, from a little above
    # The view holds the box round the body. A cylinder fills more of that than a sphere does.
    straight_sided = np.ptp(distance[-1]) == 0
    plotter.camera.zoom(1.1 if straight_sided else 1.45)
    plotter.screenshot(target)


if __name__ == "__main__":
    _main(*sys.argv[1:])
