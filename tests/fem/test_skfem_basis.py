"""`region.basis` does what scikit-fem's own basis does."""

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad

from dynbc import Domain, DynbcError
from dynbc.problems import Kinetic

MASS = skfem.BilinearForm(lambda u, v, w: u * v)
MEASURE = skfem.Functional(lambda w: 1 + 0 * w.x[0])
MESHES = {
    "lines": (skfem.MeshLine().refined(2), skfem.ElementLineP2()),
    "triangles": (skfem.MeshTri().refined(2), skfem.ElementTriP2()),
    "tetrahedra": (skfem.MeshTet().refined(1), skfem.ElementTetP2()),
}


def f(x):
    return 1 + x[0] ** 2 + x[-1]


def is_left(x):
    return x[0] == 0


def is_low(x):
    return x[0] < 0.5


def point(basis):
    return np.full((basis.mesh.dim(), 1), 0.3)


def refined_values(basis, u):
    mesh, values = basis.refinterp(u, nrefs=1)
    return values - f(mesh.p)


# Each gives numbers that do not depend on the quadrature points.
ANY_BASIS = {
    "doflocs": lambda b, u: b.doflocs,
    "element_dofs": lambda b, u: np.sort(b.element_dofs, axis=None),
    "get_dofs": lambda b, u: b.get_dofs(is_left).all("u"),
    "complement_dofs": lambda b, u: b.complement_dofs(b.get_dofs()),
    "nodal_dofs": lambda b, u: b.nodal_dofs,
    "zeros": lambda b, u: b.zeros() + b.ones(),
    "zero_w": lambda b, u: len(b.zero_w()),
    "interpolate": lambda b, u: (b.interpolate(u) * b.dx).sum(),
    "gradient": lambda b, u: (b.interpolate(u).grad * b.dx).sum(axis=(1, 2)),
    "global_coordinates": lambda b, u: (b.global_coordinates() * b.dx).sum(axis=(1, 2)),
    "mesh_parameters": lambda b, u: b.mesh_parameters().max(),
    "project": lambda b, u: b.project(f),
    "with_element": lambda b, u: MASS.assemble(b, b.with_element(b.mesh.elem())).toarray(),
    "split": lambda b, u: b.split(u)[0][0],
    "linear form": lambda b, u: skfem.LinearForm(lambda v, w: w.u * v).assemble(b, u=u),
}
CELL_BASIS = {
    "probes": lambda b, u: b.probes(point(b)) @ u,
    "interpolator": lambda b, u: b.interpolator(u)(point(b)),
    "point_source": lambda b, u: b.point_source(point(b)[:, 0]),
    "refinterp": refined_values,
    "boundary": lambda b, u: MASS.assemble(b.boundary()).toarray(),
    "part of the boundary": lambda b, u: MASS.assemble(b.boundary(is_left)).toarray(),
    "with_elements": lambda b, u: MASS.assemble(b.with_elements(is_low)).toarray(),
    "project on cells": lambda b, u: b.project(f, elements=is_low),
}
FACET_BASIS = {
    "normals": lambda b, u: skfem.Functional(lambda w: dot(w.x, w.n)).assemble(b),
    "flux": lambda b, u: skfem.Functional(lambda w: dot(grad(w.u), w.n)).assemble(b, u=u),
    "project on facets": lambda b, u: b.project(f, facets=is_left),
}
CASES = [
    pytest.param(region, call, id=f"{region}-{name}")
    for region, own in (("bulk", CELL_BASIS), ("surface", FACET_BASIS))
    for name, call in (ANY_BASIS | own).items()
]


@pytest.mark.parametrize(("region", "call"), CASES)
@pytest.mark.parametrize(("mesh", "element"), MESHES.values(), ids=MESHES)
def test_methods_agree_with_scikit_fem(mesh, element, region, call):
    problem = Kinetic(Domain(mesh), 2)
    kind = skfem.CellBasis if region == "bulk" else skfem.FacetBasis
    own = getattr(problem, region).basis
    plain = kind(problem.domain.mesh, element, intorder=6)
    u = problem.interpolate(f).values
    assert type(own) is kind
    assert call(own, u) == pytest.approx(call(plain, u), abs=1e-11)


@pytest.mark.parametrize("degree", [2, 5])
@pytest.mark.parametrize("centre", [0, 1e6])
def test_curved_cells_far_from_the_origin(degree, centre):
    problem = Kinetic(Domain.disc(0.3, center=(centre, 0)), degree)
    basis = problem.bulk.basis
    u = problem.interpolate(lambda x: np.sin(x[0] - centre + x[1]))
    near_the_rim = np.array([[centre + 0.999 * np.cos(0.1)], [0.999 * np.sin(0.1)]])
    assert basis.probes(near_the_rim) @ u.values == pytest.approx(u(near_the_rim), abs=1e-8)
    assert MEASURE.assemble(basis) == pytest.approx(np.pi, rel=1e-5)
    assert MEASURE.assemble(basis.boundary()) == pytest.approx(2 * np.pi, rel=1e-5)
    assert abs(MASS.assemble(problem.surface.basis) - problem.surface.mass()).max() < 1e-14
    with pytest.raises(DynbcError, match="outside"):
        basis.probes(near_the_rim + 1)


@pytest.mark.parametrize("domain", [Domain.disc(0.3), Domain.box(0.6)], ids=repr)
def test_fields_of_the_basis_go_into_a_surface_form(domain):
    problem = Kinetic(domain, 2)
    surface = problem.surface
    u = problem.interpolate(f).values
    form = skfem.BilinearForm(lambda u, v, w: w.h * w.c * dot(grad(w.c), w.n) * u * v)
    expected = form.assemble(surface.basis, c=u)
    for c in u, surface.basis.interpolate(u):
        assert abs(surface.assemble(form, c=c) - expected).max() < 1e-14


def test_plot():
    problem = Kinetic(Domain.disc(0.5), 3)
    ax = problem.bulk.basis.plot(problem.interpolate(f).values, nrefs=1, shading="gouraud")
    assert ax.collections[0].get_array().max() == pytest.approx(2.25, abs=0.05)


def test_cubic_elements_are_continuous_on_the_refined_mesh():
    mesh = Domain.rectangle(0.5).mesh.refined()
    sides = [skfem.InteriorFacetBasis(mesh, skfem.ElementTriP3(), side=side) for side in (0, 1)]
    u = np.random.default_rng(0).random(sides[0].N)
    assert abs(sides[0].interpolate(u) - sides[1].interpolate(u)).max() < 1e-10
