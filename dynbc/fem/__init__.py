"""Finite elements: spaces on a mesh, assembly, norms and point values. It knows no model."""
