"""Pictures. As in Matplotlib, each function takes `ax`, returns the artist, and never shows."""

from dynbc.plots.animation import animate
from dynbc.plots.convergence import plot_convergence
from dynbc.plots.fields import plot_field
from dynbc.plots.history import plot_energy, plot_space_time
from dynbc.plots.meshes import plot_mesh

__all__ = [
    "animate",
    "plot_convergence",
    "plot_energy",
    "plot_field",
    "plot_mesh",
    "plot_space_time",
]
