import pytest

from estimate import InputError, Model, PriorPredictive, fit


@pytest.mark.parametrize(
    "model",
    [
        Model(detection="age"),
        Model(family="popan", detection="young", variables={"young": "1 - adult"}),
        Model(fixed=[{"rate": "detection", "where": "age == 0", "value": 0.7}]),
        Model(survival="adult", recovery=True),
        Model(unseen_enter_from=2003),
    ],
)
@pytest.mark.parametrize("method", ["quick", "mle"])
def test_a_fit_warns_of_what_calibration_refuses(small_catalog, model, method):
    with pytest.raises(InputError, match="cannot be calibrated: ") as refusal:
        PriorPredictive(model)

    warnings = fit(small_catalog, model.with_formulas(entry="1"), method=method, seed=1).warnings

    assert warnings[0].endswith(str(refusal.value).partition(": ")[2])


def test_age_in_detection_is_sound_given_first_capture(small_catalog):
    assert not fit(small_catalog, Model(family="cjs", detection="age"), method="mle").warnings
