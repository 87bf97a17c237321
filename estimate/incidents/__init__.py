"""Whether reported incidents, such as entanglements, became rarer after a rule.

The method is that of Robbins and Pace (2018), with a count model beside their ANOVA::

    cases, criteria -> yearly, periods -> anova, counts, make_up -> caveats

`analysis` joins these steps.
"""

from estimate.incidents.analysis import Incidents, analyse_incidents
from estimate.incidents.criteria import CaseCriteria

__all__ = ["CaseCriteria", "Incidents", "analyse_incidents"]
