"""What a release wrote still opens. tests/data/series-1 is a run of 0.1.0 up to t = 0.2."""

import shutil

import numpy as np
import pytest

from dynbc import Domain, State, solve
from dynbc.output import VTKSeries
from dynbc.problems import Acoustic

from support import ROOT, array, frames


def test_a_stored_series_is_continued_from_its_checkpoint(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "series-1", tmp_path / "series")
    square = Domain.from_arrays([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    problem = Acoustic(square, 2)
    start = State.load(folder / "run.npz", problem)
    final = solve(problem, start=start, t_end=0.4, dt=0.1, observers=[VTKSeries(folder)]).final
    assert final.u((0.5, 0.25)) == pytest.approx(0.20027322112973223, rel=1e-12)

    times, grids = zip(*frames(folder), strict=True)
    assert times == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    x, y, _ = array(grids[0]).T
    assert np.allclose(array(grids[0], "u"), x * y)
    assert np.array_equal(array(grids[-1]), array(grids[0]))
