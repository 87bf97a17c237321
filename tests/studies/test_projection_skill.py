"""The study that joins simulation, fitting and projection."""

from studies import load_study
from studies.replicate import Replicate


def test_variants_share_their_fits_in_any_order_and_are_scored_in_the_right_year():
    def run(*estimators):
        return Replicate.of(load_study("projection-skill"), "falling", 1, estimators).run()

    alone, second = run("births-carried"), run("births-covariance", "births-carried", "true-series")

    name = "abundance_2_years_after_2020"
    carried, exact = (second.attempts[x].estimates for x in ("births-carried", "true-series"))
    assert carried[name] == alone.attempts["births-carried"].estimates[name]
    assert carried[name].estimate == carried["last_estimate"].estimate
    assert second.targets[name].year == 2022
    assert exact["last_estimate"].estimate == second.targets["last_estimate"].truth
    assert second.targets["abundance_2_years_after_2018"].truth == exact["last_estimate"].estimate
