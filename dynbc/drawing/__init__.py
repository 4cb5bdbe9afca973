"""Matplotlib's side of every picture. It takes arrays, and knows neither meshes nor fields."""
