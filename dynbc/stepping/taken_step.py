"""The inside of the step that a run has just taken: states between its ends, and its energy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynbc.forms.dirichlet import Motion
from dynbc.forms.equations import FreeEquations, MotionInTime
from dynbc.forms.matrices import energy
from dynbc.forms.state import EnergyBudget, Vectors
from dynbc.integrators import Stages
from dynbc.system import IndexMap


class SplitState(NamedTuple):
    """A state as the run has it: u and v of the system's unknowns, and the held entries."""

    t: float
    u: np.ndarray
    v: np.ndarray
    held: Motion

    def vectors(self, index_map: IndexMap) -> Vectors:
        """u and v as vectors of the problem."""
        return index_map.expand(self.u, self.held.values), index_map.expand(self.v, self.held.rates)


@dataclass(frozen=True, eq=False)
class TakenStep:
    """It is valid until the next step, in which `motion` moves on."""

    equations: FreeEquations
    motion: MotionInTime
    """That of the held entries."""
    before: SplitState
    after: SplitState
    stages: Stages | None
    """None if the integrator does not tell them."""

    @property
    def t_start(self) -> float:
        return self.before.t

    @property
    def dt(self) -> float:
        return self.after.t - self.before.t

    def at(self, t: float) -> SplitState:
        """The state from the collocation polynomial or, lacking one, from cubic Hermite's."""
        fraction = (t - self.t_start) / self.dt
        if self.stages and self.stages.between:
            u, v = self.stages.between(fraction)
        else:
            u, v = self._hermite(fraction)
        return SplitState(t, u, v, self.motion(t))

    def energy_budget(self) -> EnergyBudget:
        """The three integrals over this step, by the integrator's own quadrature rule.

        For Gauss methods they then add up to the change of the energy exactly.
        """
        equations = self.equations
        is_damped = equations.layout.total(equations.matrices.B.nnz) > 0
        if not (equations.has_load or equations.has_force or is_damped):
            return EnergyBudget(0.0, 0.0, 0.0)
        stages = self.stages or self._midpoint_rule()
        integrals = np.zeros(3)
        for weight, node, u, v in zip(stages.b, stages.c, *stages.values(), strict=True):
            integrals += (
                self.dt * weight * np.array(self._powers(self.t_start + node * self.dt, u, v))
            )
        source_work, dirichlet_work, loss = integrals.tolist()
        if equations.has_dirichlet_load:
            dirichlet_work += self._held_energy(self.after) - self._held_energy(self.before)
        return EnergyBudget(source_work, dirichlet_work, loss)

    def _powers(self, t: float, free_u: np.ndarray, free_v: np.ndarray) -> EnergyBudget:
        """The rates of the three at one time, less that of `_held_energy`."""
        equations = self.equations
        discretisation = equations.discretisation
        expand = equations.index_map.expand
        dot = equations.layout.dot
        B = equations.matrices.B
        held = self.motion(t)

        v = expand(free_v, held.rates)
        sources = discretisation.load(t)
        if equations.has_force:
            sources += equations.force(t, expand(free_u, held.values), v)
        loss = dot(v, B @ v)
        if not equations.has_dirichlet_load:
            return EnergyBudget(dot(v, sources), 0.0, loss)

        # The held entries work on the free ones through their load. They also make up for what
        # the sources and the loss count on the held entries, whose motion is prescribed.
        v_of_free = expand(free_v, 0)
        on_free_entries = dot(free_v, equations.dirichlet_load(held))
        loss_of_held = loss - dot(v_of_free, B @ v_of_free)
        sources_on_held = dot(v - v_of_free, sources)
        return EnergyBudget(dot(v, sources), on_free_entries + loss_of_held - sources_on_held, loss)

    def _held_energy(self, state: SplitState) -> float:
        """Those terms of the energy in which a held entry takes part."""
        zero = Motion.at_rest(np.zeros_like(state.held.values))
        return self._energy(state) - self._energy(state._replace(held=zero))

    def _energy(self, state: SplitState) -> float:
        equations = self.equations
        u, v = state.vectors(equations.index_map)
        return energy(equations.matrices.M, equations.matrices.A, u, v, equations.layout)

    def _hermite(self, s: float) -> Vectors:
        """The cubic through u and v at both ends, and its derivative, at the fraction s."""
        before = self.before
        after = self.after
        mean_rate = (after.u - before.u) / self.dt
        excess_before = before.v - mean_rate
        excess_after = after.v - mean_rate
        bulge = (1 - s) ** 2 * excess_before - s * (1 - s) * excess_after
        u = before.u + s * self.dt * (mean_rate + bulge)
        v = mean_rate + (1 - s) * (1 - 3 * s) * excess_before + s * (3 * s - 2) * excess_after
        return u, v

    def _midpoint_rule(self) -> Stages:
        u = (self.before.u + self.after.u) / 2
        v = (self.after.u - self.before.u) / self.dt
        return Stages(b=np.array([1.0]), c=np.array([0.5]), values=lambda: (u[None], v[None]))
