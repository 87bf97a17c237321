"""The default priors of richer formulas, on the steady population of `default-priors`.

Its rates are constant, so every model here is right for it, and has parameters that it does not
need. Those are where the priors show.
"""

from estimate import load_model
from studies import Design, load_study

base, popan = load_study("default-priors"), load_model("popan")

design = Design(
    name="formula-priors",
    description="With the default priors, do parameters that are not needed bias abundance?",
    scenarios={"110 steady": base.scenarios["110 steady"]},
    estimators={
        "conditional": "popan-conditional",
        "births": "jolly-seber-births",
        **{
            f"{rate} {formula}": popan.with_formulas(**{rate: formula})
            for rate, formulas in {
                "entry": ["time", "(1|year)"],
                "survival": ["time", "(1|year)"],
                "detection": ["time", "(1|year)", "(1|animal)"],
            }.items()
            for formula in formulas
        },
    },
    quantities=base.quantities,
    replicates=100,
)
