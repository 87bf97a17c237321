"""State-space models of a series of abundance estimates, and projections past its end.

The models are those of Mahoney and Brandon (2024) for Pacific Coast Feeding Group gray whales.
All but a few of their parameters are jointly Gaussian, so a grid over those few does for MCMC::

    a series -> observations -+-> gaussian -> posterior -> forward -> ensemble -> tables
    plan, covariates -> grid -+

`projection` and `hindcast` join these steps. Read `gaussian` first.
`published` holds the source's departures from all this.
"""

from estimate.trend.hindcast import Hindcast, hindcast
from estimate.trend.plan import ProjectionPlan, load_plan, plan_presets
from estimate.trend.projection import Projection, project

__all__ = [
    "Hindcast",
    "Projection",
    "ProjectionPlan",
    "hindcast",
    "load_plan",
    "plan_presets",
    "project",
]
