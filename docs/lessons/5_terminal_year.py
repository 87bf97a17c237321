import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="5. The terminal year, and what known births correct")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np

    from estimate import Catalog, fit, load_model
    from simulate import simulate

    POPULATIONS = 10
    MODELS = {
        "free entry": load_model("jolly-seber"),
        "known births": load_model("jolly-seber-births").with_values(last_calves_catalogued=False),
    }


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 5. The terminal year, and what known births correct

    Managers act on the estimate for the last year of data, the **terminal year**. It is the least
    secure, since no later survey has checked it.

    A right whale is known by the pattern on its head, which has not settled in a calf. A calf
    joins the catalog only when it is seen in a later year. So the catalog never holds the terminal
    year's calves, and a Jolly-Seber model with **free entry** concludes that there were none. If a
    year brings $b$ calves for each older animal, its estimate falls short by about

    $$\frac{b}{1 + b}.$$

    But calves can be *counted* without being identified. A model with **known births** ties the
    entries of each year to that count, $C_t$:

    $$\mathrm{E}[\text{entries}_t] = \rho \, C_t.$$

    It learns $\rho$, the share that recruit, from earlier years, and applies it to the last. Here
    both models are fitted to ten populations that start with about 200 animals, of which 90%
    survive each year. Bars are 95% intervals.
    """)
    return


@app.cell(hide_code=True)
def _():
    years = room.slider("Years of data", 5, 10, 1, value=8)
    births = room.slider("Calves for each animal, $b$", 0.04, 0.16, 0.01, value=0.11)
    detection = room.slider("Detection", 0.5, 0.95, 0.05, value=0.8)
    counted = room.slider("Share of terminal calves counted", 0, 1, 0.1, value=1)
    carcasses = room.slider("Share of deaths found", 0, 0.8, 0.1, value=0)
    seed = room.seed_slider()
    room.controls(years, births, detection, counted, carcasses, seed)
    return births, carcasses, counted, detection, seed, years


@app.cell
def _(births, carcasses, counted, detection, seed, years):
    as_of = room.FIRST_YEAR + years.value - 1
    scenario = room.population(size=200, years=10, survival=0.9, detection=detection.value)
    scenario = scenario.with_values(
        {
            "births.per_capita": births.value,
            "fieldwork.delayed_identification": True,
            "fieldwork.calves_counted": {"base": 1.0, "by_year": {as_of: counted.value}},
            "fieldwork.carcasses_found": carcasses.value,
        }
    )
    runs = []
    for _stream in np.random.SeedSequence(seed.value).spawn(POPULATIONS):
        _simulation = simulate(scenario, _stream)
        _records = _simulation.records(as_of=as_of)  # the catalog as it stood then
        _catalog = Catalog.from_tables(_records.histories, _records.births)
        _fits = {
            name: fit(_catalog, model, method="quick", seed=_stream)
            for name, model in MODELS.items()
        }
        runs.append((_simulation.truth, _fits))
    return as_of, runs


@app.cell(hide_code=True)
def _(as_of, runs):
    room.compare_models(runs, year=as_of)
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    Known births leave a small shortfall. One cause is that a calf that dies before it is identified
    is never catalogued. It looks as if it had never recruited, so $\rho$ comes out too low.

    These populations are kept simple, so that each cause shows alone. The command
    `resight study terminal-year` asks the same of NOAA's models, on catalogs like the real one.
    """)
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            """
            Note the estimate for 2008 with free entry. Then take 9 years of data, and 10.
            What becomes of the dip?
            """,
            """
            It moves with the end of the data. The estimate for 2008 is revised upward as that
            year's calves are identified, and the new last year is too low in its place. A decline
            that is always in the latest year belongs to the method. Refitting with less data like
            this is a **retrospective analysis**, and it needs no truth, so you can do it on yours.
            """,
        ),
        (
            "Predict the terminal error of free entry with $b$ = 0.04 and 0.16, then try them.",
            r"""
            $-b / (1 + b)$ gives -3.8% and -13.8%, and the mean errors are within a point or two of
            those. The better the year for calves, the further the estimate falls short. Known
            births leave only 2% or so in both.
            """,
        ),
        (
            "Let only half of the terminal year's calves be counted. And none?",
            r"""
            With half, about half of the error returns. With none, known births do no better than
            free entry. The model takes $\rho$ to be the same in all years, so it mistakes a poor
            count for a poor year.
            """,
        ),
        (
            """
            Let 0.8 of the deaths be found, with detection 0.5. More data should help. Do they?
            """,
            """
            No: both models run more than 10 points lower than without carcasses. They take a
            carcass as a known death, and do not know that most deaths are found. An animal that is
            unseen *and was not found dead* is probably alive, but they take no comfort from that.
            The cure is to model the chance of finding a carcass, which is the setting
            `recovery = true`. A model must describe how each kind of data was collected.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
