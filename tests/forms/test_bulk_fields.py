"""Further fields in the bulk, on all of it or on subdomains."""

from typing import ClassVar

import numpy as np
import pytest
from matplotlib.figure import Figure

from dynbc import Domain, DynbcError, Problem, State, eigenmodes, solve, solve_stationary
from dynbc.output import Checkpoint, Probe, VTKSeries
from dynbc.plots import plot_space_time
from dynbc.problems import Kinetic

from support import array, distance, frames


def halved(domain):
    return domain.with_subdomain("near", lambda x: x[0] < 0.5).with_subdomain(
        "far", lambda x: x[0] > 0.5
    )


SQUARE = halved(Domain.rectangle(0.4))


class Driven(Problem):
    """ü = Δu everywhere, and ẇ = Δw + u in the near half."""

    bulk_fields: ClassVar = {"w": "near"}

    def m_h(self):
        return self.bulk.mass()

    def b_h(self):
        return self.bulk.mass(trial="w", test="w")

    def a_h(self):
        diffusion = self.bulk.stiffness(trial="w", test="w")
        return self.bulk.stiffness() + diffusion - self.bulk.mass(test="w")


def exact_w(x, t):
    return (1 + t) * (1 + x[0] - x[0] ** 2)


def driven(domain=SQUARE, degree=2):
    """With u = t and `exact_w`, whose flux vanishes at x = 1/2."""
    return Driven(
        domain,
        degree,
        dirichlet={("w", "left"): exact_w},
        f_bulk={"w": lambda x, t: exact_w(x, 0) + 2 * (1 + t) - t},
    )


START = {"u0": {"w": lambda x: exact_w(x, 0)}, "v0": 1, "dt": 0.25}


def test_data_probes_series_and_checkpoints(tmp_path):
    problem = driven(degree=3)
    probe = Probe((0.3, 0.6), "w")
    observers = [probe, VTKSeries(tmp_path, every=2), Checkpoint(tmp_path / "run.npz")]
    final = solve(problem, t_end=0.5, observers=observers, **START).final
    assert final["w"].error(lambda x: exact_w(x, 0.5)) < 1e-12
    assert final.rate("w").error(lambda x: exact_w(x, 0)) < 1e-11
    assert final["w"].points[0].max() == pytest.approx(0.5)
    assert probe.values[:, 0] == pytest.approx(1.21 * (1 + probe.times))

    *_, (_, grid) = frames(tmp_path)
    x = array(grid).T
    assert array(grid, "w") == pytest.approx(exact_w(x, 0.5) * (x[0] < 0.5 + 1e-9))

    resumed = solve(problem, start=State.load(tmp_path / "run.npz", problem), t_end=1, dt=0.25)
    assert distance(resumed.final, solve(problem, t_end=1, **START).final) < 1e-12
    with pytest.raises(DynbcError, match="outside the subdomain that carries 'w'"):
        final["w"]((0.8, 0.5))


def test_a_flux_into_a_further_field():
    problem = Driven(SQUARE, f_surface={"w": {"left": 3}}, f_bulk={"w": {"near": 2}})
    final = solve(problem, t_end=2, dt=1).final
    assert final.integral(lambda w: w["w"]) == pytest.approx(2 * (3 + 1))


def test_pictures_show_only_where_it_lives():
    run = solve(driven(), t_end=0.5, save_at=[0, 0.5], **START)
    (line,) = run.final["w"].plot(Figure().add_subplot(), arc_length=True)
    assert line.get_xdata()[-1] == pytest.approx(2)
    assert line.get_ydata().min() == pytest.approx(1.5)
    assert run.final["w"].plot(Figure().add_subplot()).get_array().min() == pytest.approx(1.5)
    assert plot_space_time(run, "w", Figure().add_subplot()).get_array().min() == pytest.approx(1)


def test_holding_u_leaves_another_field_its_surface():
    """−c″ = 1 with ∂ₙc + c = 0 at both ends."""

    class Robin(Problem):
        bulk_fields = ("c",)

        def a_h(self):
            own = {"trial": "c", "test": "c"}
            return self.bulk.stiffness() + self.bulk.stiffness(**own) + self.surface.mass(**own)

    problem = Robin(Domain.interval(0.5), 2, dirichlet={"left": 0}, f_bulk={"c": 1})
    assert solve_stationary(problem)["c"]([0, 1]) == pytest.approx([0.5, 0.5])


def test_a_field_far_from_zero_gets_its_own_colours():
    field = Kinetic(SQUARE).interpolate(lambda x: 295 + 10 * x[0])
    assert field.plot(Figure().add_subplot()).get_clim() == pytest.approx((295, 305))


def test_u_may_have_subdomains_too():
    class Half(Kinetic):
        bulk_fields: ClassVar = {"u": "far"}

    rod = Half(halved(Domain.interval(0.05)), 4, on=[], dirichlet={"right": 0})
    assert eigenmodes(rod, 1)[0].frequency == pytest.approx(np.pi)


def test_a_subdomain_that_is_called_u():
    domain = Domain.interval(0.25).with_subdomain("u", lambda x: x[0] < 0.5)
    assert Kinetic(domain, f_bulk={"u": 1}).system().load(0).sum() == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("fields", "keywords", "words"),
    [
        (("v",), {}, "bulk_fields.*'v' is taken"),
        (("w", "w"), {}, "bulk_fields.*'w' is taken"),
        ({"w": "left"}, {}, "bulk_fields: there is no subdomain 'left'"),
        ({"w": []}, {}, "no subdomain to live on"),
        ({"w": "near"}, {"f_bulk": {"z": 1}}, "keys are bulk fields.*'z'"),
        ({"w": "near"}, {"f_bulk": {"w": {"far": 1}}}, "'w' does not live on this subdomain"),
        ({"w": "near"}, {"f_surface": {"w": {"right": 1}}}, "'w' does not live on this part"),
        ({"w": "near"}, {"dirichlet": {("w", "right"): 1}}, "'w' does not reach"),
    ],
)
def test_mistakes(fields, keywords, words):
    with pytest.raises(DynbcError, match=words):
        solve(type("M", (Driven,), {"bulk_fields": fields})(SQUARE, **keywords), t_end=1, dt=1)
