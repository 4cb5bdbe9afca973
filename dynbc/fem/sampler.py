"""Integrals of functions that are sampled again and again: sources and nonlinear terms.

Samples have the axes (components…, member, point). Vectors have the entries of all the fields.
"""

import numpy as np

from dynbc.fem import local_matrices
from dynbc.fem.batch import Batch
from dynbc.fem.local_matrices import LocalMatrices
from dynbc.fem.unknowns import Unknown


class Sampler:
    """Takes fields to their values at the points `x`, and samples there to integrals.

    Args:
        batch: The cells or facets.
        at_nodes: Whether `x` are the nodes, so that a function enters through its interpolant.
            Otherwise they are the quadrature points.
    """

    def __init__(self, batch: Batch, at_nodes: bool = False) -> None:
        self.batch = batch
        self.at_nodes = at_nodes
        self._nodes, self._shapes = batch.nonzero_shapes()
        self.x = np.ascontiguousarray(batch.space.points[:, self._nodes] if at_nodes else batch.x)
        self._entries: dict[str, np.ndarray] = {}

    def values(self, field: Unknown, vector: np.ndarray) -> np.ndarray:
        """The field's values at `x`."""
        nodal = vector.take(self._entries_of(field))
        return nodal if self.at_nodes else nodal @ self._shapes.T

    def gradients(self, field: Unknown, vector: np.ndarray) -> np.ndarray:
        """Its gradient along the members, at the quadrature points."""
        nodal = vector.take(self._entries_of(field))
        in_reference_cell = nodal @ self._reference_gradients.swapaxes(1, 2)
        return np.einsum("ak...,a...->k...", self.batch.gradient_map, in_reference_cell)

    def integral(self, f: np.ndarray) -> float:
        """∫ f."""
        return float((self._at_quadrature_points(f) * self.batch.dx).sum())

    def add_source(self, f: np.ndarray, test: Unknown, load: np.ndarray) -> None:
        """load += ∫ f φ."""
        self._add((self._at_quadrature_points(f) * self.batch.dx) @ self._shapes, test, load)

    def add_flux(self, F: np.ndarray, test: Unknown, load: np.ndarray) -> None:
        """load += ∫ F·∇φ."""
        weighted = self._at_quadrature_points(F) * self.batch.dx
        in_reference_cell = np.einsum("ak...,k...->a...", self.batch.gradient_map, weighted)
        self._add((in_reference_cell @ self._reference_gradients).sum(axis=0), test, load)

    def matrices(self, c: np.ndarray, of_flux: bool, of_gradient: bool) -> LocalMatrices:
        """The derivative of a source's or a flux's integrals by the nodal values of a field.

        c holds the derivatives of the samples by the field's value, or else by its gradient.
        """
        batch = self.batch
        if self.at_nodes:
            values = local_matrices.mass(batch, np.ones((1, 1))).values
            values[..., batch.touching] *= c[:, None, :]
            return LocalMatrices(batch.patch, values)

        if of_flux and of_gradient:
            local = local_matrices.stiffness(batch, c)
        elif of_flux or of_gradient:
            local = local_matrices.advection(batch, c)
        else:
            local = local_matrices.mass(batch, c)
        values = local.values.swapaxes(1, 2) if of_flux and not of_gradient else local.values
        if batch.patch.on_facets:  # the other nodes have round-off only
            values = values * np.outer(batch.touching, batch.touching)
        return local._replace(values=values)

    @property
    def _reference_gradients(self) -> np.ndarray:
        return self.batch.reference_gradients[..., self.batch.touching]

    def _at_quadrature_points(self, samples: np.ndarray) -> np.ndarray:
        if not self.at_nodes:
            return samples
        return np.broadcast_to(samples, self._nodes.shape) @ self._shapes.T

    def _add(self, integrals: np.ndarray, test: Unknown, load: np.ndarray) -> None:
        np.add.at(load, self._entries_of(test).ravel(), integrals.ravel())

    def _entries_of(self, field: Unknown) -> np.ndarray:
        if field.name not in self._entries:
            entries = field.entries_in(self.batch.patch)[:, self.batch.touching]
            self._entries[field.name] = np.ascontiguousarray(entries)
        return self._entries[field.name]
