"""From a fit to real data to a scenario like them, in which the same analysis can be tested."""

from studies.imitation.scenario import Imitation, imitate

__all__ = ["Imitation", "imitate"]
