import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="3. Survival, and what cannot be estimated")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np

    from estimate import fit, load_model
    from simulate import simulate

    YEARS, MIDDLE, LAST = 7, 2004, 2007
    CONSTANT = load_model("cjs")
    BY_YEAR = CONSTANT.with_formulas(survival="time", detection="time")


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 3. Survival, and what cannot be estimated

    The **Cormack-Jolly-Seber** (CJS) model is the likelihood of lesson 2, with rates that may
    differ by year: $\phi_t$ is survival from year $t$ to the next, and $p_t$ detection in year $t$.
    It follows each animal from its first sighting. So it says nothing of how many were never seen,
    and has no $p_1$. Over four years, for example,

    $$\Pr(\texttt{1010}) = \phi_1 (1 - p_2) \; \phi_2 \, p_3 \; (1 - \phi_3 \, p_4).$$

    Below, about 400 animals have the same true rates in every year. We fit one model that knows
    this, and one with a survival and a detection for each year. Bars are 95% intervals. AICc
    weighs fit against size: it is $-2 \ln L$ plus about 2 for each parameter, and less is better.
    """)
    return


@app.cell(hide_code=True)
def _():
    survival = room.slider("Survival", 0.5, 0.95, 0.05, value=0.8)
    detection = room.slider("Detection", 0.2, 0.9, 0.05, value=0.6)
    emigration = room.slider("Leave for good each year", 0, 0.3, 0.05, value=0)
    seed = room.seed_slider()
    room.controls(survival, detection, emigration, seed)
    return detection, emigration, seed, survival


@app.cell
def _(detection, emigration, seed, survival):
    scenario = room.population(
        size=400, years=YEARS, survival=survival.value, detection=detection.value
    ).with_values({"movement.permanent_emigration": emigration.value})
    catalog = room.sightings(simulate(scenario, seed.value))
    constant = fit(catalog, CONSTANT, method="mle", seed=seed.value)
    by_year = fit(catalog, BY_YEAR, method="mle", seed=seed.value)
    return by_year, catalog, constant


@app.cell(hide_code=True)
def _(by_year, constant, detection, emigration, survival):
    _figure, _row = room.panels("Survival to the next year", "Detection")
    _truth = {"survival": survival.value, "detection": detection.value}
    for _axes, (_rate, _true) in zip(_row, _truth.items(), strict=True):
        _axes.axhline(_true, **room.TRUTH)
        _pooled, _yearly = (f.rates[f.rates["rate"] == _rate] for f in (constant, by_year))
        _arbitrary = _yearly["status"] == "confounded"
        room.draw_estimates(_axes, _pooled, "constant model", room.ORANGE, shift=-0.12)
        room.draw_estimates(_axes, _yearly[~_arbitrary], "model by year", shift=0.12)
        _years, _values = _yearly["year"][_arbitrary] + 0.12, _yearly["mean"][_arbitrary]
        _axes.plot(_years, _values, "x", color=room.BLUE, mew=2, label="confounded")
        _axes.set_ylim(0, 1.03)
    if emigration.value:
        _stays = survival.value * (1 - emigration.value)
        _row[0].axhline(_stays, color="black", linestyle=":", label="survives and stays")
    _criteria = room.table(
        ["Model", "Parameters that the data can tell apart", r"$-2 \ln L$", "AICc"],
        *(
            [name, int(d["n_parameters"]), f"{d['neg2loglik']:.1f}", f"{d['aicc']:.1f}"]
            for name, d in (("constant", constant.diagnostics), ("by year", by_year.diagnostics))
        ),
    )
    mo.vstack([room.with_legend(_figure), _criteria, room.warnings(by_year)])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## The last year is confounded

    In the equation above, the last survival and the last detection appear only as the product
    $\phi_3 \, p_4$. That is so in every history. In earlier years, a later sighting shows that a
    missing animal was alive. After the last survey there is none, so "died" and "was missed" leave
    the same record.

    To see it, hold one year's detection at a value, let all the other rates adjust, and ask how
    much worse the fit is. This is a **profile likelihood**. Values below the dotted line make up a
    95% interval.
    """)
    return


@app.function
def fit_holding(catalog, year, detection):
    """Fit the model by year, with one year's detection held at a value."""
    held = {"rate": "detection", "where": f"year == {year}", "value": float(detection)}
    return fit(catalog, BY_YEAR.with_values(fixed=[held]), method="mle", seed=1)


@app.function
def rise(held, free):
    """Return how much greater -2 ln L is with a rate held, ignoring rounding error."""
    return max(held.diagnostics["neg2loglik"] - free.diagnostics["neg2loglik"], 0)


@app.cell
def _(by_year, catalog):
    _middle = by_year.rates.set_index(["rate", "year"]).loc["detection", MIDDLE]
    _reach = np.fmin(3.5 * _middle["sd"], 0.9)  # an estimate on a boundary has no standard error
    _around = np.clip([_middle["mean"] - _reach, _middle["mean"] + _reach], 0.02, 0.98)
    _tried = {MIDDLE: np.linspace(*_around, 9), LAST: np.linspace(0.1, 0.98, 12)}
    profiles = {
        year: {value: rise(fit_holding(catalog, year, value), by_year) for value in values}
        for year, values in _tried.items()
    }
    return (profiles,)


@app.cell(hide_code=True)
def _():
    assumed = room.slider("Hold detection in 2007 at", 0.1, 0.95, 0.05, value=0.9)
    room.controls(assumed)
    return (assumed,)


@app.cell(hide_code=True)
def _(assumed, by_year, catalog, detection, profiles):
    _held = fit_holding(catalog, LAST, assumed.value)
    _survival = _held.rates.set_index(["rate", "year"])["mean"]["survival", LAST - 1]
    _excess = rise(_held, by_year)
    _figure, _row = room.panels(*(f"Detection in {year}" for year in profiles), height=2.8)
    for _axes, _profile in zip(_row, profiles.values(), strict=True):
        _axes.axvline(detection.value, **room.TRUTH)
        _axes.axhline(3.84, color=room.GREY, linestyle=":")
        _axes.plot(_profile.keys(), _profile.values(), ".-", color=room.BLUE, label="profile")
        _axes.set(xlim=(0, 1), ylim=(-1, 20), xlabel="value held", yticks=[0, 5, 10, 15, 20])
    _row[0].set_ylabel("rise in -2 ln L")
    _row[1].plot(assumed.value, _excess, "s", color=room.ORANGE, label="your value")
    _reading = mo.md(rf"""
    With detection in 2007 held at {assumed.value:.2f}, survival from 2006 comes out as
    **{_survival:.3f}**. Their product is **{_survival * assumed.value:.3f}**, and $-2 \ln L$ rises
    by **{_excess:.2f}**.
    """)
    mo.vstack([room.with_legend(_figure), _reading])
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            """
            Hold detection in 2007 at 0.6, 0.75 and 0.9. What changes, and what does not? Why is
            0.2 different?
            """,
            r"""
            Survival changes, but the product and the likelihood do not. The data estimate only the
            product, whose truth is $0.8 \times 0.6 = 0.48$. To reach it with a detection of 0.2,
            survival would have to exceed 1. It stops at 1, and the fit gets worse.
            """,
        ),
        (
            "The model by year has six survivals and six detections. Why does the table say 11?",
            """
            The last two count as one, their product. More animals would not part them, as the fault
            is in the structure of the model and not in the size of the sample. Counting 12 would
            wrongly add about 2 to its AICc.
            """,
        ),
        (
            "How does the constant model get a survival for 2006, and what is the price?",
            """
            It assumes that the last year is like the others. That is true here, so its intervals
            are narrower and its AICc is usually the lower. But if
            survival really fell in the last interval, these data could not tell that from a poor
            last survey.
            """,
        ),
        (
            "Let 0.2 of the animals leave for good each year. What does CJS estimate now?",
            r"""
            **Apparent survival**, the chance to survive *and* stay: $0.8 \times (1 - 0.2) = 0.64$.
            The intervals gather around that, and miss the true 0.8. Detection is still right. An
            emigrant and a dead animal leave the same history, so no test on these data could warn
            you. It takes other data, such as carcasses or sightings from elsewhere.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
