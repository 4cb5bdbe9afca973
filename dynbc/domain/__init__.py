"""Domains: meshes of simplices with named parts, and the maps that curve their cells."""

from dynbc.domain.domain import Domain
from dynbc.domain.geometry import Ellipsoid, LevelSet, Sphere

__all__ = ["Domain", "Ellipsoid", "LevelSet", "Sphere"]
