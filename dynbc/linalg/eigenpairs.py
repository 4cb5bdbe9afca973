"""The eigenpairs of (λ²M + λB + A) φ = 0 nearest to a target, each with a checked residual.

One shift resolves the eigenvalues within some powers of ten of its own distance from the target. So
a search whose farther pairs fail their check keeps the nearer ones, and goes on at a larger scale.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dynbc.errors import SolverError
from dynbc.linalg.arnoldi import InvariantSubspace
from dynbc.linalg.factorisation import SingularMatrixError
from dynbc.linalg.matrices import inverse_root, scaled
from dynbc.linalg.operator import BareMatrices, Pencil
from dynbc.magnitudes import norm, power_of_two_near, root_of_dot

_SHIFT_OFF_AXIS = 0.1  # of the scale: on the imaginary axis σ might be an eigenvalue
_N_FURTHER = 4  # eigenvalues by which a subspace grows after the first time
_MOST_SEARCHES = 16
_SCALE_STEP = 100  # from one search to the next, if nothing tells a better scale
_LONGEST_LEAP = 1e4
_REACH = 1e5  # beyond so many times the nearest distance, ARPACK drowns in round-off
_GAP_RANGE = 10  # two searches hand over at the widest gap within this factor of the failed pair

_RESIDUAL_TOLERANCE = 1e-7  # relative to the terms λ²Mφ, λBφ and Aφ
_ZERO_RESIDUAL_TOLERANCE = 1e-5  # the double root λ = 0 has half the digits
_PRODUCT_ROUND_OFF = 1e-13  # in a matrix times φ, relative to the product of their magnitudes
_FORM_ROUND_OFF = 1e-15  # in φᴴAφ likewise, where the errors of the rows largely cancel
_SEARCH_ROUND_OFF = 1e-6  # in λ = 0, relative to the scale of the search
_EIGENVALUE_ROUND_OFF = 1e-9  # relative to |λ|
_TIE = 1e-6  # two distances that differ by this share are the same
_LEAST_NEW_SHARE = 1e-4  # of a vector that is outside the others of its eigenvalue


class Eigenpair(NamedTuple):
    value: complex
    vector: np.ndarray
    """Of norm 1 in M."""


def nearest_eigenpairs(system: Pencil, k: int, target: complex, scale: float) -> list[Eigenpair]:
    """The k pairs with Im λ ≥ 0 that are nearest to the target, nearest first.

    `scale` is a rough guess at the smallest |λ| other than 0. One that is too low does less harm.
    """
    # In these units M has a unit diagonal, and the eigenvalues are of about the size 1.
    unit = power_of_two_near(abs(target) + scale)
    D = inverse_root(system.M.diagonal())
    balanced = BareMatrices(
        scaled(system.M, D), scaled(system.B, D / math.sqrt(unit)), scaled(system.A, D / unit)
    )
    pairs = _checked_pairs(balanced, k, target / unit, scale / unit)
    return [Eigenpair(unit * value, D * vector) for value, vector in pairs]


def _checked_pairs(system: Pencil, k: int, target: complex, scale: float) -> list[Eigenpair]:
    kept: list[Eigenpair] = []
    for _ in range(_MOST_SEARCHES):
        try:
            pairs = _search(system, k, target, scale)[len(kept) :]
        except SingularMatrixError:  # the shift is lost in the round-off of A
            scale *= _SCALE_STEP
            continue
        are_accurate = [_is_accurate(system, pair, scale) for pair in pairs]
        if all(are_accurate) and len(kept) + len(pairs) == k:
            return kept + pairs

        n_accurate = [*are_accurate, False].index(False)
        distances = [abs(pair.value - target) for pair in pairs[: n_accurate + 1]]
        if n_accurate == len(pairs):  # the others are too far to be seen at all
            distances.append(_REACH * max([scale, *distances]))
        if distances[-1] <= scale:
            scale /= _SCALE_STEP
            continue
        if n_accurate:
            kept += pairs[: _widest_gap(distances)]
        # The failed pair may be mere noise, and a leap to it could pass over true ones.
        scale = min(distances[-1], _LONGEST_LEAP * max([scale, *distances[:-1]]))
    raise SolverError(
        f"eigenmodes: only {len(kept)} of the {k} modes could be computed with a small residual. "
        "The coefficients or the cells may span more digits than the numbers have. Ask for a "
        "smaller k, or for another near."
    )


def _widest_gap(distances: list[float]) -> int:
    """The number of them before it, so that no multiple eigenvalue is cut in two."""
    gaps = np.diff(distances)
    is_in_range = np.array(distances[1:]) * _GAP_RANGE >= distances[-1]
    return int(np.argmax(gaps * is_in_range)) + 1


def _search(system: Pencil, k: int, target: complex, scale: float) -> list[Eigenpair]:
    """The k nearest pairs, as one shift gives them; fewer if it cannot.

    ARPACK can miss a copy of a multiple eigenvalue. So it is asked again, outside the invariant
    subspace found so far, until nothing nearer turns up.
    """
    offset = _SHIFT_OFF_AXIS * scale
    subspace = InvariantSubspace(system, target + offset, frequency=abs(target) + scale)
    is_conservative = abs(system.B + system.B.T).max() <= _FORM_ROUND_OFF * abs(system.B).max()
    radius = math.inf  # of a disc about the shift that holds the k nearest
    reach = math.inf
    n_more = 2 * k + 2  # the conjugates count too
    while True:
        distance_of_new = subspace.enlarge(n_more)
        reach = min(reach, _REACH * max(distance_of_new, offset))
        pairs = _distinct_pairs(system, *subspace.eigenpairs(), scale)
        pairs = [pair for pair in pairs if abs(pair.value - target) < reach]
        is_on_axis = is_conservative and all(pair.value.real == 0 for pair in pairs)
        pairs.sort(key=lambda pair: abs(pair.value - target))
        if subspace.is_whole_space or distance_of_new >= (1 - _TIE) * radius:
            return pairs[:k]
        if len(pairs) < k and subspace.rough_distance_of_next() > reach / 2:
            return pairs
        n_more = max(_N_FURTHER, 2 * (k - len(pairs)))
        if len(pairs) >= k:
            farthest = abs(pairs[k - 1].value - target)
            radius = math.hypot(farthest, offset) if is_on_axis else farthest + offset
            if subspace.distance_of_next() >= radius:
                return pairs[:k]


def _distinct_pairs(
    system: Pencil, values: np.ndarray, vectors: np.ndarray, scale: float
) -> list[Eigenpair]:
    """The pairs with Im λ ≥ 0. Those that share an eigenvalue are made orthogonal in M."""
    M = system.M
    A_magnitudes = abs(system.A)
    pairs: list[Eigenpair] = []
    for value, vector in zip(values.tolist(), vectors.T, strict=True):
        length = _norm(vector, M)
        if length == 0:
            continue
        vector = vector / length
        # Round-off splits the double root λ = 0 of a drifting constant by its own square root.
        noise = _FORM_ROUND_OFF * abs(vector) @ (A_magnitudes @ abs(vector))
        noise += (_SEARCH_ROUND_OFF * scale) ** 2
        is_slack = abs(np.vdot(vector, system.A @ vector)) <= noise
        value = 0j if is_slack and abs(value) <= math.sqrt(noise) else _without_round_off(value)
        if value.imag < 0:
            continue
        if system.B.nnz == 0 or value.imag == 0:  # then the matrix λ²M + λB + A is real
            vector = (vector * np.exp(-0.5j * np.angle(vector @ (M @ vector)))).real
        for other in pairs:
            if abs(other.value - value) <= _EIGENVALUE_ROUND_OFF * abs(value):
                vector = vector - np.vdot(other.vector, M @ vector) * other.vector
        new_share = _norm(vector, M)
        if new_share > _LEAST_NEW_SHARE:
            pairs.append(Eigenpair(value, vector / new_share))
    return pairs


def _is_accurate(system: Pencil, pair: Eigenpair, scale: float) -> bool:
    """Whether the residual is small beside the terms that cancel in it, or is round-off."""
    value, vector = pair
    weighted = [(value**2, system.M), (value, system.B), (1, system.A)]
    # The rows are scaled as for a solve with that matrix, so that tiny cells do not drown the rest.
    size = abs(value) or scale
    D = inverse_root(size**2 + size * abs(system.B.diagonal()) + abs(system.A.diagonal()))
    terms = [D * weight * (matrix @ vector) for weight, matrix in weighted]
    magnitudes = [D * abs(weight) * (abs(matrix) @ abs(vector)) for weight, matrix in weighted]

    allowed = _RESIDUAL_TOLERANCE * sum(map(norm, terms))
    allowed += _PRODUCT_ROUND_OFF * sum(map(norm, magnitudes))
    if value == 0:
        allowed += _ZERO_RESIDUAL_TOLERANCE * scale**2 * norm(D * vector)
    return norm(np.sum(terms, axis=0)) <= allowed


def _without_round_off(value: complex) -> complex:
    round_off = _EIGENVALUE_ROUND_OFF * abs(value)
    real = value.real if abs(value.real) > round_off else 0
    imaginary = value.imag if abs(value.imag) > round_off else 0
    return complex(real, imaginary)


def _norm(vector: np.ndarray, M: csr_array) -> float:
    return root_of_dot(vector, M @ vector)
