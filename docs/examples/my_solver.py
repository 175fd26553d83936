"""A small finite-volume solver that shellheat can run by its command line.

    shellheat verify steam-pipe --solver "python my_solver.py {case} {level} {output}" --out out

It does steady walls, cylinders and spheres with constant data, and declines all else. It imports
nothing of shellheat.
"""

import sys
import tomllib

import numpy as np

DECLINE = 77
POWERS = {"wall": 0, "cylinder": 1, "sphere": 2}
KNOWN = {
    "layers": {"thickness", "k", "generation", "contact_resistance", "density", "specific_heat"},
    "inner": {"temperature", "flux", "h", "ambient"},
    "outer": {"temperature", "flux", "h", "ambient"},
}


def can_do(case):
    tables = [("layers", layer) for layer in case["layers"]]
    tables += [(face, case.get(face, {})) for face in ("inner", "outer")]
    plain = all(
        key in KNOWN[name] and isinstance(value, float)
        for name, table in tables
        for key, value in table.items()
    )
    return plain and set(case) <= {"title", "geometry", *KNOWN} and _is_known(case["geometry"])


def _is_known(geometry):
    return geometry["shape"] in POWERS and set(geometry) <= {"shape", "inner_radius"}


def solve(case, cells):
    """Return the centres of ``cells`` cells a layer, and their temperatures."""
    layers, power = case["layers"], POWERS[case["geometry"]["shape"]]

    def by_cell(key):
        return np.repeat([layer.get(key, 0.0) for layer in layers], cells)

    widths = by_cell("thickness") / cells
    edges = case["geometry"]["inner_radius"] + np.append(0, np.cumsum(widths))
    areas, halves = edges**power, widths / 2 / by_cell("k")
    contacts = by_cell("contact_resistance") * (np.arange(len(widths)) % cells == cells - 1)
    links = areas[1:-1] / (halves[:-1] + contacts[:-1] + halves[1:])
    matrix = np.diag(np.append(links, 0) + np.append(0, links))
    matrix -= np.diag(links, 1) + np.diag(links, -1)
    heat = by_cell("generation") * np.diff(edges ** (power + 1)) / (power + 1)
    for name, end in (("inner", 0), ("outer", -1)):
        face = case.get(name, {})
        if "temperature" in face:
            conductance = 1 / halves[end]
            inflow = conductance * face["temperature"]
        else:  # eliminate the temperature of the face
            h = face.get("h", 0.0)
            share = 1 / (1 + h * halves[end])
            conductance = share * h
            inflow = share * (face.get("flux", 0.0) + h * face.get("ambient", 0.0))
        matrix[end, end] += areas[end] * conductance
        heat[end] += areas[end] * inflow
    return edges[:-1] + widths / 2, np.linalg.solve(matrix, heat)


def main(solve):
    case_file, level, output = sys.argv[1:]
    with open(case_file, "rb") as stream:
        case = tomllib.load(stream)
    if not can_do(case):
        sys.exit(DECLINE)
    table = np.column_stack(solve(case, cells=8 * 2 ** int(level)))
    np.savetxt(f"{output}.csv", table, delimiter=",", header="x,T", comments="")


if __name__ == "__main__":
    main(solve)
