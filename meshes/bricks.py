"""The hexahedra of a body with three coordinates, from gmsh.

gmsh meshes the box of the coordinates, and `structured` carries every node to its place in the
body. Meshing the body itself would curve only the cells' faces on the surfaces, which turns thin
plies inside out, and would give no levels that are finer copies of each other.

gmsh runs in a process of its own, which ends with its work. Loaded here, it would change the
caller's signal handlers and locale, and share the state of the caller's own gmsh session.
"""

import io
import json
import subprocess
import sys
from functools import lru_cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..problem import MissingDependencyError
from .lattice import Lattice

_WORKER = Path(__file__).with_name("gmsh_worker.py")
_REMEDY = (
    "Install it with: pip install gmsh. On Debian or Ubuntu it needs: apt-get install libgl1 "
    "libglu1-mesa libxcursor1 libxinerama1 libxft2 libxrender1 libgomp1. Bodies whose data do not "
    "use the azimuth are meshed without it"
)


def _run_gmsh(request: object) -> io.BytesIO:
    """Return what `gmsh_worker` writes."""
    why = "it is not installed"
    if find_spec("gmsh") is not None:
        command = [sys.executable, "-P", str(_WORKER), json.dumps(request)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if done.returncode == 0:
            return io.BytesIO(done.stdout)
        complaints = done.stderr.decode(errors="replace").strip().splitlines()
        why = complaints[-1] if complaints else f"it ended with code {done.returncode}"
    raise MissingDependencyError(
        f"a mesh in three dimensions needs gmsh, which cannot be run ({why}). {_REMEDY}"
    )


@lru_cache(maxsize=6)
def bricks(blocks: tuple[int, ...], transverse: tuple[int, ...], order: int) -> Lattice:
    """Mesh a box whose last coordinate closes on itself. The arguments are those of `lattice`.

    Nodes are numbered by their place, so that the result does not depend on gmsh's version.
    """
    stream = _run_gmsh([blocks, transverse, order])
    local = np.rint(np.load(stream) * order).astype(int)  # by node and coordinate
    all_steps = []
    all_nodes = []
    first_node = 0
    first_step = 0
    for rings in blocks:
        steps = np.rint(np.load(stream) * order).astype(int)
        cells = np.load(stream)
        place_of_cell = steps[cells[:, 0]] // order
        counts = (rings * order + 1, transverse[0] * order + 1, transverse[1] * order)
        numbers = np.ravel_multi_index(steps.T, counts, mode="wrap")  # which closes the seam

        nodes = np.empty((rings, *transverse, *[order + 1] * 3), dtype=int)
        nodes[(*place_of_cell.T[:, :, None], *local.T)] = first_node + numbers[cells]
        all_nodes.append(nodes)
        all_steps.append(np.indices(counts).reshape(3, -1).T + np.array([first_step, 0, 0]))
        first_node += len(all_steps[-1])
        first_step += rings * order
    return Lattice(np.concatenate(all_steps), np.concatenate(all_nodes))


def gmsh_version() -> str | None:
    """Return the version of gmsh, if it has made a mesh for this process."""
    if not bricks.cache_info().currsize:
        return None
    try:
        return metadata.version("gmsh")
    except metadata.PackageNotFoundError:  # it came from a system package
        return "unknown"
