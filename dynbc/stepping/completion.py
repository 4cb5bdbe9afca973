"""What the equations leave no choice in: the rates of unknowns of first order, and constraints.

A state is given by u and u̇ of the unknowns with mass, and u of those of first order. The rows
without mass, B u̇ + A u = F + G, then fix the rest,

    y = (u̇ of the unknowns of first order, u of the constraints),

since there are as many of these rows as y has entries. Their matrix L has the columns of B for the
first part of y, and those of A for the second. The same rows, differentiated in time, give ẏ with
the same L, and so the rates of the constraints.
"""

import threading
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy.sparse import csr_array, diags_array

from dynbc.errors import InputError, SolverError, listing
from dynbc.forms.equations import FreeEquations
from dynbc.forms.pointwise import Instant
from dynbc.forms.state import Vectors
from dynbc.forms.structure import faults
from dynbc.linalg.factorisation import SingularMatrixError
from dynbc.linalg.newton import Equations, Newton, NewtonError, weights_of
from dynbc.linalg.operator import BareMatrices, Operator, Solve
from dynbc.linalg.orders import CONSTRAINT, FIRST_ORDER, SECOND_ORDER
from dynbc.linalg.solvers import Auto, prepare
from dynbc.linalg.threads import solver_threads
from dynbc.parallel import collective
from dynbc.stats import Stats
from dynbc.stepping.time_grid import TimeGrid
from dynbc.system import IndexMap, Jacobian

_DIFFERENCE_STEP = 1e-4  # for ∂F/∂t, relative to dt; balances truncation and round-off
_SINGULAR = (
    "The equations without mass are singular: they do not fix {what}. Give the field a mass (mu, "
    "in the ready models) or a term of its own in b_h, or hold a part of it with dirichlet=. A "
    "constraint must stand in a row without mass, which a Lagrange multiplier does not."
)


class Completion(Equations):
    """Completes the states of one run. As `Equations`, it has the unknowns y."""

    def __init__(self, equations: FreeEquations, grid: TimeGrid, stats: Stats) -> None:
        self._equations = equations
        self._grid = grid
        self._stats = stats
        self._lock = threading.Lock()  # states are read at any time, in any thread
        self.layout = equations.layout
        is_free = equations.discretisation.is_free
        orders = equations.structure.orders
        self._has_mass = is_free & (orders == SECOND_ORDER)
        self._is_first_order = is_free & (orders == FIRST_ORDER)
        self._is_constraint = is_free & (orders == CONSTRAINT)
        self._is_massless = is_free & ~self._has_mass
        self._massless = equations.index_map_of(self._is_massless)
        self._rows = self._rows_for_diagonal()

    @collective
    def __call__(self, given: Instant, held_accelerations: np.ndarray) -> Vectors:
        """u and v with y and the rates of the constraints replaced. The old y is a first guess."""
        with self._lock, solver_threads(self.layout), np.errstate(all="ignore"):
            self._given = given
            self._load = self._equations.discretisation.load(given.t)
            state = self._with(self._solve_for_y())
            if not self._equations.structure.has(CONSTRAINT):
                return state.u, state.v
            rates = self._rates_of_y(state, held_accelerations)
            return state.u, np.where(self._is_constraint, self._massless.expand(rates, 0), state.v)

    def residual(self, x: np.ndarray) -> np.ndarray:
        return self._massless.restrict_load(self._net_force(self._with(x))[self._rows])

    def linearise(self, x: np.ndarray) -> None:
        self._linearise_at(self._with(x))

    def correction(self, residual: np.ndarray) -> np.ndarray:
        try:
            return self._solve(residual)
        except SingularMatrixError:
            raise self._singular_error() from None

    def _solve_for_y(self) -> np.ndarray:
        _, u, v = self._given
        guess = np.where(self._is_constraint, u, v)[self._massless.free]
        if not self._equations.has_force:
            self.linearise(guess)
            return guess + self.correction(self.residual(guess))
        # A rate need be accurate only for what it adds to u in a step.
        magnitudes = (self._is_first_order * abs(u) / self._grid.dt)[self._massless.free]
        try:
            return Newton(self, self.layout, self._stats).solve(guess, magnitudes, renew=True)
        except NewtonError as error:
            raise SolverError(
                f"For the unknowns without mass at t = {self._given.t:.6g}: {error} At the start, "
                "u0 can give the constraints a better first guess."
            ) from error

    def _with(self, y: np.ndarray) -> Instant:
        t, u, v = self._given
        whole = self._massless.expand(y, 0)
        return Instant(
            t, np.where(self._is_constraint, whole, u), np.where(self._is_first_order, whole, v)
        )

    def _net_force(self, state: Instant) -> np.ndarray:
        """F + G − B u̇ − A u, in all the rows."""
        _, B, A = self._equations.matrices
        return self._load + self._equations.force(*state) - B @ state.v - A @ state.u

    def _linearise_at(self, state: Instant) -> Jacobian:
        """Prepare the solves with L. If G does not depend on y, all states share them."""
        _, B, A = self._equations.matrices
        G_u, G_v = jacobian = self._equations.force.jacobian(*state)
        unknowns = self._equations.discretisation.unknowns
        for name, _ in faults(unknowns, self._is_constraint & self._is_in_columns_of(G_v)):
            raise InputError(
                f"The nonlinear terms depend on the rate of {name!r}, but by m_h and b_h it is a "
                "constraint. Move a linear part of those terms to b_h."
            )
        of_y = G_v @ _mask(self._is_first_order) + G_u @ _mask(self._is_constraint)
        if self.layout.any(self._is_massless * abs(of_y).sum(axis=1)):
            self._solve, self.weights = self._prepared(B - G_v, A - G_u)
        else:
            self._solve, self.weights = self._prepared_without_force
        return jacobian

    @cached_property
    def _prepared_without_force(self) -> tuple[Solve, np.ndarray]:
        _, B, A = self._equations.matrices
        return self._prepared(B, A)

    def _prepared(self, B: csr_array, A: csr_array) -> tuple[Solve, np.ndarray]:
        of_rates = B @ _mask(self._is_first_order)
        of_values = A @ _mask(self._is_constraint)
        self._refuse_empty_lines(_mask(self._is_massless) @ abs(of_rates + of_values))
        # The solvers take the matrix in the place of M to be well conditioned.
        operator = self._operator(self._massless, M=of_rates[self._rows], A=of_values[self._rows])
        try:
            return prepare(Auto(), operator), weights_of(operator)
        except SingularMatrixError:
            raise self._singular_error() from None

    def _rows_for_diagonal(self) -> np.ndarray:
        """An order of the rows that spares the factorisation of L its search for pivots.

        Where the diagonal is zero, two fields that stand in each other's equation swap these.
        """
        _, B, A = self._equations.matrices
        unknowns = self._equations.discretisation.unknowns
        summed = unknowns.layout.summed_for_all
        L = abs(B @ _mask(self._is_first_order) + A @ _mask(self._is_constraint))
        lacks_diagonal = summed(L.diagonal()) == 0
        rows = np.arange(unknowns.n_entries)
        is_unpaired = self._is_massless.copy()
        for first, second in permutations(unknowns.values(), 2):
            nodes = np.intersect1d(first.nodes, second.nodes, assume_unique=True)
            i = first.entry_of_node[nodes]
            j = second.entry_of_node[nodes]
            pairs = csr_array((np.ones(len(nodes)), (i, j)), shape=L.shape)
            is_linked = summed(L.multiply(pairs).sum(axis=1)) > 0
            is_linked &= summed(L.T.multiply(pairs).sum(axis=1)) > 0
            swaps = lacks_diagonal[i] & is_linked[i] & is_unpaired[i] & is_unpaired[j]
            i, j = i[swaps], j[swaps]
            rows[i], rows[j] = j, i
            is_unpaired[i] = is_unpaired[j] = False
        return rows

    def _operator(self, index_map: IndexMap, M: csr_array, A: csr_array) -> Operator:
        """M + A on some of the entries."""
        M, zero, A = map(index_map.restrict_matrix, (M, csr_array(M.shape), A))
        system = BareMatrices(M, zero, A, index_map.layout, self._stats)
        return Operator(system, m=1, a=1, n_solves=self._grid.n_steps)

    def _rates_of_y(self, state: Instant, held_accelerations: np.ndarray) -> np.ndarray:
        """L ẏ = ∂(F + G)/∂t − (B − ∂G/∂u̇) ü − (A − ∂G/∂u) u̇, without ẏ's own part of ü and u̇."""
        M, B, A = self._equations.matrices
        G_u, G_v = self._linearise_at(state)
        damping = B - G_v
        accelerations = np.zeros_like(state.u)
        accelerations[self._equations.index_map.held] = held_accelerations
        if self.layout.any(self._is_massless * (abs(damping) @ self._has_mass)):
            index_map, solve_with_mass = self._with_mass
            net_force = index_map.restrict_load(self._net_force(state) - M @ accelerations)
            accelerations += index_map.expand(solve_with_mass(net_force), 0)
        known_rates = np.where(self._is_constraint, 0, state.v)
        rhs = self._change_in_time(state) - damping @ accelerations - (A - G_u) @ known_rates
        return self.correction(self._massless.restrict_load(rhs[self._rows]))

    @cached_property
    def _with_mass(self) -> tuple[IndexMap, Solve]:
        M = self._equations.matrices.M
        index_map = self._equations.index_map_of(self._has_mass)
        return index_map, prepare(Auto(), self._operator(index_map, M, csr_array(M.shape)))

    def _change_in_time(self, state: Instant) -> np.ndarray:
        """∂(F + G)/∂t at fixed u and u̇, by a difference of order 2 that stays within the run."""
        t, u, v = state
        step = _DIFFERENCE_STEP * self._grid.dt
        if t - 2 * step > self._grid.t_start:
            step = -step
        load = self._equations.discretisation.load
        now, near, far = (
            load(time) + self._equations.force(time, u, v) for time in (t, t + step, t + 2 * step)
        )
        return (4 * (near - now) - (far - now)) / (2 * step)

    def _refuse_empty_lines(self, L: csr_array) -> None:
        """The usual cause of a singular L, which an iterative solver would not name."""
        unknowns = self._equations.discretisation.unknowns
        is_used = self._is_in_columns_of(L) & self._is_in_columns_of(L.T)
        for name, where in faults(unknowns, self._is_massless & ~is_used):
            raise self._singular_error(f"the field {name!r}{where}")

    def _is_in_columns_of(self, matrix: csr_array) -> np.ndarray:
        layout = self._equations.discretisation.unknowns.layout
        return layout.summed_for_all(abs(matrix).sum(axis=0)) > 0

    def _singular_error(self, what: str = "") -> InputError:
        structure = self._equations.structure
        fields = [
            name
            for name in self._equations.discretisation.unknowns
            if structure.has(FIRST_ORDER, name) or structure.has(CONSTRAINT, name)
        ]
        message = _SINGULAR.format(what=what or f"{listing(fields)}, or their rates")
        if self._equations.has_force:
            message += " For a nonlinear constraint, u0 can give a better first guess."
        return InputError(message)


def _mask(is_chosen: np.ndarray) -> csr_array:
    """The diagonal matrix that keeps the chosen rows or columns."""
    return diags_array(is_chosen.astype(float), format="csr")
