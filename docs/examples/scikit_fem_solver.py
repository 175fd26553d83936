"""A solver written with scikit-fem, and the test that verifies it.

Run it with pytest. It needs scikit-fem, but not dolfinx.
"""

import numpy as np
import skfem
from skfem.helpers import dot, grad

from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies import Result, assert_converges

INNER, OUTER, K_RADIAL, K_POLAR = 0.30, 0.36, 0.4, 10.0
VESSEL = Problem(
    shape="sphere",
    inner_radius=INNER,
    layers=[Layer(thickness=OUTER - INNER, k_radial=K_RADIAL, k_polar=K_POLAR)],
    inner=Boundary(temperature=300.0),
    outer=Boundary(flux="1000*(1 + 0.5*cos(theta))"),
)


@skfem.BilinearForm
def conduction(u, v, w):
    e_r = w.x / np.hypot(*w.x)
    radial = dot(grad(u), e_r) * dot(grad(v), e_r)
    return (K_POLAR * dot(grad(u), grad(v)) + (K_RADIAL - K_POLAR) * radial) * w.x[0]


@skfem.LinearForm
def heating(v, w):
    return 1000 * (1 + 0.5 * w.x[1] / np.hypot(*w.x)) * v * w.x[0]


def solve(level, curved=True):
    """Quadratic elements in the meridian plane, with y along the axis."""
    n = 2**level
    lines = np.linspace(INNER, OUTER, n + 1), np.linspace(0, np.pi, 12 * n + 1)
    polar = skfem.MeshQuad.init_tensor(*lines)
    inner, outer = (polar.facets_satisfying(lambda x, r=r: x[0] == r) for r in (INNER, OUTER))

    def bend(mesh):
        r, theta = mesh.doflocs
        return type(mesh)(np.array([r * np.sin(theta), r * np.cos(theta)]), mesh.t)

    quadratic = skfem.MeshQuad2.from_mesh
    mesh = bend(quadratic(polar)) if curved else quadratic(bend(polar))
    basis = skfem.Basis(mesh, skfem.ElementQuad2())
    system = conduction.assemble(basis), heating.assemble(basis.boundary(outer))
    held = np.full(basis.N, 300.0)
    T = skfem.solve(*skfem.condense(*system, x=held, D=basis.get_dofs(inner)))
    return Result(points=basis.doflocs.T, values=T, cells={"quad9": basis.element_dofs.T})


def test_converges_at_third_order():
    assert_converges(solve, VESSEL, order=3)
