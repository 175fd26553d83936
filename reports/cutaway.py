"""A three-dimensional cut-away, rendered by pyvista.

It runs in a process of its own, because VTK aborts where it finds no way to render.
"""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..studies.describe.elements import FieldMap


def render(field: FieldMap, target: Path, colours: str) -> bool:
    """Write the picture, and return whether this machine could."""
    if importlib.util.find_spec("pyvista") is None:
        return False
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "field.npz"
        np.savez(data, r=field.r, theta=field.theta, T=field.values)
        command = [sys.executable, "-P", "-m", __name__, str(data), str(target), colours]
        try:
            done = subprocess.run(command, capture_output=True, timeout=120, check=False)
        except subprocess.TimeoutExpired:
            return False
    return done.returncode == 0 and target.exists()


def _main(source: str, target: str, colours: str) -> None:
    import pyvista

    data = np.load(source)
    r, theta, phi = np.meshgrid(
        data["r"], data["theta"], np.linspace(np.pi / 2, 2 * np.pi, 91), indexing="ij"
    )
    body = pyvista.StructuredGrid(
        r * np.sin(theta) * np.cos(phi), r * np.sin(theta) * np.sin(phi), r * np.cos(theta)
    )
    body["T (K)"] = np.broadcast_to(data["T"][:, :, None], r.shape).ravel(order="F")
    plotter = pyvista.Plotter(off_screen=True, window_size=[900, 640])
    bar = {"vertical": True, "position_x": 0.86, "position_y": 0.2, "height": 0.6, "fmt": "%.5g"}
    bar |= {"title_font_size": 18, "label_font_size": 16}
    plotter.add_mesh(body, cmap=colours, ambient=0.35, diffuse=0.75, scalar_bar_args=bar)
    rim = body.extract_feature_edges(45, boundary_edges=False, manifold_edges=False)
    plotter.add_mesh(rim, color="white", line_width=1.5)
    plotter.set_background("white")
    plotter.view_vector((1.0, 0.75, 0.45))
    plotter.camera.zoom(1.45)
    plotter.screenshot(target)


if __name__ == "__main__":
    _main(*sys.argv[1:])
