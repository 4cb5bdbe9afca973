"""CG and BiCGStab on the compiled kernels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dynbc.linalg import kernels
from dynbc.linalg.iterative import Iteration
from dynbc.linalg.kernels import advance, product, update
from dynbc.linalg.stage import StageSystem, inverse_root, less_identity, scaled

# Single precision has so many digits, less those of the stiffness. It serves while five are left.
_SINGLE_DIGITS = 7.2
# A residual enters with this norm, and an offset far below it keeps slow subnormal numbers away.
_NORM, _OFFSET = 1e6, 1e-8


class Krylov(Iteration):
    """Finds each correction from DSD e = Dr, where DSD = I + N. The residual is always double."""

    def __init__(self, stage: StageSystem, rtol: float, limit: int, multigrid: bool) -> None:
        super().__init__(stage, rtol, limit)
        matrix = stage.matrix
        diagonal = matrix.diagonal()
        # A complex root gives a unit diagonal; the real hierarchy needs a real one.
        phase = 1 if multigrid or np.isrealobj(diagonal) else np.exp(-0.5j * np.angle(diagonal))
        self.scale = inverse_root(diagonal) * phase
        self.digits = _SINGLE_DIGITS - math.log10(1 + stage.stiffness.max())
        self.single = self.digits > 5 and not multigrid
        narrow = np.complex64 if np.iscomplexobj(diagonal) else np.float32
        self.number: Any = narrow if self.single else diagonal.dtype.type
        self.S = kernels.sliced(matrix)
        self.N = kernels.sliced(less_identity(scaled(matrix, self.scale)), self.number)
        self.true_residual = np.zeros_like(diagonal)
        self.e, self.r, *self.work = np.zeros(
            (4 if stage.symmetric else 6, len(diagonal)), self.number
        )
        self.cycle: Callable[[np.ndarray], np.ndarray] | None = None
        if multigrid:
            from dynbc.linalg.multigrid import VCycle

            self.cycle = VCycle(stage, self.scale, narrow if self.digits > 2 else self.number)

    def residual(self, x: np.ndarray, rhs: np.ndarray) -> tuple[float, float]:
        r_square, b_square = kernels.residual(self.true_residual, self.S, x, rhs, self.scale)
        return math.sqrt(r_square), math.sqrt(b_square)

    def correct(self, x: np.ndarray, residual: float, target: float, limit: int) -> int:
        digits = math.log10(residual / (0.97 * target))
        if self.single:
            digits /= math.ceil(digits / self.digits)
            # Round-off adds to the residual that the recurrence sees, so leave it room.
            digits -= math.log10(max(1 - 100 ** (digits - self.digits), 0.1)) / 2
        offset = _OFFSET if self.single else 1e-6 * _OFFSET
        self.rho = kernels.begin(
            self.e, self.r, self.work[0], _NORM / residual, self.true_residual, offset
        )
        method = self._conjugate_gradients if self.stage.symmetric else self._bicgstab
        taken = method((_NORM / 10**digits) ** 2, limit)
        kernels.widen(x, residual / _NORM, self.scale, self.e)
        return taken

    def _preconditioned(self, r: np.ndarray) -> np.ndarray:
        return self.cycle(r) if self.cycle else r

    def _conjugate_gradients(self, target: float, limit: int) -> int:
        """Without conjugation, as here, CG also solves complex symmetric systems (COCG)."""
        e, r, (p, Sp), number = self.e, self.r, self.work, self.number
        rho = self.rho
        if self.cycle:
            p[:] = self.cycle(r)
            rho = (r @ p).item()
        for taken in range(1, limit + 1):
            curvature = product(Sp, self.N, p, p, p)
            if curvature == 0 or rho == 0:
                return taken
            alpha, old_rho = number(rho / curvature), rho
            rho, square = update(r, number(1), -alpha, Sp)
            if not target < square < math.inf:
                update(e, number(1), alpha, p)
                return taken
            z = self._preconditioned(r)
            rho = rho if z is r else (r @ z).item()
            advance(e, alpha, p, number(rho / old_rho), z)
        return limit

    def _bicgstab(self, target: float, limit: int) -> int:
        e, r, (p, Sp, Sz, shadow), number = self.e, self.r, self.work, self.number
        one = number(1)
        np.conjugate(r, out=shadow)
        rho = (shadow @ r).item()
        for taken in range(1, limit + 1):
            z = self._preconditioned(p)
            slope = product(Sp, self.N, z, z, shadow)
            if slope == 0 or rho == 0:
                return taken
            alpha, old_rho = number(rho / slope), rho
            update(e, one, alpha, z)
            if not target < update(r, one, -alpha, Sp)[1] < math.inf:
                return taken
            z = self._preconditioned(r)
            product(Sz, self.N, z, z, z)
            omega = np.vdot(Sz, r) / np.vdot(Sz, Sz)
            update(e, one, omega, z)
            square = update(r, one, -omega, Sz)[1]
            rho = (shadow @ r).item()
            if not target < square < math.inf or omega == 0:
                return taken
            beta = number(rho / old_rho * alpha / omega)
            update(p, beta, -beta * omega, Sp)
            update(p, one, one, r)
        return limit
