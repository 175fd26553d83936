"""Small solvers that share nothing with shellheat, and random trials of the verdict on them.

Each takes a `Body` and a level, and returns a `Result`. A faulty solver is a correct one that is
given a body with one input scaled.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skfem.helpers import dot, grad

from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies import Result, grade
from shellheat.studies.readers.result import ControlVolumes

SHAPES = ("wall", "cylinder", "sphere")


@dataclass(frozen=True)
class Body:
    """Layers between ``radii``, held at 400 K inside and cooled outside."""

    power: int
    radii: tuple
    k: tuple
    generation: tuple
    h: tuple
    swing: float = 0.0  # of the ambient temperature, with cos(theta)

    def ambient(self, cosine):
        return 300 + self.swing * cosine

    def problem(self):
        layers = [
            Layer(thickness, k=k, generation=g)
            for thickness, k, g in zip(np.diff(self.radii), self.k, self.generation, strict=True)
        ]
        ambient = f"300 + {self.swing}*cos(theta)" if self.swing else 300
        return Problem(
            shape=SHAPES[self.power],
            inner_radius=self.radii[0],
            layers=layers,
            inner=Boundary(temperature=400),
            outer=Boundary(h=self.h[0], ambient=ambient),
        )

    def scaled(self, key, index, factor):
        values = list(getattr(self, key))
        values[index] *= factor
        return replace(self, **{key: tuple(values)})


def log_uniform(rng, low, high, count):
    return tuple(np.exp(rng.uniform(np.log(low), np.log(high), count)).tolist())


def random_body(rng, radii=None, swing=0.0, least_power=0):
    power = 2
    if radii is None:
        power = int(rng.integers(least_power, 3))
        inner = rng.uniform(0.03, 0.2) if power else 0.0
        radii = tuple(np.cumsum([inner, *rng.uniform(0.02, 0.08, rng.integers(1, 4))]).round(3))
    count = len(radii) - 1
    k, generation = log_uniform(rng, 1, 30, count), log_uniform(rng, 1e4, 5e5, count)
    return Body(power, radii, k, generation, log_uniform(rng, 30, 1000, 1), swing)


def mesh_lines(body, cells, jitter=0.0):
    """Return the edges of ``cells`` cells a layer, and the layer of each cell."""
    share = np.linspace(0, 1, cells + 1)
    share[1:-1] += jitter / cells * np.random.default_rng(cells).uniform(-1, 1, cells - 1)
    steps = np.concatenate([layer + share[:-1] for layer in range(len(body.k))] + [[len(body.k)]])
    edges = np.interp(steps, range(len(body.radii)), body.radii)
    return edges, np.repeat(range(len(body.k)), cells)


def finite_volumes(body, cells, sectors=1, bare=False):
    """Two-point fluxes between the centres of rings, or of cells in r and theta."""
    edges, layer = mesh_lines(body, cells)
    k, p = np.array(body.k)[layer], body.power
    r, dr = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    angles = np.linspace(0, np.pi, sectors + 1)
    theta, solid = (angles[1:] + angles[:-1]) / 2, -np.diff(np.cos(angles))
    half = dr / 2 / k
    resistance = np.append(0, half) + np.append(half, 1 / body.h[0])
    conductance = edges**p / resistance

    def chain(links):
        return sparse.diags([-links[1:-1], links[1:] + links[:-1], -links[1:-1]], [-1, 0, 1])

    around = chain(np.sin(angles) * sectors / np.pi)
    matrix = sparse.kron(chain(conductance), sparse.diags(solid))
    matrix += sparse.kron(sparse.diags(k * dr), around)
    volumes = np.diff(edges ** (p + 1)) / (p + 1)
    load = np.outer(np.array(body.generation)[layer] * volumes, solid)
    load[0] += conductance[0] * solid * 400
    load[-1] += conductance[-1] * solid * body.ambient(np.cos(theta))
    T = spsolve(matrix.tocsc(), load.ravel())
    if sectors > 1:
        points = np.column_stack([np.outer(r, f(theta)).ravel() for f in (np.sin, np.cos)])
        return Result(points, T)
    if bare:
        return Result(r, T)
    corners = np.column_stack([range(len(r)), range(1, len(edges))])
    return Result(r, T, volumes=ControlVolumes(1, dr, np.outer(edges, [1, 0, 0]), corners))


def galerkin(body, basis, layer, weight, radius, cosine):
    """Solve in ``basis``. The last three arguments are functions of the coordinates."""
    k, g = (np.array(values)[layer][:, None] for values in (body.k, body.generation))
    mesh = basis.mesh
    on = radius(mesh.p[:, mesh.facets])
    inner, outer = (
        np.flatnonzero(np.isclose(on, r).all(axis=0)) for r in np.take(body.radii, [0, -1])
    )
    face = basis.boundary(np.intersect1d(outer, mesh.boundary_facets()))
    conduction = skfem.BilinearForm(lambda u, v, w: k * dot(grad(u), grad(v)) * weight(w.x))
    film = skfem.BilinearForm(lambda u, v, w: body.h[0] * u * v * weight(w.x))
    source = skfem.LinearForm(lambda v, w: g * v * weight(w.x))
    supply = skfem.LinearForm(lambda v, w: body.h[0] * body.ambient(cosine(w.x)) * v * weight(w.x))
    matrix = conduction.assemble(basis) + film.assemble(face)
    load = source.assemble(basis) + supply.assemble(face)
    held = np.full(basis.N, 400.0)
    return skfem.solve(*skfem.condense(matrix, load, x=held, D=basis.get_dofs(inner)))


def line_elements(body, cells, degree=1, bare=False, jitter=0.0):
    edges, layer = mesh_lines(body, cells, jitter)
    element = skfem.ElementLineP1() if degree == 1 else skfem.ElementLineP2()
    basis = skfem.Basis(skfem.MeshLine(edges), element, intorder=6)
    T = galerkin(body, basis, layer, lambda x: x[0] ** body.power, lambda x: x[0], lambda x: 0)
    return Result(basis.doflocs[0], T, {} if bare else {"line": basis.element_dofs.T})


@cache
def gmsh_mesh(radii, size, dimension):
    """Mesh a half annulus with triangles, or an eighth of a shell with tetrahedra, afresh."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ, b = gmsh.model.occ, radii[-1]
        if dimension == 2:
            balls = [(2, occ.addDisk(0, 0, 0, r, r)) for r in radii]
            box = (2, occ.addRectangle(0, -2 * b, 0, 2 * b, 4 * b))
        else:
            balls = [(3, occ.addSphere(0, 0, 0, r)) for r in radii]
            box = (3, occ.addBox(0, 0, 0, 2 * b, 2 * b, 2 * b))
        rings = [
            occ.cut([o], [i], removeObject=False, removeTool=False)[0] for i, o in pairwise(balls)
        ]
        parts = [occ.intersect(ring, [box], removeTool=False)[0][0] for ring in rings]
        occ.remove([*balls, box], recursive=True)
        occ.fragment(parts, [])
        occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMin", size)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(dimension)
        tags, xyz, _ = gmsh.model.mesh.getNodes()
        cells = gmsh.model.mesh.getElements(dimension)[2][0].reshape(-1, dimension + 1)
    finally:
        gmsh.finalize()
    used, cells = np.unique(cells, return_inverse=True)
    points = xyz.reshape(-1, 3)[np.argsort(tags)][np.searchsorted(np.sort(tags), used), :dimension]
    kind = skfem.MeshTri if dimension == 2 else skfem.MeshTet
    return kind(np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T))


def simplex_elements(body, cells, degree=1, dimension=2, bare=False):
    """Elements of about ``cells`` cells through the wall, on an unstructured mesh."""
    mesh = gmsh_mesh(body.radii, np.ptp(body.radii) / cells, dimension)
    radius = partial(np.linalg.norm, axis=0)
    layer = np.searchsorted(body.radii[1:-1], radius(mesh.p[:, mesh.t]).mean(axis=0))
    if degree == 2:  # put the middles of the sides that lie on an arc onto it
        mesh = skfem.MeshTri2.from_mesh(mesh)
        ends, nodes = radius(mesh.p[:, mesh.facets]), mesh.doflocs.copy()
        middles = nodes[:, -mesh.nfacets :]
        for r in body.radii:
            on_arc = np.isclose(ends, r).all(axis=0)
            middles[:, on_arc] *= r / radius(middles[:, on_arc])
        mesh = replace(mesh, doflocs=nodes)
    basis = skfem.Basis(mesh, mesh.elem())
    weight = (lambda x: x[0]) if dimension == 2 else (lambda x: 1)
    T = galerkin(body, basis, layer, weight, radius, lambda x: x[-1] / radius(x))
    kind = "triangle" if dimension == 2 else "tetra"
    return Result(basis.doflocs.T, T, {} if bare else {kind: basis.element_dofs.T})


def in_one_dimension(solver, **options):
    def draw(rng):
        first = int(rng.integers(2, 7))
        # In a wall, elements are exact at their nodes, and quadratic ones everywhere.
        exact_in_wall = solver is line_elements and ("degree" in options or "bare" in options)
        body = random_body(rng, least_power=int(exact_in_wall))
        return body, partial(solver, **options), [first, 2 * first, 4 * first]

    return draw


def polar_volumes(rng):
    first = int(rng.integers(2, 5))
    body = random_body(rng, (0.1, 0.15, 0.2), rng.uniform(10, 60))
    return body, lambda body, n: finite_volumes(body, n, 4 * n), [first, 2 * first, 4 * first]


def unstructured(**options):
    def draw(rng):
        radii = [(0.1, 0.2), (0.1, 0.15, 0.2)][rng.integers(2)]
        swing = rng.uniform(0, 60) if options.get("dimension", 2) == 2 else 0.0
        first, ratio = rng.choice([2.6, 3.3, 4.0]), rng.choice([1.5, 2.0])
        sizes = [first, first * ratio, first * ratio**2]
        return random_body(rng, radii, swing), partial(simplex_elements, **options), sizes

    return draw


KINDS = {
    "finite volumes": in_one_dimension(finite_volumes),
    "finite volumes, as points": in_one_dimension(finite_volumes, bare=True),
    "linear elements": in_one_dimension(line_elements),
    "quadratic elements": in_one_dimension(line_elements, degree=2),
    "quadratic elements, as points": in_one_dimension(line_elements, degree=2, bare=True),
    "linear elements, as points": in_one_dimension(line_elements, bare=True),
    "linear elements of uneven size": in_one_dimension(line_elements, jitter=0.3),
    "polar finite volumes": polar_volumes,
    "unstructured triangles": unstructured(),
    "unstructured curved triangles": unstructured(degree=2),
    "unstructured triangles, as points": unstructured(bare=True),
    "unstructured tetrahedra": unstructured(dimension=3),
}


def trial(kind, seed, faults=2):
    """Return the grading of a correct solver on three meshes, and those of faulty ones.

    A fault scales a k, a generation or h, so that the field changes by 0.5 to 4 times the finest
    error. It is tried in both directions, of which one tends to cancel the mesh's error.
    """
    rng = np.random.default_rng(seed)
    body, solver, sizes = KINDS[kind](rng)
    problem = body.problem()

    def graded(body):
        # With a loose accuracy, no fault is caught merely because the meshes are coarse.
        return grade(problem, [solver(body, size) for size in sizes], accuracy=0.05)

    correct = graded(body)
    key = str(rng.choice(["k", "h", "generation"]))
    index = int(rng.integers(len(getattr(body, key))))
    nudged = solver(body.scaled(key, index, 1.001), sizes[1])
    response = np.sqrt(np.mean((nudged.values - solver(body, sizes[1]).values) ** 2)) / 0.001
    change = log_uniform(rng, 0.5, 4, 1)[0] * correct.levels[-1].l2 / response
    criteria = correct.convergence.criteria
    if change > 0.3 or change * response < 2 * criteria.rounding:
        # The field hardly depends on this input, or the fault is lost in rounding.
        return correct, []
    return correct, [graded(body.scaled(key, index, 1 + s * change)) for s in (1, -1)[:faults]]
