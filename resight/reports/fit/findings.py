"""What a report works out from a posterior, once for both the page and the summary."""

from functools import cached_property
from weakref import WeakKeyDictionary, ref

import pandas as pd

from estimate import Fit, RuleEffects, predictive_checks, rule_effects

_TAIL = 0.025


class PosteriorFindings:
    """The rules' effects, and the predictive checks with a column ``misfit``. Mle has neither."""

    def __init__(self, fit: Fit) -> None:
        self._fit = ref(fit)

    @cached_property
    def rules(self) -> RuleEffects | None:
        fit = self._posterior()
        return rule_effects(fit) if fit and fit.model.rules else None

    @cached_property
    def checks(self) -> pd.DataFrame | None:
        if (fit := self._posterior()) is None:
            return None
        checks = predictive_checks(fit, seed=fit.seed)
        return checks.assign(misfit=~checks["p_value"].between(_TAIL, 1 - _TAIL))

    def _posterior(self) -> Fit | None:
        fit = self._fit()
        return fit if fit and fit.method != "mle" else None


_FOUND: WeakKeyDictionary[Fit, PosteriorFindings] = WeakKeyDictionary()


def findings(fit: Fit) -> PosteriorFindings:
    """Return a fit's findings, which are kept for as long as the fit is."""
    return _FOUND.setdefault(fit, PosteriorFindings(fit))
