"""A small model of (A + iωB − ω²M) x = b₀ + ωb₁ + ω²b₂, by Galerkin's method on a growing basis.

The basis takes the Taylor coefficients of x(ω) about one shift after another. The residual of the
whole equations is known for each ω at little cost: it is a combination of fixed vectors, whose norm
a random projection onto a few hundred rows keeps to within a fifth.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dynbc.linalg.algebra import Product
from dynbc.linalg.matrices import is_symmetric
from dynbc.linalg.operator import Pencil, Solve

_SKETCH_ROWS = 256
_SKETCH_REPEATS = 4  # the rows that each entry goes to; with one, two large entries might cancel
_SKETCH_MARGIN = 1.25  # beyond six standard deviations of the projected norm
_NEW_SHARE = 1e-12  # of a vector outside a basis, below which it is round-off
_CANCELLATION = 0.01  # an orthogonalisation that leaves less than this share is repeated
_FREQUENCIES_PER_SOLVE = 32  # bounds the memory of the dense matrices


class Harmonic:
    """The equations (S₀ + ωS₁ + ω²S₂) x = b₀ + ωb₁ + ω²b₂, with S = (A, iB, −M).

    Args:
        system: Has the matrices.
        loads: The b_k, as three rows.
        scale: D, with which DSD has entries of about the size 1.
        n_products: About how many there will be with each matrix.
    """

    def __init__(
        self, system: Pencil, loads: np.ndarray, scale: np.ndarray, n_products: int = 0
    ) -> None:
        self.system = system
        self.layout = system.layout
        self.is_real = system.B.nnz == 0 and not self.layout.any(loads.imag)
        self.loads = np.ascontiguousarray(loads.real) if self.is_real else loads
        self.scale = scale
        self.factors = (1, 0 if self.is_real else 1j, -1)
        matrices = system.A, system.B, system.M
        self._products = [Product(matrix, n_products) for matrix in matrices]
        self._transposes = [None if is_symmetric(m) else Product(m.T.tocsr()) for m in matrices]

        size = len(scale)
        random = np.random.default_rng(self.layout.process)
        rows = random.integers(_SKETCH_ROWS, size=(_SKETCH_REPEATS, size))
        entries = random.choice([-1, 1], rows.shape) * scale / np.sqrt(_SKETCH_REPEATS)
        columns = np.broadcast_to(np.arange(size), rows.shape)
        places = rows.ravel(), columns.ravel()
        self._sketch = csr_array((entries.ravel(), places), shape=(_SKETCH_ROWS, size))

    def times(self, k: int, x: np.ndarray) -> np.ndarray:
        """A x, B x or M x, for k = 0, 1 or 2."""
        return self._products[k](x, np.zeros_like(x))

    def transpose_times(self, k: int, x: np.ndarray) -> np.ndarray | None:
        """The same with the transpose; None if that is the matrix itself."""
        product = self._transposes[k]
        return None if product is None else product(x, np.zeros_like(x))

    def load(self, omega: float) -> np.ndarray:
        return omega ** np.arange(3) @ self.loads

    def sketched(self, vectors: np.ndarray) -> np.ndarray:
        """For each row r, a short one with about the norm of D r."""
        return self.layout.total(np.array([self._sketch @ vector for vector in vectors]))


class Approximations(NamedTuple):
    """What a model gives, with a row for each frequency."""

    outputs: np.ndarray
    residuals: np.ndarray
    """A bound on ‖D r‖/‖D b‖."""


class ReducedModel:
    """x = D Qᵀ y, with real, orthonormal rows in Q.

    A complex solve gives it two rows. Lightly damped modes are nearly real, so both are of use.

    Args:
        equations: The whole ones.
        outputs: This process's share of the matrix that takes x to what is wanted of it.
        capacity: The most rows of Q.
    """

    def __init__(self, equations: Harmonic, outputs: csr_array, capacity: int) -> None:
        self._equations = equations
        self._layout = equations.layout
        self._outputs = outputs
        self.capacity = capacity
        self.size = 0
        self._n_projected = 0
        dtype = equations.loads.dtype
        self._dtype = dtype
        self._Q = np.empty((capacity, len(equations.scale)))
        self._matrices = np.zeros((3, capacity, capacity))
        """Q D A D Qᵀ, and the same for B and M."""
        self._loads = np.zeros((3, capacity), dtype)
        self._sketches = np.zeros((3, capacity, _SKETCH_ROWS), dtype)
        """Of S_k times each vector of the basis."""
        self._load_sketches = equations.sketched(equations.loads)
        self._outputs_of_basis = np.zeros((capacity, outputs.shape[0]))

    @property
    def has_room(self) -> bool:
        """For one more solve."""
        return self.size + 2 <= self.capacity

    def growth(self, shift: float, width: float, solve: Solve, x: np.ndarray) -> Iterator[None]:
        """Each `next` adds a Taylor coefficient: first x at the shift, and then one for each solve.

        In t = (ω − shift)/width the equations are (S + tS′ + t²S″) x = b + tb′ + t²b″, so

            S x_k = η_(k−1) b′ + η_(k−2) b″ − S′ x_(k−1) − S″ x_(k−2),      η = 1, 0, 0, …

        The x_k themselves turn parallel. So Arnoldi's method runs on the pairs of successive
        (η, x), of which only the coordinates in Q are kept: the two-level method of Lu, Su and Bai.
        """
        equations = self._equations
        _, b_1, b_2 = equations.loads
        _, i, _ = equations.factors
        first = self._added(x)
        yield
        unit = np.linalg.norm(first)  # η gets this size, so that it weighs as much as x does
        if unit == 0:
            return
        pair = np.zeros((2, 1 + self.capacity), first.dtype)
        pair[0] = unit, *first
        pairs = (pair / np.linalg.norm(pair)).reshape(1, -1)
        while self.has_room:
            pair = pairs[-1].reshape(2, -1)
            eta, eta_before = pair[:, 0] / unit
            vectors = _from_parts(
                _parts(pair[:, 1 : 1 + self.size]) @ self._Q[: self.size], self._dtype
            )
            x, x_before = equations.scale * vectors
            rhs = equations.times(2, 2 * shift * x + width * x_before) - i * equations.times(1, x)
            rhs += eta * b_1 + (2 * shift * eta + width * eta_before) * b_2
            following = np.concatenate([[0], self._added(solve(width * rhs)), pair[0]])
            yield

            length = np.linalg.norm(following)
            for _ in range(2):
                following = following - (pairs.conj() @ following) @ pairs
            if np.linalg.norm(following) <= _NEW_SHARE * length:  # the model is exact
                return
            pairs = np.vstack([pairs, following / np.linalg.norm(following)])

    def solve(self, omegas: np.ndarray, size: int | None = None) -> Approximations:
        """With all of the basis, or with its first so many vectors."""
        self._project()
        n = self.size if size is None else size
        powers = omegas[:, None] ** np.arange(3)
        y = np.empty((len(omegas), n), self._dtype)
        matrices = np.ascontiguousarray(self._matrices[:, :n, :n])
        for start in range(0, len(omegas), _FREQUENCIES_PER_SOLVE):
            chosen = slice(start, start + _FREQUENCIES_PER_SOLVE)
            loads = powers[chosen] @ self._loads[:, :n]
            weights = _parts(powers[chosen] * self._equations.factors)
            y[chosen] = _solutions(
                _from_parts(np.tensordot(weights, matrices, 1), self._dtype), loads
            )

        loads = powers @ self._load_sketches
        residuals = loads - sum(powers[:, k, None] * (y @ self._sketches[k, :n]) for k in range(3))
        lengths = np.linalg.norm(residuals, axis=1)
        relative = np.where(lengths == 0, 0, lengths / np.linalg.norm(loads, axis=1))
        relative = np.where(np.isnan(relative), np.inf, _SKETCH_MARGIN * relative)
        return Approximations(y @ self._outputs_of_basis[:n], relative)

    def _added(self, x: np.ndarray) -> np.ndarray:
        """Enlarge the basis so that it holds x, and give the coordinates of x."""
        layout = self._layout
        rests = _parts(x[None] / self._equations.scale)
        coordinates = np.zeros((len(rests), self.capacity))
        round_off = _NEW_SHARE * layout.norm(rests)
        n_old = self.size
        for _ in range(2):  # most of x may lie within the basis
            overlaps = layout.total(rests @ self._Q[:n_old].T)
            rests = rests - overlaps @ self._Q[:n_old]
            coordinates[:, :n_old] += overlaps
        for rest, row in zip(rests, coordinates, strict=True):
            length = layout.norm(rest)
            for start in n_old, 0:  # against the other part; against all, if that leaves little
                Q = self._Q[start : self.size]
                overlaps = layout.total(Q @ rest)
                rest = rest - overlaps @ Q
                row[start : self.size] += overlaps
                length_before, length = length, layout.norm(rest)
                if length > _CANCELLATION * length_before:
                    break
            if length > round_off:
                self._Q[self.size] = rest / length
                row[self.size] = length
                self.size += 1
        return _from_parts(coordinates, self._dtype)[0]

    def _project(self) -> None:
        """Bring the small matrices up to date with the basis."""
        equations = self._equations
        total = self._layout.total
        new = slice(self._n_projected, self.size)
        if new.start == new.stop:
            return
        self._n_projected = n = self.size
        vectors = equations.scale * self._Q[new]

        def against_basis(images: np.ndarray) -> np.ndarray:
            """Column j has the products of image j with the basis."""
            return total(self._Q[:n] @ (equations.scale * images).T)

        for k, factor in enumerate(equations.factors):
            images = np.array([equations.times(k, vector) for vector in vectors])
            transposed = [equations.transpose_times(k, vector) for vector in vectors]
            columns = against_basis(images)
            rows = columns if transposed[0] is None else against_basis(np.array(transposed))
            self._matrices[k, new, :n] = rows.T
            self._matrices[k, :n, new] = columns
            self._sketches[k, new] = factor * equations.sketched(images)
        self._loads[:, new] = total(equations.loads @ vectors.T)
        self._outputs_of_basis[new] = total((self._outputs @ vectors.T).T)


def _parts(rows: np.ndarray) -> np.ndarray:
    """Complex rows as their real parts above their imaginary ones, for products with real rows."""
    return np.concatenate([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows


def _from_parts(rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind != "c":
        return rows
    real, imaginary = np.split(rows, 2)
    return real + 1j * imaginary


def _solutions(matrices: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """Of many small systems; NaN for one that is singular."""
    try:
        return np.linalg.solve(matrices, loads[..., None])[..., 0]
    except np.linalg.LinAlgError:
        if len(loads) == 1:
            return np.full_like(loads, np.nan)
        return np.vstack([_solutions(matrices[[k]], loads[[k]]) for k in range(len(loads))])
