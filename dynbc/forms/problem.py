"""The base of every model: m(ü, v) + b(u̇, v) + a(u, v) = ∫_Ω f_bulk v + ∫_Γ f_surface v."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from inspect import signature
from typing import Any

from scipy.sparse import csr_array

from dynbc.checks import count, instance
from dynbc.domain import Domain
from dynbc.errors import InputError, InputTypeError, listing
from dynbc.fem.space import Patch, Space
from dynbc.fem.unknowns import boundary
from dynbc.forms.discretisation import Discretisation, nodal_values
from dynbc.forms.field import Field
from dynbc.forms.gathering import gathered_matrices
from dynbc.forms.matrices import Matrices
from dynbc.forms.regions import Region
from dynbc.typing import Names

_HIGHEST_DEGREE = 20
_SOURCES = ("f_bulk", "f_surface", "g_bulk", "g_surface")


class Problem(ABC):
    """A wave equation on a domain, discretised as M ü + B u̇ + A u = F(t).

    A subclass writes `m_h` and `a_h`, and `b_h` unless it is zero, as sums of terms on the regions
    `bulk`, `surface` and `boundary(parts)`. These methods must have no side effects, and must take
    their regions from `self` each time: the library calls them again on the true domain. Once
    the matrices are assembled, the problem's attributes are fixed.

    Args:
        domain: The mesh.
        degree: Of the Lagrange elements and, on a curved domain, of the cells.
        on: The part or parts that carry the dynamic condition. By default all the boundary that
            is not Dirichlet; the rest has ∂ₙu = 0.
        dirichlet: Maps a part to a number or `g(x, t)`. The key `(field, part)` holds a surface
            field where it meets the part.
        f_bulk: A number, `f(x, t)`, or a mapping from subdomains to those.
        f_surface: The same on `surface`, for `driven_field`; or a mapping from fields or parts.
        g_bulk: A function `g(u, v, x, t)` with v = u̇, which is added to `f_bulk`.
        g_surface: The same for `f_surface`. It gets the field that it drives, and that one's rate.
    """

    surface_fields: Sequence[str] | Mapping[str, Any] = ()
    """Further unknowns that live on `surface`; as a mapping, each on its own parts."""

    driven_field: str = "u"
    """The field whose equation `f_surface` enters."""

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        on: Names | None = None,
        dirichlet: Mapping[Any, Any] | None = None,
        f_bulk: Any = None,
        f_surface: Any = None,
        g_bulk: Any = None,
        g_surface: Any = None,
        **misspelt: Any,
    ) -> None:
        if misspelt:
            raise InputTypeError(
                f"{type(self).__name__} has no keyword {listing(misspelt)}. "
                f"It has: {listing(self._keywords())}."
            )
        if not isinstance(domain, Domain):
            raise InputTypeError(
                f"domain must be a dynbc.Domain, not {type(domain).__name__}. Make one with "
                "Domain.read(path) or Domain(skfem_mesh)."
            )
        if count("degree", degree) > _HIGHEST_DEGREE:
            raise InputError(f"degree must be at most {_HIGHEST_DEGREE}, not {degree}.")
        self.domain, self.degree = domain, int(degree)
        self.on, self.dirichlet = on, dirichlet
        sources = dict(zip(_SOURCES, (f_bulk, f_surface, g_bulk, g_surface), strict=True))
        with domain.grid.team.together():
            self.discretisation = Discretisation(
                self, Space(domain.grid, self.degree), on, dirichlet, sources
            )
            """What the library's other layers read. Not part of the public interface."""

    @abstractmethod
    def m_h(self) -> csr_array:
        """The mass form m(u, v): symmetric and positive definite."""

    @abstractmethod
    def a_h(self) -> csr_array:
        """The stiffness form a(u, v): symmetric."""

    def b_h(self) -> csr_array:
        """The form b(u, v) that acts on u̇: damping, transport and coupling."""
        return csr_array((self.n_dofs, self.n_dofs))

    def strong_form(self, *arguments: Any, **fields: Any) -> tuple[Any, Any]:
        """Optional, for `analysis.manufactured`: the `f_bulk` and `f_surface` that the fields need.

        It is called as `strong_form(d, u=…)`, where `d` is an `analysis.Calculus` and each field
        is a SymPy expression.
        """
        raise InputError(
            f"{type(self).__name__} has no strong form. Write the method strong_form(self, d, u), "
            "which returns the bulk and the surface source."
        )

    @cached_property
    def bulk(self) -> Region:
        """The domain Ω."""
        return self._region(self.discretisation.bulk)

    @cached_property
    def surface(self) -> Region:
        """The piece of the boundary that carries the dynamic condition: `on`."""
        return self._region(self.discretisation.surface)

    def boundary(self, parts: Names | None = None) -> Region:
        """One part of the boundary or several; by default all of it."""
        return self._region(boundary(self.discretisation.space, parts, "boundary"))

    @property
    def M(self) -> csr_array:
        """The matrix of `m_h`, with the Dirichlet rows. It is assembled once."""
        return self._matrices("M").M

    @property
    def B(self) -> csr_array:
        """The matrix of `b_h`; a row belongs to a test function."""
        return self._matrices("B").B

    @property
    def A(self) -> csr_array:
        """The matrix of `a_h`."""
        return self._matrices("A").A

    @property
    def n_dofs(self) -> int:
        """The size of the system: the nodes of u, then those of each surface field.

        Within `m_h`, `a_h` and `b_h` of a distributed problem, it is the size of the rank's terms.
        """
        discretisation = self.discretisation
        if discretisation.matrices.is_assembling:
            return discretisation.unknowns.size
        return sum(discretisation.sizes.values())

    def gather(self) -> tuple[csr_array, csr_array, csr_array]:
        """M, B and A on rank 0, in the order of `Field.gather`; empty on other ranks."""
        return gathered_matrices(self.discretisation)

    def interpolate(self, f: Any, field: str = "u") -> Field:
        """The field that equals `f` at the nodes: a number, function of x, array or other field."""
        unknown = self.discretisation.unknowns.named(field, "field")
        with self.domain.grid.team.together():
            return Field(unknown, nodal_values("f", f, unknown))

    def __setattr__(self, name: str, value: object) -> None:
        is_parameter = hasattr(type(self), name) or name in vars(self) or name in _SOURCES
        matrices = self.discretisation.matrices if "discretisation" in vars(self) else None
        if matrices and matrices.are_final and is_parameter and not name.startswith("_"):
            raise InputError(
                f"{name} cannot be changed, since this problem's matrices are assembled. "
                f"Make a new {type(self).__name__}."
            )
        super().__setattr__(name, value)

    @classmethod
    def _keywords(cls) -> list[str]:
        inits = (vars(kind)["__init__"] for kind in cls.__mro__[:-1] if "__init__" in vars(kind))
        parameters = (p for init in inits for p in list(signature(init).parameters.values())[1:])
        return list(dict.fromkeys(p.name for p in parameters if p.kind != p.VAR_KEYWORD))

    def __repr__(self) -> str:
        fields = ", ".join(self.discretisation.sizes)
        return (
            f"<{type(self).__name__}: degree {self.degree}, {self.n_dofs:,} unknowns ({fields}), "
            f"on {self.domain.n_cells:,} cells in {self.domain.dim}D>"
        )

    def _region(self, patch: Patch) -> Region:
        discretisation = self.discretisation
        return Region(patch, lambda: discretisation.unknowns)

    def _matrices(self, name: str) -> Matrices:
        self.domain.grid.team.serial_only(
            f"problem.{name}", "problem.gather() brings it to rank 0."
        )
        return self.discretisation.matrices


def check_problem(problem: object) -> None:
    """Refuse an argument `problem` that is none."""
    instance("problem", problem, Problem, "a model such as Kinetic(domain)")
    if "discretisation" not in vars(problem):
        raise InputTypeError(
            f"{type(problem).__name__}.__init__ must call super().__init__(domain, degree, "
            "**keywords)."
        )
