import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="6. Design a study: power and Monte Carlo error")

with app.setup:
    from tempfile import TemporaryDirectory

    import classroom as room
    import marimo as mo
    import numpy as np
    from scipy.special import logit, ndtr, ndtri

    from estimate import load_model
    from studies import Design, Hypothesis, Measured, ModelEstimator, Parameter, run_study

    SURVIVAL, ONSET, BATCH = 0.85, 2005, 30
    TEST = Hypothesis("less", level=0.05)
    MODEL = load_model("cjs").with_values(survival="after", variables={"after": f"year >= {ONSET}"})


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 6. Design a study: power and Monte Carlo error

    You have surveyed a population since 2001, and its survival is 85%. A road opens in 2005. If
    survival falls, will your study notice? The plan is to fit a CJS model with a step $\delta$,

    $$\operatorname{logit} \phi_t = \alpha + \delta \, [t \ge 2005],$$

    and to reject "no change" if a one-sided test finds $\delta < 0$ at the 5% level. **Power** is
    the chance of a rejection when the fall is real, and the **type I error** that chance when it is
    not. To find either, simulate the study $n$ times and take the share of rejections, $\hat\pi$.
    That share is an estimate too, with a **Monte Carlo error** of

    $$\sqrt{\hat\pi \, (1 - \hat\pi) / n}.$$

    More animals or years raise the power. More replicates only tell you better what it is.
    """)
    return


@app.cell(hide_code=True)
def _():
    fall = room.slider("Fall in survival, points", 0, 15, 1, value=5)
    size = room.slider("Animals alive", 100, 800, 50, value=200)
    detection = room.slider("Detection", 0.2, 0.9, 0.05, value=0.5)
    years = room.slider("Surveys after 2005", 2, 8, 1, value=4)
    seed = room.seed_slider()
    room.controls(fall, size, detection, years, seed)
    return detection, fall, seed, size, years


@app.cell
def _(detection, fall, seed, size, years):
    step = logit(SURVIVAL - fall.value / 100) - logit(SURVIVAL)
    scenario = room.population(
        size=size.value, years=5 + years.value, survival=SURVIVAL, detection=detection.value
    ).with_values({"survival.steps": {ONSET: step}})
    design = Design(
        name="road",
        scenarios={"road": scenario},
        estimators={"cjs": ModelEstimator(MODEL, method="mle", sightings_only=True)},
        quantities={"step": Parameter("survival_after", truth=step, test=TEST)},
        seed=seed.value,
    )
    # A new design gets a new folder and a new button. Within a folder, the study resumes.
    folder = TemporaryDirectory(prefix="resight-lesson-")
    more = mo.ui.button(
        label=f"Run {BATCH} more replicates", value=BATCH, on_click=lambda n: n + BATCH
    )
    mo.center(more)
    return design, folder, more, step


@app.cell
def _(design, folder, more, step):
    results = run_study(design, folder.name, replicates=more.value, jobs=1, progress=False)
    measure = "power" if step < 0 else "false_alarm_rate"
    rejections = results.measured("road", "cjs", "step", measure)
    tested = results.estimates("road", "cjs", "step").dropna(subset="p_value")
    return rejections, measure, tested


@app.cell(hide_code=True)
def _(rejections, measure, more, step, tested):
    _name = "Power" if measure == "power" else "Type I error"
    _rejects = (tested["p_value"] <= TEST.level).to_numpy()
    _n = np.arange(1, len(tested) + 1)
    _figure, (_left, _right) = room.panels(
        "Each replicate's estimate of the step", f"{_name} so far"
    )
    _left.axhline(step, **room.TRUTH)
    _left.axhline(0, color=room.GREY, linestyle=":")
    _left.plot(_n[_rejects], tested["estimate"][_rejects], "o", color=room.BLUE, label="rejected")
    _left.plot(
        _n[~_rejects], tested["estimate"][~_rejects], "x", color=room.ORANGE, label="not rejected"
    )
    _left.set(xlabel="replicate", ylabel="change in logit survival")
    _shares = _rejects.cumsum() / _n
    _band = [Measured(share, np.nan, n).wilson() for share, n in zip(_shares, _n, strict=True)]
    _right.fill_between(_n, *np.transpose(_band), color="0.85", label="95% Monte Carlo interval")
    _right.plot(_n, _shares, color=room.BLUE)
    _right.set(xlabel="replicates", ylim=(-0.02, 1.02))
    _lower, _upper = rejections.wilson()
    _reading = f"""
    {_name}: **{rejections.value:.0%} ± {100 * rejections.mcse:.1f}** (n = {rejections.n}), with a
    95% Monte Carlo interval of {_lower:.0%} to {_upper:.0%}.
    """
    if _untested := more.value - rejections.n:
        _reading += f"""
    Another {_untested} gave no test and are left out, as happens when a survival is estimated at 1.
    A design that often ends so is weaker than this figure says.
    """
    mo.vstack([room.with_legend(_figure), mo.md(_reading)])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## How large a study?

    You need not simulate every size. A standard error shrinks with the square root of the number of
    animals, and if the estimate is near normal,

    $$\text{power} \approx \Phi\!\left(\frac{|\delta|}{\text{SE}} - 1.645\right).$$

    The curve takes its SE from the median of your replicates. Use it to choose a design, and then
    simulate that design to check it.
    """)
    return


@app.cell(hide_code=True)
def _(rejections, size, step, tested):
    _sizes = np.linspace(50, 1000, 96)
    _se = tested["se"].median() * np.sqrt(size.value / _sizes)
    _curve = ndtr(abs(step) / _se + ndtri(TEST.level))
    _figure, (_axes,) = room.panels("Chance of a rejection", height=2.8)
    _axes.axhline(TEST.power, color=room.GREY, linestyle=":", label="80%")
    _axes.plot(_sizes, _curve, color=room.ORANGE, label="normal approximation")
    _axes.vlines(size.value, *rejections.wilson(), color=room.BLUE)
    _axes.plot(size.value, rejections.value, "o", color=room.BLUE, label="simulated, 95% interval")
    _axes.set(xlabel="animals alive", ylim=(-0.02, 1.02))
    room.with_legend(_figure)
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            "Try five seeds. The design is the same, so why does its power change?",
            """
            Its power does not change: our estimate does. With 30 replicates the Monte Carlo error
            is about 9 points, so two seeds will often differ by 10 or more. A power reported
            without its error and its count could mean almost anything.
            """,
        ),
        (
            """
            Run more replicates, up to 120. What happens to the Monte Carlo error? How many would
            bring it to 1 point?
            """,
            r"""
            Four times the replicates halve it. It is greatest at a power of 50%, where 1 point
            takes $0.5 \times 0.5 / 0.01^2 = 2{,}500$ replicates. At 80% it takes 1,600. A study of
            that size is a job for the command `resight study`.
            """,
        ),
        (
            "Set the fall to 0. How often should the test reject? Do 30 replicates show that?",
            r"""
            Each is now a type I error, and the share should be the test's level, 5%. But 30
            replicates give none at all about one time in five, as $0.95^{30} = 0.21$, and the
            interval then still reaches 11%. Checking a test takes hundreds of replicates.
            """,
        ),
        (
            "How many animals give 80% power for the fall of 5 points? Check it by simulation.",
            """
            The curve reaches 80% at a little under 500 animals, where 200 give about even odds. At
            500 the simulation agrees within its error. But even 120 replicates leave an interval
            of about 7 points each way, so they could not tell 450 animals from 550.
            """,
        ),
        (
            """
            Set the fall to 4 points and the animals to 100, and run 120 replicates. Compare the
            estimates that led to a rejection with the truth.
            """,
            """
            They all exaggerate the fall, typically twofold or more. With little power, only an
            estimate that is much too large can pass the test. So a weak study misleads even when it
            succeeds.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
