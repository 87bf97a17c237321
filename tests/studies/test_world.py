from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from studies import Estimates, Oracle, StudyError, World, Yearly, run_study
from tests.studies.support import LAST_YEAR, read_rows, small_design, terminal


@dataclass
class Draw:
    truth: pd.DataFrame

    def records(self):
        return self.truth["abundance"].item() + 3


@dataclass(frozen=True)
class Urn(World):
    mean: float
    first_year = last_year = LAST_YEAR

    def simulate(self, seed):
        abundance = np.random.default_rng(seed).poisson(self.mean)
        return Draw(pd.DataFrame({"year": [LAST_YEAR], "abundance": [abundance]}))

    def settings(self):
        return {"mean": self.mean}


class Peek(Oracle):
    def consult(self, simulation, seed):
        return Estimates(terminal(simulation.truth["abundance"].iloc[-1]))

    def settings(self):
        return {}


def run(folder, **changes):
    design = small_design(quantities={"n": Yearly("abundance")}, **changes)
    return run_study(design, folder, jobs=1, progress=False)


def test_world_takes_the_place_of_a_scenario(tmp_path):
    results = run(tmp_path, scenarios={"urn": Urn(50)}, estimators={"e": terminal})

    assert results.measured("urn", "e", "n", "bias") == (3, 0, 6)
    with pytest.raises(StudyError, match=r"urn\.mean was 50 and is now 60"):
        run(tmp_path, scenarios={"urn": Urn(60)}, estimators={"e": terminal})


def test_oracle_is_told_the_truth(tmp_path):
    assert run(tmp_path, estimators={"peek": Peek()}).measured("pond", "peek", "n", "rmse")[0] == 0


def test_p_value_is_kept_beside_its_estimate(tmp_path):
    results = run(tmp_path, estimators={"test": lambda _: terminal(1, p_value=0.25)})
    results.save()

    assert set(results.estimates("pond", "test", "n")["p_value"]) == {0.25}
    assert {row["p_value"] for row in read_rows(tmp_path / "replicates.csv")} == {"0.25"}
