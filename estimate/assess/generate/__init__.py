"""Catalogs drawn from a model itself, with parameters drawn from its priors.

    survey -> kinds -> rates -> parameters -> entry -> lives -> catalog

This follows the statement in docs/models.md animal by animal. It shares with the likelihood only
the reading of formulas and priors, so that the two can check each other.
"""

from estimate.assess.generate.prior_predictive import PriorPredictive

__all__ = ["PriorPredictive"]
