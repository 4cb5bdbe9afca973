"""The eigenpairs of (λ²M + λB + A) φ = 0 nearest to a target, each with a checked residual.

One shift resolves the eigenvalues within some powers of ten of its own distance from the target. So
a search whose farther pairs fail their check keeps the nearer ones, and goes on at a larger scale.
"""

import math
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from dynbc.errors import SolverError, warn
from dynbc.linalg.factorisation import SingularMatrixError
from dynbc.linalg.matrices import inverse_root, is_symmetric, scaled
from dynbc.linalg.null_space import null_vectors, stiffness_round_off
from dynbc.linalg.operator import BareMatrices, Pencil
from dynbc.linalg.orders import FIRST_ORDER, orders_of
from dynbc.linalg.subspaces import empty_subspace
from dynbc.magnitudes import norm, power_of_two_near, root_of_dot

_N_FURTHER = 4  # eigenvalues by which a subspace grows after the first time
_MOST_SEARCHES = 24
_SCALE_STEP = 100  # from one search to the next, if nothing tells a better scale
_LONGEST_LEAP = 1e3  # in the scale; much longer, and true eigenvalues could pass for 0
_NOISY_SHIFT = 1e-3  # of the scale: round-off in λ beyond it makes the solves too noisy
_GAP_RANGE = 10  # two searches hand over at the widest gap within this factor of the failed pair

_RESIDUAL_TOLERANCE = 1e-7  # relative to the terms λ²Mφ, λBφ and Aφ
_PRODUCT_ROUND_OFF = 1e-13  # in a matrix times φ, relative to the product of their magnitudes
_SKEW_ROUND_OFF = 1e-15  # in B + Bᵀ, relative to B
_ZERO_RESIDUAL_TOLERANCE = 1e-7  # for λ = 0, relative to λ²Mφ at the scale of the search
_SEARCH_ROUND_OFF = 1e-6  # in λ = 0, relative to the scale of the search
_EIGENVALUE_ROUND_OFF = 1e-9  # relative to |λ|
_DOUBTFUL_SHARE = 0.03  # of λ², from which the bound on the round-off in φᴴAφ earns a warning
_TIE = 1e-6  # two distances that differ by this share are the same
_LEAST_MOVING_SHARE = 1e-12  # of a vector, in the unknowns that have a time derivative
_LEAST_NEW_SHARE = 1e-4  # of a vector that is outside the others of its eigenvalue


class Eigenpair(NamedTuple):
    value: complex
    vector: np.ndarray
    """Of norm 1 in `_metric`."""


def nearest_eigenpairs(system: Pencil, k: int, target: complex, scale: float) -> list[Eigenpair]:
    """The k pairs with Im λ ≥ 0 that are nearest to the target, nearest first.

    `scale` is a rough guess at the smallest |λ| other than 0. One that is too low does less harm.
    """
    # In these units the leading terms and the eigenvalues are of about the size 1.
    unit = power_of_two_near(abs(target) + scale)
    D = inverse_root(_leading_sizes(system, unit))
    balanced = BareMatrices(
        scaled(system.M, D), scaled(system.B, D / math.sqrt(unit)), scaled(system.A, D / unit)
    )
    pairs = _checked_pairs(balanced, k, target / unit, scale / unit)
    _warn_of_round_off(balanced, pairs, unit, scale / unit)
    return [Eigenpair(unit * value, D * vector) for value, vector in pairs]


def _leading_sizes(system: Pencil, rate: float) -> np.ndarray:
    """For each unknown, its term of the highest order in M + B/λ + A/λ², at λ = `rate`."""
    terms = [
        abs(system.A.diagonal()) / rate / rate,
        abs(system.B).sum(axis=0) / rate,
        system.M.diagonal(),
    ]
    return np.choose(orders_of(system.M, system.B), terms)


def _metric(system: Pencil) -> csr_array:
    """M, with 1 for the unknowns of first order. It gives each mode a positive norm."""
    is_first_order = orders_of(system.M, system.B) == FIRST_ORDER
    if not is_first_order.any():
        return system.M
    return csr_array(system.M + diags_array(is_first_order.astype(float)))


def _checked_pairs(system: Pencil, k: int, target: complex, scale: float) -> list[Eigenpair]:
    """Search at one scale after another, until k pairs have passed the check of their residual."""
    kept: list[Eigenpair] = []
    tried = set()  # the same power of ten with the same pairs kept would fail in the same way
    for _ in range(_MOST_SEARCHES):
        attempt = len(kept), round(math.log10(scale))
        if attempt in tried:
            break
        tried.add(attempt)
        try:
            pairs = _search(system, k, target, scale)[len(kept) :]
        except SingularMatrixError:  # the shift is lost in the round-off of A
            scale *= _SCALE_STEP
            continue
        # At a scale far beyond all finite eigenvalues, near ones come back and pass for 0.
        if kept and pairs and abs(pairs[0].value - target) < abs(kept[-1].value - target) / 2:
            break
        are_accurate = _are_accurate(system, pairs, scale)
        if all(are_accurate) and len(kept) + len(pairs) == k:
            return kept + pairs

        n_accurate = len(list(takewhile(bool, are_accurate)))
        # The last of these distances is that of the first pair which failed.
        distances = [abs(pair.value - target) for pair in pairs[: n_accurate + 1]]
        if n_accurate == len(pairs):  # the others are too far to be seen at all
            distances.append(_LONGEST_LEAP * max([scale, *distances]))
        if distances[-1] <= scale:  # the shift is too far from that pair, or lost in round-off
            (noise,) = stiffness_round_off(system, pairs[n_accurate].vector[:, None])
            scale *= _SCALE_STEP if noise > (_NOISY_SHIFT * scale) ** 2 else 1 / _SCALE_STEP
            continue
        if n_accurate:
            kept += pairs[: _widest_gap(distances)]
        # The failed pair may be mere noise, and a leap to it could pass over true ones.
        scale = min(distances[-1], _LONGEST_LEAP * max([scale, *distances[:-1]]))
    raise SolverError(
        f"eigenmodes: only {len(kept)} of the {k} modes could be computed with a small residual. "
        "The coefficients or the cells may span more digits than the numbers have, or constraints "
        "may leave no more. Ask for a smaller k, or for another near."
    )


def _widest_gap(distances: list[float]) -> int:
    """The number of them before it, so that no multiple eigenvalue is cut in two."""
    gaps = np.diff(distances)
    is_in_range = np.array(distances[1:]) * _GAP_RANGE >= distances[-1]
    return int(np.argmax(gaps * is_in_range)) + 1


def _search(system: Pencil, k: int, target: complex, scale: float) -> list[Eigenpair]:
    """The k nearest pairs, as one shift gives them; fewer if it cannot.

    A search can miss a copy of a multiple eigenvalue. So it runs again, outside the invariant
    subspace found so far, until nothing nearer turns up.
    """
    subspace = empty_subspace(system, k, target, scale)
    M = _metric(system)
    is_skew = abs(system.B + system.B.T).max() <= _SKEW_ROUND_OFF * abs(system.B).max()
    has_energy = is_symmetric(system.A)
    is_conservative = is_skew and has_energy
    needed_gap = math.inf  # within which the k nearest lie
    null_space = None
    n_more = subspace.values_per_pair * (k + 1)
    while True:
        gap_of_new = subspace.enlarge(n_more)
        pairs = _classified(system, M, *subspace.eigenpairs(), scale)
        if system.B.nnz and has_energy and any(pair.value == 0 for pair in pairs):
            # The halves ±ε of the double root have the vectors φ ± εψ, and B can make εψ matter.
            if null_space is None:
                null_space = null_vectors(system, k, (_SEARCH_ROUND_OFF * scale) ** 2)
            if null_space.size:
                pairs = [pair for pair in pairs if pair.value != 0]
                pairs += [Eigenpair(0j, each / _norm(each, M)) for each in null_space.T]
        pairs = _distinct(pairs, M)
        pairs.sort(key=lambda pair: abs(pair.value - target))

        if subspace.is_whole_space or gap_of_new >= (1 - _TIE) * needed_gap:
            return pairs[:k]
        if len(pairs) >= k:
            is_on_axis = is_conservative and all(pair.value.real == 0 for pair in pairs)
            needed_gap = subspace.gap_within(abs(pairs[k - 1].value - target), is_on_axis)
            if subspace.lacks_none_within(needed_gap):
                return pairs[:k]
        elif max(gap_of_new, subspace.rough_gap_of_next()) > subspace.reach / 2:
            return pairs
        n_more = max(_N_FURTHER, subspace.values_per_pair * (k - len(pairs)))


def _classified(
    system: Pencil, M: csr_array, values: np.ndarray, vectors: np.ndarray, scale: float
) -> list[Eigenpair]:
    """The pairs with Im λ ≥ 0, with values that are free of round-off. M is the `_metric`."""
    columns = zip(vectors.T, (M @ vectors).T, strict=True)
    lengths = np.array([root_of_dot(vector, M_vector) for vector, M_vector in columns])
    # Beyond the index 1, some eigenvalues are infinite after all. Only constraints move in those.
    is_finite = lengths > _LEAST_MOVING_SHARE * _norms(vectors[M.diagonal() == 0])
    values = values[is_finite]
    vectors = vectors[:, is_finite] / lengths[is_finite]

    # Round-off splits the double root λ = 0 of a drifting constant by its own square root.
    noise = stiffness_round_off(system, vectors) + (_SEARCH_ROUND_OFF * scale) ** 2
    is_zero = abs(values) <= np.sqrt(noise)
    slow = vectors[:, is_zero]
    is_zero[is_zero] = abs(np.einsum("ij,ij->j", slow.conj(), system.A @ slow)) <= noise[is_zero]

    pairs = []
    for value, vector in zip(np.where(is_zero, 0, values).tolist(), vectors.T, strict=True):
        value = _without_round_off(value)
        if value.imag == 0 and np.iscomplexobj(vector):  # the matrix λ²M + λB + A is real
            vector = (vector * np.exp(-0.5j * np.angle(vector @ (M @ vector)))).real
        if value.imag >= 0:
            pairs.append(Eigenpair(value, vector))
    return pairs


def _distinct(pairs: list[Eigenpair], M: csr_array) -> list[Eigenpair]:
    """Those that share an eigenvalue are made orthogonal in M, and repeats are dropped."""
    kept: list[Eigenpair] = []
    for value, vector in pairs:
        twins = [
            other
            for other in kept
            if abs(other.value - value) <= _EIGENVALUE_ROUND_OFF * abs(value)
        ]
        for twin in twins:
            vector = vector - np.vdot(twin.vector, M @ vector) * twin.vector
        new_share = _norm(vector, M) if twins else 1.0
        if new_share > _LEAST_NEW_SHARE:
            kept.append(Eigenpair(value, vector / new_share))
    return kept


def _warn_of_round_off(system: Pencil, pairs: list[Eigenpair], unit: float, scale: float) -> None:
    """No residual shows what assembly has lost, as beside a cell of 1e-12."""
    vectors = np.column_stack([pair.vector for pair in pairs])
    slowest = min((abs(pair.value) for pair in pairs if pair.value), default=scale)
    for (value, vector), noise in zip(pairs, stiffness_round_off(system, vectors), strict=True):
        other_terms = abs(value) ** 2 + abs(value * np.vdot(vector, system.B @ vector))
        if value == 0 and system.B.nnz == 0:  # it may be a true mode that has drowned
            other_terms = slowest**2
        if noise > _DOUBTFUL_SHARE * other_terms > 0:
            warn(
                f"eigenmodes: the round-off in A may spoil the eigenvalue {unit * value:.3g}. The "
                "cells or the coefficients span more digits than the numbers have."
            )
            return


def _are_accurate(system: Pencil, pairs: list[Eigenpair], scale: float) -> list[bool]:
    """Whether each residual is small beside the terms that cancel in it, or is round-off."""
    if not pairs:
        return []
    values = np.array([pair.value for pair in pairs])
    vectors = np.column_stack([pair.vector for pair in pairs])
    # The rows are scaled as for a solve with λ²M + λB + A, so that tiny cells drown no others.
    sizes = np.where(values == 0, scale, abs(values))
    damping = abs(system.B.diagonal())[:, None]
    stiffness = abs(system.A.diagonal())[:, None]
    D = inverse_root(sizes**2 * system.M.diagonal()[:, None] + sizes * damping + stiffness)

    if system.B.nnz == 0 and np.isrealobj(vectors):
        weighted = [((values**2).real, system.M), (1, system.A)]
    else:
        weighted = [(values**2, system.M), (values, system.B), (1, system.A)]
    terms = [D * weights * (matrix @ vectors) for weights, matrix in weighted]
    residuals = _norms(np.sum(terms, axis=0))
    allowed = _RESIDUAL_TOLERANCE * np.sum([_norms(term) for term in terms], axis=0)

    # Only the pairs that fail so far need the allowance for round-off, which costs two products.
    doubtful = np.flatnonzero(~(residuals <= allowed))
    D = D[:, doubtful]
    vectors = vectors[:, doubtful]
    for weights, matrix in weighted:
        factors = abs(np.broadcast_to(weights, len(pairs))[doubtful])
        allowed[doubtful] += _PRODUCT_ROUND_OFF * factors * _norms(D * (abs(matrix) @ abs(vectors)))
    slack = stiffness_round_off(system, vectors)
    slack += _ZERO_RESIDUAL_TOLERANCE * scale**2 * (values[doubtful] == 0)
    allowed[doubtful] += slack * _norms(D * vectors)
    return (residuals <= allowed).tolist()


def _norms(columns: np.ndarray) -> np.ndarray:
    return np.array([norm(column) for column in np.ascontiguousarray(columns.T)])


def _without_round_off(value: complex) -> complex:
    round_off = _EIGENVALUE_ROUND_OFF * abs(value)
    real = value.real if abs(value.real) > round_off else 0
    imaginary = value.imag if abs(value.imag) > round_off else 0
    return complex(real, imaginary)


def _norm(vector: np.ndarray, M: csr_array) -> float:
    return root_of_dot(vector, M @ vector)
