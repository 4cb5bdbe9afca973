"""The matrices of the ready terms on each cell or facet of a batch: the fast path of assembly.

scikit-fem would call a form once for each pair of shape functions. Here the chain rule is moved
into the coefficient, so that the shape functions enter as tables on the reference cell. With the
volume factor |J| and the quadrature weights W_q, every term then reads

    K_ij = Σ_q W_q |J|_q Σ_ab test_(a,q,i) C_(ab,q) trial_(b,q,j)

| Term      | test | C           | trial |
|-----------|------|-------------|-------|
| mass      | φ    | c           | φ     |
| advection | φ    | (J⁻¹ w)ᵀ    | ∇̂φ    |
| stiffness | ∇̂φ   | J⁻¹ c J⁻ᵀ   | ∇̂φ    |

The sums are a few matrix products for the whole batch. A coefficient comes as its values
(components…, member, point), where an axis along which it is constant may have length 1.
"""

from typing import NamedTuple

import numpy as np

from dynbc.fem.batch import Batch
from dynbc.fem.space import Patch


class LocalMatrices(NamedTuple):
    """One matrix for each member of a patch."""

    patch: Patch
    values: np.ndarray
    """(member, test node, trial node)"""
    are_symmetric: bool = False
    """Whether they are known to be."""


def mass(batch: Batch, c: np.ndarray) -> LocalMatrices:
    """∫ c φ_j φ_i."""
    phi = batch.shape_values[None]
    return LocalMatrices(batch.patch, _integrate(batch, phi, c[None, None], phi), True)


def advection(batch: Batch, w: np.ndarray) -> LocalMatrices:
    """∫ (w·∇φ_j) φ_i."""
    C = np.einsum("bk...,k...->b...", batch.gradient_map, w)[None]
    values = _integrate(batch, batch.shape_values[None], C, batch.reference_gradients)
    return LocalMatrices(batch.patch, values)


def stiffness(batch: Batch, c: np.ndarray) -> LocalMatrices:
    """∫ (c ∇φ_j)·∇φ_i, for a scalar or a tensor c."""
    J_inverse = batch.gradient_map
    is_scalar = c.ndim == 2
    if is_scalar:
        C = c * np.einsum("ak...,bk...->ab...", J_inverse, J_inverse)
    else:
        c_J_inverse = np.einsum("kl...,bl...->kb...", c, J_inverse)
        C = np.einsum("ak...,kb...->ab...", J_inverse, c_J_inverse)
    gradients = batch.reference_gradients
    return LocalMatrices(batch.patch, _integrate(batch, gradients, C, gradients), is_scalar)


def _integrate(batch: Batch, test: np.ndarray, C: np.ndarray, trial: np.ndarray) -> np.ndarray:
    """K (member, i, j), from test (a, point, i), C (a, b, member, point), trial (b, point, j)."""
    C = C * batch.volume_factors
    W = batch.reference_weights
    n_a, n_b, n_members, n_points = C.shape
    n_nodes = trial.shape[-1]
    if n_points == 1:  # C is constant in each member, so all share the integrals of the tables
        reference_integrals = np.einsum("aqi,bqj,q->abij", test, trial, W, optimize=True)
        return np.tensordot(C[..., 0], reference_integrals, axes=((0, 1), (0, 1)))

    # First the sum over b, as one matrix product for each point.
    weighted = (C * W).transpose(3, 2, 0, 1).reshape(n_points, n_members * n_a, n_b)
    fluxes = weighted @ trial.swapaxes(0, 1)
    # Then the sum over a and the points, as one matrix product for each member.
    fluxes = fluxes.reshape(n_points, n_members, n_a, n_nodes).transpose(1, 2, 0, 3)
    fluxes = fluxes.reshape(n_members, n_a * n_points, n_nodes)
    return test.reshape(n_a * n_points, n_nodes).T @ fluxes
