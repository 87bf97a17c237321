"""Simulation-based calibration: a study of `ranks`, and the `verdicts` that `bands` give them."""
