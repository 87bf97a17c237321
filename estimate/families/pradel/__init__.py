"""Pradel's (1996) temporal symmetry models. `equations` is the place to start."""
