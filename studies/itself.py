"""A model's study of itself: how well does it recover the values that its data were drawn at?"""

from pathlib import Path

from estimate import load_fit
from studies.design import Design
from studies.estimators.built_in import ModelEstimator
from studies.model_world import ModelWorld
from studies.quantities import Parameter, Quantity, Yearly


def own_quantities(world: ModelWorld) -> dict[str, Quantity]:
    """Return the last abundance, if the model counts animals, and then its main parameters."""
    quantities: dict[str, Quantity] = {}
    if world.counts_animals:
        quantities["terminal_abundance"] = Yearly("abundance")
    for name in world.main_parameters:
        # Under augmentation these are rates among M potential animals, and each fit has its own M.
        if not name.startswith("entry_"):
            quantities[name] = Parameter(name, truth=name)
    return quantities


def study_of_fit(folder: Path) -> Design:
    """Return the study of a saved fit's model, if the fit's estimates are the truth."""
    fitted = load_fit(folder)
    world, model = ModelWorld.from_fit(fitted), fitted.model
    estimator = ModelEstimator(model, method="mle" if fitted.method == "mle" else "quick")
    return Design(
        name=f"{folder.resolve().name}-itself",
        description=(
            f"How wrong is {model.name}, if its own estimates are the truth? {world.description}"
        ),
        scenarios={"fitted": world},
        estimators={model.name: estimator},
        quantities=own_quantities(world),
        replicates=200,
    )
