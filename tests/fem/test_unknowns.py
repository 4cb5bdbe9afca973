"""A field may live on any patch: several in the bulk, or one on facets inside the domain."""

from types import SimpleNamespace

import numpy as np
import pytest

from dynbc import Domain, Region
from dynbc.domain.facets import Facets
from dynbc.fem.space import Patch, Space
from dynbc.fem.unknowns import Unknowns


@pytest.fixture
def space():
    square = Domain.rectangle(0.36).with_subdomain("left", lambda x: x[0] < 0.5)
    return Space.isoparametric(square.grid, 2)


def middle_line(space, subdomain_is_left):
    """The facets on x = ½, seen from the cells on one side."""
    grid = space.grid
    x = grid.points[0, grid.cells]
    is_chosen = ((x == 0.5).sum(axis=0) == 2) & ((x.mean(axis=0) < 0.5) == subdomain_is_left)
    cells = np.flatnonzero(is_chosen)
    sides = (x[:, cells] != 0.5).argmax(axis=0)
    numbers = space.mesh.t2f[np.array([1, 2, 0])[sides], cells]
    return Patch(space, np.arange(len(cells)), Facets(cells, sides, numbers))


def region(patch, supports):
    unknowns = Unknowns(supports, patch.space.boundary)
    return Region(patch, SimpleNamespace(unknowns=unknowns)), unknowns


def test_two_bulk_fields_couple_where_both_live(space):
    bulk, unknowns = region(space.bulk, {"u": space.bulk, "w": space.subdomains("left", "")})
    u, w = unknowns.values()
    x = np.hstack([u.points[0], w.points[0]])
    coupling = bulk.mass(trial="w", test="u")
    assert coupling[u.entries, w.entries].nnz == coupling.nnz
    assert x @ coupling @ x == pytest.approx(1 / 24)
    assert x @ bulk.stiffness(trial="w", test="w") @ x == pytest.approx(1 / 2)


@pytest.mark.parametrize(("is_left", "normal"), [(True, 1), (False, -1)])
def test_a_field_on_interior_facets(space, is_left, normal):
    line = middle_line(space, is_left)
    membrane, unknowns = region(line, {"u": space.bulk, "w": middle_line(space, not is_left)})
    y = np.hstack([field.points[1] for field in unknowns.values()])
    assert len(unknowns["w"].nodes) == 2 * len(line.members) + 1
    assert y @ membrane.mass(trial="w") @ y == pytest.approx(1 / 3)
    assert y @ membrane.stiffness(trial="w", test="w") @ y == pytest.approx(1)
    assert membrane.assemble(lambda u, v, w: w.n[0] * u * v).sum() == pytest.approx(normal)
