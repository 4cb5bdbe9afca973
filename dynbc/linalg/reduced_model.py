"""A small model of (A + iωB − ω²M) x = b₀ + ωb₁ + ω²b₂, by Galerkin's method on a growing basis.

The basis takes the Taylor coefficients of x(ω) about one shift after another. The residual of the
whole equations is known for each ω at little cost: it is a combination of fixed vectors, whose norm
a random projection, the *sketch*, keeps to within a tenth.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from dynbc.linalg.algebra import Product
from dynbc.linalg.matrices import is_symmetric
from dynbc.linalg.operator import Pencil, Solve

_SKETCH_ROWS = 1024  # over three times the largest basis, so that it keeps the angles in that
_SKETCH_REPEATS = 4  # the rows that each entry goes to; with one, two large entries might cancel
_SKETCH_MARGIN = 1.15  # beyond six standard deviations of the projected norm
_NEW_SHARE = 1e-12  # of a vector outside a basis, below which it is round-off
_CANCELLATION = 1e-4  # an orthogonalisation that leaves less than this share is repeated
_FEW_ENTRIES = 0.15  # the share of them below which it pays to pick them out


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
        """Those of A, B and M in S₀, S₁ and S₂."""
        matrices = system.A, system.B, system.M
        self.has_term = [matrix.nnz > 0 for matrix in matrices]
        self._products = [Product(matrix, n_products) for matrix in matrices]

    # A single solve needs neither of these two.
    @cached_property
    def _transposes(self) -> list[Product | None]:
        matrices = self.system.A, self.system.B, self.system.M
        return [None if is_symmetric(matrix) else Product(matrix.T.tocsr()) for matrix in matrices]

    @cached_property
    def _sketch(self) -> csc_array:
        """Adds each entry of a vector, with a random sign, to a few random rows."""
        size = len(self.scale)
        random = np.random.default_rng(self.layout.process)
        rows = random.integers(_SKETCH_ROWS, size=(_SKETCH_REPEATS, size))
        entries = random.choice([-1, 1], rows.shape) / np.sqrt(_SKETCH_REPEATS)
        columns = np.broadcast_to(np.arange(size), rows.shape)
        places = rows.ravel(), columns.ravel()
        return csc_array((entries.ravel(), places), shape=(_SKETCH_ROWS, size))

    def times(self, k: int, x: np.ndarray) -> np.ndarray:
        """A x, B x or M x, for k = 0, 1 or 2."""
        return self._products[k](x, np.zeros_like(x))

    def times_rows(self, k: int, rows: np.ndarray, transposed: bool = False) -> np.ndarray | None:
        """The same for real rows, two at a time. None for a transpose that is the matrix itself."""
        product = self._transposes[k] if transposed else self._products[k]
        if product is None:
            return None
        images = np.empty_like(rows)
        for first in range(0, len(rows), 2):
            second = min(first + 1, len(rows) - 1)
            pair = rows[first] + 1j * rows[second]  # one pass over the matrix serves both
            image = product(pair, np.zeros_like(pair))
            images[first], images[second] = image.real, image.imag
        return images

    def load(self, omega: float) -> np.ndarray:
        return omega ** np.arange(3) @ self.loads

    def sketched(self, vectors: np.ndarray) -> np.ndarray:
        """For each row r, a short one with about the same norm."""
        return self.layout.total((self._sketch @ vectors.T).T)


class Approximations(NamedTuple):
    """What a model gives, with a row for each frequency."""

    outputs: np.ndarray
    residuals: np.ndarray
    """A bound on ‖D r‖/‖D b‖."""
    changes: np.ndarray
    """Of the outputs."""


class ReducedModel:
    """x = D Qᵀ y, with real rows in Q.

    A complex solve gives it two rows. Lightly damped modes are nearly real, so both are of use.
    Their sketches are orthonormal. That keeps Q well conditioned, at a quarter of the work of
    making its own rows so.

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
        self._Q_sketch = np.empty((capacity, _SKETCH_ROWS))
        self._matrices = np.zeros((3, capacity, capacity))
        """Q D A D Qᵀ, and the same for B and M."""
        self._loads = np.zeros((3, capacity), dtype)
        self._sketches = np.zeros((3, capacity, _SKETCH_ROWS))
        """Of DA, DB and DM times each vector of the basis."""
        self._load_sketches = equations.sketched(equations.scale * equations.loads)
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
        _, factor_of_B, _ = equations.factors
        first = self._added(x)
        yield
        unit = np.linalg.norm(first)  # η gets this size, so that it weighs as much as x does
        if unit == 0:
            return
        # A pair has the rows (η_k, x_k) and (η_(k−1), x_(k−1)). Each row of `pairs` is a flat one.
        pair = np.zeros((2, 1 + self.capacity), first.dtype)
        pair[0] = unit, *first
        pairs = (pair / np.linalg.norm(pair)).reshape(1, -1)
        while self.has_room:
            pair = pairs[-1].reshape(2, -1)
            eta, eta_before = pair[:, 0] / unit
            x, x_before = equations.scale * _times_real(
                pair[:, 1 : 1 + self.size], self._Q[: self.size]
            )
            # The formula's right side over width, with S′ = width (iB − 2 shift M), S″ = −width² M.
            rhs = equations.times(2, 2 * shift * x + width * x_before)
            rhs = rhs - factor_of_B * equations.times(1, x)
            rhs += eta * b_1 + (2 * shift * eta + width * eta_before) * b_2
            following = np.concatenate([[0], self._added(solve(width * rhs)), pair[0]])
            yield

            length = np.linalg.norm(following)
            for _ in range(2):  # Gram–Schmidt, and again for its round-off
                following = following - (pairs.conj() @ following) @ pairs
            if np.linalg.norm(following) <= _NEW_SHARE * length:  # the model is exact
                return
            pairs = np.vstack([pairs, following / np.linalg.norm(following)])

    def solve(self, omegas: np.ndarray, n_latest: int = 0) -> Approximations:
        """Solve the small equations. The changes are due to the last `n_latest` rows of Q."""
        self._project()
        n = self.size
        n_latest = min(n_latest, n)
        powers = omegas[:, None] ** np.arange(3)
        weights = powers * self._equations.factors
        loads = powers @ self._loads[:, :n]
        y = np.empty((len(omegas), n), self._dtype)
        changes = np.zeros_like(y)
        terms = self._matrices[:, :n, :n].astype(self._dtype).reshape(3, -1)
        for k in range(len(omegas)):
            matrix = (weights[k] @ terms).reshape(n, n)
            y[k], changes[k] = _solution_and_change(matrix, loads[k], n_latest)

        load_sketches = powers @ self._load_sketches
        residuals = load_sketches - sum(
            weights[:, k, None] * _times_real(y, self._sketches[k, :n]) for k in range(3)
        )
        lengths = np.linalg.norm(residuals, axis=1)
        relative = np.where(lengths == 0, 0, lengths / np.linalg.norm(load_sketches, axis=1))
        relative = np.where(np.isnan(relative), np.inf, _SKETCH_MARGIN * relative)
        outputs = self._outputs_of_basis[:n]
        return Approximations(y @ outputs, relative, changes @ outputs)

    def _added(self, x: np.ndarray) -> np.ndarray:
        """Enlarge the basis so that it holds x, and give the coordinates of x."""
        sketched = self._equations.sketched
        parts = _parts(x[None] / self._equations.scale)
        coordinates = np.zeros((len(parts), self.capacity))
        sketches = sketched(parts)
        round_off = _NEW_SHARE * np.linalg.norm(sketches)
        for rest, sketch, row in zip(parts, sketches, coordinates, strict=True):
            n = self.size
            Q_sketch = self._Q_sketch[:n]
            for _ in range(2):
                overlaps = Q_sketch @ sketch
                overlaps += Q_sketch @ (sketch - overlaps @ Q_sketch)
                rest = rest - overlaps @ self._Q[:n]
                row[:n] += overlaps
                length_before = np.linalg.norm(sketch)
                (sketch,) = sketched(rest[None])
                length = np.linalg.norm(sketch)
                if length > _CANCELLATION * length_before:
                    break
            if length > round_off:
                self._Q[n] = rest / length
                self._Q_sketch[n] = sketch / length
                row[n] = length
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
        D = equations.scale
        vectors = D * self._Q[new]
        for k, is_used in enumerate(equations.has_term):
            if not is_used:
                continue
            images = D * equations.times_rows(k, vectors)
            transposed = equations.times_rows(k, vectors, transposed=True)
            columns = self._against_basis(images)
            rows = columns if transposed is None else self._against_basis(D * transposed)
            self._matrices[k, new, :n] = rows.T
            self._matrices[k, :n, new] = columns
            self._sketches[k, new] = equations.sketched(images)
        self._loads[:, new] = total(_times_real(equations.loads, vectors.T))
        self._outputs_of_basis[new] = total((self._outputs @ vectors.T).T)

    def _against_basis(self, images: np.ndarray) -> np.ndarray:
        """Q times each of them, as a column. Those of a term on the boundary are mostly zero."""
        Q = self._Q[: self.size]
        used = np.flatnonzero(images.any(axis=0))
        if len(used) < _FEW_ENTRIES * images.shape[1]:
            return self._layout.total(Q[:, used] @ images[:, used].T)
        return self._layout.total(Q @ images.T)


def _times_real(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """NumPy would make a complex copy of the matrix."""
    return _from_parts(_parts(rows) @ matrix, rows.dtype)


def _parts(rows: np.ndarray) -> np.ndarray:
    """Complex rows as their real parts above their imaginary ones, for products with real rows."""
    return np.concatenate([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows


def _from_parts(rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind != "c":
        return rows
    real, imaginary = np.split(rows, 2)
    return real + 1j * imaginary


def _solution_and_change(
    matrix: np.ndarray, load: np.ndarray, n_latest: int
) -> tuple[np.ndarray, np.ndarray]:
    """y, and what it would lose without the last so many unknowns and equations. NaN if singular.

    Forces in the last equations take the last unknowns to zero, so one factorisation gives both.
    """
    n = len(load)
    first = n - n_latest
    try:
        solutions = np.linalg.solve(matrix, np.column_stack([load, np.eye(n, n_latest, -first)]))
        y, responses = solutions[:, 0], solutions[:, 1:]
        return y, responses @ np.linalg.solve(responses[first:], y[first:])
    except np.linalg.LinAlgError:
        return np.full(n, np.nan), np.full(n, np.nan)
