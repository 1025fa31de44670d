"""Slow checks of the physics, the gallery, and the generators of stored constants."""
