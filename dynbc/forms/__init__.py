"""Problems: bilinear forms on regions of a domain, their data, and finite element fields."""

from dynbc.forms.data import Interpolated, Separable
from dynbc.forms.field import Field
from dynbc.forms.problem import Problem
from dynbc.forms.regions import Region

__all__ = ["Field", "Interpolated", "Problem", "Region", "Separable"]
