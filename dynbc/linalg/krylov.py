"""CG and BiCGStab on the compiled kernels, in single precision where that is safe.

To improve a solution x of S x = b, they solve for a correction e, with D = diag(S)^(−1/2):

    DSD e = D (b − S x),      x ← x + D e.

The scaling by D is Jacobi's preconditioner, and leaves DSD = I + N, of which only N is stored.
The residual b − S x is always computed in double precision. So e needs only a few correct digits,
and a further correction gains the next few: this is iterative refinement.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dynbc.linalg import kernels
from dynbc.linalg.iteration import Iteration
from dynbc.linalg.matrices import inverse_root, less_identity, scaled
from dynbc.linalg.operator import Operator, definite_proxy, stiffness_ratio
from dynbc.linalg.slices import sliced

# Single precision has so many digits. A solve loses those of the condition number, which grows
# like the operator's stiffness.
_SINGLE_DIGITS = 7.2
# With more digits than this left, two corrections reach the default tolerance of 1e-10.
_DIGITS_FOR_KRYLOV = 5
# A preconditioner is only a rough inverse, and needs fewer.
_DIGITS_FOR_MULTIGRID = 2

# Each residual is scaled to this norm, so that data of any magnitude fit in single precision.
_START_NORM = 1e6
# An offset, far below the round-off of that norm, is added to each entry. It keeps away subnormal
# numbers, which are slow, where the waves have not yet arrived.
_SINGLE_OFFSET = 1e-8
_DOUBLE_OFFSET = 1e-14

# A correction aims a little below the target, since a near miss would cost a whole further one.
_TARGET_MARGIN = 0.97
# However large the round-off, the iteration keeps this share of the squared target for itself.
_LEAST_TARGET_SHARE = 0.1


class Krylov(Iteration):
    """Finds each correction by CG if the operator is symmetric, and by BiCGStab if it is not.

    Args:
        operator: The operator S.
        rtol: The relative tolerance for the scaled residual.
        max_iterations: The most iterations that one solve may take.
        multigrid: Whether to precondition with a V-cycle, besides the diagonal scaling.
    """

    def __init__(
        self, operator: Operator, rtol: float, max_iterations: int, multigrid: bool
    ) -> None:
        super().__init__(operator, rtol, max_iterations)
        matrix = operator.matrix
        self._is_symmetric = operator.symmetric
        self.scale = _jacobi_scale(matrix.diagonal(), keep_real=multigrid)

        double = matrix.dtype.type
        single = np.complex64 if np.iscomplexobj(matrix.data) else np.float32
        # An infinite stiffness leaves no digits, and so everything stays in double precision.
        self._single_digits = _SINGLE_DIGITS - math.log10(1 + stiffness_ratio(operator))
        self._is_single = self._single_digits > _DIGITS_FOR_KRYLOV and not multigrid
        self._number: type = single if self._is_single else double

        self._S = sliced(matrix)
        self._N = sliced(less_identity(scaled(matrix, self.scale)), self._number)

        size = matrix.shape[0]
        self._true_residual = np.zeros(size, double)
        # The correction e, its residual r, the search direction p and q = (I + N) p.
        self._e, self._r, self._p, self._q = np.zeros((4, size), self._number)
        if not self._is_symmetric:
            self._t, self._shadow = np.zeros((2, size), self._number)

        self._v_cycle: Callable[[np.ndarray], np.ndarray] | None = None
        if multigrid:
            from dynbc.linalg.multigrid import VCycle  # loads pyamg

            precision = single if self._single_digits > _DIGITS_FOR_MULTIGRID else double
            self._v_cycle = VCycle(definite_proxy(operator), self.scale, double, precision)

    def residual(self, x: np.ndarray, rhs: np.ndarray) -> tuple[float, float]:
        """Compute r = rhs − S x afresh, keep Dr for `correct`, and return ‖Dr‖ and ‖D rhs‖."""
        residual_squared, rhs_squared = kernels.scaled_residual(
            self._true_residual, self._S, x, rhs, self.scale
        )
        return math.sqrt(residual_squared), math.sqrt(rhs_squared)

    def latest_residual(self) -> np.ndarray:
        return self._true_residual / self.scale

    def correct(self, x: np.ndarray, residual: float, target: float, max_iterations: int) -> int:
        """Bring ‖Dr‖ from `residual` towards `target`, and return the iterations taken."""
        offset = _SINGLE_OFFSET if self._is_single else _DOUBLE_OFFSET
        r_dot_r = kernels.start_krylov(
            self._e, self._r, self._p, _START_NORM / residual, self._true_residual, offset
        )
        target_squared = (_START_NORM / 10 ** self._digits_to_gain(residual, target)) ** 2
        if self._is_symmetric:
            iterations = self._conjugate_gradients(r_dot_r, target_squared, max_iterations)
        else:
            iterations = self._bicgstab(target_squared, max_iterations)
        kernels.add_scaled(x, residual / _START_NORM, self.scale, self._e)
        return iterations

    def _digits_to_gain(self, residual: float, target: float) -> float:
        """The powers of ten by which the next correction is to reduce its residual."""
        digits = math.log10(residual / (_TARGET_MARGIN * target))
        if not self._is_single:
            return digits
        n_corrections = math.ceil(digits / self._single_digits)
        digits /= n_corrections
        # Round-off adds, in squares, to the residual that the recurrence sees, so leave it room.
        round_off_share = 100 ** (digits - self._single_digits)
        target_share = max(1 - round_off_share, _LEAST_TARGET_SHARE)
        return digits - math.log10(target_share) / 2

    def _precondition(self, r: np.ndarray) -> np.ndarray:
        return r if self._v_cycle is None else self._v_cycle(r)

    def _conjugate_gradients(
        self, r_dot_r: complex, target_squared: float, max_iterations: int
    ) -> int:
        """Without conjugation, as here, CG also solves complex symmetric systems (COCG)."""
        e, r, p, q = self._e, self._r, self._p, self._q
        number = self._number  # the kernels want scalars of the vectors' type
        one = number(1)

        # z is the preconditioned residual, and ρ = r·z.
        z = self._precondition(r)
        rho = r_dot_r
        if z is not r:
            p[:] = z
            rho = (r @ z).item()

        for iteration in range(1, max_iterations + 1):
            p_dot_q = kernels.multiply_add(q, self._N, p, p, p)  # q ← (I + N) p
            if p_dot_q == 0 or rho == 0:  # a breakdown
                return iteration
            alpha = number(rho / p_dot_q)
            r_dot_r, r_squared = kernels.update(r, one, -alpha, q)  # r ← r − α q
            if _has_ended(r_squared, target_squared):
                kernels.update(e, one, alpha, p)  # e ← e + α p
                return iteration

            z = self._precondition(r)
            previous_rho = rho
            rho = r_dot_r if z is r else (r @ z).item()
            beta = number(rho / previous_rho)
            kernels.advance_cg(e, alpha, p, beta, z)  # e ← e + α p, and p ← z + β p
        return max_iterations

    def _bicgstab(self, target_squared: float, max_iterations: int) -> int:
        """BiCGStab, preconditioned from the right."""
        e, r, p, q, t = self._e, self._r, self._p, self._q, self._t
        number = self._number  # the kernels want scalars of the vectors' type
        one = number(1)

        shadow = np.conjugate(r, out=self._shadow)  # since the dot products do not conjugate
        rho = (shadow @ r).item()

        for iteration in range(1, max_iterations + 1):
            # A step of BiCG, along the preconditioned search direction.
            z = self._precondition(p)
            shadow_dot_q = kernels.multiply_add(q, self._N, z, z, shadow)  # q ← (I + N) z
            if shadow_dot_q == 0 or rho == 0:  # a breakdown
                return iteration
            alpha = number(rho / shadow_dot_q)
            kernels.update(e, one, alpha, z)  # e ← e + α z
            _, r_squared = kernels.update(r, one, -alpha, q)  # r ← r − α q
            if _has_ended(r_squared, target_squared):
                return iteration

            # A step along the preconditioned residual, of the length ω that minimises ‖r‖.
            z = self._precondition(r)
            kernels.multiply_add(t, self._N, z, z, z)  # t ← (I + N) z
            omega = np.vdot(t, r) / np.vdot(t, t)
            kernels.update(e, one, omega, z)  # e ← e + ω z
            _, r_squared = kernels.update(r, one, -omega, t)  # r ← r − ω t
            if _has_ended(r_squared, target_squared) or omega == 0:
                return iteration

            # The next search direction: p ← r + β (p − ω q).
            previous_rho = rho
            rho = (shadow @ r).item()
            beta = number(rho / previous_rho * alpha / omega)
            kernels.update(p, beta, -beta * omega, q)
            kernels.update(p, one, one, r)
        return max_iterations


def _jacobi_scale(diagonal: np.ndarray, keep_real: bool) -> np.ndarray:
    """The diagonal of D. A complex root gives DSD a unit diagonal; multigrid needs a real one."""
    scale = inverse_root(diagonal)
    if keep_real or np.isrealobj(diagonal):
        return scale
    return scale * np.exp(-0.5j * np.angle(diagonal))


def _has_ended(residual_squared: float, target_squared: float) -> bool:
    """Whether the residual has reached the target, or is no longer finite."""
    return not target_squared < residual_squared < math.inf
