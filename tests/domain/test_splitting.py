"""Cutting a mesh into shares."""

import numpy as np
import pytest

from dynbc import Domain
from dynbc.domain.splitting import shares


@pytest.mark.parametrize("domain", [Domain.rectangle(0.2), Domain.box(0.5)], ids=repr)
def test_a_share_has_its_cells_and_those_that_touch_them(domain):
    grid = domain.with_subdomain("low", lambda x: x[1] < 0.4).grid
    owners = np.arange(grid.n_cells) * 7 // grid.n_cells
    for owner, (cells, share) in enumerate(shares(grid, owners, range(7))):
        touches = np.isin(grid.cells, grid.cells[:, owners == owner]).any(axis=0)
        assert np.array_equal(cells, np.flatnonzero(touches))
        assert np.array_equal(share.points[:, share.cells], grid.points[:, grid.cells[:, cells]])
        assert np.array_equal(
            cells[share.subdomains["low"]], np.intersect1d(cells, grid.subdomains["low"])
        )
        top = grid.boundary.where(grid.parts["top"])
        assert np.array_equal(
            share.boundary.number[share.parts["top"]], top.number[touches[top.cell]]
        )
