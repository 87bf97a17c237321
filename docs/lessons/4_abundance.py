import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="4. Abundance, augmentation and heterogeneity")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np

    from estimate import fit, load_model
    from simulate import simulate

    POPULATIONS = 12


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 4. Abundance, augmentation and heterogeneity

    CJS starts each animal's story at its first sighting. The **Jolly-Seber** model starts earlier,
    with a third state: *not yet entered*, then *alive*, then *dead*. An animal enters in year $t$
    with probability $\beta_t$. The forward algorithm can now give the probability $P_0$ of entering
    and never being seen, and that is what abundance needs. The price is an assumption: animals
    never seen are as easy to see as those that were.

    ## Data augmentation

    We saw $n$ animals, and do not know how many rows of zeros the table of histories lacks. So we
    add more than enough, to make $M$ rows in all, and let the model decide how many are real. Each
    row ever enters with probability $\psi = \sum_t \beta_t$. A row of zeros is either an animal
    that was always missed, or no animal at all:

    $$L = (P_0 + 1 - \psi)^{M - n} \prod_{i=1}^{n} P_i,$$

    where $P_i$ is the probability of animal $i$'s history. The fit is Bayesian. Each draw from the
    posterior gives every row a life, or none, and abundance is a head count. All the animals that
    were alive at some time make up the **superpopulation**.
    """)
    return


@app.cell(hide_code=True)
def _():
    detection = room.slider("Detection", 0.25, 0.9, 0.05, value=0.35)
    zeros = room.slider("Rows of zeros added", 25, 600, 25, value=300)
    seed = room.seed_slider()
    room.controls(detection, zeros, seed)
    return detection, seed, zeros


@app.cell
def _(detection, seed, zeros):
    scenario = room.population(size=150, years=6, survival=0.85, detection=detection.value)
    simulation = simulate(scenario, seed.value)
    truth, catalog = simulation.truth, room.sightings(simulation)
    # entry="1" says that animals enter at one rate in all years after the first.
    model = load_model("jolly-seber").with_values(entry="1", augmentation=zeros.value)
    fitted = fit(catalog, model, method="quick", draws=2000, seed=seed.value)
    return catalog, fitted, truth


@app.cell(hide_code=True)
def _(catalog, fitted, truth, zeros):
    _seen = len(catalog.seen)
    _ever = truth["abundance"].iloc[0] + truth["entries"].iloc[1:].sum()
    _draws = fitted.posterior["superpopulation"].to_numpy().ravel()
    _figure, (_left, _right) = room.panels("Posterior of the superpopulation", "Abundance")
    _left.hist(_draws, np.arange(_seen + zeros.value + 0.5, _seen - 5, -5)[::-1], color=room.BLUE)
    _left.axvline(_ever, **room.TRUTH)
    _left.axvline(_seen, color=room.GREY, linestyle=":", label="n, animals seen")
    _left.axvline(_seen + zeros.value, color=room.ORANGE, linestyle="--", label="M, all rows")
    _left.set(xlabel="animals", yticks=[])
    _right.plot(truth["year"], truth["abundance"], **room.TRUTH)
    room.draw_estimates(_right, fitted.abundance, "estimate, 95% interval")
    _right.set_ylim(0, 1.1 * _right.get_ylim()[1])
    _lower, _median, _upper = np.quantile(_draws, [0.025, 0.5, 0.975])
    _reading = mo.md(rf"""
    Of **{_ever}** animals that ever lived in the study, {_seen} were seen. With
    $M = {_seen + zeros.value}$ the estimate is **{_median:.0f}** ({_lower:.0f} to {_upper:.0f}),
    and $\psi$ is about {float(fitted.posterior["inclusion"].mean()):.2f}.
    """)
    mo.vstack([room.with_legend(_figure), _reading, room.warnings(fitted)])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## When some animals are easier to see

    Real animals differ: some are bold, or live near the survey's route. Give each its own detection
    for life,

    $$\operatorname{logit} p_i = \operatorname{logit} p + \varepsilon_i,
    \qquad \varepsilon_i \sim \mathrm{Normal}(0, \sigma^2).$$

    Resightings now come mostly from the bold. A model that takes all animals to be alike finds
    detection too high, and so divides the count by too much. We fit it beside a model that
    estimates $\sigma$, to a dozen populations of about 300. For speed, both are Jolly-Seber in its
    POPAN form, by maximum likelihood, which needs no $M$. That gives each year's expected number,
    which is smoother than the truth, and the bars are 95% intervals for it.
    """)
    return


@app.cell(hide_code=True)
def _():
    spread = room.slider(r"Differences between animals, $\sigma$", 0, 2, 0.25, value=1)
    typical = room.slider("Detection of the median animal", 0.25, 0.9, 0.05, value=0.35)
    batch = room.seed_slider()
    room.controls(spread, typical, batch)
    return batch, spread, typical


@app.cell
def _(batch, spread, typical):
    varied = room.population(size=300, years=8, survival=0.85, detection=typical.value)
    varied = varied.with_values({"detection.sd_animal": spread.value})
    alike = load_model("popan").with_formulas(entry="1")
    models = {"all alike": alike, "animals differ": alike.with_formulas(detection="(1|animal)")}
    runs = []
    for _stream in np.random.SeedSequence(batch.value).spawn(POPULATIONS):
        _simulation = simulate(varied, _stream)
        _catalog = room.sightings(_simulation)
        _fits = {name: fit(_catalog, m, method="mle", seed=_stream) for name, m in models.items()}
        runs.append((_simulation.truth, _fits))
    return (runs,)


@app.cell(hide_code=True)
def _(runs):
    room.compare_models(runs, year=2005)
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            r"Raise the rows of zeros to 600. What happens to the estimate, and to $\psi$?",
            r"""
            The estimate stays where it was, apart from a few animals of sampling noise, and $\psi$
            falls so that $\psi M$ is unchanged. $M$ is scaffolding: once it is large enough, it
            hardly matters.
            """,
        ),
        (
            "Now add only 25 rows. How could you tell, without the truth, that something is wrong?",
            r"""
            The posterior piles up against $M$, $\psi$ is close to 1, and the fit warns. The
            superpopulation cannot exceed $M$, so the estimate is too low, and its interval is
            falsely narrow. Raise $M$ and fit again.
            """,
        ),
        (
            r"""
            In the second part, try $\sigma$ = 0, 1 and 2. Which way does the model "all alike" err?
            Do its intervals warn you?
            """,
            r"""
            At 0 it is about right. At 1 it is roughly a fifth too low, and at 2 a third. Its
            intervals stay narrow, and nearly all miss the truth. An interval allows for chance, and
            not for a wrong model.
            """,
        ),
        (
            r"""
            The model "animals differ" removes most of that bias. What does it cost, and why should
            you trust it less in the field than here?
            """,
            r"""
            Its intervals are wider, and its errors vary more. And here it knows that the
            differences are normal on the logit scale. The data say little about the shyest animals,
            so other shapes can fit as well and give other abundances. A better survey is the surer
            cure: with $\sigma = 1$, raise the median detection to 0.9, and even "all alike" is
            within a few percent.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
