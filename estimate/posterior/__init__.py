"""From a point in parameter space to a log density, its gradient and realised counts.

Compiled, like the kernel, and like it given arrays only (`parts`). The chain is

    point -> coefficients (`parameters`) -> linear predictors -> rates (`links`) -> kernel

and `density` runs it forwards and back. `Posterior` is its face to Python.
"""
