"""The base of every model: m(ü, v) + b(u̇, v) + a(u, v) = ∫_Ω f_bulk v + ∫_Γ f_surface v."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from dynbc.checks import count, is_symmetric
from dynbc.domain import Domain
from dynbc.domain.grid import Names
from dynbc.domain.simplex import place
from dynbc.errors import InputError, InputTypeError
from dynbc.forms.discretisation import Discretisation, nodal_values
from dynbc.forms.field import Field
from dynbc.forms.regions import Region
from dynbc.forms.space import Patch, Space
from dynbc.forms.unknowns import boundary

_HIGHEST_DEGREE = 20


class Problem(ABC):
    """A wave equation on a domain, discretised as M ü + B u̇ + A u = F(t).

    A subclass writes `m_h` and `a_h`, and `b_h` unless it is zero, as sums of terms on the regions
    `bulk`, `surface` and `boundary(parts)`. These methods must have no side effects, and must take
    their regions from `self` each time: the library calls them again on the true domain.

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
    ) -> None:
        if not isinstance(domain, Domain):
            raise InputTypeError(
                f"domain must be a dynbc.Domain, not {type(domain).__name__}. Make one with "
                "Domain.read(path) or Domain(skfem_mesh)."
            )
        if count("degree", degree) > _HIGHEST_DEGREE:
            raise InputError(f"degree must be at most {_HIGHEST_DEGREE}, not {degree}.")
        self.domain, self.degree = domain, int(degree)
        self.on, self.dirichlet = on, dirichlet
        sources = {
            "f_bulk": f_bulk,
            "f_surface": f_surface,
            "g_bulk": g_bulk,
            "g_surface": g_surface,
        }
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

    @cached_property
    def M(self) -> csr_array:
        """The matrix of `m_h`, with the Dirichlet rows. It is assembled once."""
        matrix = self._checked("m_h", self.m_h(), symmetric=True)
        self._check_definite(matrix)
        return matrix

    @cached_property
    def B(self) -> csr_array:
        """The matrix of `b_h`; a row belongs to a test function."""
        return self._checked("b_h", self.b_h(), symmetric=False)

    @cached_property
    def A(self) -> csr_array:
        """The matrix of `a_h`."""
        return self._checked("a_h", self.a_h(), symmetric=True)

    @property
    def n_dofs(self) -> int:
        """The size of the system: the nodes of u, then those of each surface field."""
        return self.discretisation.unknowns.size

    def interpolate(self, f: Any, field: str = "u") -> Field:
        """The field that equals `f` at the nodes: a number, function of x, array or other field."""
        unknown = self.discretisation.unknowns.named(field, "field")
        return Field(unknown, nodal_values("f", f, unknown))

    def __repr__(self) -> str:
        fields = ", ".join(self.discretisation.unknowns)
        return (
            f"<{type(self).__name__}: degree {self.degree}, {self.n_dofs:,} unknowns ({fields}), "
            f"on {self.domain.n_cells:,} cells in {self.domain.dim}D>"
        )

    def _region(self, patch: Patch) -> Region:
        discretisation = self.discretisation
        return Region(patch, lambda: discretisation.unknowns)

    def _checked(self, method: str, matrix: Any, symmetric: bool) -> csr_array:
        culprit, n = f"{type(self).__name__}.{method}", self.n_dofs
        if not issparse(matrix) or np.iscomplexobj(matrix):
            raise InputTypeError(
                f"{culprit} must return a real sparse matrix, such as a sum of terms like "
                f"self.bulk.mass(), not {matrix!r:.80}."
            )
        if matrix.shape != (n, n):
            raise InputError(
                f"{culprit} returned a matrix of shape {matrix.shape}, not {(n, n)}. Assemble a "
                "scikit-fem form with a region's assemble(form), which gives it the right size."
            )
        matrix = csr_array(matrix, dtype=float)
        if not np.isfinite(matrix.data).all():
            raise InputError(f"{culprit} returned a matrix with entries that are not finite.")
        if symmetric and not is_symmetric(matrix):
            raise InputError(
                f"{culprit} returned a matrix that is not symmetric. Only b_h may hold such terms."
            )
        return matrix

    def _check_definite(self, M: csr_array) -> None:
        """Each free unknown needs mass, and so does the constant function of each field."""
        is_free = np.zeros(self.n_dofs, bool)
        is_free[self.discretisation.free] = True
        diagonal = M.diagonal()
        for name, unknown in self.discretisation.unknowns.items():
            free = np.zeros(self.n_dofs)
            free[unknown.entries] = is_free[unknown.entries]
            massless = np.flatnonzero((diagonal <= 0) & (free > 0)) - unknown.start
            if len(massless) or free @ (M @ free) < 1e-13 * (free @ diagonal):
                where = f" at {place(unknown.points[:, massless[0]])}" if len(massless) else ""
                raise InputError(
                    f"{type(self).__name__}.m_h: the mass matrix is singular or indefinite, since "
                    f"the field {name!r} has no positive mass{where}. Every field needs a mass "
                    "term with a positive coefficient (mu, for a surface field) wherever it lives."
                )
