"""The ready models. Each is a `dynbc.Problem` that uses nothing a user's subclass cannot."""

from dynbc.problems.absorbing import Absorbing
from dynbc.problems.acoustic import Acoustic
from dynbc.problems.advective import Advective
from dynbc.problems.cahn_hilliard import CahnHilliard
from dynbc.problems.heat import Heat
from dynbc.problems.kinetic import Kinetic
from dynbc.problems.modes import ExactMode
from dynbc.problems.strongly_damped import StronglyDamped

__all__ = [
    "Absorbing",
    "Acoustic",
    "Advective",
    "CahnHilliard",
    "ExactMode",
    "Heat",
    "Kinetic",
    "StronglyDamped",
]
