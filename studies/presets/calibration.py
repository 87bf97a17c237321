"""Simulation-based calibration of a right model, a deliberately wrong one, and `cohort`.

To check a variant of your own, see docs/how-to/calibration.md.
"""

from estimate import Model, load_model
from studies import PriorWorld, calibration_design

# Priors are narrowed to plausible populations. The presets' own would mostly draw ones that die out
# at once or are never seen, and a catalog that says nothing tests nothing.
varied = Model(
    name="varied-detection",
    detection="(1|animal)",
    entry="1",
    augmentation=200,
    priors={
        "survival_intercept": "normal(1.5, 0.5)",
        "detection_intercept": "normal(0, 0.5)",
        "sd_detection_animal": "uniform(0.5, 1.5)",
        "entry_initial": "uniform(0.2, 0.4)",
        "entry_intercept": "normal(-2.5, 0.3)",
    },
)
equal = varied.with_values(
    name="equal-detection",
    detection="1",
    priors={name: prior for name, prior in varied.priors.items() if not name.startswith("sd_")},
)
cohort = load_model("cohort").with_values(
    priors={
        "survival_intercept": "normal(1.5, 0.5)",
        "survival_age": "normal(0.1, 0.1)",
        "survival_*": "normal(0, 0.4)",
        "detection_*": "normal(0.5, 0.5)",
        "sd_*_year": "uniform(0.1, 0.5)",
        "sd_detection_animal": "uniform(0.3, 1.2)",
        "female_share": "beta(5, 5)",
        "founders": "uniform(40, 100)",
        "calf_recruitment": "beta(6, 2)",
        "recovery": "beta(3, 6)",
        "uncounted_calves": "normal(0, 0.2)",
        "immigrants": "normal(0, 2)",
    }
)

design = calibration_design(
    {
        "right": PriorWorld(varied),
        "deliberately-wrong": PriorWorld(varied, fitted=equal),
        "cohort": PriorWorld(cohort, years=range(2007, 2013), calves=[12, 6, 15, 9, 12]),
    },
    description=(
        "Do the posteriors mean what they say? The first two checks share their catalogs, in which "
        "some animals are easier to see than others. The second ignores that, and should fail."
    ),
    replicates=1000,
)
