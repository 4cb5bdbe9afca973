"""The norm of H^(−1/2)(Γ)."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import splu

from dynbc.errors import InputError
from dynbc.fem.bases import Basis
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknowns
from dynbc.forms.regions import Region

_SPACING = 0.8  # of the trapezoidal rule below, whose relative error is exp(−π²/_SPACING)


def negative_half_norm(patch: Patch, sample: Callable[[Basis], np.ndarray]) -> float:
    """‖(1 − Δ_Γ)^(−1/4) e‖ for the function e that `sample` gives at quadrature points.

    Δ_Γ is discretised with three degrees more than the field, since an error is mostly what the
    field's own space cannot hold. With the matrices M and A of 1 and 1 − Δ_Γ, and b = ∫ e φ, the
    square is (2/π) ∫₀^∞ bᵀ (A + s²M)⁻¹ b ds, which is summed over equal steps in log s.
    """
    if not patch.on_boundary:
        raise InputError('kind="H-1/2" is a norm on the boundary: pass region="surface" or parts.')
    if len(patch.members) == 0:
        return 0.0
    degree = patch.space.degree + 3
    finer = Patch(patch.space.of_degree(degree), patch.members, True)
    bulk = Patch(finer.space, np.zeros(0, int), False)
    unknowns = Unknowns(bulk, finer, ("e",))
    region, e = Region(finer, lambda: unknowns), unknowns["e"]
    M = region.mass(trial="e", test="e")[e.entries, e.entries].tocsc()
    A = M + region.stiffness(trial="e", test="e")[e.entries, e.entries].tocsc()

    b = np.zeros(unknowns.size + 1)  # nodes off the boundary have the entry −1
    for basis in patch.batches(2 * degree + 2):
        shapes = finer.space.element.values(basis.reference)[:, 0]
        entries = e.entry_of[finer.space.dofs.element_dofs[:, basis.tind]]
        np.add.at(b, entries, shapes @ (sample(basis) * basis.dx).T)
    b = b[e.entries]

    # Beyond the spectrum the integrand is e^(±y) times a constant, and sums as a geometric series.
    largest = 20 * (A.diagonal() / M.diagonal()).max()
    logs = np.arange(-4, np.log(largest) / 2 + 4, _SPACING)
    terms = [s * b @ splu(A + s**2 * M, "MMD_AT_PLUS_A", 0).solve(b) for s in np.exp(logs)]
    tails = (terms[0] + terms[-1]) / np.expm1(_SPACING)
    return float(np.sqrt(2 / np.pi * _SPACING * (sum(terms) + tails)))
