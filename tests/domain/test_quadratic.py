"""The closed form of the cell map of degree 2, and what is built on it."""

import numpy as np
import pytest
import skfem

from dynbc import Domain, DynbcError, LevelSet, Sphere
from dynbc.domain.quadratic import check_unfolded, quadratic_map
from dynbc.fem.curving import cell_map, unfolded

from support import ROOT, python


def ellipse():
    mesh = Domain.disc(0.5).mesh
    geometry = LevelSet(lambda x: x[0] ** 2 / 4 + x[1] ** 2 - 1)
    return Domain.from_arrays(mesh.p.T * [2, 1], mesh.t.T, geometry)


def quadratic_disc_with_a_geometry_on_half():
    mesh = skfem.MeshTri2.init_circle(1)
    upper = mesh.facets_satisfying(lambda x: x[1] > 0, boundaries_only=True)
    return Domain(mesh.with_boundaries({"upper": upper}), {"upper": Sphere(1.005)})


DOMAINS = {
    "interval": lambda: Domain.interval(0.3),
    "quadratic interval": lambda: Domain.from_arrays([[0], [1], [0.4]], {"line3": [[0, 1, 2]]}),
    "rectangle": lambda: Domain.rectangle(0.5),
    "disc": lambda: Domain.disc(0.5, center=(3, -1)),
    "ball": lambda: Domain.ball(0.9),
    "annulus": lambda: Domain.annulus(0.5, 0.5, 1),
    "level set": ellipse,
    "quadratic disc": lambda: Domain(skfem.MeshTri2.init_circle(1)),
    "quadratic ball": lambda: Domain(skfem.MeshTet2.init_ball(1)),
    "nodes and geometry": quadratic_disc_with_a_geometry_on_half,
    "quadratic file": lambda: Domain.read(ROOT / "tests" / "data" / "cube-41-quadratic.msh"),
}


@pytest.mark.parametrize("make", DOMAINS.values(), ids=DOMAINS)
@pytest.mark.parametrize("shared", [True, False], ids=["shared points", "own points"])
def test_it_is_the_cell_map_of_degree_2(make, shared):
    grid = make().grid
    closed_form = quadratic_map(grid)
    general = cell_map(grid, 2)
    random = np.random.default_rng(0)
    cells = random.permutation(grid.n_cells)
    X = random.random((grid.dim, 1 if shared else len(cells), 5)) / grid.dim

    assert np.array_equal(closed_form.curved, general.curved)
    assert np.array_equal(general.is_curved(cells), np.isin(cells, closed_form.curved))
    assert np.allclose(closed_form.points(X, cells), general.points(X, cells), 0, 1e-13)
    assert np.allclose(closed_form.jacobians(X, cells), general.jacobians(X, cells), 0, 1e-13)


def test_only_curved_cells_have_bulges():
    grid = Domain.disc(0.2).grid
    assert quadratic_map(grid).bulges.shape == (2, 3, len(grid.boundary.cell))


@pytest.mark.parametrize(
    "check", [check_unfolded, lambda grid: unfolded(cell_map(grid, 3))], ids=["domain", "fem"]
)
def test_a_geometry_that_folds_a_cell_is_refused(check):
    """The arc through the ends of the long edge passes beyond the third vertex."""
    triangle = Domain.from_arrays([[-0.6, 0.8], [0.6, 0.8], [0, 0.95]], [[0, 1, 2]])
    triangle = triangle.with_part("arc", lambda x: x[1] < 0.81)
    folded = Domain(triangle.grid, {"arc": Sphere()})
    with pytest.raises(DynbcError, match=r"curved cell at \(0, 0.85\) is inverted or flat"):
        check(folded.grid)


@pytest.mark.parametrize("make", [Domain.disc, Domain.ball], ids=["disc", "ball"])
def test_new_vertices_halve_the_arcs(make):
    coarse = make(0.9).grid
    fine = make(0.9).refined().grid
    n_old = coarse.points.shape[1]
    assert np.allclose(fine.points[:, :n_old], coarse.points, 0, 1e-15)

    ends = coarse.points[:, coarse.facets[:2]].sum(axis=1)
    arc_midpoints = ends / np.linalg.norm(ends, axis=0)
    distances = np.linalg.norm(arc_midpoints[:, :, None] - fine.points[:, None, n_old:], axis=0)
    assert distances.min(axis=1).max() < 1e-15


def test_parts_are_drawn_along_their_arcs():
    _, outer, inner = Domain.annulus(0.5, 0.5, 1).plot().axes.collections
    radii = [np.linalg.norm(part.get_segments(), axis=-1) for part in (outer, inner)]
    assert sorted(radius.mean() for radius in radii) == pytest.approx([0.5, 1], rel=1e-3)
    assert max(np.ptp(radius) for radius in radii) < 1e-3


@pytest.mark.parametrize(("make", "is_curved"), [(Domain.ball, True), (Domain.box, False)])
def test_facets_are_drawn_with_their_curvature(make, is_curved):
    artist = make(0.9).plot()
    artist.axes.figure.canvas.draw()
    n_corners = len(artist.get_paths()[0].vertices) - 1  # the last closes the polygon
    assert (n_corners > 3) == is_curved


def test_meshes_need_no_finite_elements():
    code = """
import sys, skfem, dynbc
dynbc.Domain(skfem.MeshTri2.init_circle(1)).refined().plot()
print([name for name in sys.modules if name.startswith("dynbc.fem")])
"""
    assert python(code) == "[]"
