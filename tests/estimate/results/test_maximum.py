import pytest

from estimate import Catalog, fit
from simulate import load_scenario, simulate


@pytest.mark.parametrize("model", ["popan", "popan-conditional", "jolly-seber"])
def test_year_without_new_animals_is_a_boundary_and_not_confounded(model):
    histories = simulate(load_scenario("right-whale"), seed=1).records(as_of=1996).histories
    catalog = Catalog.from_tables(histories)
    assert catalog.first_alive.max() < len(catalog.years) - 1

    fitted = fit(catalog, model, method="mle", seed=1)

    status = fitted.parameters.set_index("parameter")["status"]
    assert status["entry_time_1996"] == "boundary"
    assert "confounded" not in set(status)
