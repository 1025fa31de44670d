"""Sweeps: one spec, run at every point of a grid of values."""
