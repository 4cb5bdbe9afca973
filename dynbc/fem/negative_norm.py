"""The norm of H^(−1/2)(Γ): ‖(1 − Δ_Γ)^(−1/4) e‖ in L²(Γ).

Let M and A be the matrices of 1 and of 1 − Δ_Γ, and b = ∫ e φ. From λ^(−1/2) = (2/π) ∫₀^∞
(λ + s²)⁻¹ ds, the square of the norm is

    (2/π) ∫₀^∞ bᵀ (A + s²M)⁻¹ b ds.

With s = e^y the integrand is smooth and decays at both ends, so the trapezoidal rule in y converges
exponentially.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from dynbc.errors import InputError
from dynbc.fem import local_matrices
from dynbc.fem.batch import Batch, FacetBatch, batches
from dynbc.fem.scatter import scatter
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknown
from dynbc.linalg.operator import operator_of
from dynbc.linalg.solvers import Direct
from dynbc.magnitudes import unit_of

Sampled: TypeAlias = Callable[[Batch], np.ndarray]
"""A function, which gives its values at the points of a batch."""

Quadrature: TypeAlias = Callable[[int], Iterator[Batch]]
"""Gives batches for the product of that function with polynomials of a degree."""

_EXTRA_DEGREE = 3  # for Δ_Γ, since an error is mostly what the field's own space cannot hold
_SPACING = 0.8  # in y; the rule's relative error is about exp(−π²/0.8) = 4e-6
_MARGIN = 4  # in y, beyond the spectrum of A, where the integrand has become a plain exponential
_EIGENVALUE_OVER_DIAGONAL = 20  # a generous bound on the largest eigenvalue over max A_ii/M_ii


def negative_half_norm(patch: Patch, e: Sampled, batches_for: Quadrature) -> float:
    """The norm of the function e on some facets, over which `batches_for` integrates."""
    patch.layout.require_whole('The norm "H-1/2"')
    if not patch.on_facets:
        raise InputError('kind="H-1/2" is a norm on the boundary: pass region="surface" or parts.')
    if patch.is_empty():
        return 0.0
    M, A, b = _discretised(patch, e, batches_for)
    unit = unit_of(b)  # so that no square overflows
    b /= unit

    largest_eigenvalue = _EIGENVALUE_OVER_DIAGONAL * (A.diagonal() / M.diagonal()).max()
    ys = np.arange(-_MARGIN, np.log(largest_eigenvalue) / 2 + _MARGIN, _SPACING)  # the least is 1
    terms = []
    for s in np.exp(ys):
        solve = Direct().prepare(operator_of(A + s**2 * M))
        terms.append(s * b @ solve(b))
    # Further out the integrand is e^(±y) times a constant, and sums as a geometric series.
    tails = (terms[0] + terms[-1]) / np.expm1(_SPACING)
    return unit * float(np.sqrt(2 / np.pi * _SPACING * (sum(terms) + tails)))


def _discretised(
    patch: Patch, e: Sampled, batches_for: Quadrature
) -> tuple[csr_array, csr_array, np.ndarray]:
    """M, A and b, for a surface field of a higher degree."""
    degree = patch.space.degree + _EXTRA_DEGREE
    finer = patch.on(patch.space.of_degree(degree))
    field = Unknown("e", support=finer, dynamic_boundary=finer, first_entry=0)
    size = len(field.nodes)
    order = 2 * degree + 2
    one = np.ones((1, 1))

    masses = (local_matrices.mass(batch, one) for batch in batches(finer, order))
    stiffnesses = (local_matrices.stiffness(batch, one) for batch in batches(finer, order))
    M = scatter(masses, field, field, size)
    A = M + scatter(stiffnesses, field, field, size)

    b = np.zeros(size)
    for batch in batches_for(degree):
        nodes, shapes = FacetBatch(batch.patch.on(finer.space), batch.quadrature).nonzero_shapes()
        np.add.at(b, field.entry_of_node[nodes], (e(batch) * batch.dx) @ shapes)
    return M, A, b
