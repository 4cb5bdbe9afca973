"""The ready terms, against plain scikit-fem and closed forms."""

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad, mul

from dynbc import Domain, DynbcError, Interpolated, Problem, solve
from dynbc.problems import Acoustic, Kinetic

from support import distance, pulse


def along(u, w):
    return grad(u) - dot(grad(u), w.n) * w.n if "n" in w else grad(u)


def tensor(x):
    return np.eye(len(x)).reshape(len(x), len(x), *[1] * (x.ndim - 1)) + x[:, None] * x[None]


TERMS = {
    "mass": (lambda r: r.mass(2), lambda u, v, w: 2 * u * v),
    "varying mass": (lambda r: r.mass(lambda x: x[0] ** 2), lambda u, v, w: w.x[0] ** 2 * u * v),
    "stiffness": (lambda r: r.stiffness(), lambda u, v, w: dot(along(u, w), along(v, w))),
    "tensor": (
        lambda r: r.stiffness(tensor),
        lambda u, v, w: dot(mul(tensor(np.array(w.x)), along(u, w)), along(v, w)),
    ),
    "advection": (
        lambda r: r.advection(lambda x: x[::-1]),
        lambda u, v, w: dot(w.x[::-1], along(u, w)) * v,
    ),
}
MESHES = {
    "triangles": (skfem.MeshTri.init_circle(2), skfem.ElementTriP1(), 1e-13),
    "curved": (skfem.MeshTri2.init_circle(2), skfem.ElementTriP2(), 1e-5),
    "tetrahedra": (skfem.MeshTet.init_ball(1), skfem.ElementTetP1(), 1e-13),
}


@pytest.mark.parametrize(("term", "form"), TERMS.values(), ids=TERMS)
@pytest.mark.parametrize(("mesh", "element", "tolerance"), MESHES.values(), ids=MESHES)
def test_terms_equal_the_plain_forms(term, form, mesh, element, tolerance):
    problem = Kinetic(Domain(mesh), element.maxdeg)
    for region, kind in (problem.bulk, skfem.CellBasis), (problem.surface, skfem.FacetBasis):
        plain = skfem.BilinearForm(form).assemble(kind(mesh, element, intorder=8))
        assert isinstance(region.basis, kind)
        assert abs(term(region) - plain).max() < tolerance * abs(plain).max()
        assert abs(region.assemble(form) - term(region)).max() < 1e-13 * abs(plain).max()


def test_surface_terms_touch_boundary_nodes_only():
    problem = Kinetic(Domain.disc(0.3), 2)
    for matrix in problem.surface.stiffness(), problem.surface.assemble(TERMS["stiffness"][1]):
        assert np.allclose(np.hypot(*problem.interpolate(0).points[:, matrix.nonzero()[0]]), 1)


def test_coefficient_by_part():
    domain = Domain.rectangle(0.2).with_part("a", lambda x: (x[1] == 0) & (x[0] < 0.5))
    problem = Kinetic(domain.with_part("b", lambda x: (x[1] == 0) & (x[0] > 0.5)), on="bottom")
    u = problem.interpolate(lambda x: x[0]).values
    assert u @ problem.surface.stiffness({"a": 1, "b": 3}) @ u == pytest.approx(2)


def test_interpolated_data():
    problem = Kinetic(Domain.disc(0.4), f_bulk=Interpolated(lambda x, t: np.exp(t * x[0])))
    nodal = problem.interpolate(lambda x: np.exp(x[0]))
    assert np.allclose(problem.discretisation.load(1), problem.bulk.mass() @ nodal.values, 1e-13, 0)
    wind = problem.bulk.advection(Interpolated(lambda x: [np.exp(x[0]), 0]))
    assert abs(wind - problem.bulk.advection(lambda x: [nodal(x), 0])).max() < 1e-14


def test_a_surface_field_has_its_own_nodes():
    problem = Acoustic(Domain.rectangle(0.2), on="top")
    n = len(problem.domain.parts["top"])
    assert (
        problem.n_dofs - problem.domain.n_vertices
        == len(problem.interpolate(0, "delta").values)
        == n + 1
    )


def test_curvature():
    assert Kinetic(Domain.ball(1, 2)).surface.curvature(
        np.array([[0], [1.2], [1.6]])
    ) == pytest.approx(1)
    curvature = Kinetic(Domain.annulus(0.3, 0.5, 1)).surface.curvature
    assert curvature(np.array([[0.5, 0], [0, -1]])) == pytest.approx([-2, 1])


class Impedance(Problem):
    def m_h(self):
        return self.bulk.mass()

    def a_h(self):
        return self.bulk.stiffness()

    def b_h(self):
        return self.surface.mass(0.5)


class PlainImpedance(Impedance):
    def b_h(self):
        return self.surface.assemble(skfem.BilinearForm(lambda u, v, w: 0.5 * u * v))


@pytest.mark.parametrize("model", [Impedance, PlainImpedance])
def test_a_new_condition_reflects_as_theory_says(model):
    """u̇/2 + ∂ₙu = 0 reflects a third."""

    def bump(x):
        return np.exp(-200 * (x[0] - 0.5) ** 2)

    problem = model(Domain.rectangle(0.015, (1, 0.03)), 2, on="right")
    final = solve(problem, bump, lambda x: 400 * (x[0] - 0.5) * bump(x), t_end=1, dt=0.0025).final
    assert final.u.error(lambda x: bump(x) / 3) < 1e-3 * final.u.norm()


def test_different_conditions_on_different_parts():
    class Room(Problem):
        surface_fields = {"delta": "right"}  # noqa: RUF012

        def m_h(self):
            return (
                self.bulk.mass()
                + self.boundary("left").mass(2)
                + self.surface.mass(trial="delta", test="delta")
            )

        def a_h(self):
            return self.bulk.stiffness() + self.surface.mass(trial="delta", test="delta")

        def b_h(self):
            coupling = self.surface.mass(test="delta")
            return coupling - coupling.T

    from dynbc import eigenmodes

    # u = cos ωx − 2ω sin ωx fits the mass on the left; the membrane needs (1 − ω²) u′ = ω² u.
    w = eigenmodes(Room(Domain.interval(0.05), 3), 1, near=1)[0].frequency
    u, slope = np.cos(w) - 2 * w * np.sin(w), -w * np.sin(w) - 2 * w**2 * np.cos(w)
    assert w > 0.1
    assert (1 - w**2) * slope == pytest.approx(w**2 * u, abs=1e-9)


def test_a_function_may_return_a_plain_number():
    domain = Domain.disc(0.5)
    a, b = (
        solve(Kinetic(domain, mu=mu, f_bulk=f), pulse, t_end=1, dt=0.5).final
        for mu, f in [(2, 3), (lambda x: 2, lambda x, t: 3)]
    )
    assert distance(a, b) < 1e-13


@pytest.mark.parametrize(
    ("method", "result", "words"),
    [
        ("m_h", lambda p: p.bulk.mass() - p.surface.mass(), "negative mass at"),
        ("m_h", lambda p: p.bulk.stiffness(), "singular"),
        ("a_h", lambda p: p.bulk.advection((1, 0)), "not symmetric"),
        ("a_h", lambda p: p.bulk.mass()[1:, 1:], "shape"),
        ("b_h", lambda p: None, "sparse matrix"),
        ("b_h", lambda p: p.bulk.mass() * np.nan, "not finite"),
    ],
)
def test_what_a_subclass_returns_is_checked(method, result, words):
    with pytest.raises(DynbcError, match=f"Faulty.{method}.*{words}"):
        solve(type("Faulty", (Impedance,), {method: result})(Domain.disc(0.5)), t_end=1, dt=1)


def test_sources_on_parts_that_overlap():
    domain = Domain.rectangle(0.5).with_part("walls", lambda x: x[1] > 0)
    assert Kinetic(domain, f_surface={"left": 1, "walls": 1}).discretisation.load(
        0
    ).sum() == pytest.approx(3)
    with pytest.raises(DynbcError, match="overlap"):
        solve(Kinetic(domain, f_surface={"left": 1, "walls": 2}), t_end=1, dt=1)
