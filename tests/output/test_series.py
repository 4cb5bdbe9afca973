import errno

import numpy as np
import pytest
from vtkmodules.vtkCommonCore import reference

from dynbc import Domain, DynbcError, Problem, eigenmodes, solve
from dynbc.integrators import Leapfrog
from dynbc.output import VTKSeries, vtu
from dynbc.problems import Acoustic, Kinetic

from support import array, frames, pulse

DISC = Kinetic(Domain.disc(0.5))


def run(folder, u0=pulse, problem=DISC, **options):
    return solve(problem, u0, t_end=1, dt=0.1, observers=[VTKSeries(folder, **options)])


def test_frames_and_arrays(tmp_path):
    final = run(tmp_path, problem=Acoustic(Domain.disc(0.5), 2), every=4).final
    times, grids = zip(*frames(tmp_path), strict=True)
    assert times == (0, 0.4, 0.8, 1)
    assert grids[-1].GetCellType(0) == 22
    assert np.array_equal(array(grids[-1], "u"), final.u.values)
    assert np.array_equal(array(grids[-1], "v"), final.v.values)
    points, delta = array(grids[-1])[:, :2].T, array(grids[-1], "delta")
    on_wall = np.isclose(np.hypot(*points), 1)
    assert np.allclose(delta[on_wall], final["delta"](points[:, on_wall]))
    assert not delta[~on_wall].any()


@pytest.mark.parametrize(
    "domain", [Domain.interval(0.5), Domain.disc(1), Domain.ball(1.2)], ids=repr
)
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 7])
def test_vtk_interpolates_the_same_function_in_positive_cells(domain, degree, tmp_path):
    u = run(tmp_path, problem=Kinetic(domain, degree), every=10).final.u
    grid = list(frames(tmp_path))[-1][1]
    for number in range(grid.GetNumberOfCells()):
        cell, x = grid.GetCell(number), [0.0] * 3
        nodes = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
        weights = [0.0] * len(nodes)
        cell.EvaluateLocation(
            reference(0), [*[0.17, 0.31, 0.23][: domain.dim], 0, 0][:3], x, weights
        )
        assert array(grid, "u")[nodes] @ weights == pytest.approx(u(x[: domain.dim]), abs=1e-9)
        corners = array(grid)[nodes[: domain.dim + 1], : domain.dim]
        assert np.linalg.det(corners[1:] - corners[0]) > 0


def test_it_is_valid_after_every_frame(tmp_path):
    counts = []
    solve(
        DISC,
        t_end=1,
        dt=0.25,
        observers=[VTKSeries(tmp_path), lambda _: counts.append(len(list(frames(tmp_path))))],
    )
    assert counts == [1, 2, 3, 4, 5]


def test_moved_folders_keep_their_own_data(tmp_path):
    for name, value in ("a", 1), ("b", 2):
        run(tmp_path / name / "u", value)
    for name, value in ("a", 1), ("b", 2):
        moved = (tmp_path / name).rename(tmp_path / f"moved & <{name}>")
        assert np.allclose([array(grid, "u") for _, grid in frames(moved / "u")], value)


def test_a_name_stays_text(tmp_path):
    name = '../é "<a&b>'

    class Named(Problem):
        surface_fields = (name,)

        def m_h(self):
            return self.bulk.mass() + self.surface.mass(trial=name, test=name)

        a_h = m_h

    run(tmp_path, {name: 3}, Named(DISC.domain))
    assert array(next(frames(tmp_path))[1], name).max() == 3


def test_an_earlier_run_is_kept_unless_told(tmp_path):
    run(tmp_path)
    (tmp_path / "notes.vtu").write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(FileExistsError, match="overwrite=True"):
        run(tmp_path, 1)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}
    run(tmp_path, 1, overwrite=True, every=10)
    assert sorted(f.name for f in tmp_path.iterdir()) == [
        "frame_000000.vtu",
        "frame_000001.vtu",
        "notes.vtu",
        "series.pvd",
    ]


def test_an_unwritable_path_fails_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(DynbcError, match="cannot be written"):
        VTKSeries(tmp_path / "file" / "series")


def test_a_full_disk_leaves_whole_files_and_the_solution(tmp_path, monkeypatch):
    write = vtu.VTUWriter.write
    files = []

    def fill(self, arrays, file):
        write(self, arrays, file)
        files.append(file)
        if len(files) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(vtu.VTUWriter, "write", fill)
    with pytest.raises(DynbcError, match=r"frame_000003.*No space") as caught:
        run(tmp_path)
    assert (caught.value.errno, caught.value.solution.final.t) == (errno.ENOSPC, 0.3)
    assert [t for t, _ in frames(tmp_path)] == [0, 0.1, 0.2]
    assert len(list(tmp_path.iterdir())) == 4


def test_a_finished_series_may_be_extended_but_not_cut_back(tmp_path):
    def go_on(start, t_end):
        solve(DISC, start=start, t_end=t_end, dt=0.5, observers=[VTKSeries(tmp_path)])

    first = solve(DISC, pulse, t_end=1, dt=0.5, save_at=0.5, observers=[VTKSeries(tmp_path)])
    go_on(first.final, 1)
    with pytest.raises(FileExistsError):
        go_on(first.states[0], 2)
    go_on(first.final, 2)
    assert [t for t, _ in frames(tmp_path)] == [0, 0.5, 1, 1.5, 2]


def test_a_frame_that_was_lost_at_the_checkpoint_is_written(tmp_path):
    def stop(state):
        if state.t == 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(DISC, pulse, t_end=1, dt=0.25, observers=[stop, VTKSeries(tmp_path, every=2)])
    solve(
        DISC,
        start=caught.value.solution.final,
        t_end=1,
        dt=0.25,
        observers=[VTKSeries(tmp_path, every=2)],
    )
    assert [t for t, _ in frames(tmp_path)] == [0, 0.5, 1]


def test_a_refused_run_destroys_nothing(tmp_path):
    run(tmp_path)
    with pytest.raises(DynbcError, match="stability"):
        solve(
            DISC,
            t_end=1,
            dt=1,
            integrator=Leapfrog(),
            observers=[VTKSeries(tmp_path, overwrite=True)],
        )
    assert len(list(frames(tmp_path))) == 11


def test_a_mode_can_be_written(tmp_path):
    series, mode = VTKSeries(tmp_path), eigenmodes(Acoustic(DISC.domain, 3), 2)[1]
    for t in 0, 1:
        series(mode.at(t))
    (_, _), (t, grid) = frames(tmp_path)
    assert t == 1
    assert np.count_nonzero(array(grid, "delta")) == len(mode["delta"].values)


def test_modes_get_a_time_each(tmp_path):
    modes = eigenmodes(Kinetic(Domain.interval(0.25)), 3)
    series = VTKSeries(tmp_path)
    for state in *modes, modes[1].at(0.5):
        series(state)
    written = list(frames(tmp_path))
    assert [t for t, _ in written] == [0, 1, 2, 0.5]
    assert np.allclose(array(written[2][1], "u"), modes[2].u.values)
