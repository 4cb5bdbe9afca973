"""Regions of a domain, and the terms of a weak form on them."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from skfem import BilinearForm
from skfem.assembly.form import Form

from dynbc.errors import InputError, InputTypeError
from dynbc.fem.bases import Basis
from dynbc.fem.frames import Frames
from dynbc.fem.scatter import scatter
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknowns
from dynbc.forms import data
from dynbc.forms.data import SCALAR, TENSOR, VECTOR, Coefficient

# What a coefficient of each rank multiplies: the trial and the test side.
_SIDES: dict[int, Any] = {SCALAR: ("φ", "φ"), VECTOR: ("∇φ", "φ"), TENSOR: ("∇φ", "∇φ")}


class Region:
    """The bulk, or a piece of the boundary. Its terms have the size of the whole system.

    In the formulas, u is the `trial` field (the column) and v the `test` field (the row). On the
    boundary ∇ is the tangential gradient, and a term covers only where both fields live.
    """

    def __init__(self, patch: Patch, unknowns: Callable[[], Unknowns]) -> None:
        self._patch, self._unknowns = patch, unknowns
        self._order = 2 * patch.space.degree + 2

    def mass(self, c: Coefficient = 1, *, trial: str = "u", test: str = "u") -> csr_array:
        """∫ c u v."""
        return self._term("The coefficient of mass", c, SCALAR, trial, test)

    def stiffness(self, c: Coefficient = 1, *, trial: str = "u", test: str = "u") -> csr_array:
        """∫ (c ∇u) · ∇v, where c is a scalar or a tensor."""
        return self._term("The coefficient of stiffness", c, TENSOR, trial, test)

    def advection(self, velocity: Coefficient, *, trial: str = "u", test: str = "u") -> csr_array:
        """∫ (velocity · ∇u) v."""
        return self._term("velocity", velocity, VECTOR, trial, test)

    def assemble(self, form: Any, *, trial: str = "u", test: str = "u", **fields: Any) -> csr_array:
        """Any scikit-fem `BilinearForm`, or function `form(u, v, w)`; `fields` go into `w`.

        As in scikit-fem, `grad(u)` is the bulk gradient on the boundary too, and `w.n` the normal.
        """
        if not callable(form) or (isinstance(form, Form) and not isinstance(form, BilinearForm)):
            raise InputTypeError(f"form must be a scikit-fem BilinearForm, not {form!r}.")
        plain = BilinearForm(form)  # without threads, which would swallow exceptions

        def integral(basis: Basis) -> np.ndarray:
            try:
                entries = plain.elemental(basis, **fields).data
            except TypeError as error:
                raise InputTypeError(
                    f"form is called as form(u, v, w), and raised: {error}"
                ) from error
            return entries.reshape(basis.Nbfun, basis.Nbfun, basis.nelems).T.copy()

        patch = self._shared(trial, test)
        bases = [
            self.basis
            if len(patch.members) == len(self._patch.members)
            else patch.basis(self._order)
        ]
        return self._scatter(((b, integral(b), False) for b in bases if b.nelems), trial, test)

    @cached_property
    def basis(self) -> Any:
        """The scikit-fem `CellBasis` or `FacetBasis` of this region, for the field u."""
        return self._patch.basis(self._order)

    @cached_property
    def curvature(self) -> Callable[[np.ndarray], np.ndarray]:
        """On the boundary, the sum of its geometry's principal curvatures, as a function of x.

        It is 1/R on a disc, 2/R on a ball, negative round a hole, and 0 without a geometry.
        """
        if not self._patch.on_boundary:
            raise InputError("The bulk has no curvature; ask the surface for it.")
        frames = Frames(self._patch.space.grid)
        return lambda x: np.trace(frames(x).weingarten)

    def coefficient(self, name: str, value: Coefficient, rank: int = 0) -> Coefficient:
        """Check a model's coefficient, so that an error speaks of `name`, and return it.

        Rank 0 is a scalar ≥ 0, rank 1 a vector, and rank 2 a scalar ≥ 0 or a semidefinite tensor.
        """
        if rank not in (SCALAR, VECTOR, TENSOR):
            raise InputError(f"rank must be 0, 1 or 2, not {rank!r}.")
        with self._patch.space.grid.team.together():
            return data.checked_coefficient(self._patch, name, value, rank)

    def _term(self, name: str, value: Coefficient, rank: int, trial: str, test: str) -> csr_array:
        # On a straight cell with a constant coefficient, each derivative saves one order.
        lowest = 2 * self._patch.space.degree - rank
        origin = np.zeros((self._patch.space.grid.dim, 1, 1))

        def blocks() -> Iterable[tuple[Basis, np.ndarray, bool]]:
            for patch, c in data.pieces(self._shared(trial, test), name, value, rank):
                if c.is_constant and not c(origin).any():
                    continue
                for basis in patch.batches(self._order, lowest if c.is_constant else None):
                    values = c(origin) if c.is_constant else c.on(basis)
                    block = basis.integral(
                        values[None] if rank == VECTOR else values, *_SIDES[rank]
                    )
                    yield basis, block, values.ndim == 2

        return self._scatter(blocks(), trial, test)

    def _shared(self, trial: str, test: str) -> Patch:
        unknowns = self._unknowns()
        patch = unknowns.named(trial, "trial").within(self._patch)
        return unknowns.named(test, "test").within(patch)

    def _scatter(
        self, blocks: Iterable[tuple[Basis, np.ndarray, bool]], trial: str, test: str
    ) -> csr_array:
        unknowns = self._unknowns()
        return scatter(blocks, unknowns[trial], unknowns[test], unknowns.size)
