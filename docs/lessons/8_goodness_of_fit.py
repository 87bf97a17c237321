import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="8. Goodness of fit")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np
    import pandas as pd
    from scipy.special import chdtri, expit

    from estimate import check, fit, load_model
    from simulate import simulate

    SURVIVAL = 0.8
    CJS = load_model("cjs")
    MODELS = {
        "plain": CJS,
        "transients": CJS.with_formulas(survival="I(since_marking == 0)"),
        "trap response": CJS.with_formulas(detection="seen_previous"),
    }


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 8. Goodness of fit

    AICc tells you which of your models is best. It cannot tell you that all of them are bad. For
    that you need a test of **goodness of fit**.

    The Cormack-Jolly-Seber model of lesson 3 assumes that an animal's past says nothing about its
    future. Among the animals seen this year, the newly marked should be seen again as often as the
    old ones. Among those known to be alive, the ones missed this year should be seen next year as
    often as the ones seen. Each such claim is a table of counts, and has a chi-square test:

    | Test | Compares | A failure suggests |
    |---|---|---|
    | 3.SR | new and old animals: are they seen again? | **transients**, just passing through |
    | 3.SM | the same: how soon are they seen again? | groups that differ |
    | 2.CT | the seen and the missed: are they seen next year? | a **trap response** |
    | 2.CL | the same: if not next year, when? | lasting differences between animals |

    If the model is right, a chi-square is on average equal to its degrees of freedom. Their ratio
    over all four tests, $\hat c = \chi^2 / \mathrm{df}$, measures **overdispersion**: how much more
    the data vary than the model allows. These animals are surveyed for eight years.
    """)
    return


@app.cell(hide_code=True)
def _():
    transients = room.slider("Share that are transients", 0, 0.5, 0.05, value=0.25)
    response = room.slider("Trap response (logit)", -1.5, 1.5, 0.5, value=0)
    spread = room.slider("Differences between animals (SD of logit)", 0, 2, 0.5, value=0)
    size = room.slider("Resident animals", 50, 800, 50, value=400)
    seed = room.seed_slider()
    room.controls(transients, response, spread, size, seed)
    return response, seed, size, spread, transients


@app.cell
def _(response, seed, size, spread, transients):
    _faults = {
        "movement.transients": transients.value,
        "detection.seen_last_year": response.value,
        "detection.sd_animal": spread.value,
    }
    _scenario = room.population(size=size.value, years=8, survival=SURVIVAL, detection=0.5)
    catalog = room.sightings(simulate(_scenario.with_values(_faults), seed.value))
    checked = check(catalog)
    return catalog, checked


@app.cell(hide_code=True)
def _(checked):
    _tests = checked.overall.query("df > 0")
    _figure, (_axes,) = room.panels("Chi-square over its degrees of freedom", height=2.8)
    _colors = [room.ORANGE if p < 0.05 else room.BLUE for p in _tests["p_value"]]
    _axes.bar(_tests.index, _tests["chi_square"] / _tests["df"], color=_colors, width=0.6)
    _limits = chdtri(_tests["df"], 0.05) / _tests["df"]
    _places = np.arange(len(_tests))
    _axes.hlines(_limits, _places - 0.4, _places + 0.4, "k", label="above this, P < 0.05")
    _axes.axhline(1, color=room.GREY, linestyle=":", label="expected if the model is right")
    _rows = (
        [name, f"{row['chi_square']:.1f}", f"{row['df']:.0f}", f"{row['p_value']:.2g}"]
        for name, row in _tests.iterrows()
    )
    _reading = mo.md(f"The overdispersion is $\\hat c$ = **{checked.c_hat:.2f}**.")
    _table = room.table(["Test", "Chi-square", "df", "P"], *_rows)
    mo.vstack([room.with_legend(_figure), _table, _reading])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## What to do about a failure

    If one test fails, change the model. Transients look like deaths in the year after marking, so
    give that first year a survival of its own; the later years then estimate the residents'. For a
    trap response, let detection depend on whether the animal was seen last year.

    If the misfit is mild and has no one cause, keep the model and multiply its standard errors by
    $\sqrt{\hat c}$. That widens the intervals. It does not move the estimate, so it cannot cure a
    bias.
    """)
    return


@app.cell
def _(catalog):
    _fits = [fit(catalog, model, method="mle", seed=1) for model in MODELS.values()]
    _logits = [each.parameters.set_index("parameter").loc["survival_intercept"] for each in _fits]
    survivals = expit(pd.DataFrame(_logits)[["mean", "lower", "upper"]].astype(float))
    criteria = [each.diagnostics["aicc"] for each in _fits]
    return criteria, survivals


@app.cell(hide_code=True)
def _(criteria, survivals):
    _figure, (_axes,) = room.panels("Apparent survival of the residents", height=2.8)
    _axes.axhline(SURVIVAL, **room.TRUTH)
    room.draw_estimates(_axes, survivals.reset_index(drop=True), "estimate and 95% interval")
    _names = [
        f"{name} model\nAICc {aicc:,.1f}" for name, aicc in zip(MODELS, criteria, strict=True)
    ]
    _axes.set(xticks=range(len(MODELS)), xticklabels=_names, xlim=(-0.5, 2.5))
    room.with_legend(_figure)
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            r"""
            A quarter of the animals present are transients. Which test fails, and what do they do
            to the plain model?
            """,
            r"""
            3.SR fails, because newly marked animals are seen again less often than the others.
            (With seed 1, 2.CT fails too, by chance: try other seeds.) The plain model takes the
            transients for deaths, so its survival is well below the residents' 0.8. The model with
            a separate first year recovers it.
            """,
        ),
        (
            r"""
            Remove the transients, and try ten seeds. Does any test fail? Should one?
            """,
            r"""
            Now and then one does. The model is right, but each test rejects a right model about one
            time in twenty: that is its type I error. With four tests, about one data set in five
            has some P below 0.05. Look at the total first.
            """,
        ),
        (
            r"""
            With no transients, set the differences between animals to 1.5. Which tests fail now? Is
            there a trap response?
            """,
            r"""
            2.CT fails, and often 3.SR too, though there is neither a trap response nor a transient.
            An animal seen this year is probably an easy one, and so is likely to be seen next year.
            The tests say that something is wrong, and only suggest what. It takes knowledge of the
            animals to choose.
            """,
        ),
        (
            r"""
            Let a tenth be transients, with only 50 residents. Try several seeds. Is a pass
            good news?
            """,
            r"""
            Not very. The test now mostly passes, though the transients are still there, and still
            pull the plain model down. Few data give a test little power. A pass means that no fault
            was found, and not that there is none. `resight stress` measures the bias that could
            hide behind a pass.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
